"""The structure of a supernodal Cholesky factor.

A supernode is a run of k columns, in elimination order, with the same r rows below. It is stored
as a column-major panel of k + r by k. Its rows are cut into segments, one for each later
supernode whose columns they are, so a segment's update lands in a single panel.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import interruptible, kernel, step
from ..symmetric import Pattern, adjacency
from .ordering import elimination_order

# An entry updated through an index map costs about as much as this many inside a BLAS product.
SCATTER_COST = 12.0


class Structure(NamedTuple):
    first: np.ndarray  # each supernode's first column
    offsets: np.ndarray  # where its panel starts
    row_starts: np.ndarray  # where its rows start in `indices`
    segment_starts: np.ndarray  # where its segments start in `segments`
    segments: np.ndarray  # first row, end row, target panel and height, row map and its shift
    indices: np.ndarray  # all rows, then the maps from a segment's rows to its target's
    slots: np.ndarray  # the place in the panels of each value of the pattern


class Elimination:
    """A pattern's order and supernodes: enough to predict what its factor costs."""

    def __init__(self, pattern: Pattern) -> None:
        size = pattern.size
        self.pattern = pattern
        self._starts, self._others, _ = adjacency(*pattern)
        order = elimination_order(self._starts, self._others)
        parent, counts = np.full(size, -1, np.int32), np.zeros(size, np.int32)
        graph, mark = (self._starts, self._others, order, _inverse(order)), np.empty(size, np.int32)
        interruptible(float(size) ** 2, _elimination_tree, *graph, parent, counts, mark)
        _densify_tail(parent, counts)
        moved, work = np.empty(size, np.int32), np.zeros((3, size + 1), np.int32)
        _postorder(parent, counts, moved, work)
        back = _inverse(moved)
        self.order = order[back]
        self.position = _inverse(self.order)
        self._parent = np.where(parent < 0, -1, moved[parent])[back].astype(np.int32)
        counts = counts[back]
        first = np.empty(size + 1, np.int64)
        self.first = first[: _supernodes(self._parent, counts, first) + 1]
        k, r = np.diff(self.first).astype(float), counts[self.first[1:] - 1].astype(float)
        #: Stored numbers in the factor.
        self.entries = float((k * (k + r)).sum())
        #: Flops, at the speed of BLAS, of a factorisation with its selected inverse.
        self.cost = float((3 * r * r * (k + SCATTER_COST) + 6 * k * k * (r + k) + 6000).sum())

    def structure(self) -> Structure:
        first, count = self.first, len(self.first) - 1
        widths = np.diff(first)
        owner = np.repeat(np.arange(count, dtype=np.int32), widths)
        above = owner[self._parent[first[1:] - 1]]
        graph = (self._starts, self._others, self.order, self.position, owner, above)
        row_starts, mark = np.zeros(count + 1, np.int64), np.empty(count, np.int32)
        _rows(*graph, mark, row_starts[1:], np.empty(0, np.int32))
        offsets = np.concatenate([[0], np.cumsum(widths * (widths + row_starts[1:]))])
        np.cumsum(row_starts, out=row_starts)
        rows = np.empty(row_starts[-1], np.int32)
        _rows(*graph, mark, row_starts.copy(), rows)
        segment_starts = np.zeros(count + 1, np.int64)
        panels = (first, offsets, row_starts, segment_starts, owner)
        indices = np.empty(_segments(*panels, rows, np.empty((0, 6), np.int64)), np.int32)
        indices[: len(rows)] = rows
        segments = np.empty((segment_starts[-1], 6), np.int64)
        _segments(*panels, indices, segments)
        slots = np.empty(self.pattern.size + len(self.pattern.rows), np.int64)
        _slots(self.pattern.rows, self.pattern.cols, self.position, owner, *panels[:3], rows, slots)
        return Structure(first, offsets, row_starts, segment_starts, segments, indices, slots)


def _inverse(permutation: np.ndarray) -> np.ndarray:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation), dtype=permutation.dtype)
    return inverse


@kernel
def _elimination_tree(
    starts: np.ndarray,
    others: np.ndarray,
    order: np.ndarray,
    position: np.ndarray,
    parent: np.ndarray,
    counts: np.ndarray,
    mark: np.ndarray,
) -> None:
    """Each column's parent and number of rows below the diagonal."""
    for i in range(len(order)):
        mark[i] = i
        for a in range(starts[order[i]], starts[order[i] + 1]):
            j = position[others[a]]
            while j < i and mark[j] != i:
                if parent[j] < 0:
                    parent[j] = i
                counts[j] += 1
                mark[j] = i
                j = parent[j]


def _densify_tail(parent: np.ndarray, counts: np.ndarray) -> None:
    """Treat the last columns as one dense core, as many as makes the factor cheapest."""
    size = len(parent)
    below = np.arange(size, dtype=float)
    merges = (parent == np.arange(1, size + 1)) & (np.roll(counts, -1) >= 0.8 * counts - 1)
    sparse = np.where(merges, 1.0, SCATTER_COST / 2) * counts.astype(float) ** 2
    start = size - 1 - int(np.argmax(np.cumsum(sparse[::-1] - below**2)))
    parent[start:-1] = np.arange(start + 1, size)
    counts[start:] = below[size - 1 - start :: -1]


@kernel
def _postorder(parent: np.ndarray, counts: np.ndarray, moved: np.ndarray, work: np.ndarray) -> None:
    """New positions that keep subtrees together, with the tallest child next to its parent."""
    size = len(parent)
    for j in range(size):  # work: subtree size, tallest child + 1, end of the free positions
        up = parent[j] if parent[j] >= 0 else size
        work[0, j] += 1
        work[0, up] += work[0, j]
        if up < size and (work[1, up] == 0 or counts[j] >= counts[work[1, up] - 1]):
            work[1, up] = j + 1
    work[2, size] = size
    for j in range(size - 1, -1, -1):
        up = parent[j] if parent[j] >= 0 else size
        if work[1, up] == j + 1:
            moved[j] = moved[up] - 1
        else:
            moved[j] = work[2, up] - 1
            work[2, up] -= work[0, j]
        work[2, j] = moved[j] - (work[0, work[1, j] - 1] if work[1, j] else 0)


@kernel
def _supernodes(parent: np.ndarray, counts: np.ndarray, first: np.ndarray) -> int:
    """Join a column to the run before it while the zeros that this stores are cheap."""
    found = 0
    first[0] = 0
    for j in range(1, len(parent)):
        k, before, after = j - first[found], float(counts[j - 1]), float(counts[j] + 1)
        widest = 16 if after < 128 else 32 if after < 400 else 64 if after < 1200 else 128
        wasted = k * (after * after - before * before)
        if parent[j - 1] != j or k >= widest or wasted > SCATTER_COST * before * before / 2 + 16:
            found += 1
            first[found] = j
    first[found + 1] = len(parent)
    return found + 1


@kernel
def _rows(
    starts: np.ndarray,
    others: np.ndarray,
    order: np.ndarray,
    position: np.ndarray,
    owner: np.ndarray,
    above: np.ndarray,
    mark: np.ndarray,
    free: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Count each supernode's rows in `free`, and list them if `rows` has room."""
    for s in range(len(mark)):
        mark[s] = -1
    for i in range(len(order)):
        for a in range(starts[order[i]], starts[order[i] + 1]):
            s = owner[position[others[a]]]
            while s < owner[i] and mark[s] != i:
                mark[s] = i
                if len(rows):
                    rows[free[s]] = i
                free[s] += 1
                s = above[s]


@step
def _place(row: int, s: int, first: np.ndarray, row_starts: np.ndarray, rows: np.ndarray) -> int:
    """Where a row is in a column of panel s."""
    if row < first[s + 1]:
        return row - first[s]
    low, high = row_starts[s], row_starts[s + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if rows[middle] < row:
            low = middle + 1
        else:
            high = middle
    return first[s + 1] - first[s] + low - row_starts[s]


@kernel
def _segments(
    first: np.ndarray,
    offsets: np.ndarray,
    row_starts: np.ndarray,
    segment_starts: np.ndarray,
    owner: np.ndarray,
    indices: np.ndarray,
    segments: np.ndarray,
) -> int:
    """Count the segments and their maps, and list them if `segments` has room."""
    found, used = 0, row_starts[-1]
    for s in range(len(first) - 1):
        base, end = row_starts[s], row_starts[s + 1]
        a = base
        while a < end:
            target = np.int64(owner[indices[a]])
            b = a
            while b < end and indices[b] < first[target + 1]:
                b += 1
            height = first[target + 1] - first[target] + row_starts[target + 1] - row_starts[target]
            # In a panel with no gaps a row's own number, shifted, is its place.
            gapless = b == end or indices[row_starts[target + 1] - 1] < first[target] + height
            if len(segments):
                segments[found, 0], segments[found, 1] = a - base, b - base
                segments[found, 2], segments[found, 3] = offsets[target], height
                segments[found, 4] = (a if gapless else used) - (a - base)
                segments[found, 5] = first[target] if gapless else 0
                for c in range(a, a if gapless else end):
                    row = np.int64(indices[c])
                    indices[used + c - a] = _place(row, target, first, row_starts, indices)
            used += 0 if gapless else end - a
            found += 1
            a = b
        segment_starts[s + 1] = found
    return used


@kernel
def _slots(
    pair_rows: np.ndarray,
    pair_cols: np.ndarray,
    position: np.ndarray,
    owner: np.ndarray,
    first: np.ndarray,
    offsets: np.ndarray,
    row_starts: np.ndarray,
    rows: np.ndarray,
    slots: np.ndarray,
) -> None:
    size = len(position)
    for e in range(len(slots)):
        i = np.int64(position[e if e < size else pair_rows[e - size]])
        j = np.int64(position[e if e < size else pair_cols[e - size]])
        column = min(i, j)
        s = np.int64(owner[column])
        height = first[s + 1] - first[s] + row_starts[s + 1] - row_starts[s]
        place = _place(max(i, j), s, first, row_starts, rows)
        slots[e] = offsets[s] + (column - first[s]) * height + place
