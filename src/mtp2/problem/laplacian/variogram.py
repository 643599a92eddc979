"""From second moments and a penalty to the Laplacian model's T, and the test that L exists."""

from functools import cached_property
from typing import cast

import numpy as np

from ... import progress
from ...errors import InputError, listing
from ...linalg import Pattern
from ...linalg.compiled import kernel, pointer
from ...linalg.laplacian import pieces
from ...linalg.memory import require_memory
from ...parallel import each
from ..held import Held
from ..penalty import Penalty
from ..screening import PERFECT, Correlations, Names, label
from ..target import Candidates, Target, strip_groups, strips
from ..top_k import TopK
from .conductances import LEADERS, Conductances, Connected, connecting_forest
from .detours import depths, without_detours


class Variogram:
    """Gamma_ij = v_i + v_j - 2 s_i s_j (C_ij - penalty_ij), for the C of a source.

    For correlations, s is the standard deviations and v their squares. What `solve` holds is a
    covariance, whose diagonal v may have any sign, and s is 1.
    """

    def __init__(
        self, source: Correlations, variances: np.ndarray, spreads: np.ndarray, names: Names
    ) -> None:
        self.size, self._source, self._names = source.size, source, names
        self._v, self._s = variances, spreads
        self._whole: np.ndarray | None = None
        self._top: Pattern | None = None

    def target(self, penalty: Penalty, budget: int, n_jobs: int | None, in_pieces: bool) -> Target:
        """Listed if there are at most `budget` pairs, or only those of the penalty are allowed."""
        size = self.size
        target: Connected
        listed = self.on(penalty.pattern, penalty)
        if penalty.constant == np.inf or self._are_enough(listed, penalty.constant):
            target = listed
        elif size * (size - 1) <= 2 * budget:
            if self._whole is None and not isinstance(self._source, Held):
                self._whole = self._source.block(0, size)  # the next penalty needs them too
            target = without_detours(self.everywhere(penalty))
        else:
            self._top = self._top or self._strongest(penalty, n_jobs)
            strong = self.on(self._top.union(penalty.pattern), penalty)
            target = StreamedConductances(self, penalty, strong)
        if not in_pieces:
            _require_one_piece(target, self._names)
        return target

    def _are_enough(self, listed: Conductances, constant: float) -> bool:
        """Whether the constant penalty alone makes every other pair longer than a detour."""
        if not constant or len(listed.pairs) < self.size - 1 or isinstance(self._source, Held):
            return False
        return bool(depths(listed).max() < constant * self._s.min() ** 2)  # as C is at most 1

    def on(self, pattern: Pattern, penalty: Penalty) -> Conductances:
        """The candidates among some pairs."""
        if pattern is penalty.pattern and not (penalty.values < np.inf).any():
            return Conductances(pattern, penalty.values).subset(slice(0))
        pairs = self.at(pattern, penalty)
        return Conductances(pattern, pairs).subset(pairs > 0)

    def at(self, pattern: Pattern, penalty: Penalty) -> np.ndarray:
        _, rows, cols = pattern
        C = self._source.at(pattern) if self._whole is None else self._whole[rows, cols]
        C = C - (penalty.values if pattern is penalty.pattern else penalty.at(pattern))
        gamma = self._v[rows] + self._v[cols] - 2 * self._s[rows] * self._s[cols] * C
        _require_distinct(
            pattern, gamma, np.abs(self._v[rows]) + np.abs(self._v[cols]), self._names
        )
        return 1 / gamma

    def strip(self, start: int, stop: int, penalty: Penalty) -> Conductances:
        whole, (constant, (_, rows, cols), values) = self._whole, penalty
        block = (
            self._source.block(start, stop) if whole is None else whole[start:stop, start:].copy()
        )
        own = slice(*np.searchsorted(rows, np.array([start, stop], np.int32)))
        listed = rows[own] - start, cols[own] - start
        exceptions = block[listed] - values[own]
        if constant:
            block -= constant
        block[listed] = exceptions
        (rows, cols), pairs = np.empty((2, block.size), np.int32), np.empty(block.size)
        block = np.ascontiguousarray(block)
        count, close = _conductances(block, start, self._v, self._s, rows, cols, pairs)
        pattern = Pattern(self.size, rows[:count], cols[:count])
        return self.on(pattern, penalty) if close else Conductances(pattern, pairs[:count])

    def everywhere(self, penalty: Penalty) -> Conductances:
        parts = [self.strip(*span, penalty) for span in strips(self.size)]
        return cast(Conductances, Candidates.join([*parts]))

    def _strongest(self, penalty: Penalty, n_jobs: int | None) -> Pattern:
        top = TopK(self.size, LEADERS)
        tasks = [(self, penalty, group) for group in strip_groups(self.size, n_jobs)]
        for found in each(_leaders_of_strips, tasks, n_jobs):
            top.offer(*found)
        return top.pairs()[0]


def _leaders_of_strips(
    variogram: Variogram, penalty: Penalty, ranges: list[tuple[int, int]]
) -> tuple[Pattern, np.ndarray]:
    top = TopK(variogram.size, LEADERS)
    for start, stop in ranges:
        progress.report("correlating variables", start, variogram.size)
        strip = variogram.strip(start, stop, penalty)
        top.offer(strip.pattern, strip.pairs)
    return top.pairs()


class StreamedConductances:
    """Too many to list. `strong` holds some of each node's largest."""

    model = "laplacian"

    def __init__(self, variogram: Variogram, penalty: Penalty, strong: Conductances) -> None:
        self.size, self._variogram = variogram.size, variogram
        self._penalty, self._strong = penalty, strong

    def strip(self, start: int, stop: int) -> Candidates:
        return self._variogram.strip(start, stop, self._penalty)

    def at(self, pattern: Pattern) -> np.ndarray:
        return np.concatenate([np.ones(self.size), self._variogram.at(pattern, self._penalty)])

    def strongest(self, count: int) -> Pattern:
        return self._strong.strongest(count)

    def explicit(self) -> Candidates:
        require_memory(
            20.0 * self.size**2,
            f"Listing all pairs of {self.size:,} variables, as this solver does,",
            "Use solver 'auto' or 'newton', or allow fewer pairs.",
        )
        return self._variogram.everywhere(self._penalty)

    @cached_property
    def forest(self) -> Candidates:
        return connecting_forest(self)


# Under this share of the two variances, Gamma is the rounding of two identical columns.
_IDENTICAL = 1 - PERFECT


@kernel
def _conductances(
    block: np.ndarray,
    start: int,
    variances: np.ndarray,
    spreads: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    pairs: np.ndarray,
) -> tuple[int, int]:
    """List the allowed pairs above the diagonal. Returns their count, and that of those near 0."""
    height, width = block.shape
    count = close = 0
    v, s = pointer(variances, start), pointer(spreads, start)
    for i in range(height):
        C, first = pointer(block, i * width), count - i - 1
        row_out, col_out, out = pointer(rows, first), pointer(cols, first), pointer(pairs, first)
        own, twice, allowed = v[i], 2 * s[i], 0
        for j in range(i + 1, width):
            gamma = own + v[j] - twice * s[j] * C[j]
            close += not gamma > _IDENTICAL * (abs(own) + abs(v[j]))
            allowed += gamma < np.inf
            row_out[j], col_out[j], out[j] = start + i, start + j, 1 / gamma
        if allowed == width - i - 1:
            count += allowed
            continue
        for j in range(i + 1, width):
            cols[count], pairs[count] = col_out[j], out[j]
            count += pairs[count] != 0
    return count, close


def _require_distinct(pattern: Pattern, gamma: np.ndarray, sizes: np.ndarray, names: Names) -> None:
    found = np.flatnonzero(~(gamma > _IDENTICAL * sizes))
    if not len(found):
        return
    negative = found[gamma[found] < -1e-6 * sizes[found]]
    found = negative if len(negative) else found
    _, rows, cols = pattern
    shown = [f"{label(names, rows[e])} and {label(names, cols[e])}" for e in found[:5]]
    pairs = "; ".join(shown) + ("; and more" if len(found) > 5 else "")
    if len(negative):
        raise InputError(
            f"The difference of columns {pairs} has a negative variance, so no Laplacian exists. "
            "Check that the matrix is a covariance, or squared distances with a zero diagonal."
        )
    raise InputError(
        f"Columns {pairs} are identical, or differ by a constant, so no Laplacian exists. Drop one "
        "column of each pair, forbid the pair, or give it a positive penalty."
    )


def _require_one_piece(target: Connected, names: Names) -> None:
    size = target.size
    if isinstance(target, Candidates):
        if 2 * len(target.pairs) > (size - 1) * (size - 2):  # too many to leave a node out
            return
        count, labels = pieces(target.pattern)
    else:
        count, labels = pieces(target.forest.pattern)
    if count > 1:
        smallest = np.flatnonzero(labels == np.bincount(labels).argmin()).tolist()
        members = listing(smallest if names is None else (names[i] for i in smallest), 5)
        raise InputError(
            f"The allowed pairs leave the variables in {count:,} pieces, and a Laplacian must "
            f"connect them all. The smallest piece is {members}. Allow a pair between the pieces, "
            "or fit each piece alone."
        )
