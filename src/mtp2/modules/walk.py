"""A random walk on the variables, as in Pons and Latapy's Walktrap.

The tested graph is too sparse to walk on. So each variable is regressed on its nearest neighbours,
with slopes that are lightly penalised and keep the signs of their correlations.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..linalg.rough_products import RoughRows
from ..parallel import in_threads
from ..problem.top_k import top_rows

# `benchmarks.modules` varies these. The lasso's penalty is in units of sqrt(log p / n).
NEIGHBOURS, STEPS, LASSO, RIDGE = 20, 8, 0.5, 0.5
_SWEEPS, _HEIGHT = 12, 256
_DIMENSIONS = 256  # of a random projection of the walk, among more variables than that


class Neighbours(NamedTuple):
    slopes: sp.csr_array  # symmetric, and positive whatever the sign of the correlation
    strongest: np.ndarray  # the size of each variable's largest correlation


def neighbours_of(Y: np.ndarray, n: float) -> Neighbours:
    """Y Y' are correlations on n rows."""
    size, count, rough = len(Y), min(NEIGHBOURS, len(Y) - 1), RoughRows.of(Y)
    each_alone = sp.eye_array(size, format="csr", dtype=np.float32)
    penalty = LASSO * np.sqrt(np.log(size) / n)

    def regress(start: int) -> tuple[np.ndarray, ...]:
        own = np.arange(start, min(start + _HEIGHT, size))
        products = np.ascontiguousarray(rough.times(rough[start : start + _HEIGHT]))
        partners = top_rows(
            each_alone, products, own[:, None] == np.arange(size), count, True, -1.0
        )
        r = (Y[partners] @ Y[own][:, :, None])[:, :, 0]
        signed = Y[partners] * np.sign(r)[:, :, None]
        gram, pulls = signed @ signed.transpose(0, 2, 1), np.abs(r) - penalty
        gram[:, range(count), range(count)] = 1 + RIDGE
        slopes = np.zeros(r.shape)
        for k in np.tile(range(count), _SWEEPS):  # coordinate descent
            step = np.maximum(pulls[:, k] / (1 + RIDGE), -slopes[:, k])
            slopes[:, k] += step
            pulls -= gram[:, k] * step[:, None]
        return partners, slopes, np.abs(r).max(axis=1)

    found = zip(*in_threads(regress, range(0, size, _HEIGHT)), strict=True)
    partners, slopes, strongest = map(np.concatenate, found)
    rows = sp.csr_array(
        (slopes.ravel(), partners.ravel(), count * np.arange(size + 1)), (size, size)
    )
    return Neighbours(sp.csr_array(rows + rows.T) / 2, strongest)


def walked(slopes: sp.csr_array) -> np.ndarray:
    """For each variable, a unit vector of where a lazy walk from it may be after some steps."""
    size, degrees = slopes.shape[0], slopes.sum(axis=1)
    degrees = np.where(degrees > 0, degrees, 1.0)
    places = np.eye(size) if size <= _DIMENSIONS else _sketch(size)
    places = places / np.sqrt(degrees)[:, None]
    for _ in range(STEPS):
        places = (places + slopes @ places / degrees[:, None]) / 2
    return places / np.linalg.norm(places, axis=1)[:, None]


def _sketch(size: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((size, _DIMENSIONS))
