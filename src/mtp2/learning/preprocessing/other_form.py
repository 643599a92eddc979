"""Rows with memory get a second model: of the changes of what the first has as levels, and of the
levels of what it has as changes."""

import numpy as np

from ...graph.prediction.levels import on_additive_scale
from ...samples.correlations import standardised
from ...samples.rows import FEWEST_ROWS, counts_of
from .covariates import Design
from .treated import AsGiven

# At an autocorrelation of r, two neighbours take about r squared off the error: here a tenth.
_LEAST_PERSISTENCE = 0.3
_SINGLE_ROUNDING = 1e-6  # of a deviation


def is_persistent(given: AsGiven) -> bool:
    """Whether the rows around a cell can say enough of it to be worth that model."""
    if given.timeline is None:
        return False
    if given.kinds.any():
        return True
    return bool(given.timeline.autocorrelations(given.Z, 1)[:, 1].max() > _LEAST_PERSISTENCE)


def in_other_form(given: AsGiven) -> AsGiven:
    """A variable that is constant in it, or never known twice in a row, has no deviation."""
    assert given.timeline is not None
    is_level, follows = given.kinds > 0, given.timeline.ages() > 0
    values = given.timeline.changes(given.Z * given.std[:, None])
    values[is_level] = on_additive_scale(given.levels, given.kinds[is_level, None])
    Z, mean, std = standardised(values[:, follows], weights := given.weights[follows])
    says_nothing = ~(std > _SINGLE_ROUNDING * given.std) | (counts_of(~np.isnan(Z)) < FEWEST_ROWS)
    noise = np.random.default_rng(0).standard_normal((says_nothing.sum(), len(weights)))
    Z[says_nothing], mean[says_nothing], std[says_nothing] = noise, 0.0, 0.0  # tied to none
    if design := given.design:
        measured = Z[len(Z) - len(design.measured) :]
        design = Design(measured, [codes[follows] for codes in design.categories])
    return given._replace(Z=Z, mean=mean, std=std, weights=weights, design=design)
