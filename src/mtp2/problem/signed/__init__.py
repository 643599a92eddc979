"""The model in which a tie may be negative, at a price.

    minimise  -log det X + tr(XS) + sum over i != j of  alpha max(-X_ij, 0) + nu max(X_ij, 0)

Its dual maximises log det W over S - alpha <= W <= S + nu, with the diagonal of S. A positive tie
holds W_ij at its lower bound, and a negative tie at its upper one.
"""
