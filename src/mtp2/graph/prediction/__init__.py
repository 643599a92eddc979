"""What a graph says of new rows: their gaps, residuals and density, and simulated ones."""
