"""A stepwise search over edges and loadings together, for a few variables.

The usual tests hold the loadings fixed. Among few variables a loading and an edge can stand in for
each other, so a wrong edge then keeps itself alive, and EM crawls. Here both move at once, by
Fisher scoring of C = inv(X) + B B', and each test allows for all the other parameters.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...linalg import Pattern, Symmetric
from ...samples.scatter import Scatter
from ..latent.gaussian import Gaussian

_MOST_STEPS, _HALVINGS = 20, 8
_SETTLED = 0.05  # in twice the log likelihood
_RIDGE = 1e-6  # rotations of the loadings change nothing
_TRIED = 4  # of the entries, and of the exits, at each move
_HOPEFUL = 4.0  # the tests are local approximations, so a move is tried within this of paying


class _Fit(NamedTuple):
    X: np.ndarray
    B: np.ndarray
    loss: float  # minus twice the log likelihood


class _Problem:
    def __init__(self, S: Scatter, n: float, pairs: Pattern, price: float) -> None:
        self.S, self.n, self.price = S.blocks(np.arange(S.size)[None])[0], n, price
        own = np.arange(S.size)
        self.size, self.rows, self.cols = S.size, np.r_[own, pairs.rows], np.r_[own, pairs.cols]
        self._upper = np.triu_indices(S.size)
        self._twice = np.where(self._upper[0] == self._upper[1], 1.0, 2**0.5) * (n / 2) ** 0.5

    def at(self, X: np.ndarray, B: np.ndarray) -> _Fit:
        try:
            np.linalg.cholesky(X)
            C = np.linalg.inv(X) + B @ B.T
            loss = np.linalg.slogdet(C)[1] + np.linalg.solve(C, self.S).trace()
        except np.linalg.LinAlgError:
            loss = np.inf
        return _Fit(X, B, self.n * float(loss))

    def support(self, fit: _Fit) -> np.ndarray:
        return fit.X[self.rows, self.cols] != 0

    def cost(self, fit: _Fit) -> float:
        return fit.loss + self.price * int(self.support(fit).sum())

    def linearised(self, fit: _Fit, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """J and r, with the loss near |r - J step|^2. The free entries of X come first, then B."""
        W, (i, j) = np.linalg.inv(fit.X), self._upper
        white = np.linalg.inv(np.linalg.cholesky(W + fit.B @ fit.B.T))
        U, k = white @ W, fit.B.shape[1]
        first = np.c_[-U[:, self.rows[free]], np.repeat(white, k, axis=1)]
        second = np.c_[U[:, self.cols[free]], np.tile(white @ fit.B, self.size)]
        J = (first[i] * second[j] + first[j] * second[i]) * self._twice[:, None]
        return J, (white @ self.S @ white.T - np.eye(self.size))[i, j] * self._twice

    def fitted(self, fit: _Fit, free: np.ndarray) -> _Fit:
        """An edge that reaches zero leaves."""
        for _ in range(_MOST_STEPS):
            J, r = self.linearised(fit, free)
            step = np.linalg.solve(J.T @ J + _RIDGE * self.n * np.eye(J.shape[1]), J.T @ r)
            change, count = np.zeros(fit.X.shape), int(free.sum())
            change[self.rows[free], self.cols[free]] = step[:count]
            for share in 0.5 ** np.arange(_HALVINGS):
                X = fit.X + share * (change + change.T)
                X = np.minimum(X, 0) + np.diag(np.maximum(X.diagonal(), 0))
                moved = self.at(X, fit.B + share * step[count:].reshape(fit.B.shape))
                if moved.loss < fit.loss:
                    break
            else:
                break
            fit, gain, free = moved, fit.loss - moved.loss, self.support(moved)
            if gain < _SETTLED:
                break
        return fit

    def statistics(self, fit: _Fit) -> np.ndarray:
        """What each pair is worth in loss: by Wald's test for an edge, and the score test else."""
        joined = self.support(fit)
        every, r = self.linearised(fit, np.ones(len(joined), bool))
        inside = np.r_[joined, np.ones(fit.B.size, bool)]
        J, outside = every[:, inside], every[:, ~inside]
        covariance = np.linalg.inv(J.T @ J + _RIDGE * self.n * np.eye(J.shape[1]))
        outside = outside - J @ (covariance @ (J.T @ outside))
        worth = np.empty(len(joined))
        worth[joined] = (
            fit.X[self.rows, self.cols][joined] ** 2 / covariance.diagonal()[: joined.sum()]
        )
        worth[~joined] = np.minimum(r @ outside, 0) ** 2 / ((outside**2).sum(axis=0) + 1e-9)
        return worth

    def toggled(self, fit: _Fit, pair: int) -> _Fit:
        free, X, i, j = self.support(fit), fit.X.copy(), self.rows[pair], self.cols[pair]
        X[i, j] = X[j, i] = 0.0
        free[pair] = ~free[pair]
        return self.fitted(self.at(X, fit.B), free)

    def pruned(self, fit: _Fit) -> _Fit:
        while True:
            worth = np.where(self.support(fit), self.statistics(fit), np.inf)[self.size :]
            weakest = np.argsort(worth)[:_TRIED]
            for pair in weakest[worth[weakest] < _HOPEFUL * self.price]:
                if self.cost(fewer := self.toggled(fit, self.size + pair)) < self.cost(fit):
                    fit = fewer
                    break
            else:
                return fit

    def improved(self, fit: _Fit) -> _Fit | None:
        """By one entry, and the exits that it allows."""
        worth = np.where(self.support(fit), 0.0, self.statistics(fit))
        strongest = np.argsort(-worth)[:_TRIED]
        for pair in strongest[worth[strongest] > self.price / _HOPEFUL**2]:
            more = self.pruned(self.toggled(fit, pair))
            if self.cost(more) < self.cost(fit) - 1:
                return more
        return None


def jointly_best(model: Gaussian, S: Scatter, n: float, pairs: Pattern, price: float) -> Gaussian:
    """From this model, on these pairs, at this price of an edge in twice the log likelihood."""
    problem = _Problem(S, n, pairs, price)
    fit = problem.at(model.X.to_dense(), model.B)
    fit = problem.pruned(problem.fitted(fit, problem.support(fit)))
    while better := problem.improved(fit):
        fit = better
    return replace(model, X=Symmetric.from_matrix(fit.X).support()).with_best_factors(S, 8)
