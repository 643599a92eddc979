"""Newton's method with the whole Hessian, for small problems with ties of both signs.

Sweeps and quasi-Newton steps slow down as X grows ill-conditioned, and this method does not. Each
step minimises the quadratic model exactly, on the ties and the pairs that most violate a bound,
with every pair keeping its sign. Its cost is cubic in their number.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy import linalg

from ...linalg import Pattern, Symmetric
from ...linalg.symmetric import inner
from ...problem.signed.bounds import Bounds
from ...problem.signed.optimality import NO_ROOM, require_bounded
from ..base import Iterate, Patience, Task

MOST_UNKNOWNS = 3000  # the Hessian then takes 72 MB
_STEPS = 12  # typical
_MOST_CELLS = 3e7  # of the Hessian's square root
_SOUND_PIVOT = 1e-6  # of a unit diagonal's factor: under it, forming the Hessian has lost too much


def cost_of(unknowns: float) -> float:
    """Of a whole run, in flops at the speed of a large matrix product."""
    return _STEPS * (unknowns**3 / 2 + 600 * unknowns**2 + 1e7)


def full_hessian(task: Task) -> Iterator[Iterate]:
    """From `task.start`, which must be given."""
    bounds, size = cast(Bounds, task.target.explicit()), task.target.size
    X, patience, (_, rows, cols) = cast(Symmetric, task.start), Patience(5), bounds.pattern
    objective = task.objective(X)
    while np.isfinite(objective):
        root = linalg.solve_triangular(linalg.cholesky(X.to_dense()), np.eye(size))
        W, x = linalg.blas.dgemm(1.0, root, root, trans_b=True), X.on(bounds.pattern)
        is_negative = np.where(x[size:] == 0, bounds.is_nearer_above(W[rows, cols]), x[size:] > 0)
        signs = np.r_[np.zeros(size), np.where(is_negative, 1.0, -1.0)]
        costs = bounds.binding(is_negative)
        slope = costs - np.r_[W.diagonal(), W[rows, cols]]
        with np.errstate(invalid="ignore"):
            is_free = (x != 0) | (signs * slope < 0)
        kkt = float(np.abs(slope[is_free]).max())
        yield Iterate(objective, kkt, X)
        is_free[_waiting(is_free & (x == 0), slope, size)] = False
        if patience.exhausted(objective, kkt) or is_free.sum() > 2 * MOST_UNKNOWNS:
            return
        pattern, x, costs = bounds.pattern.subset(is_free[size:]), x[is_free], costs[is_free]
        # Where W can only be singular, X doubles at every step until rounding hides that.
        require_bounded(inner(size, x, costs) if X.diagonal.max() < 0.1 / NO_ROOM else 0.0)
        step = _step(W, root, pattern, slope[is_free], x, signs[is_free])
        decrease = -inner(size, slope[is_free], step)
        if kkt <= task.goal(X.diagonal) and decrease <= task.negligible(objective):
            return
        # The objective is self-concordant: the last length is sure to lower it, rounding apart.
        damped = 1 / (1 + np.sqrt(max(decrease, 0.0))) if decrease > 0.1 else 1.0
        for length in [*(t for t in (1.0, 0.5, 0.25) if t > damped), damped]:
            moved = x + length * step
            moved[moved * signs[is_free] < 0] = 0.0
            X = Symmetric(pattern, moved).support()
            if (value := task.objective(X)) <= objective - 0.1 * length * decrease:
                break
        objective = value


def _waiting(violates: np.ndarray, slope: np.ndarray, size: int) -> np.ndarray:
    """All but a violator for each variable. Most would stay at zero, at the cost of a pivot
    each."""
    pairs = np.flatnonzero(violates)
    return pairs[np.argsort(-np.abs(slope[pairs]))[size:]]


def _step(
    W: np.ndarray,
    root: np.ndarray,
    pattern: Pattern,
    slope: np.ndarray,
    x: np.ndarray,
    signs: np.ndarray,
) -> np.ndarray:
    """The minimiser of the quadratic model with signs * (x + step) >= 0.

    Few of those bind, so their multipliers come from a small nonnegative least-squares problem.
    """
    from scipy.optimize import nnls

    size, rows, cols = pattern
    units = np.r_[np.ones(size), np.full(len(rows), 2.0)]  # a pair is two entries
    R, scale = _hessian_factor(W, root, np.r_[:size, rows], np.r_[:size, cols])
    scale /= units
    free = -linalg.solve_triangular(R, scale * units * slope, trans="T")
    pushed, held = free, np.zeros(len(x), bool)
    while True:
        step = scale * linalg.solve_triangular(R, pushed)
        if not (crossing := (signs * (x + step) < 0) & ~held).any():
            break
        at = np.flatnonzero(held := held | crossing)
        normals = np.zeros((len(x), len(at)))
        normals[at, np.arange(len(at))] = signs[at]
        normals = linalg.solve_triangular(R, normals, trans="T")
        wanted = -free - linalg.blas.dtrmv(R, x / scale)
        multipliers = nnls(normals, wanted, maxiter=30 * len(at))[0]
        pushed = free + normals @ multipliers
    if held.any():  # exactly to zero
        step[at[multipliers > 0]] = -x[at[multipliers > 0]]
    return step


def _hessian_factor(
    W: np.ndarray, root: np.ndarray, first: np.ndarray, second: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """R and s, with R'R = diag(s) H diag(s) and H = (W_ik W_jl + W_il W_jk) / 2.

    H has the square of the condition number of W = root root'. Where that is too much, R comes from
    the QR decomposition of a square root of H.
    """
    crossed = W[np.ix_(first, second)]
    H = (W[np.ix_(first, first)] * W[np.ix_(second, second)] + crossed * crossed.T) / 2
    scale = H.diagonal() ** -0.5
    H *= scale * scale[:, None]
    R, failed = linalg.lapack.dpotrf(H)
    if not failed and R.diagonal().min() > _SOUND_PIVOT:
        return R, scale
    down, across = np.triu_indices(len(W))
    if len(down) * len(H) > _MOST_CELLS:
        return linalg.cholesky(H + _SOUND_PIVOT**2 * len(H) * np.eye(len(H))), scale
    a, b = root[first] * scale[:, None], root[second]
    tall = (a[:, down] * b[:, across] + b[:, down] * a[:, across]) / np.where(
        down == across, 2, 2**0.5
    )
    return linalg.qr(tall.T, mode="r", overwrite_a=True)[0][: len(H)], scale
