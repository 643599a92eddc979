"""The sparse factor: its order, its structure, and the kernels that fill it."""
