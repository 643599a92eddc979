"""Which cells of a grid are variables, and which only label or describe them."""
