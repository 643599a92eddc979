"""The bounds on W that solvers see, on the correlation scale.

No sign of a correlation rules a pair out, as it does for an M-matrix. But W is zero between the
connected components of the pairs whose bounds exclude zero, so only pairs within one are kept.
"""

from typing import NamedTuple, Self

import numpy as np

from ... import progress
from ...linalg import Pattern, Symmetric
from ...linalg.laplacian import pieces
from ...linalg.memory import require_memory
from ...linalg.symmetric import look_up
from ..penalty import Penalty
from ..screening import Correlations, Names, require_minimiser
from ..target import Candidates, strips
from ..top_k import TopK

_STRONGEST = 8
_MOST_LISTED = 10_000_000  # pairs, which take 320 MB


class Bounds(Candidates):
    """Listed pairs; any other may not be an edge. `pairs` is the point of each nearest to zero."""

    model = "signed"

    def __init__(self, pattern: Pattern, lower: np.ndarray, upper: np.ndarray) -> None:
        super().__init__(pattern, np.minimum(np.maximum(lower, 0.0), upper))
        self.lower, self.upper = lower, upper

    @staticmethod
    def of_parts(parts: "list[Bounds]") -> "Bounds":
        columns = zip(*((*part.pattern[1:], part.lower, part.upper) for part in parts), strict=True)
        rows, cols, lower, upper = map(np.concatenate, columns)
        return Bounds(Pattern(parts[0].size, rows, cols), lower, upper)

    def subset(self, keep: np.ndarray | slice) -> Self:
        size, rows, cols = self.pattern
        return type(self)(Pattern(size, rows[keep], cols[keep]), self.lower[keep], self.upper[keep])

    def renumbered(self, pattern: Pattern) -> Self:
        return type(self)(pattern, self.lower, self.upper)

    def sizes(self) -> np.ndarray:
        return np.abs(self.pairs)

    def on(self, pattern: Pattern) -> "Bounds":
        if pattern is self.pattern:
            return self
        keys, wanted = self.keys, pattern.keys()
        lower, upper = (self.lower, -np.inf), (self.upper, np.inf)
        return Bounds(pattern, *(look_up(keys, own, wanted, rest) for own, rest in (lower, upper)))

    def binding(self, is_negative: np.ndarray) -> np.ndarray:
        """The W of ties with these signs, the diagonal first."""
        return np.concatenate([np.ones(self.size), np.where(is_negative, self.upper, self.lower)])

    def is_nearer_above(self, W: np.ndarray) -> np.ndarray:
        """For each pair, whether the tie that it is closest to needing is negative."""
        return self.upper - W < W - self.lower


class Side(NamedTuple):
    """One bound: sign times the correlations, less the penalty, must not exceed sign times W."""

    source: Correlations
    penalty: Penalty
    sign: float = 1.0

    def block(self, start: int, stop: int) -> np.ndarray:
        constant, (_, rows, cols), values = self.penalty
        own = slice(*np.searchsorted(rows, np.array([start, stop], np.int32)))
        block, listed = self.source.block(start, stop), (rows[own] - start, cols[own] - start)
        block *= self.sign
        exceptions = block[listed] - values[own]
        block -= constant
        block[listed] = exceptions
        return block

    def at(self, pattern: Pattern) -> np.ndarray:
        return self.sign * self.source.at(pattern) - self.penalty.at(pattern)


class StreamedBounds:
    """All pairs, a strip at a time."""

    model = "signed"

    def __init__(self, below: Side, above: Side) -> None:
        self.size, self._below, self._above = below.source.size, below, above
        self.largest = self.on(Symmetric.identity(self.size).pattern)  # each node's

    def strip(self, start: int, stop: int) -> Bounds:
        lower, upper = self._below.block(start, stop), -self._above.block(start, stop)
        kept = np.triu((lower > -np.inf) | (upper < np.inf), 1)
        rows, cols = (start + ends.astype(np.int32) for ends in np.nonzero(kept))
        return Bounds(Pattern(self.size, rows, cols), lower[kept], upper[kept])

    def on(self, pattern: Pattern) -> Bounds:
        if not len(pattern.rows):
            return Bounds(pattern, np.empty(0), np.empty(0))
        return Bounds(pattern, self._below.at(pattern), -self._above.at(pattern))

    def at(self, pattern: Pattern) -> np.ndarray:
        return np.concatenate([np.ones(self.size), self.on(pattern).pairs])

    def strongest(self, count: int) -> Pattern:
        return self.largest.strongest(count)

    def explicit(self) -> Bounds:
        what = f"Listing all pairs of {self.size:,} variables, as this solver does,"
        require_memory(50.0 * self.size**2, what, "Use solver 'auto' or 'newton'.")
        return Bounds.of_parts([self.strip(*span) for span in strips(self.size)])


def signed_target(below: Side, above: Side, names: Names) -> Bounds | StreamedBounds:
    whole, size = StreamedBounds(below, above), below.source.size
    if below.penalty.constant == above.penalty.constant == np.inf:
        listed = whole.on(below.penalty.pattern.union(above.penalty.pattern))
        parts = [listed.subset((listed.lower > -np.inf) | (listed.upper < np.inf))]
    elif size * (size - 1) <= 2 * _MOST_LISTED:
        parts = [whole.strip(*span) for span in strips(size)]
    else:
        parts = []
    labels, top = np.arange(size), TopK(size, _STRONGEST)
    for part in parts or (whole.strip(*span) for span in strips(size)):
        progress.report("correlating variables", int(part.pattern.rows[:1].sum()), size)
        tied = part.subset(part.pairs != 0)
        require_minimiser(Candidates(tied.pattern, tied.sizes()), names)
        top.offer(tied.pattern, tied.sizes())
        if labels.any():
            labels = _joined(labels, tied.pattern)
    members = np.bincount(labels)
    if not parts and members @ (members - 1) > 2 * _MOST_LISTED:
        whole.largest = whole.on(top.pairs()[0])
        return whole
    found = parts or (whole.strip(*span) for span in strips(size))
    return Bounds.of_parts([_within(part, labels) for part in found])


def _joined(labels: np.ndarray, pairs: Pattern) -> np.ndarray:
    ends = labels[pairs.rows].astype(np.int32), labels[pairs.cols].astype(np.int32)
    return pieces(Pattern(int(labels.max()) + 1, *ends))[1][labels]


def _within(part: Bounds, labels: np.ndarray) -> Bounds:
    _, rows, cols = part.pattern
    return part.subset(labels[rows] == labels[cols]) if labels.any() else part


def bounds_on(target: object, pattern: Pattern) -> Bounds:
    assert isinstance(target, Bounds | StreamedBounds)
    return target.on(pattern)


def costs(target: object, X: Symmetric) -> np.ndarray:
    """With which the objective is linear near X, but for its log determinant."""
    values = bounds_on(target, X.pattern).binding(X.pairs > 0)
    values[X.pattern.size :][X.pairs == 0] = 0.0
    return values
