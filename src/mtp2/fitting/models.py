"""What a penalised fit needs of its model: T, the units of the result, and its likelihood.

Penalties are on the correlation scale in both. An M-matrix is on that scale too, but a Laplacian
is in the units of the data, because rescaling one variable would break its rows' sums.
"""

import math

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..inputs.pairs import Permitted
from ..linalg import Plan, Symmetric
from ..linalg.laplacian import pseudo_log_det
from ..linalg.symmetric import inner
from ..problem.arguments import common_scale, symmetric
from ..problem.held import Held
from ..problem.screening import Correlations
from ..problem.streaming import Screener
from ..samples.moments import Moments, ReadyMatrix, screener_of
from ..solvers.driver import Outcome
from ..solving import objective_offset

_PAIRS_ALWAYS_LISTED = 2_000_000


class MMatrices:
    def __init__(self, moments: Moments) -> None:
        self.screener = moments.screener
        #: From a fit to the units of the data, for the matrix and for the objective.
        self.scale = 1 / np.where(moments.std > 0, moments.std, 1.0)
        self.offset = self.solver_offset = objective_offset(self.scale)

    def sizes(self, X: Symmetric) -> np.ndarray:
        """The weights on the correlation scale, with 0 for a negative tie."""
        return np.maximum(-X.pairs, 0)

    def from_solver(self, outcome: Outcome) -> Outcome:
        return outcome

    def loss(self, X: Symmetric, correlations: Correlations, std: np.ndarray) -> float:
        """-log det X + tr(XS)."""
        S = np.concatenate([np.ones(correlations.size), correlations.at(X.pattern)])
        return inner(correlations.size, X.values, S) - Plan(X.pattern).factor().factorise(X.values)


class Laplacians:
    """The solver sees the data divided by one number, which brings it to about 1."""

    def __init__(self, moments: Moments, n_jobs: int | None) -> None:
        source, std = moments.screener.source, moments.std
        if isinstance(source, Held):  # distances, which come divided
            self._unit, self._spreads = float(std[0]), std
        else:
            self._unit = float(np.ldexp(1.0, np.frexp(std.max())[1]))
            # Two columns that are constant in a resample must not count as identical.
            self._spreads = np.where(std > 0, std, std.max() or 1.0)
        if not 1e-100 < self._unit < 1e100:
            raise InputError(
                f"The data is of size {self._unit:.0e}, and a Laplacian in those units would not "
                "fit in float64. Rescale the data."
            )
        cells = moments.size**2 if moments.samples is None else moments.samples.values.size
        budget = max(_PAIRS_ALWAYS_LISTED, 64 * moments.size, cells)
        scale = self._unit / self._spreads
        self.screener = Screener(source, budget, moments.names, n_jobs, "laplacian", scale)
        self.scale, self.offset = np.ones(moments.size), 0.0
        self.solver_offset = 2 * (moments.size - 1) * math.log(self._unit)

    def sizes(self, L: Symmetric) -> np.ndarray:
        return -L.pairs * self._spreads[L.pattern.rows] * self._spreads[L.pattern.cols]

    def from_solver(self, outcome: Outcome) -> Outcome:
        L, certificate = outcome.X, outcome.certificate
        return outcome._replace(
            X=Symmetric(L.pattern, L.values / self._unit**2),
            certificate=certificate._replace(objective=certificate.objective + self.solver_offset),
        )

    def loss(self, L: Symmetric, correlations: Correlations, std: np.ndarray) -> float:
        size, rows, cols = L.pattern
        variances = np.zeros(size) if isinstance(correlations, Held) else std**2
        S = np.concatenate([variances, correlations.at(L.pattern) * std[rows] * std[cols]])
        return inner(size, L.values, S) - pseudo_log_det(L)


class SparseDistances(ReadyMatrix):
    @property
    def size(self) -> int:
        return int(self.values.shape[0])


def distance_moments(data: ReadyMatrix, permitted: Permitted) -> tuple[Moments, Permitted]:
    """Each variable's std is that of independent ones with the same mean distance.

    A distance that a sparse matrix leaves out is unknown, so that pair is not allowed.
    """
    S, names, n = data
    S = symmetric(S, common_scale(S, names), "The matrix", names, signed=True)
    count = data.size * (data.size - 1)
    if sp.issparse(S):
        known = Symmetric.from_matrix(S).pattern
        permitted, count = permitted._replace(allowed=permitted.within(known)), 2 * len(known.rows)
    S = S / -2 if S.min() >= 0 else S
    std = np.full(data.size, math.sqrt(abs(S).sum() / max(count, 1)) or 1.0)
    screener = screener_of(Held(S, 0.0, 1 / std), 0, names, None)
    return Moments(screener, names, np.full(data.size, np.nan), std, n, n, None), permitted
