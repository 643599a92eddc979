"""What the model in time says of rows in their order: fills, residuals, shocks and forecasts.

With x_t the standardised levels of the modelled variables, the shock is the sum of B_l x_(t-l). It
has the law of `Dynamics.shocks`. Before its first row a series is taken to have stood still, and
the shocks that rest on that count for less. Inside, variables are rows.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mtp2.gaussian.definite import Dense
from mtp2.graph.covariance import Dynamics

from .bridging import Terms, bridged
from .law import DUPLICATE_NOISE, Guess, RowLaw

_FLAT = 1e-7  # the precision of a first level, which may be anywhere
_MOST_PAIRS = 8_000_000  # of gaps in one solve. Further rows are solved in overlapping pieces
_FADING = 0.94  # of a shock's say in the volatility, each row, as in RiskMetrics
_SPARSE_PAIRS = 30  # that a gap is typically in, under a sparse law


class OrderedRows(NamedTuple):
    """Rows in time order, with levels on their additive scale."""

    known: np.ndarray
    ages: np.ndarray  # how many rows come directly before each
    alone: Guess  # of each cell from its own row
    origin: np.ndarray  # of each column, or of each cell if subjects have their own

    def take(self, rows: slice) -> "OrderedRows":
        origin = self.origin if self.origin.ndim == 1 else self.origin[rows]
        ages = np.minimum(self.ages[rows], np.arange(len(self.ages[rows])))
        return OrderedRows(
            self.known[rows], ages, Guess(*(part[rows] for part in self.alone)), origin
        )


class Process:
    def __init__(self, law: RowLaw, is_level: np.ndarray, dynamics: Dynamics) -> None:
        """`law` is that of the rows, with changes where a column `is_level`."""
        assert dynamics.shocks.margins
        self._law, self._shocks = law, RowLaw(dynamics.shocks, dynamics.shocks.margins)
        self._early, first = dynamics.early, law.representatives
        scale = np.where(law.varies, law.scale, 1.0)[first]
        self._is_level, self._units = is_level[first], np.abs(scale)
        self._drift = (law.mean[first] * self._is_level / scale)[:, None]
        self._ratios = np.where(law.varies, np.abs(self._shocks.scale), 1.0)[first] / self._units
        slopes = dynamics.effects.by_lag()
        self._is_dense = isinstance(slopes[0], np.ndarray)
        ones, levels = self._diagonal(np.ones(len(first))), self._diagonal(1.0 * self._is_level)
        on_changes = [0 * ones, ones, *(-A for A in slopes), 0 * ones]
        self._B = [now - before @ levels for before, now in pairwise(on_changes)]
        while len(self._B) > 2 and not abs(self._B[-1]).sum():
            self._B.pop()
        #: The longest lag.
        self.order = len(self._B) - 1

    def _diagonal(self, values: np.ndarray) -> Any:
        return np.diag(values) if self._is_dense else sp.diags_array(values, format="csc")

    @cached_property
    def _design(self) -> Any:
        """In the units of the shocks' law: each B_l, and then what multiplies a first row at lag
        l."""
        tails = [sum(self._B[lag + 1 :], self._B[lag]) for lag in range(1, self.order + 1)]
        stack: Any = np.hstack if self._is_dense else sp.hstack
        design = self._diagonal(1 / self._ratios) @ stack([*self._B, *tails])
        return design if self._is_dense else sp.csc_array(design)

    @cached_property
    def _stiffness(self) -> np.ndarray:
        return self._shocks.shape.squares(self._design)

    def _standardised(self, values: np.ndarray, series: OrderedRows) -> np.ndarray:
        return self._law.standardised(values - series.origin) - self._drift * series.ages

    def _in_units(self, x: np.ndarray, std: np.ndarray, ages: np.ndarray, origin: Any) -> Guess:
        source, scale = self._law.source, self._law.scale
        return Guess(
            origin + scale * (x + self._drift * ages)[source].T, np.abs(scale) * std[source].T
        )

    def _weights(self, ages: np.ndarray) -> np.ndarray:
        return np.r_[0.0, self._early, 1.0][np.minimum(ages, len(self._early) + 1)]

    def _errors(self, x: np.ndarray, ages: np.ndarray) -> np.ndarray:
        rows = np.arange(len(ages))
        parts = (B @ x[:, rows - np.minimum(lag, ages)] for lag, B in enumerate(self._B))
        return sum(parts, np.zeros(x.shape)) / self._ratios[:, None]

    def _reaches(self, ages: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """A block of the design, the rows that enter a later shock by it, and the rows of those."""
        for lag in range(self.order + 1):
            for block, later in ((lag, ages > lag), (lag + self.order, (ages == lag) & (lag > 0))):
                yield block, np.flatnonzero(later) - lag, np.flatnonzero(later)

    def _pull(self, pulled: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """The slope of minus the log density, from the weighted shocks times their precision."""
        size, pull = len(pulled), np.zeros(pulled.shape)
        for block, rows, later in self._reaches(ages):
            pull[:, rows] += self._design[:, block * size : (block + 1) * size].T @ pulled[:, later]
        return pull

    def _first_rows(self, series: OrderedRows) -> tuple[np.ndarray, np.ndarray]:
        """The mean and precision that its own row gives a cell with no past, and a start for
        any."""
        std = series.alone.std[:, self._law.representatives].T / self._units[:, None]
        precision = np.where(self._is_level[:, None], _FLAT, np.maximum(std, 1e-6) ** -2)
        mean = np.nan_to_num(self._standardised(series.alone.mean, series))
        return mean, precision * (series.ages == 0)

    def _completed(self, series: OrderedRows) -> tuple[np.ndarray, np.ndarray]:
        """The cells and the variances of the gaps. A variable with no value in a stretch of rows is
        left to each of them."""
        x = self._standardised(series.known, series)
        variances, gaps = np.zeros(x.shape), np.isnan(x).sum(axis=0) * (self.order + 1.0)
        is_dense = isinstance(self._shocks.shape, Dense)
        pairs = np.cumsum(gaps * (gaps / 2 if is_dense else _SPARSE_PAIRS))
        cuts = np.unique(np.searchsorted(pairs, np.arange(0, pairs[-1], _MOST_PAIRS)))
        for start, stop in pairwise([*cuts, len(gaps)]):
            margin = max((stop - start) // 4, 2)
            low, high = max(start - margin, 0), stop + margin
            part = series.take(slice(low, high))
            found, own = self._bridged(part)
            found += self._drift * (part.ages - series.ages[low:high])
            core = slice(start - low, stop - low)
            x[:, start:stop], variances[:, start:stop] = found[:, core], own[:, core]
        return x, variances

    def _bridged(self, series: OrderedRows) -> tuple[np.ndarray, np.ndarray]:
        ages, (start, prior) = series.ages, self._first_rows(series)
        is_gap = np.isnan(x := self._standardised(series.known, series))
        x, variances, size = np.where(is_gap, start, x), np.zeros(x.shape), len(x)
        number, weights = np.cumsum(is_gap.T).reshape(-1, size) - 1, self._weights(ages)
        terms = []
        for block, rows, later in self._reaches(ages):
            counts = self._stiffness[block * size : (block + 1) * size] > 0
            at, variable = np.nonzero(is_gap.T[rows] & counts)
            terms.append([later[at], number[rows[at], variable], block * size + variable])
        pull = self._pull(self._shocks.shape.times(self._errors(x, ages)) * weights, ages)
        given = Terms(*np.concatenate(terms, axis=1)), weights, pull.T[is_gap.T], prior.T[is_gap.T]
        if is_gap.any():
            step, variances.T[is_gap.T] = bridged(self._shocks.shape, self._design, *given)
            x.T[is_gap.T] += step
        starts = np.flatnonzero(ages == 0)
        is_unseen = np.logical_and.reduceat(is_gap, starts, axis=1)[:, np.cumsum(ages == 0) - 1]
        return x, np.where(is_unseen, np.inf, variances)

    def guess(self, series: OrderedRows) -> Guess:
        """Each cell, known or not, from all the other known ones."""
        (x, variances), ages = self._completed(series), series.ages
        errors, weights, size = self._errors(x, ages), self._weights(ages), len(x)
        pulled = self._shocks.shape.times(errors) * weights
        start, precision = self._first_rows(series)
        pull = self._pull(pulled, ages) + precision * (x - start)
        for block, rows, later in self._reaches(ages):
            precision[:, rows] += (
                self._stiffness[block * size : (block + 1) * size, None] * weights[later]
            )
        is_known = variances == 0
        # A cell has no say in the scale that it is judged by.
        distances = np.einsum("ij,ij->j", errors, pulled)
        distances *= np.minimum(2 * is_known.mean(axis=0), 1)  # an empty row's are its neighbours'
        own = np.square(pulled) / self._shocks.shape.diagonal[:, None] / np.maximum(weights, 1e-300)
        others = np.maximum(distances - own * is_known, 0)
        count = (is_known.sum(axis=0) - is_known) * (ages > 0)
        variances = np.where(is_known, 1 / precision, variances)
        std = np.sqrt(variances * self._shocks.tails.variance_factor(others, count, size))
        is_lent = np.isnan(series.known) & is_known[self._law.source].T
        found = self._in_units(
            x - is_known * pull / precision, np.nan_to_num(std), ages, series.origin
        )
        if is_lent.any():  # by a duplicate
            found.mean[is_lent] = self._in_units(x, std, ages, series.origin).mean[is_lent]
            found.std[is_lent] *= DUPLICATE_NOISE
        is_alone = np.isinf(variances) | ((ages == 0) & (np.roll(ages, -1) == 0) & is_known)
        is_alone = is_alone[self._law.source].T | ~self._law.varies
        return Guess(*(np.where(is_alone, *both) for both in zip(series.alone, found, strict=True)))

    def surprises(self, series: OrderedRows) -> np.ndarray:
        """Each shock less what the others of its row predict, in deviations."""
        x, variances = self._completed(series)
        shape, roots = self._shocks.shape, np.sqrt(self._weights(series.ages))
        pulled = shape.times(self._errors(x, series.ages)) * roots * (variances == 0)
        signs = np.sign(self._law.scale)
        return (pulled / np.sqrt(shape.diagonal)[:, None])[self._law.source].T * signs

    def forecast(self, series: OrderedRows, steps: int) -> Guess:
        """Of the rows that follow. The errors of fills in the last row are taken as independent."""
        (x, variances), age = self._completed(series), int(series.ages[-1])
        is_unseen, last = np.isinf(variances[:, -1]), series.take(slice(-1, None))
        doubt = last.alone.std[0, self._law.representatives] / self._units
        start = self._first_rows(series)[0]
        x = np.where((is_unseen & self._is_level)[:, None], start, x)
        doubt = np.where(is_unseen, np.nan_to_num(doubt, posinf=0), np.sqrt(variances[:, -1]))
        past = [x[:, [-1 - min(lag, age)]] for lag in range(self.order)]
        means = np.hstack([*self._responses(past, steps)])
        root = self._diagonal(self._ratios) @ self._shocks.shape.root()
        root = root / np.sqrt(self._weights(np.array(age + 1)))
        squares = np.cumsum(
            [_squares(each) for each in (root, *self._responses([root], steps - 1))], 0
        )
        excess = self._volatility(x, variances, series.ages) - 1
        squares *= 1 + excess * _FADING ** np.arange(steps)[:, None]
        if doubt.any():
            squares += [*map(_squares, self._responses([self._diagonal(doubt)], steps))]
        origin = series.origin if series.origin.ndim == 1 else series.origin[-1]
        found = self._in_units(means, np.sqrt(squares.T), age + np.arange(1, steps + 1), origin)
        is_lost = (is_unseen & self._is_level)[self._law.source] & np.isinf(last.alone.std[0])
        found.mean[:, is_lost] = found.std[:, is_lost] = np.nan
        return found

    def _volatility(self, x: np.ndarray, variances: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """The variance of the next shocks over the usual. A variable's own recent shocks, those of
        the median variable, and the usual count alike."""
        weights = (
            (variances == 0) * (self._weights(ages) > 0.5) * _FADING ** np.arange(len(ages))[::-1]
        )
        squares = np.square(self._errors(x, ages)) / self._shock_variances[:, None]
        own = (1 + (squares * weights).sum(axis=1)) / (1 + weights.sum(axis=1))
        return (1 + own + np.median(own)) / 3

    @cached_property
    def _shock_variances(self) -> np.ndarray:
        return self._shocks.shape.variances()

    def _responses(self, past: list[Any], steps: int) -> Iterator[Any]:
        """The next rows if there is no shock. The latest of the `past` comes first."""
        for _ in range(steps):
            terms = [-B @ row for B, row in zip(self._B[1:], past, strict=False)]
            past = [sum(terms[1:], terms[0]), *past[: self.order - 1]]
            yield past[0]


def _squares(matrix: Any) -> np.ndarray:
    return np.asarray((matrix * matrix).sum(axis=1))
