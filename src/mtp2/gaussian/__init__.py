"""The Gaussian that conditions, scores and draws, for `learn`, `Graph` and the estimators."""
