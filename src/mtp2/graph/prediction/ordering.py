"""What new rows show of their own order: whether they follow each other, and their spikes."""

import numpy as np

from .process import OrderedRows

_CHANCE = 2.5  # standard errors of a sign test
_LARGE = 3.0  # deviations: the usual limit of a control chart


def follow_each_other(series: OrderedRows) -> bool:
    """Whether consecutive rows are alike beyond chance: cell by cell in what their rows leave
    unexplained, or as wholes. Empty rows are passed over.

    Scenarios that each shock another column have no such cells, and a ladder of one column leaves
    nothing else to compare.
    """
    is_known = ~np.isnan(series.known) & (series.alone.std > 0)
    rows = np.flatnonzero(is_known.sum(axis=1) >= min(2, is_known.shape[1]))
    stretch, is_known = np.cumsum(series.ages == 0)[rows], is_known[rows]
    follows, counts = np.diff(stretch) == 0, np.maximum(is_known.sum(axis=0), 1)

    def products(values: np.ndarray) -> np.ndarray:
        values = np.where(is_known, values[rows], 0)
        values = (values - values.sum(axis=0) / counts) * is_known
        values /= np.maximum(np.linalg.norm(values, axis=0), 1e-300)
        return (values[1:] * values[:-1])[follows]

    signs = (
        np.sign(products(series.known - series.alone.mean)),
        np.sign(products(series.known).sum(axis=1)),
    )
    return any(each.sum() > _CHANCE * np.sqrt(np.count_nonzero(each)) for each in signs)


def spikes(residuals: np.ndarray, order: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """In each row, the largest of the large residuals that also top those before and after them."""
    peaks, follows = np.nan_to_num(np.abs(residuals)), (ages[order] > 0)[:, None]
    sizes = peaks[order]
    peaks[order] *= sizes >= np.maximum(
        np.roll(sizes, 1, 0) * follows, np.roll(sizes * follows, -1, 0)
    )
    return (peaks > _LARGE) & (peaks == peaks.max(axis=1, keepdims=True))
