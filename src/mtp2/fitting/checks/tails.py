"""What makes Pearson's correlation hang on a few rows: heavy tails, wild rows and wild cells."""

import numpy as np
from scipy.special import stdtrit

from ...detectors.margins import Bulk
from ...detectors.outliers import WILD
from ...significance import FALSE_ALARMS
from .excerpt import Excerpt, count_of, mean_of
from .use import LEARN

_LEAST_EXCESS = 1.5  # of kurtosis: under it, a correlation's variance grows by under half
_CRITICAL = 7.0  # standard errors of the kurtosis, which is far from normal itself
_SUSPECTS = 16  # the columns of highest kurtosis, which are searched in full for wild cells
_MOST_ROWS = 100_000  # beyond this a wild cell weighs little
_REMEDY = f"Use correlation='spearman', or {LEARN}, which treats them."


def heavy_tails(excerpt: Excerpt) -> str | None:
    kurtosis = getattr(excerpt.data.screener.source, "kurtosis", None)
    if kurtosis is None:
        suspects = excerpt.columns[:_SUSPECTS]
    elif kurtosis.max() < 3.5:
        return None
    else:
        suspects = np.argsort(-kurtosis)[:_SUSPECTS]
    cells = excerpt.samples.size * excerpt.samples.n_rows
    scores = excerpt.scores
    # Wild cells are left out here, so that they are not taken for tails.
    calm = np.where(_wildness(scores, cells) != 0, np.nan, scores)
    squares = (calm - mean_of(calm)[:, None]) ** 2
    own = mean_of(squares**2) / np.maximum(mean_of(squares) ** 2, 1e-300)
    chance = _CRITICAL * np.sqrt(24 / np.maximum(count_of(calm), 1))
    heavy = own > 3 + np.maximum(_LEAST_EXCESS, chance)
    if np.count_nonzero(heavy) >= max(2, len(heavy) / 5):
        return (
            f"There are heavy tails in {excerpt.share(heavy)}: a kurtosis of "
            f"{np.median(own[heavy]):.1f} or more, where a Gaussian has 3. A few rows then decide "
            f"each correlation, which makes false edges. {_REMEDY}"
        )
    return _wild_cells(excerpt, suspects, cells)


def _wild_cells(excerpt: Excerpt, suspects: np.ndarray, cells: int) -> str | None:
    rows = excerpt.counting[-_MOST_ROWS:]
    sizes = np.abs(_wildness(excerpt.scores_of(suspects, rows), cells))
    if not sizes.any():
        return None
    column, row = np.unravel_index(sizes.argmax(), sizes.shape)
    counted, in_row = excerpt.samples.counted, np.count_nonzero(sizes, axis=0)
    place = rows[row] if counted is None else np.flatnonzero(counted)[rows[row]]
    wildest = (
        f"{excerpt.name(suspects[column])} in row {place} (from 0) lies {sizes.max():.3g} typical "
        "deviations from its median"
    )
    if in_row[row] > max(2, len(suspects) / 2):
        count = np.count_nonzero(in_row > len(suspects) / 2)
        return (
            f"{count:,} row(s) are wild in many columns at once, like crash days: {wildest}. "
            f"They tie those columns together, which makes false edges. {_REMEDY}"
        )
    at_least = "At least " if len(suspects) < excerpt.samples.size else ""
    return (
        f"{at_least}{in_row.sum():,} wild cell(s) distort the correlations of their columns: "
        f"{wildest}. Correct them if they are errors. {_REMEDY}"
    )


def _wildness(scores: np.ndarray, cells: int) -> np.ndarray:
    """The distance from the median in robust standard deviations, where it is wild, and else 0."""
    bulk, n = Bulk.of(scores).mirrored(), np.maximum(count_of(scores), 1)
    distance = (scores - bulk.middle) / bulk.reach(1)
    # That spread is as uncertain as a standard deviation of a third of the rows.
    limit = np.maximum(WILD, -stdtrit(np.maximum(n / 3, 1), FALSE_ALARMS / cells))
    return np.where(np.abs(distance) > limit[:, None], distance, 0.0)
