"""Directed edges from one row to later ones. These modules work on arrays alone."""
