"""Which pairs are edges: their tests, the empirical null, q-values and the last solve."""
