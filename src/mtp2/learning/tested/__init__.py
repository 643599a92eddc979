"""Graphs chosen by tests: the search for edges and factors, and the evidence for each edge."""
