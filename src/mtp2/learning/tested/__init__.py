"""Graphs chosen by tests: the search for edges, and the evidence for each."""
