"""One file format a module. Each gives a grid of cells."""
