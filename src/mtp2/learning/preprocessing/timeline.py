"""Autocorrelations that stop at gaps, and where one subject's rows end and the next one's begin."""

import numpy as np

from ...samples.rows import counts_of, for_spans

_MOST_LAGS = 24  # a day of hours, or two years of months
_ROWS_FOR_A_LAG = 10


class Timeline:
    """The rows in order, with enough empty ones between two subjects that no lag joins them."""

    def __init__(self, n: int, subjects: np.ndarray | None = None) -> None:
        starts = (
            np.zeros(n, int) if subjects is None else np.r_[0, np.cumsum(np.diff(subjects) != 0)]
        )
        lengths = np.bincount(starts)
        #: The length of the run that a typical row is in.
        self.run = float(lengths @ lengths) / n
        self.lags = int(min(self.run // _ROWS_FOR_A_LAG, _MOST_LAGS))
        self._places = None if len(lengths) == 1 else np.arange(n) + max(self.lags, 1) * starts
        self._lengths = lengths

    def ages(self) -> np.ndarray:
        """How many rows of its own run come before each."""
        return np.arange(self._lengths.sum()) - np.repeat(
            np.cumsum(self._lengths) - self._lengths, self._lengths
        )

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
