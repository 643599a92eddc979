"""One of two graphs, fitted again on the ties of both, with the error of each estimate."""

from dataclasses import replace

import numpy as np

from ...linalg import Pattern, Symmetric
from ...samples.scatter import Scatter
from ..inference.estimate import fisher_variance
from ..inference.pair_tests import pair_table
from ..inference.search import Search
from ..model.em import e_step, m_step
from ..model.likelihood import Ties
from ..model.parameters import Parameters
from ..selection.starts import up_to
from .part_model import PartModel, fresh, model_on, moved, signs_on

_EM_STEPS = 15


class Refit:
    """Its estimates are of `pairs`, which are pairs of the variables `common`."""

    def __init__(
        self, search: Search, part: PartModel, other: PartModel, pairs: Pattern, common: np.ndarray
    ) -> None:
        self._search = replace(
            fresh(search, part), settings=replace(search.settings, max_time=None)
        )
        self._part, self._model = part, part.model
        self._pairs = moved(pairs, common, part.active)[0]
        self._union = Ties.in_matrix(part.model.X).union(Ties.in_matrix(self._borrowed(other).X))
        k = min(other.model.n_factors, (search.observations.size - 1) // 2)
        lacks_factors = part.model.n_factors < k
        if lacks_factors:
            self._model = up_to(self._search, k).model
        self.settle(_EM_STEPS if lacks_factors else 1)
        self.variance = self._variance()

    def _borrowed(self, other: PartModel) -> Parameters:
        """Its model, on these variables with their signs."""
        active = self._part.active
        return model_on(other, active).flipped(signs_on(other, active) * self._part.signs)

    @property
    def is_iterative(self) -> bool:
        return bool(self._model.n_factors or self._search.observations.gaps)

    def settle(self, steps: int = _EM_STEPS) -> None:
        start = e_step(self._search.observations, self._model)
        self._model, self._S, _ = self._search.fit(start, self._union, steps)

    def partial(self) -> np.ndarray:
        """The partial correlations."""
        return self._partial(self._model.X)

    def scale(self) -> np.ndarray:
        """From a partial correlation to a weight."""
        left, (_, rows, cols) = self._S.less(self._model.B), self._pairs
        diagonal = self._model.X.diagonal * left.diagonal()
        return np.sqrt(diagonal[rows] * diagonal[cols])

    def partial_with_factors_of(self, other: "Refit") -> np.ndarray:
        """After one step of EM from the other's model, which leaves the loadings as they are."""
        Y, extra = self._S.Y, self._S.extra
        if Y is None or not other._model.n_factors:
            return self.partial()
        model = self._borrowed(other._part._replace(model=other._model))
        B, scores = model.B, model.gaussian.times(model.B).T
        unsure = np.linalg.cholesky(np.eye(len(scores)) - scores @ B)
        left = Scatter.of_rows(np.c_[Y - B @ (scores @ Y), B @ unsure], extra)
        plain = replace(self._model, n_factors=0)
        return self._partial(m_step(plain, left, self._union, self._search.settings).X)

    def _partial(self, X: Symmetric) -> np.ndarray:
        return np.clip(X.partial_correlations(self._pairs), 1e-12 - 1, 1 - 1e-12)

    def _variance(self) -> np.ndarray:
        model, observations = self._model, self._search.observations
        union = self._union.pattern.union(self._pairs)
        tests = pair_table(self._S.less(model.B), observations, union, union, model)
        rows, gain = tests[["n", "gain"]].to_numpy()[union.is_in(self._pairs)].T
        return fisher_variance(model, observations, self._pairs, self.partial(), rows, gain)
