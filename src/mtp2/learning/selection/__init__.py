"""Choosing within the model: the number of factors, and the signs of the variables."""
