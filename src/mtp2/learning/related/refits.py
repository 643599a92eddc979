"""One of two graphs, fitted again on the edges of both, with the error of each estimate."""

from dataclasses import replace

import numpy as np

from ...linalg import Pattern, Symmetric
from ...samples.scatter import Scatter
from ..tested.search import Search
from ..tested.stepwise import Tests
from .state import State, model_on, moved, signs_on, unused

_EM_STEPS, _EM_ERROR = 15, 0.2  # the error is in standard errors


class Refit:
    """Its estimates are of `pairs`, which are pairs of the variables `common`."""

    def __init__(
        self, search: Search, state: State, other: State, pairs: Pattern, common: np.ndarray
    ) -> None:
        observations = unused(search.observations, state.signs)
        settings = replace(search.settings, max_time=None)
        self._search = replace(search, observations=observations, settings=settings)
        self._state, self._model, self._pairs = (
            state,
            state.model,
            moved(pairs, common, state.active)[0],
        )
        theirs = moved(other.model.X.pattern, other.active, state.active)[0]
        self._union = state.model.X.pattern.union(theirs)
        k = min(other.model.n_factors, (observations.size - 1) // 2)
        lacks_factors = state.model.n_factors < k
        if lacks_factors:
            self._model = self._search.begin(k, np.random.default_rng(0))
        self.settle(_EM_STEPS if lacks_factors else 1)
        self.variance = self._variance()

    @property
    def is_iterative(self) -> bool:
        return bool(self._model.n_factors or self._search.observations.gaps)

    def settle(self, steps: int = _EM_STEPS) -> None:
        model, S = self._search.observations.e_step(self._model)
        self._model, self._S, _ = self._search.settled(model, S, self._union, steps, _EM_ERROR)

    def partial(self) -> np.ndarray:
        """The partial correlations."""
        return self._partial(self._model.X)

    def scale(self) -> np.ndarray:
        """From a partial correlation to a weight."""
        left, (size, rows, cols) = self._S.less(self._model.B), self._pairs
        diagonal = self._model.X.diagonal * left.at(Symmetric.identity(size).pattern)
        return np.sqrt(diagonal[rows] * diagonal[cols])

    def partial_with_factors_of(self, other: "Refit") -> np.ndarray:
        """After one step of EM from the other's model, which leaves the loadings as they are."""
        Y, extra, active = self._S.Y, self._S.extra, self._state.active
        if Y is None or not other._model.n_factors:
            return self.partial()
        model = model_on(other._state._replace(model=other._model), active)
        model = model.flipped(signs_on(other._state, active) * self._state.signs)
        B, scores = model.B, model.precision_times(model.B).T
        unsure = np.linalg.cholesky(np.eye(len(scores)) - scores @ B)
        left = Scatter.of_rows(np.c_[Y - B @ (scores @ Y), B @ unsure], extra)
        plain = replace(self._model, n_factors=0)
        return self._partial(self._search.refit(plain, left, self._union).X)

    def _partial(self, X: Symmetric) -> np.ndarray:
        size, rows, cols = self._pairs
        partial = np.abs(X.on(self._pairs)[size:]) / np.sqrt(X.diagonal[rows] * X.diagonal[cols])
        return np.minimum(partial, 1 - 1e-12)

    def _variance(self) -> np.ndarray:
        """Of Fisher's transform of each partial correlation. Infinite where there is no test."""
        model, union, observations = self._model, self._union, self._search.observations
        tests = Tests(self._S.less(model.B), union, observations, model)
        tests.impose(np.ones(len(union.rows), bool))
        at = np.searchsorted(union.keys(), self._pairs.keys())
        rows, gain = tests.information.rows[at] - 3 - model.n_factors, tests.gain[at]
        variance = np.where(rows >= 1, 1 / np.maximum(rows, 1), np.inf)
        # A sparse graph knows a pair `gain` times as well as a full one, but not its diagonals.
        variance *= (1 + self.partial() ** 2 * (gain - 1)) / gain
        variance *= 1 + self._state.caution.background * gain  # as for the edges themselves
        # Rounding to a few levels adds noise to each end's residual, which the fit has taken out.
        blur = 1 + model.matrix.power(2) @ observations.noise / model.X.diagonal
        return variance * blur[self._pairs.rows] * blur[self._pairs.cols]
