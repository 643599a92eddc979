"""The one matrix that solvers see.

T is S minus the penalty, on the correlation scale. Its diagonal is 1. Its positive, allowed pairs
are the candidates; every other pair counts as 0, and is never an edge. The Laplacian model has a
T of its own, in the same form: see `laplacian`.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby
from typing import Protocol, Self

import numpy as np

from ..linalg import Pattern, Plan, Symmetric
from ..linalg.compiled import kernel
from ..linalg.symmetric import look_up
from ..parallel import worker_count
from .top_k import TopK


class Target(Protocol):
    """T, held as `Candidates` or computed a strip at a time."""

    size: int
    model: str  # "mtp2", "laplacian" or "signed"

    def strip(self, start: int, stop: int) -> "Candidates":
        """The candidates i < j with start <= i < stop."""

    def at(self, pattern: Pattern) -> np.ndarray:
        """T on a pattern, the diagonal first."""

    def strongest(self, count: int) -> Pattern:
        """Each node's largest candidates."""

    def explicit(self) -> "Candidates":
        """All candidates at once."""


class Candidates:
    """T as a list of pairs."""

    model = "mtp2"

    def __init__(self, pattern: Pattern, pairs: np.ndarray) -> None:
        self.size = pattern.size
        self.pattern = pattern
        self.pairs = pairs
        self._strongest: dict[int, Pattern] = {}

    @staticmethod
    def join(parts: "list[Candidates]") -> "Candidates":
        """Consecutive strips as one."""
        if len(parts) == 1:
            return parts[0]
        rows = np.concatenate([part.pattern.rows for part in parts])
        cols = np.concatenate([part.pattern.cols for part in parts])
        pairs = np.concatenate([part.pairs for part in parts])
        return type(parts[0])(Pattern(parts[0].size, rows, cols), pairs)

    def subset(self, keep: np.ndarray | slice) -> Self:
        size, rows, cols = self.pattern
        return type(self)(Pattern(size, rows[keep], cols[keep]), self.pairs[keep])

    def renumbered(self, pattern: Pattern) -> Self:
        return type(self)(pattern, self.pairs)

    def sizes(self) -> np.ndarray:
        """How strongly each pair asks for an edge."""
        return self.pairs

    def without(self, pairs: Pattern) -> "Candidates":
        if not len(pairs.rows):
            return self
        listed = look_up(pairs.keys(), np.ones(len(pairs.rows)), self.pattern.keys())
        return self.subset(listed == 0)

    def strip(self, start: int, stop: int) -> "Candidates":
        return self.subset(slice(self._row_starts[start], self._row_starts[stop]))

    def at(self, pattern: Pattern) -> np.ndarray:
        values = np.ones(self.size + len(pattern.rows))
        if pattern is self.pattern:
            values[self.size :] = self.pairs
        else:
            _, rows, cols = pattern
            _find(self._row_starts, self.pattern.cols, self.pairs, rows, cols, values[self.size :])
        return values

    def strongest(self, count: int) -> Pattern:
        if count not in self._strongest:
            top = TopK(self.size, count)
            top.offer(self.pattern, self.sizes())
            self._strongest[count] = top.pairs()[0]
        return self._strongest[count]

    def explicit(self) -> "Candidates":
        return self

    def to_dense(self) -> np.ndarray:
        return Symmetric(self.pattern, self.at(self.pattern)).to_dense()

    @cached_property
    def plan(self) -> Plan:
        """The factor whose pattern holds every candidate."""
        return Plan(self.pattern)

    @cached_property
    def keys(self) -> np.ndarray:
        return self.pattern.keys()

    @cached_property
    def _row_starts(self) -> np.ndarray:
        return np.searchsorted(self.pattern.rows, np.arange(self.size + 1, dtype=np.int32))


def strips(size: int) -> Iterator[tuple[int, int]]:
    """Row ranges that keep a strip of W or of correlations small."""
    height = 256 if size <= 256 else 128
    return ((start, min(start + height, size)) for start in range(0, size, height))


def strip_groups(size: int, n_jobs: int | None) -> list[list[tuple[int, int]]]:
    """Consecutive strips in a few tasks for each worker, of about equal numbers of pairs."""
    workers = worker_count(n_jobs)
    tasks = 1 if workers == 1 else 4 * workers
    by_share = groupby(strips(size), lambda span: int(tasks * (1 - (1 - span[0] / size) ** 2)))
    return [list(group) for _, group in by_share]


@kernel
def _find(
    row_starts: np.ndarray,
    all_cols: np.ndarray,
    pairs: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    found: np.ndarray,
) -> None:
    for e in range(len(rows)):
        low, length = row_starts[rows[e]], row_starts[rows[e] + 1] - row_starts[rows[e]]
        while length > 1:
            half = length >> 1
            low += half * (all_cols[low + half] <= cols[e])
            length -= half
        found[e] = pairs[low] if length and all_cols[low] == cols[e] else 0.0
