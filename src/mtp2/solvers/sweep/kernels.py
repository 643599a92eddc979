"""The compiled steps of `sweep`. W and T are dense, with padded rows."""

from typing import Any, NamedTuple

import numpy as np

from ...linalg.compiled import kernel, like, pointer, step
from .regression import FAILED, FULL, NO_BOUND, combine_rows, padded, regress, settle_support

_BAND = 256


class State(NamedTuple):
    W: np.ndarray
    T: np.ndarray
    supports: np.ndarray  # each column's neighbours
    coefficients: np.ndarray  # its regression on them
    counts: np.ndarray  # and how many they are
    diagonal: np.ndarray  # X_ii as of the last sweep
    estimates: np.ndarray  # and of this one
    changes: np.ndarray  # each row's sum of squared changes
    fresh: np.ndarray  # new rows of W that are not yet written
    shifts: np.ndarray  # the constant in each column's regression
    affine: bool  # whether the coefficients sum to 1, as for a Laplacian. Otherwise there is none


@kernel
def fill_target(
    rows: np.ndarray, cols: np.ndarray, pairs: np.ndarray, position: np.ndarray, T: np.ndarray
) -> None:
    for i in range(len(T)):
        T[i, i] = 1.0
    for e in range(len(rows)):
        i, j = position[rows[e]], position[cols[e]]
        T[i, j] = T[j, i] = pairs[e]


@kernel
def widen(narrow: np.ndarray, T: np.ndarray, W: np.ndarray) -> None:
    """Copy W from single precision, with the pairs at their bound exactly there."""
    for i in range(len(T)):
        for j in range(len(T)):
            W[i, j] = narrow[i, j] if narrow[i, j] > np.float32(T[i, j]) else T[i, j]


@kernel
def single_linkage(T: np.ndarray, W: np.ndarray, best: np.ndarray, work: np.ndarray) -> None:
    """W_ij = the smallest T on the path from i to j in the maximum spanning tree.

    In the order in which Prim's method adds nodes, that is the smallest link between the two.
    """
    size = len(T)
    order, free, links = pointer(work, 0), pointer(work, size), pointer(best, size)
    for j in range(size):
        best[j], free[j] = -np.inf, j
    pick = 0
    for n in range(size):
        order[n], links[n] = free[pick], best[pick]
        left = size - 1 - n
        free[pick], best[pick] = free[left], best[left]
        row, top = pointer(T, order[n] * T.shape[1]), -np.inf
        for q in range(left):
            value = best[q] = max(best[q], row[free[q]])
            if value > top:
                top, pick = value, q
    for n in range(size):
        row, level = pointer(W, order[n] * W.shape[1]), np.inf
        row[order[n]] = T[0, 0]
        for q in range(n + 1, size):
            level = row[order[q]] = min(level, links[q])
        level = np.inf
        for q in range(n, 0, -1):
            level = row[order[q - 1]] = min(level, links[q])


@kernel
def colour(starts: np.ndarray, others: np.ndarray, colours: np.ndarray, seen: np.ndarray) -> None:
    """Greedy colouring: neighbours differ."""
    for i in range(len(colours)):
        for a in range(starts[i], starts[i + 1]):
            if others[a] < i:
                seen[colours[others[a]]] = i
        lowest = 0
        while seen[lowest] == i:
            lowest += 1
        colours[i] = lowest


@step
def _tight(
    old: Any, t: Any, size: int, rows: Any, b: Any, k: int, capacity: int, own: int, affine: bool
) -> int:
    """Add the pairs that other columns left at their bound: they are likely to enter."""
    bound, known, lowest = np.int32(0), 0, like(t, NO_BOUND * affine)
    for j in range(padded(size)):
        bound = np.int32(bound + ((old[j] <= t[j]) & (t[j] > lowest)))
    for q in range(k):
        known += old[rows[q]] <= t[rows[q]]
    if bound == known + 1:
        return k
    found = k
    for j in range(size):
        if (old[j] <= t[j]) & (t[j] > lowest) and j != own and found < min(capacity, 2 * k + 16):
            new = True
            for q in range(k):
                new &= rows[q] != j
            rows[found], b[found] = j, 0.0
            found += new
    return found


@step
def _nearest(t: Any, size: int, own: int) -> int:
    best = 1 if own == 0 else 0
    for j in range(size):
        best = j if j != own and t[j] > t[best] else best
    return best


@step
def _relax(w: Any, old: Any, t: Any, length: int, factor: Any, relative: bool) -> Any:
    """Move a row from `old` past w, within its bounds. Returns the sum of squared changes."""
    change, tiny = like(t, 0), like(t, 1e-30)
    for j in range(length):
        move = (w[j] if w[j] > t[j] else t[j]) - old[j]
        measured = move / (tiny - old[j]) if relative else move
        change += measured * measured
        relaxed = old[j] + factor * move
        w[j] = relaxed if relaxed > t[j] else t[j]
    return change


@step
def solve_columns(
    state: State, system: np.ndarray, omega: float, slack: float, batch: int, start: int, stop: int
) -> int:
    """Put the new rows start:stop of W in `fresh`, which begins at row `batch`. 0 on success."""
    W, T, supports, coefficients, counts, diagonal, estimates, changes, fresh, shifts, affine = (
        state
    )
    size, stride, capacity = len(W), W.shape[1], supports.shape[1]
    dual, trial, small = pointer(W, 0), pointer(system, 0), pointer(system, capacity)
    for i in range(start, stop):
        rows, b = pointer(supports, i * capacity), pointer(coefficients, i * capacity)
        t = pointer(T, i * stride)
        k = _tight(pointer(W, i * stride), t, size, rows, b, counts[i], capacity, i, affine)
        if affine and not k:
            rows[0], b[0], k = _nearest(t, size, i), 1.0, 1
        if k == capacity:
            return FULL
        k = settle_support(dual, stride, t, rows, b, k, k < 0, small, trial, affine)
        counts[i] = max(k, 0)
        if k < 0:
            return FAILED
    # A batch's columns share many rows of W, so a narrow band of them is read from memory once.
    band = _BAND if stop - start > 1 and size > 8 * _BAND else padded(size)
    first = 0
    while first < size:
        for i in range(start, stop):
            combine_rows(
                pointer(W, first),
                stride,
                min(band, padded(size) - first),
                pointer(supports, i * capacity),
                pointer(coefficients, i * capacity),
                counts[i],
                pointer(fresh, (i - batch) * stride + first),
            )
        first += band
    for i in range(start, stop):
        rows, b = pointer(supports, i * capacity), pointer(coefficients, i * capacity)
        old, t = pointer(W, i * stride), pointer(T, i * stride)
        w = pointer(fresh, (i - batch) * stride)
        k = regress(
            dual,
            stride,
            size,
            i,
            t,
            pointer(diagonal, 0),
            slack,
            rows,
            b,
            counts[i],
            capacity,
            small,
            trial,
            w,
            size > 0,
            affine,
        )
        if k < 0:
            counts[i] = capacity if k == FULL else 0
            return k
        shifts[i] = trial[0] if affine else 0.0
        variance = t[i] - shifts[i]
        for q in range(k):
            variance -= b[q] * t[rows[q]]
        change = _relax(w, old, t, padded(size), like(t, omega), affine)
        counts[i], estimates[i], changes[i] = k, 1 / variance, change
    return 0


@step
def reconcile(state: State, omega: float, start: int, stop: int) -> None:
    """Set the pairs inside a batch as if its columns had been updated one after another."""
    T, supports, coefficients = state.T, state.supports, state.coefficients
    counts, fresh = state.counts, state.fresh
    stride, capacity = T.shape[1], supports.shape[1]
    for i in range(start, stop):
        row = pointer(fresh, (i - start) * stride)
        for j in range(i + 1, stop):
            rows, b = pointer(supports, j * capacity), pointer(coefficients, j * capacity)
            value = state.shifts[j]
            for q in range(counts[j]):
                value += b[q] * row[rows[q]]
            row[j] = fresh[j - start, i] = max(row[j] + omega * (value - row[j]), T[i, j])


@step
def commit(W: np.ndarray, fresh: np.ndarray, start: int, stop: int, low: int, high: int) -> None:
    """Write entries low:high of a batch into its rows and its columns."""
    stride = W.shape[1]
    for i in range(start, stop):
        row, new = pointer(W, i * stride), pointer(fresh, (i - start) * stride)
        for j in range(low, high):
            row[j] = new[j]
    if stop == start + 1:
        column, new = pointer(W, start), pointer(fresh, 0)
        for j in range(low, high - 3, 4):
            four = pointer(column, j * stride)
            four[0], four[stride] = new[j], new[j + 1]
            four[2 * stride], four[3 * stride] = new[j + 2], new[j + 3]
        for j in range(high - (high - low) % 4, high):
            column[j * stride] = new[j]
        return
    for j in range(low, high):
        row, new = pointer(W, j * stride + start), pointer(fresh, j)
        for i in range(stop - start):
            row[i] = new[i * stride]
