"""`learn` and `learn_each`: from a table to the edges that pass their tests."""
