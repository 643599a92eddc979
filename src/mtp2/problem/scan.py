"""Looking for violated conditions T_ij <= W_ij among all candidates outside a pattern."""

from typing import NamedTuple

import numpy as np

from .. import progress
from ..linalg import Factor, Pattern, Plan, Symmetric
from ..linalg.compiled import kernel, pointer
from ..linalg.memory import fits
from ..parallel import each
from .signed.bounds import Bounds
from .target import Candidates, Target, strip_groups
from .top_k import TopK


class Violations(NamedTuple):
    pattern: Pattern  # each node's worst pairs
    scores: np.ndarray
    worst: float  # the largest T_ij - W_ij of all
    total: int  # pairs with a positive score
    mass: float  # the sum of X_ii X_jj score^2 over them

    @staticmethod
    def none(size: int) -> "Violations":
        return Violations(Symmetric.identity(size).pattern, np.empty(0), 0.0, 0, 0.0)


class Scoring(NamedTuple):
    """A pair's score is T_ij - r for r = (stretch_i + stretch_j) W_ij.

    If `relative`, it is (T_ij - r) / (1 - r^2) for r = stretch_i stretch_j W_ij instead.
    If X is a `grounded` Laplacian, `stretch` is the diagonal of W, and the score R_ij T_ij - 1 for
    the resistance R. That is also what `worst` measures, while `mass` is of (R - 1 / T) / 2.
    """

    stretch: np.ndarray
    relative: bool
    per_node: int
    threshold: float = 0.0
    grounded: bool = False


def scan(
    target: Target, X: Symmetric, factor: Factor, scoring: Scoring, n_jobs: int | None = None
) -> Violations:
    """Score every candidate outside the pattern of X. `factor` holds X."""
    size = target.size
    if isinstance(target, Candidates) and _selected_is_cheaper(target, factor.cost_of_columns):
        whole = target.plan.factor()
        whole.factorise(X.on(target.pattern))
        W = whole.inverse()
        # A resistance is a difference, in which only one factor's rounding errors cancel.
        tally = _Tally(X, scoring._replace(stretch=W[:size]) if scoring.grounded else scoring)
        tally.add(target, W[size:])
        return tally.result()
    tasks = [(target, X, factor, scoring, group) for group in strip_groups(size, n_jobs)]
    if len(tasks) > 1:
        factor.columns(0, 1)  # lazy work is done once, before threads share the factor
    parts = list(each(_scan_strips, tasks, n_jobs))
    if len(parts) == 1:
        return parts[0]
    top = TopK(size, scoring.per_node, scoring.threshold)
    for part in parts:
        top.offer(part.pattern, part.scores)
    worst, count = max(part.worst for part in parts), sum(part.total for part in parts)
    return Violations(*top.pairs(), worst, count, sum(part.mass for part in parts))


def plan_for_scan(target: Target, support: Pattern) -> Plan:
    """The factor that best serves one look at all candidates: on them all, or on the support."""
    size, edges = target.size, len(support.rows)
    if isinstance(target, Candidates) and (
        len(target.pairs) <= 1.6 * edges
        or _selected_is_cheaper(target, 5.0 * size * (size + edges))  # as if it had no fill
    ):
        return target.plan
    return Plan(support, column_share=1)


def _selected_is_cheaper(target: Candidates, cost_of_columns: float) -> bool:
    if cost_of_columns < 2e4 * len(target.pairs):  # not worth the prediction
        return False
    return target.plan.cost < cost_of_columns and fits(2 * target.plan.bytes)


def _scan_strips(
    target: Target, X: Symmetric, factor: Factor, scoring: Scoring, ranges: list[tuple[int, int]]
) -> Violations:
    tally = _Tally(X, scoring)
    for start, stop in ranges:
        progress.report("checking all pairs", start, target.size)
        strip = target.strip(start, stop)
        if len(strip.pairs):
            W = np.empty(len(strip.pairs))
            _pick(strip.pattern.rows, strip.pattern.cols, *factor.columns(start, stop), start, W)
            tally.add(strip, W)
    return tally.result()


class _Tally:
    def __init__(self, X: Symmetric, scoring: Scoring) -> None:
        self._X, self._scoring = X, scoring
        self._top = TopK(X.pattern.size, scoring.per_node, scoring.threshold)
        self._totals = np.zeros(3)

    def add(self, strip: Candidates, W: np.ndarray) -> None:
        (_, rows, cols), T, own = strip.pattern, strip.pairs, self._X.pattern
        if isinstance(strip, Bounds):  # an upper bound is a lower one on -W
            is_above = strip.is_nearer_above(W)
            T, W = np.where(is_above, -strip.upper, strip.lower), np.where(is_above, -W, W)
        kept = np.empty((2, len(rows)), np.int32)
        skip = np.searchsorted(own.rows, rows[0])
        later = Symmetric(Pattern(own.size, own.rows[skip:], own.cols[skip:]), self._X.values)
        count = _score(rows, cols, T, W, later, self._scoring, kept, self._totals)
        self._top.offer(Pattern(own.size, kept[0, :count], kept[1, :count]), W[:count])

    def result(self) -> Violations:
        worst, count, mass = self._totals.tolist()
        return Violations(*self._top.pairs(), worst, int(count), mass)


@kernel
def _pick(
    rows: np.ndarray,
    cols: np.ndarray,
    block: np.ndarray,
    row_of: np.ndarray,
    start: int,
    W: np.ndarray,
) -> None:
    entries, row, width = pointer(block, -start), pointer(row_of, 0), block.shape[1]
    for e in range(len(rows)):
        W[e] = entries[row[cols[e]] * width + rows[e]]


@kernel
def _score(
    rows: np.ndarray,
    cols: np.ndarray,
    T: np.ndarray,
    W: np.ndarray,
    X: Symmetric,
    scoring: Scoring,
    kept: np.ndarray,
    totals: np.ndarray,
) -> int:
    """List the pairs that score above the threshold in `kept`, with their scores in W."""
    (_, own_rows, own_cols), x = X
    stretch, relative, _, threshold, grounded = scoring
    count = own = 0
    factors = pointer(stretch, 0)
    for e in range(len(rows)):
        i, j, t, w = rows[e], cols[e], T[e], W[e]
        if grounded:
            t, w, r = t * (factors[i] + factors[j] - 2 * w), 1.0, 1.0
        else:
            r = w * (factors[i] * factors[j] if relative else factors[i] + factors[j])
        room = max(1 - r * r, 1e-16) if relative else 1.0
        if t - r <= threshold * room and t <= w:
            continue
        while own < len(own_rows) and (
            own_rows[own] < i or (own_rows[own] == i and own_cols[own] < j)
        ):
            own += 1
        if own < len(own_rows) and own_rows[own] == i and own_cols[own] == j:
            continue
        score = (t - r) / room
        totals[0] = max(totals[0], t - w)
        if score > 0:
            totals[1] += 1
            change = score / (2 * T[e]) if grounded else score
            totals[2] += x[i] * x[j] * change * change
        kept[0, count], kept[1, count], W[count] = i, j, score
        count += 1
    return count
