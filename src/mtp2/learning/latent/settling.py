"""EM over the factors and the gaps, with the edges fixed, and Anderson's acceleration.

Plain EM is slow exactly where it matters: a factor first takes the graph's softest direction as
well, and a hub with many gaps first gets weak edges. Both errors shrink by about a tenth a step.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...linalg import Pattern, Plan, Symmetric
from ...samples.scatter import Scatter
from ...solvers.driver import Settings
from .gaussian import Gaussian
from .observations import Observations

_DEPTH = 4  # earlier steps that an extrapolation draws on
_KEPT = 0.4  # an extrapolated X is at least this times the plain one, in every direction


def em_steps(
    observations: Observations, model: Gaussian, S: Scatter, edges: Pattern, settings: Settings
) -> Iterator[tuple[Gaussian, Scatter, float]]:
    """Each model, the scatter that it was fitted to, and how far it seems from the fixed point:
    the root mean square over its entries, in standard errors. `S` is the first step's."""
    size, rows, cols = edges
    root = np.sqrt(model.X.diagonal)
    units = np.sqrt(observations.n / (size + len(rows))) / np.r_[root**2, root[rows] * root[cols]]
    factor = Plan(edges).factor()
    images: list[np.ndarray] = []
    moves: list[np.ndarray] = []
    while True:
        before, model = model.X.on(edges), model.with_edges(S.less(model.B), edges, settings)
        plain = model.X.on(edges)
        images, moves = [*images[-_DEPTH:], plain], [*moves[-_DEPTH:], (plain - before) * units]
        leap = _leap(np.array(images), np.array(moves))
        for share in (1.0, 0.5, 0.25) if len(moves) > 1 else ():
            values = plain + share * leap
            values[size:] = np.minimum(values[size:], 0)
            if np.isfinite(factor.factorise(values - _KEPT * plain)):
                model = replace(model, X=Symmetric(edges, values).support())
                break
        model = model.with_best_factors(S, 2) if model.n_factors else model
        yield model, S, float(np.linalg.norm(moves[-1] + leap * units))
        model, S = observations.e_step(model)


def _leap(images: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """From the last image to the combination of images whose moves cancel best."""
    if len(moves) < 2:
        return np.zeros(moves.shape[1])
    weights = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-4)[0]
    return -weights @ np.diff(images, axis=0)
