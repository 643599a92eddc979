"""From treated columns to what the tests rest on, with the rows brought to one scale."""

from dataclasses import replace

import numpy as np

from ... import progress
from ...samples.correlations import standardised
from ...samples.treatments import row_scale
from ...samples.treatments.columns import Treated
from ...samples.treatments.margins import COARSE, scores_alone
from ...samples.treatments.rounding import rounding_noise
from ...samples.treatments.totals import with_a_level
from ...solvers.driver import Settings
from ..latent.observations import ScoredRows
from ..pairs import Permitted
from ..tested.discovery import Rule
from ..tested.search import Search

_PILOT_FACTORS = 3
_PILOT_ROUNDS = 2
_PILOT_FDR = 1e-3
_PILOT_VARIABLES = 1000  # enough to know a row's scale within 3%


def observations_of(
    treated: Treated,
    switch: str,
    permitted: Permitted,
    settings: Settings,
    seed: int,
    known: row_scale.Distances | None = None,
) -> ScoredRows:
    """Adds the treatment of row scale to the record, if it is applied.

    The rows are measured by a rough model, unless a way to do so is `known`.
    """
    Z, (p, n) = treated.Z, treated.Z.shape
    smooth = treated.tie_loss <= COARSE
    # Among columns of few levels a row's size says which levels it has, not how wild it is.
    measurable = n >= row_scale.FEWEST_ROWS and smooth.mean() > 0.5 and p > 1
    if switch == "on" or (switch == "auto" and measurable):
        with progress.within("measuring the rows"):
            distances = known or _distances(treated, permitted, settings, seed)
            if switch == "on" or row_scale.is_uneven(*distances(Z)):
                Z, scales = row_scale.evened(Z, distances, treated.scored)
                if treated.scored:
                    Z[smooth] = scores_alone(Z[smooth])
                Z = standardised(Z, treated.weights)[0]
                treated.treatments.append(row_scale.row_scale_record(scales))
    if treated.level_spreads is None:
        noise = rounding_noise(Z, treated.tie_loss)
    else:
        Z, noise = with_a_level(Z, treated.level_spreads, treated.weights), np.zeros(p)
    return ScoredRows(Z, treated.weights, treated.n, noise, seed, permitted.allowed is None)


def _distances(
    treated: Treated, permitted: Permitted, settings: Settings, seed: int
) -> row_scale.Distances:
    """Under a rough model of some of the variables, which needs only their strongest ties."""
    rng, (p, n) = np.random.default_rng(seed), treated.Z.shape
    order = rng.permutation(p)
    has_gaps = np.isnan(treated.Z.sum(axis=1))
    chosen = np.sort(order[np.argsort(has_gaps[order], kind="stable")][:_PILOT_VARIABLES])
    size, own = len(chosen), permitted.among(chosen)
    if len(chosen) < p or own.parts is not None:
        own = Permitted.every(size)

    def rows_of(Z: np.ndarray, hold: bool) -> ScoredRows:
        return ScoredRows(Z[chosen], treated.weights, treated.n, np.zeros(size), seed, hold)

    rule = Rule(_PILOT_FDR, own.count(size))
    search = Search(rows_of(treated.Z, True), own, rule, replace(settings, max_time=None))
    start = search.begin(min(_PILOT_FACTORS, size // 8, n // 20), rng)
    model = search.run(start, _PILOT_ROUNDS).model

    def distances(Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        squares, cells = rows_of(Z, False).distances(model)
        return np.where(cells > 0, squares, 1.0), np.maximum(cells, 1)

    return distances
