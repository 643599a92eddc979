"""Scaling and screening a block of S into candidates, and the test that a minimiser exists."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..linalg import Pattern
from ..linalg.compiled import kernel, pointer
from .target import Candidates

#: Duplicated columns give a correlation within a few eps of 1. From here up it counts as 1.
PERFECT = 1 - 64 * float(np.finfo(float).eps)

Names = Sequence[str] | None


class Correlations(Protocol):
    size: int

    def block(self, start: int, stop: int) -> np.ndarray:
        """A new array of S[start:stop, start:], with zeros for the diagonal."""

    def at(self, pattern: Pattern) -> np.ndarray:
        """S on the pairs of a pattern."""


def label(names: Names, index: int) -> str:
    return str(int(index)) if names is None else repr(str(names[index]))


def read_only(matrix: ArrayLike) -> np.ndarray:
    """A view that kernels cannot write to. It also keeps them to one compiled type."""
    view = np.ascontiguousarray(matrix, dtype=float).view()
    view.flags.writeable = False
    return view


def screen(
    block: np.ndarray, start: int, penalty: np.ndarray | float, scale: np.ndarray
) -> Candidates:
    """The positive entries of (S - penalty) scale_i scale_j above the diagonal.

    `block` is S[start:start + height, start:], and `penalty` a number or the same part of one.
    """
    height, width = block.shape
    room = height * width - height * (height + 1) // 2 + 1
    rows, cols, pairs = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    penalties = penalty if np.ndim(penalty) else np.full((1, width), penalty)
    count = _screen(read_only(block), start, read_only(penalties), scale, rows, cols, pairs)
    if 2 * count < room:
        return Candidates(
            Pattern(len(scale), rows[:count].copy(), cols[:count].copy()), pairs[:count].copy()
        )
    return Candidates(Pattern(len(scale), rows[:count], cols[:count]), pairs[:count])


@kernel
def _screen(
    block: np.ndarray,
    start: int,
    penalty: np.ndarray,
    scale: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    pairs: np.ndarray,
) -> int:
    height, width = block.shape
    count, factors = 0, pointer(scale, start)
    row_out, col_out, pair_out = pointer(rows, 0), pointer(cols, 0), pointer(pairs, 0)
    for i in range(height):
        S, own = pointer(block, i * width), pointer(penalty, i * width * (len(penalty) > 1))
        for chunk in range(i + 1, width, 64):
            end, positive = min(chunk + 64, width), 0
            for j in range(chunk, end):
                positive += S[j] > own[j]
            for j in range(chunk, end if positive else chunk):
                value = (S[j] - own[j]) * factors[i] * factors[j]
                row_out[count], col_out[count], pair_out[count] = start + i, start + j, value
                count += value > 0
    return count


def require_minimiser(candidates: Candidates, names: Names) -> None:
    if not len(candidates.pairs) or candidates.pairs.max() < PERFECT:
        return
    found = np.flatnonzero(candidates.pairs >= PERFECT)
    _, rows, cols = candidates.pattern
    shown = [f"{label(names, rows[e])} and {label(names, cols[e])}" for e in found[:5]]
    pairs = "; ".join(shown) + ("; and more" if len(found) > 5 else "")
    largest = candidates.pairs[found].max()
    if largest > 1 + 1e-6:
        raise InputError(
            f"Columns {pairs} have a correlation of 1 or more (up to {largest:.6g} after the "
            "penalty), so no minimiser exists. Check that the matrix is a covariance."
        )
    raise InputError(
        f"Columns {pairs} are perfectly correlated, so no minimiser exists. Drop one column of "
        "each pair, forbid the pair, or give it a positive penalty."
    )
