"""Correlations on demand: Pearson's, or Spearman's and Kendall's with their sine transforms."""

import numpy as np

from ..linalg import Pattern
from ..linalg.blas import row_products
from ..linalg.compiled import interruptible
from ..linalg.memory import require_memory
from ..linalg.rough_products import RoughRows
from . import pair_kernels
from .rows import FEWEST_ROWS, Samples, for_spans, spans
from .sifting import sifted

_SOUND_SHARE = 0.1  # of a mean square that is variance, above which at most a digit cancels


def least_overlap(n: int) -> int:
    """The common rows that a pair with gaps needs. On fewer, noise would make strong edges."""
    return min(30, max(FEWEST_ROWS, n // 2))


class SampleCorrelations:
    """Complete columns go through matrix products, and ranks with a gap pair by pair.

    A constant column has correlation 0 with everything. No correlation is above `ceiling`.
    """

    def __init__(self, samples: Samples, kind: str, ceiling: float = 1.0) -> None:
        n, self.size = samples.values.shape
        self._kind, self._ceiling, self._weights = kind, ceiling, samples.weights
        self._fewest, self._constant = least_overlap(n), samples.constant
        self._one_by_one = (samples.observed < n) | (kind == "kendall")
        require_memory(
            (24.0 if self._one_by_one.any() else 16.0) * n * self.size,
            f"A table of {n:,} rows and {self.size:,} variables",
            "Use fewer rows or variables.",
        )
        self.mean, self.std, self.kurtosis = np.empty((3, self.size))
        self._Z = np.empty((self.size, n))
        self._rough: RoughRows | None = None
        by_pair = (self.size if self._one_by_one.any() else 0, n)
        self._tables = (
            [np.empty(by_pair)] if kind == "pearson" else [*np.empty((2, *by_pair), np.int32)]
        )
        for span, chunk in samples.chunks():
            self._prepare(span, chunk)

    def _prepare(self, span: slice, chunk: np.ndarray) -> None:
        scores, self.mean[span], self.std[span] = standardised(chunk, self._weights)
        self.kurtosis[span] = weighted_mean(np.square(np.square(scores)), self._weights)
        tables: tuple[np.ndarray, ...] = (scores,)
        if self._kind != "pearson":
            *tables_of_ranks, midranks = ranks_of(chunk, self._weights)
            tables, scores = tuple(tables_of_ranks), standardised(midranks, self._weights)[0]
        for table, part in zip(self._tables, tables, strict=True):
            if len(table):
                table[span] = part
        np.multiply(scores, np.sqrt(self._weights / self._weights.sum()), out=self._Z[span])
        self._Z[span][self._constant[span] | self._one_by_one[span]] = 0.0

    def block(self, start: int, stop: int) -> np.ndarray:
        block = row_products(self._Z[start:stop], self._Z[start:])
        block[:, : stop - start] = np.triu(block[:, : stop - start], 1)
        if self._kind == "spearman":
            block = gaussian_equivalent(block, self._kind)
        redo: np.ndarray | None = None
        if self._one_by_one.any():
            redo = np.triu(self._one_by_one[start:stop, None] | self._one_by_one[start:], 1)
            if self._kind == "pearson":
                redo = self._fill_pairwise(block, redo, start)
        if block.max() > (near := min(self._ceiling, 1 - 1e-10)):
            redo = block > near if redo is None else redo | (block > near)
        if redo is not None:
            rows, cols = np.nonzero(redo)
            pattern = Pattern(
                self.size, (rows + start).astype(np.int32), (cols + start).astype(np.int32)
            )
            block[rows, cols] = self.at(pattern)
        return block

    def sift(self, start: int, stop: int, level: float) -> tuple[Pattern, float] | None:
        """As `sifting.sifted`, and None where products do not give the correlations."""
        if self._one_by_one.any() or level >= 1:
            return None
        self._rough = self._rough or RoughRows.of(self._Z)
        level = 6 / np.pi * np.arcsin(level / 2) if self._kind == "spearman" else level
        found = sifted(self._rough, start, stop, level)
        return found and (found[0], float(gaussian_equivalent(np.array(found[1]), self._kind)))

    def _fill_pairwise(self, block: np.ndarray, wanted: np.ndarray, start: int) -> np.ndarray:
        """The wanted pairs on their common rows, by products. Returns those left to redo."""
        stop, left = start + len(block), np.zeros_like(wanted)

        def powers(span: slice) -> np.ndarray:
            seen = ~np.isnan(scores := self._tables[0][span])
            scores = np.where(seen, scores, 0.0)
            return np.stack([seen, scores, scores * scores])

        own = powers(slice(start, stop))
        seen, (ones, a, squares) = own[0], own * self._weights
        for part in spans(self.size - start, 4 * len(self._weights)):
            present, b, b_squares = powers(slice(start + part.start, start + part.stop))
            total, sum_a, aa = (row_products(side, present) for side in (ones, a, squares))
            sum_b, bb, ab = row_products(ones, b), row_products(ones, b_squares), row_products(a, b)
            is_even = self._weights.min() == self._weights.max()
            count = total / self._weights[0] if is_even else row_products(seen, present)
            with np.errstate(divide="ignore", invalid="ignore"):
                spread_a, spread_b = aa - sum_a**2 / total, bb - sum_b**2 / total
                r = (ab - sum_a * sum_b / total) / np.sqrt(spread_a * spread_b)
            enough = count > self._fewest - 0.5
            sound = enough & (spread_a > _SOUND_SHARE * aa) & (spread_b > _SOUND_SHARE * bb)
            np.copyto(block[:, part], np.where(sound, r, 0.0), where=wanted[:, part])
            left[:, part] = wanted[:, part] & enough & ~sound
        return left

    def at(self, pattern: Pattern) -> np.ndarray:
        _, rows, cols = pattern
        out, n = np.empty(len(rows)), self._Z.shape[1]
        interruptible(20.0 * n * len(rows), pair_kernels.of_unit_vectors, self._Z, rows, cols, out)
        if (slow := self._one_by_one[rows] | self._one_by_one[cols]).any():
            work = () if self._kind == "pearson" else (np.empty(2 * n + 2),)
            found = np.empty(np.count_nonzero(slow))
            interruptible(
                1000.0 * n * len(found),
                getattr(pair_kernels, self._kind),
                *self._tables,
                self._weights,
                self._fewest,
                *work,
                rows[slow],
                cols[slow],
                found,
            )
            out[slow] = found
        out[self._constant[rows] | self._constant[cols]] = 0.0
        return np.minimum(gaussian_equivalent(out, self._kind), self._ceiling)


def gaussian_equivalent(r: np.ndarray, kind: str) -> np.ndarray:
    """The correlation of the Gaussian that has this rank correlation."""
    if kind == "spearman":
        return 2 * np.sin(np.pi / 6 * r)
    return np.sin(np.pi / 2 * r) if kind == "kendall" else r


class GivenCorrelations:
    """From a ready covariance matrix."""

    def __init__(self, S: np.ndarray, scale: np.ndarray) -> None:
        self.size, self._S, self._scale = len(S), S, scale

    def block(self, start: int, stop: int) -> np.ndarray:
        block = self._S[start:stop, start:] * self._scale[start:stop, None] * self._scale[start:]
        np.fill_diagonal(block, 0.0)
        return block

    def at(self, pattern: Pattern) -> np.ndarray:
        _, rows, cols = pattern
        return self._S[rows, cols] * self._scale[rows] * self._scale[cols]


def weighted_mean(chunk: np.ndarray, weights: np.ndarray) -> np.ndarray:
    total = np.einsum("ij,j->i", chunk, weights) / weights.sum()
    if len(holed := np.flatnonzero(np.isnan(total))):
        part = chunk[holed]
        gaps = np.isnan(part)
        part[gaps] = 0.0
        shares = np.einsum("ij,j->i", ~gaps, weights)
        total[holed] = np.einsum("ij,j->i", part, weights) / np.where(shares > 0, shares, 1.0)
    return total


def standardised(chunk: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """Scores, means and standard deviations."""
    scores, (mean, std) = np.empty(chunk.shape), np.empty((2, len(chunk)))

    def work(span: slice) -> None:
        mean[span], std[span] = _standardise(chunk[span], weights, scores[span])

    for_spans(chunk.shape, work)
    return scores, mean, std


def _standardise(
    chunk: np.ndarray, weights: np.ndarray, scores: np.ndarray
) -> tuple[np.ndarray, ...]:
    # A power of two keeps squares from overflowing, and rounds nothing.
    unit = np.ldexp(1.0, np.frexp(np.fmax.reduce(np.abs(chunk), axis=1, initial=0))[1] - 1)
    np.divide(chunk, unit[:, None], out=scores)
    mean = weighted_mean(scores, weights)
    scores -= mean[:, None]
    scores -= weighted_mean(scores, weights)[:, None]  # what rounding left of a large mean
    std = np.sqrt(weighted_mean(np.square(scores), weights))
    scores /= np.where(std > 0, std, 1.0)[:, None]
    return mean * unit, std * unit


def ranks_of(chunk: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, ...]:
    """The order and codes of `pair_kernels`, and the weighted midranks."""
    p, n = chunk.shape
    order = np.argsort(chunk, axis=1)
    ordered = np.take_along_axis(chunk, order, axis=1)
    steps = np.zeros((p, n), np.int32)
    np.cumsum(ordered[:, 1:] != ordered[:, :-1], axis=1, out=steps[:, 1:])
    codes = np.empty_like(steps)
    np.put_along_axis(codes, order, steps, axis=1)
    cells = (codes + n * np.arange(p)[:, None]).ravel()
    tied = np.bincount(cells, np.tile(weights, p), p * n).reshape(p, n)
    midranks = np.take_along_axis(np.cumsum(tied, axis=1) - tied / 2, codes, axis=1)
    return order, np.where(np.isnan(chunk), -1, codes), midranks
