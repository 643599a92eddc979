"""Finding the table in a grid: its header, its row labels and its variables."""
