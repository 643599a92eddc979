"""The Gaussian model of `learn`: its parameters, what it observes, and the EM algorithm."""
