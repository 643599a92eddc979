"""What values mean: numbers, dates, gaps, prices and answers."""
