"""Each target's likeliest lagged sources among all, a strip of targets at a time."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ... import progress
from ...linalg.rough_products import RoughRows
from ...parallel import each, in_threads, worker_count
from ...problem.top_k import top_rows

_HEIGHT = 128

#: For some targets, a mask of the sources that they may not have.
RuledOut = Callable[[np.ndarray], np.ndarray]


def best_sources(
    sources: np.ndarray,
    residuals: np.ndarray,
    targets: np.ndarray,
    lags: int,
    ruled_out: RuledOut,
    count: int,
    n_jobs: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The sources, or -1, and the lags whose products with the targets' residuals are largest.

    `sources` have one length, and `residuals` a row for each target. Both are 0 in their gaps.
    """
    rough, pieces = RoughRows.of(sources), min(4 * worker_count(n_jobs) - 3, len(targets))
    parts = zip(np.array_split(residuals, pieces), np.array_split(targets, pieces), strict=True)
    tasks = [(rough, *part, lags, ruled_out, count) for part in parts]
    lag, source = np.divmod(found := np.concatenate([*each(_best, tasks, n_jobs)]), len(sources))
    return np.where(found < 0, -1, source), lag + 1


def _best(
    sources: RoughRows,
    residuals: np.ndarray,
    targets: np.ndarray,
    lags: int,
    ruled_out: RuledOut,
    count: int,
) -> np.ndarray:
    each_alone = sp.eye_array(lags * len(sources.units), format="csr", dtype=np.float32)

    def best_of(start: int) -> np.ndarray:
        strip, length = slice(start, start + _HEIGHT), residuals.shape[1]
        later = np.pad(residuals[strip].astype(np.float32), ((0, 0), (0, lags)))
        shifted = (RoughRows.of(later[:, k : k + length], sources) for k in range(1, lags + 1))
        products = np.concatenate([sources.times(rows) for rows in shifted])
        barred = np.tile(ruled_out(targets[strip]), lags)
        return top_rows(each_alone, products, barred, count, True, 0.0)

    starts, found = range(0, len(targets), _HEIGHT), []
    for start, best in zip(starts, in_threads(best_of, starts), strict=True):
        progress.report("screening lagged pairs", start, len(targets))
        found.append(best)
    return np.concatenate(found)
