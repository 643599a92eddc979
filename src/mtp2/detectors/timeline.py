"""Autocorrelations that stop at gaps, and where one subject's rows end and the next one's begin."""

import copy

import numpy as np
from scipy import fft

from ..samples.blocks import run_starts
from ..samples.rows import counts_of, for_spans
from ..samples.times import BREAK

_MOST_LAGS = 24  # a day of hours, or two years of months
_ROWS_FOR_A_LAG = 10


class Timeline:
    """The rows in order, with empty ones wherever time skips a step or another subject begins."""

    def __init__(
        self, n: int, subjects: np.ndarray | None = None, times: np.ndarray | None = None
    ) -> None:
        """`times` are whole steps. By default each row is one step after the last."""
        starts = (
            np.zeros(n, int) if subjects is None else np.r_[0, np.cumsum(np.diff(subjects) != 0)]
        )
        self._lengths = lengths = np.bincount(starts)
        steps = np.ones(n - 1, int) if times is None else np.diff(times).astype(int)
        self._runs, self._steps = starts, np.where(np.diff(starts) > 0, BREAK, steps)
        #: The length of the run that a typical row is in.
        self.run = float(lengths @ lengths) / n
        self.lags = int(min(self.run // _ROWS_FOR_A_LAG, _MOST_LAGS))
        while times is not None and self.lags and self.rows_with_lag(self.lags) < n / 4:
            self.lags -= 1  # as in days of a few prompts
        self._places = self._spaced_for(max(self.lags, 1))
        #: The last lag of a correlogram: a quarter of a long run, and all of a short one.
        self.reach = int(min(max(self.run / 4, min(self.run - 1, _MOST_LAGS)), n / len(lengths)))

    def _spaced_for(self, lags: int) -> np.ndarray | None:
        if (self._steps == 1).all():
            return None
        return np.r_[0, np.cumsum(np.minimum(self._steps, lags + 1))]

    def reaching(self, lags: int) -> "Timeline":
        """The same, with so many empty rows that not even this lag runs over a break."""
        wider = copy.copy(self)
        wider._places = self._spaced_for(max(self.lags, lags))
        return wider

    def rows_with_lag(self, lag: int) -> int:
        """How many have a row this many steps before them."""
        if (places := self._spaced_for(lag)) is None:
            return max(len(self._runs) - lag, 0)
        return int(np.count_nonzero(np.isin(places - lag, places, kind="table")))

    def ages(self) -> np.ndarray:
        """How many rows come before each with no step skipped."""
        rows = np.arange(len(self._runs))
        return rows - np.maximum.accumulate(np.where(np.r_[0, self._steps] == 1, 0, rows))

    def spaced(self, values: np.ndarray) -> np.ndarray:
        if self._places is None:
            return values
        spaced = np.full((len(values), self._places[-1] + 1), np.nan)
        spaced[:, self._places] = values
        return spaced

    def closed(self, spaced: np.ndarray) -> np.ndarray:
        return spaced if self._places is None else spaced[:, self._places]

    def changes(self, values: np.ndarray) -> np.ndarray:
        return self.closed(np.diff(self.spaced(values), axis=1, prepend=np.nan))

    def autocorrelations(self, Z: np.ndarray, lags: int) -> np.ndarray:
        """Of centred variables, from lag 0. Centring a run lowers them by about 1 / its length."""
        r = np.empty((len(Z), lags + 1))
        for_spans(Z.shape, lambda s: np.copyto(r[s], _autocorrelations(self.spaced(Z[s]), lags)))
        return np.clip(r + (1 - r) / self.run, -1.0, 1.0)

    def correlogram(self, Z: np.ndarray) -> np.ndarray:
        """Of centred variables, from lag 1 to `reach`, with the gaps at zero.

        Fewer pairs of cells are a long lag apart. Each lag is divided by the root of their share,
        so that all have the variance 1 / n, and a product of two counts that share once.
        """
        n = Z.shape[1]
        places = np.arange(n) + self.reach * self._runs
        length = fft.next_fast_len(int(places[-1]) + 1 + self.reach, real=True)

        def by_lag(values: np.ndarray) -> np.ndarray:
            spaced = np.zeros((len(values), length), np.float32)
            spaced[:, places if len(self._lengths) > 1 else slice(n)] = values
            spectrum = fft.rfft(spaced)
            sums = fft.irfft(spectrum.real**2 + spectrum.imag**2, length)
            return sums[:, 1 : self.reach + 1] / np.maximum(sums[:, :1], 1e-30)

        def measure(span: slice) -> None:
            known, shares = Z[span], whole
            if (gaps := np.isnan(known)).any():
                known, shares = np.where(gaps, 0, known), by_lag(~gaps)
            r[span] = by_lag(known) / np.sqrt(np.maximum(shares, 1 / n))

        r, whole = np.empty((len(Z), self.reach)), self._pairs_by_lag(self._lengths) / n
        for_spans(Z.shape, measure)
        return r

    def centring_bias(self, groups: np.ndarray | None = None) -> np.ndarray:
        """The mean correlogram of independent rows, once each run, or each of these groups of rows,
        has been centred."""
        groups = self._runs if groups is None else groups
        firsts, sizes = run_starts(groups), np.bincount(groups)
        n, stretches = len(groups), np.diff(firsts, append=len(groups))
        sums = self._pairs_by_lag(stretches, 1 / sizes[groups[firsts]]) / max(n - len(sizes), 1)
        return -sums / np.sqrt(np.maximum(self._pairs_by_lag(self._lengths), 1) / n)

    def _pairs_by_lag(self, lengths: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """How many pairs of rows within stretches of these lengths are each lag apart."""
        counts = np.bincount(lengths, weights, self.reach + 2)
        return counts[::-1].cumsum().cumsum()[::-1][2 : self.reach + 2]


def _autocorrelations(Z: np.ndarray, lags: int) -> np.ndarray:
    n = Z.shape[1]

    def sums(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Over the pairs of rows at each lag."""
        dots = (first[:, None, : max(n - k, 0)] @ second[:, k:, None] for k in range(lags + 1))
        return np.concatenate([*dots], axis=2)[:, 0]

    seen = ~np.isnan(Z)
    known = Z if seen.all() else np.where(seen, Z, 0)
    products = sums(known, known)
    if (holed := run_share(seen) < 1 - 1.5 / np.maximum(counts_of(seen), 1)).any():
        # Each lag has its own rows, so it is scaled by their variance.
        seen, squares = seen[holed].astype(float), known[holed] ** 2
        pairs, variances = sums(seen, seen), (sums(squares, seen) + sums(seen, squares)) / 2
        taper = np.maximum(1 - np.arange(lags + 1) / np.maximum(pairs[:, :1], 1), 0)
        products[holed] *= taper / np.maximum(variances, 1e-9) * (pairs > 7.5)
    return products / np.maximum(products[:, :1], 1e-30)


def run_share(seen: np.ndarray) -> np.ndarray:
    """The share of each variable's values that follow a value."""
    return counts_of(seen[:, 1:] & seen[:, :-1]) / np.maximum(counts_of(seen), 1)
