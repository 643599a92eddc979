"""The values that a column can take, as far as the learned rows show them."""

from typing import NamedTuple

import numpy as np

from mtp2.graph.covariance import Margins

_RESTS = 0.02  # the share of the rows on an extreme value that makes it a bound


class Range(NamedTuple):
    low: np.ndarray
    high: np.ndarray

    @staticmethod
    def of(margins: Margins) -> "Range":
        """A column is bounded where it rests on its least or greatest value, as ratings and
        percentages do. One that was never negative is bounded by zero."""
        q, size = margins.quantiles, len(margins.mean)
        if not q.size:
            return Range(np.full(size, -np.inf), np.full(size, np.inf))
        inner = max(int(np.searchsorted(margins.probabilities, _RESTS)), 1)
        is_stepped = margins.is_stepped & (q[:, 0] < q[:, -1])
        is_amount = q[:, 0] >= -1e-6 * (q[:, -1] - q[:, 0])  # older folders have blurred zeros
        low = np.where(is_stepped & (q[:, 0] == q[:, inner]), q[:, 0], -np.inf)
        high = np.where(is_stepped & (q[:, -1] == q[:, -1 - inner]), q[:, -1], np.inf)
        return Range(np.maximum(low, np.where(is_amount, 0.0, -np.inf)), high)

    def where(self, chosen: np.ndarray, other: "Range") -> "Range":
        """With the other's bounds for the chosen columns."""
        return Range(*(np.where(chosen, a, b) for a, b in zip(other, self, strict=True)))

    def clip(self, guesses: np.ndarray, known: np.ndarray, are_one_series: bool) -> None:
        """The bounds are dropped in a row whose `known` cells cross one, since winter's
        temperatures may follow a summer's. In a series they are dropped for the column that crosses
        its own."""
        crosses = (known < self.low) | (known > self.high)
        holds = ~crosses.any(axis=0 if are_one_series else 1, keepdims=True)
        np.clip(guesses, self.low, self.high, out=guesses, where=holds)
