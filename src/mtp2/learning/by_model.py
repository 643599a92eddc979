"""What two sides or a Laplacian change in the way that edges are decided."""

import warnings
from dataclasses import replace

import numpy as np

from ..errors import DataWarning, listing
from ..samples.scatter import Scatter
from ..samples.treatments.record import Treatment
from .deciding.procedure import Decided, decide
from .latent.gaussian import Gaussian
from .latent.observations import Observations
from .study import Study

_SWALLOWED = 0.9  # the share of a variable's variance in the factors that leaves it few edges
# Row sums of an M-matrix model vary at least as much as those of independent columns. Under this
# share of that, and beyond chance, the rows have lost their common level.
_CENTRED = 0.5
_LEVEL = 10.0  # the variance of the level put back, in the largest variance of a column


def decide_by_model(study: Study) -> Decided:
    choices = study.choices
    if study.sides:
        # A factor would stand in for the smaller side. And the ties within a side are ruled out,
        # so they would always pass for a background.
        background = "off" if choices.background == "auto" else choices.background
        choices = replace(choices, factors=choices.n_factors or 0, background=background)
        study = replace(study, choices=choices)
    if choices.model == "laplacian" and (decided := _with_a_common_level(study)):
        return decided
    decided = decide(study)
    if study.sides:
        _name_swallowed(decided.found.model, study.active_names())
    return decided


def _with_a_common_level(study: Study) -> Decided | None:
    """The tests assume positive dependence, which centring each row destroys.

    A Laplacian sees only differences, so one number added to a whole row changes none of its
    edges. With such a level, of a large variance, its data follows an M-matrix of the same graph.
    """
    choices, treated, seen = study.choices, study.treated, study.search.observations
    if seen.gaps or choices.n_factors or not isinstance(choices.signs, str):
        return None
    S, std = seen.scatter(Gaussian.blank(seen.size, 0, study.rng)), treated.std[treated.active]
    std = std / std.max()
    share = max(float(std @ S.times(std[:, None])[:, 0] / (std @ std)), 0.0)
    if share >= min(_CENTRED, np.exp(-4 * np.sqrt(2 / seen.n))):
        return None
    level = np.sqrt(_LEVEL) / std
    scale = (1 + level**2) ** -0.5
    Y = None if S.Y is None else np.c_[S.Y, level] * scale[:, None]
    held = None if S.held is None else (S.held + np.outer(level, level)) * np.outer(scale, scale)
    lifted = Scatter(Y, held, S.extra.scaled(scale), S.B)
    observations = Observations(lifted, seen.n, seen.n_rows, seen.noise * scale**2)
    search = replace(study.search, observations=observations)
    decided = decide(replace(study, search=search))
    # A factor found here is the level itself, which would otherwise pass for edges.
    model = replace(decided.found.model, n_factors=0)
    text = (
        f"The rows are centred: their sums vary {share:.0%} as much as those of independent "
        "columns. Tested the edges with a common level put back, which a Laplacian does not see."
    )
    return replace(
        decided,
        search=replace(decided.search, observations=seen),
        found=replace(decided.found, S=S, model=model),
        treatments=[Treatment("model", text, {"row_sum_variance": share}), *decided.treatments],
    )


def _name_swallowed(model: Gaussian, names: list[str]) -> None:
    if swallowed := [names[j] for j in np.flatnonzero((model.B**2).sum(axis=1) > _SWALLOWED)]:
        warnings.warn(
            f"The factors hold over {_SWALLOWED:.0%} of the variance of {listing(swallowed)}, "
            "and so take the place of their edges. With sides, leave factors at 'auto'.",
            DataWarning,
            stacklevel=5,
        )
