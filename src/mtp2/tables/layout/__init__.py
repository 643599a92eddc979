"""Finding the table among lines of cells: its header, its rows, and the text around it."""
