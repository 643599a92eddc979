"""The model behind `learn`: a sparse graph, with unseen factors, cells and row scales."""
