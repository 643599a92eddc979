"""The sweeps where ties may be negative: each column of W has an upper bound too.

A column's problem is a lasso with a price for each sign: minimise b'Wb / 2 - b't, where t_j is the
lower bound if b_j > 0 and the upper one if b_j < 0.

No definite start within the bounds is known in general, and there may be none. So the diagonal is
first loaded until W is definite. The load comes off in steps, each once the sweeps have made room.
"""

from typing import Any, NamedTuple

import numpy as np

from ...linalg import Symmetric
from ...linalg.compiled import interruptible, kernel, pointer, step
from ...linalg.dense import cholesky, invert
from ...linalg.symmetric import inner
from ...problem.signed.bounds import Bounds, costs
from ...problem.signed.optimality import NO_ROOM, require_bounded
from ...problem.starts import definite
from ...problem.target import Candidates
from . import kernels
from .dual import Dual, aligned
from .gathered import solve_support
from .regression import FAILED, FULL, admit_violators, combine_rows, padded

_NO_BOUND = 1e30
_CENTRED = 0.01  # the change of X's diagonal in a sweep, under which the load may be lowered
_FIRST_LOADING = 0.01  # of the diagonal; it is quadrupled until the start is definite
_CAREFUL_FROM = 4  # attempts, after which variables leave one at a time, which cannot cycle


class Columns(NamedTuple):
    W: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    supports: np.ndarray
    coefficients: np.ndarray
    counts: np.ndarray
    diagonal: np.ndarray  # X_ii as of the last sweep
    estimates: np.ndarray  # and of this one
    changes: np.ndarray
    work: np.ndarray  # rows for the new column, the bounds that bind, their signs, and the excess


class SignedDual(Dual):
    residual_share = 2.0  # empirical: no smoothest mode is known that X could be fitted to

    def __init__(self, candidates: Candidates, batched: bool = True, single: bool = False) -> None:
        assert isinstance(candidates, Bounds)
        self._bounds = candidates
        super().__init__(candidates, batched=False)
        self._work = aligned(5, self.W.shape[1], float)

    @staticmethod
    def suits_single(candidates: Candidates) -> bool:
        return False

    def _fill_target(self) -> None:
        (_, rows, cols), bounds = self._bounds.pattern, self._bounds
        self._upper = aligned(self.size, self.T.shape[1], float)
        for matrix, pairs, sign in ((self.T, bounds.lower, -1), (self._upper, bounds.upper, 1)):
            matrix[:, : self.size] = sign * _NO_BOUND
            pairs = np.clip(pairs, -_NO_BOUND, _NO_BOUND)
            kernels.fill_target(rows, cols, pairs, self._position, matrix)

    def _start(self) -> None:
        """The middle of the bounds, shrunk to I as far as they allow.

        For a semidefinite S and constant prices with alpha <= nu, that is definite.
        """
        lower, upper = self.T[:, : self.size], self._upper[:, : self.size]
        middle = np.where(lower > -_NO_BOUND, lower, upper) / 2
        middle += np.where(upper < _NO_BOUND, upper, lower) / 2
        middle[np.abs(middle) > 2] = 0.0
        np.fill_diagonal(middle, 0.0)
        tied = self._bounds.subset(self._bounds.pairs != 0)
        kept = tied.pairs / (middle[tied.pattern[1:]] + 1e-300)
        self._load(middle * min(kept.max(initial=0.0), 1.0))

    def start_from(self, X: Symmetric) -> None:
        W = X.to_dense()
        if cholesky(W) > -np.inf:
            root = np.sqrt(invert(W).diagonal())
            self._load(W / root / root[:, None])

    def _load(self, W: np.ndarray) -> None:
        size, loading = self.size, 0.0
        self.W[:, :size] = np.clip(W, self.T[:, :size], self._upper[:, :size])
        while not self._is_definite(loading / 2):
            loading = max(4 * loading, _FIRST_LOADING)
        self._set_loading(loading)

    def _is_definite(self, loading: float) -> bool:
        W = self.W[:, : self.size].copy()
        np.fill_diagonal(W, 1 + loading - NO_ROOM)
        return cholesky(W) > -np.inf

    def _set_loading(self, loading: float) -> None:
        self.loading = loading
        np.fill_diagonal(self.W, 1 + loading)

    def sweep(self, omega: float, slack: float) -> float:
        """While there is a load, the change counts it."""
        if not (loading := self.loading):
            return super().sweep(omega, slack)
        before, change = self.diagonal, super().sweep(1.0, slack * loading)
        if np.isnan(change):
            return change
        cut = loading
        if not self._is_definite(-min(loading, 0.1 / self.diagonal.max())):
            if np.abs(self.diagonal / before - 1).max() > _CENTRED:
                return max(change, np.sqrt(loading))
            X = self.primal()
            trace = inner(self.size, X.values, costs(self._bounds, X))
            require_bounded(trace if loading > 10 * NO_ROOM else 0.0)
            cut = min(loading, 1 / self.diagonal.max()) / 2
            while not self._is_definite(loading - 2 * cut):
                if (cut := cut / 2) < NO_ROOM / 100:
                    return np.nan
        self._set_loading(loading - cut)
        return max(change, np.sqrt(loading))

    def _update(
        self, tasks: np.ndarray, span: range, estimates: np.ndarray, omega: float, slack: float
    ) -> tuple[int, int]:
        """All columns in turn, and all again after a failure."""
        lists = self._supports, self._coefficients, self.counts
        by_row = self.diagonal, estimates, self._changes
        state = Columns(self.W, self.T, self._upper, *lists, *by_row, self._work)
        call = state, self._systems[0], omega, slack
        status = interruptible(2000.0 * self.size**2, _sweep, *call)
        return status, 0 if status else len(tasks)

    def primal(self) -> Symmetric:
        """The pairs on whose sign both ends agree, with the diagonal that makes (XW)_ii = 1."""
        size, (pattern, first, second) = self.size, self._pairs_at_both_ends()
        agree = first * second > 0
        values = np.r_[np.ones(size), -(first + second)[agree] / 2]
        X = Symmetric(pattern.subset(agree), values)
        X.diagonal[:] -= X.pattern.node_sums(X.pairs * costs(self._bounds, X)[size:])
        X.diagonal[:] /= 1 + self.loading
        return definite(X)


def require_optimum(bounds: Bounds) -> None:
    """There is one if a definite W lies within the bounds. Sweeps find it, or raise the error."""
    dual = SignedDual(bounds)
    while dual.loading and not np.isnan(dual.sweep(1.0, 0.0)):
        pass


@step
def _settle(
    W: Any, stride: int, t: Any, signs: Any, rows: Any, b: Any, k: int, careful: bool, system: Any
) -> int:
    """Drop variables until each coefficient has its sign. Returns their count, or FAILED."""
    trial = pointer(signs, stride)
    while True:
        if not solve_support(W, stride, t, rows, k, system, trial, k < 0):
            return FAILED
        reach = np.inf
        for q in range(k):
            if trial[q] * signs[rows[q]] < 0:
                reach = min(reach, b[q] / (b[q] - trial[q]))
        kept = 0
        for q in range(k):
            crosses = trial[q] * signs[rows[q]] < 0
            if not crosses or (careful and b[q] / (b[q] - trial[q]) > reach):
                rows[kept], b[kept] = rows[q], b[q] + min(reach, 1.0) * (trial[q] - b[q])
                kept += 1
        if reach == np.inf:
            return k
        k = kept


@step
def _regress(state: Any, i: int, system: Any, slack: float) -> int:
    """Solve the problem of column i from its last support. Its row of W is left in work[0]."""
    W, lower, upper, supports, coefficients, counts, diagonal, _, _, work = state
    size, stride, capacity = len(W), W.shape[1], supports.shape[1]
    w, t, signs = pointer(work, 0), pointer(work, stride), pointer(work, 2 * stride)
    excess, zeros = pointer(work, 3 * stride), pointer(work, 4 * stride)
    low, high = pointer(lower, i * stride), pointer(upper, i * stride)
    rows, b = pointer(supports, i * capacity), pointer(coefficients, i * capacity)
    k, known, weights = counts[i], 0, pointer(diagonal, 0)
    for attempt in range(10 * capacity):
        for q in range(known, k):
            j = rows[q]
            is_positive = w[j] < low[j] if attempt else b[q] > 0
            t[j] = low[j] if is_positive else high[j]
            signs[j] = 0.0 if low[j] == high[j] else 1.0 if is_positive else -1.0
        k = _settle(pointer(W, 0), stride, t, signs, rows, b, k, attempt >= _CAREFUL_FROM, system)
        if k < 0:
            return FAILED
        counts[i] = known = k
        combine_rows(pointer(W, 0), stride, padded(size), rows, b, k, w)
        for q in range(k):
            w[rows[q]] = t[rows[q]]
        w[i], mass = 1.0, 0.0
        for j in range(size):
            below, above = low[j] - w[j], w[j] - high[j]
            worst = below if below > above else above
            excess[j] = worst = worst if worst > 0 else 0.0
            mass += weights[j] * worst * worst
        if mass * weights[i] <= slack:
            return k
        if k == capacity:
            return FULL
        k = admit_violators(excess, zeros, size, i, 1e-15, rows, b, k, min(8 + k, capacity - k))
        if k == known:
            return k
    return FAILED


@kernel
def _sweep(state: Columns, system: np.ndarray, omega: float, slack: float) -> int:
    W, lower, upper, supports, coefficients, _, _, estimates, changes, work = state
    size, stride, capacity = len(W), W.shape[1], supports.shape[1]
    w = pointer(work, 0)
    for i in range(size):
        k = _regress(state, i, pointer(system, 0), slack)
        if k < 0:
            return k
        rows, b = pointer(supports, i * capacity), pointer(coefficients, i * capacity)
        old, explained = pointer(W, i * stride), 0.0
        for q in range(k):
            explained += b[q] * w[rows[q]]
        if not old[i] > explained:
            return FAILED
        low, high, change = pointer(lower, i * stride), pointer(upper, i * stride), 0.0
        for j in range(size):
            inside = w[j] if w[j] > low[j] else low[j]
            move = (inside if inside < high[j] else high[j]) - old[j]
            change += move * move
            relaxed = old[j] + omega * move
            relaxed = relaxed if relaxed > low[j] else low[j]
            w[j] = relaxed if relaxed < high[j] else high[j]
        w[i], estimates[i], changes[i] = old[i], 1 / (old[i] - explained), change
        kernels.commit(W, work, i, i + 1, i - i, size)
    return 0
