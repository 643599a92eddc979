"""A window that starts from the one before it, and keeps its choices of treatments and factors."""

from dataclasses import replace

import numpy as np

from ..choices import Choices
from ..deciding.evening import observations_of
from ..deciding.procedure import Decided
from ..inputs import Table
from ..latent.gaussian import Gaussian
from ..latent.observations import ScoredRows
from ..study import Study, study_of
from .state import State, model_on, signs_on

# The factors are counted again when the strength of the weakest, or of the next direction, has
# moved by this ratio. Under it lies the wandering of simulated windows whose factors stay.
_DRIFT = 1.5
_CANDIDATES = 3  # a node, since few pairs become edges in one step
_MOST_NEW = 0.1  # the share of variables that may enter or leave


def warm_study(table: Table, choices: Choices, before: State) -> Study | None:
    """With the rows measured by the earlier model. None if too many variables have changed."""
    if any(treatment.name == "model" for treatment in before.treatments):
        return None  # its edges were tested on other rows than those that its model describes
    study = study_of(table, replace(choices, row_scale="off"))
    treated, rows = study.treated, study.search.observations
    changed = len(np.setxor1d(treated.active, before.active))
    lost = len(treated.active) < before.model.directions.shape[1]
    if changed > _MOST_NEW * len(before.active) or lost or (changed and choices.signs == "auto"):
        return None
    study.choices, search = choices, study.search
    if not isinstance(rows, ScoredRows) or choices.row_scale == "off":
        return study
    model = model_on(before, treated.active)
    signs, none = signs_on(before, treated.active)[:, None], np.zeros(rows.size)

    def distances(Z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        signed = ScoredRows(Z * signs, treated.weights, treated.n, none, 0, hold=False)
        squares, cells = signed.distances(model)
        return np.where(cells > 0, squares, 1.0), np.maximum(cells, 1)

    known = distances if treated.level_spreads is None else None  # the model includes the level
    rows = observations_of(treated, choices.row_scale, search.permitted, search.settings, 0, known)
    study.search = replace(search, observations=rows)
    return study


def warm_decision(study: Study, before: State) -> Decided | None:
    """None if the factors have drifted, and so must be counted again."""
    search, active = replace(study.search, caution=before.caution), study.treated.active
    signs = signs_on(before, active)
    if (signs < 0).any():
        search = replace(search, observations=search.observations.flipped(signs))
    model = model_on(before, active)
    model = model.with_best_factors(search.observations.scatter(model), 3)
    if study.choices.n_factors is None and _has_drifted(model, before.strengths):
        return None
    if np.array_equal(active, before.active):
        found = replace(search, per_node=_CANDIDATES).run(model, 1)
    else:
        found = search.run(model, 3)
    return Decided(search, search.confirmed(found), signs, before.treatments)


def _has_drifted(model: Gaussian, counted: np.ndarray) -> bool:
    k = model.n_factors
    has_faded = k > 0 and model.strengths[k - 1] * _DRIFT < counted[k - 1]
    return bool(has_faded or (model.strengths[k : k + 1] > _DRIFT * counted[k : k + 1]).any())
