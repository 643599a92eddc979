"""The Laplacian model: minimise sum of w_ij Gamma_ij - log pdet L over the weights w >= 0.

Gamma_ij = S_ii + S_jj - 2 S_ij + 2 lambda_ij. Its target is T_ij = 1 / Gamma_ij, the weight that a
pair would have as a bridge. As for an M-matrix, a larger T is a stronger pair and 0 rules one out,
so top, spanning forests, blocks and scans serve both models.

Solvers work with log tau, the sum over spanning trees, for log pdet. It adds up over blocks.
"""
