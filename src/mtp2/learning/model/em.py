"""EM over the factors and the gaps, with the ties fixed, and Anderson's acceleration.

Plain EM is slow exactly where it matters: a factor first takes the graph's softest direction as
well, and a hub with many gaps first gets weak edges. Both errors shrink by about a tenth a step.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import progress
from ...linalg import Plan, Symmetric
from ...samples.scatter import Scatter
from ...solvers.driver import Settings
from .likelihood import Ties
from .observations import Observations
from .parameters import Parameters

#: In standard errors: a fit this near to its fixed point moves no test.
EM_ERROR = 0.2
# These set the number of steps, not where they end.
_DEPTH = 4  # earlier steps that an extrapolation draws on
_KEPT = 0.4  # an extrapolated X is at least this times the plain one, in every direction


class Fitted(NamedTuple):
    model: Parameters
    S: Scatter  # the expected scatter that it was fitted to
    converged: bool


def e_step(observations: Observations, model: Parameters) -> tuple[Parameters, Scatter]:
    """The expected scatter, and the model with factors that fit into it: S - BB' is definite."""
    progress.report("forming the covariance")
    S = observations.scatter(model)
    return model.with_best_factors(S, 1) if observations.gaps and model.n_factors else model, S


def m_step(model: Parameters, S: Scatter, ties: Ties, settings: Settings) -> Parameters:
    model = model.with_best_ties(S, ties, settings)
    return model.with_best_factors(S, 2) if model.n_factors else model


def run_em(
    observations: Observations,
    start: tuple[Parameters, Scatter],
    ties: Ties,
    settings: Settings,
    steps: int,
    error: float,
) -> Fitted:
    """From an E step, until X seems within `error` standard errors of the fixed point."""
    model, S = start
    # A new E step moves a correlation by less than the share of gaps, which may be within noise.
    gaps = observations.gaps
    gaps_matter = gaps is not None and gaps.largest_share**2 * observations.n > 1
    if not (model.n_factors or gaps_matter):
        return Fitted(m_step(model, S, ties, settings), S, True)
    size, rows, cols = pattern = ties.pattern
    root = np.sqrt(model.X.diagonal)
    units = np.sqrt(observations.n / (size + len(rows))) / np.r_[root**2, root[rows] * root[cols]]
    factor = Plan(pattern).factor()
    images: list[np.ndarray] = []
    moves: list[np.ndarray] = []
    for done in range(steps):
        if done and gaps_matter:
            model, S = e_step(observations, model)
        before, model = model.X.on(pattern), model.with_best_ties(S, ties, settings)
        plain = model.X.on(pattern)
        images, moves = [*images[-_DEPTH:], plain], [*moves[-_DEPTH:], (plain - before) * units]
        leap = _leap(np.array(images), np.array(moves))
        if (leap * units) @ moves[-1] < 0:  # growing moves point back to a fixed point that repels
            leap = np.zeros(len(leap))
        for share in (1.0, 0.5, 0.25) if done else ():
            values = plain + share * leap
            values[values * plain <= 0] = 0.0  # no tie changes its sign
            if np.isfinite(factor.factorise(values - _KEPT * plain)):
                model = replace(model, X=Symmetric(pattern, values).support())
                break
        model = model.with_best_factors(S, 2) if model.n_factors else model
        # A first step cannot tell how many like it are to come.
        converged = np.linalg.norm(moves[-1] + leap * units) < (error if done else error / 2)
        if converged or settings.must_stop():
            break
    return Fitted(model, S, bool(converged))


def _leap(images: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """From the last image to the combination of images whose moves cancel best."""
    if len(moves) < 2:
        return np.zeros(moves.shape[1])
    weights = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-4)[0]
    return -weights @ np.diff(images, axis=0)
