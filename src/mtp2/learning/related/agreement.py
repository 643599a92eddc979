"""Signs, factors and treatments, chosen once for all groups unless those clearly differ.

Close calls fall differently in samples of one population, and the graphs then differ for no reason.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import progress
from ...errors import listing
from ...graph.methods import done_by
from ...graph.record import Record
from ...inputs.choices import Choices
from ..steps import SharedChoices
from .common_factors import common_factor_counts
from .common_signs import common_signs
from .part_model import signs_on
from .pooling import Group
from .remarks import some_of

# A treatment that is not needed costs little, and a check that stays quiet does not show that it is
# not. So what this share of the groups needs is given to all.
_NEEDED_BY = 0.25
#: The kinds of treatment that each switch forces when it is "on".
_FORCED = {"memory": ["ridge filter"], "volatility": ["volatility"]}
_FORCED |= {"margins": ["margins", "polychoric"], "row_scale": ["row_scale"]}
_FORCED |= {"background": ["background"]}


class Consensus(NamedTuple):
    settled: SharedChoices
    switches: dict[str, str]


@progress.muted()
def agreement(
    groups: list[Group], summaries: list[Record], choices: Choices, are_related: bool
) -> list[Consensus | None]:
    """How to learn each group again. None for one that stands as it was learned alone."""
    size = summaries[0].n_variables or 0
    signs = own_signs = [signs_on(group.part, np.arange(size)) for group in groups]
    if choices.signs == "auto":
        signs = common_signs(groups, size)
    counts = [group.part.model.n_factors for group in groups]
    if choices.n_factors is None and choices.sides is None and choices.model == "mtp2":
        counts = common_factor_counts(groups, signs[0], are_related)
    found: list[Consensus | None] = []
    for k, switches in enumerate(_switches(summaries, choices)):
        part = groups[k].part
        stands = counts[k] == part.model.n_factors and (signs[k] == own_signs[k])[part.active].all()
        least = _usual_spread(summaries, k) if switches.get("background") == "on" else 1.0
        settled = SharedChoices(tuple(signs[k].tolist()), counts[k], least)
        found.append(None if stands and not switches else Consensus(settled, switches))
    return found


def _usual_spread(summaries: list[Record], k: int) -> float:
    """Of the empirical nulls that were found, for group k: their excess grows with the rows."""
    spread, n = np.array([(own.null_spread, own.effective_samples) for own in summaries]).T
    return float(np.sqrt(1 + n[k] * np.median(((spread**2 - 1) / n)[spread > 1])))


def _switches(summaries: list[Record], choices: Choices) -> list[dict[str, str]]:
    switches: list[dict[str, str]] = [{} for _ in summaries]
    for name in (name for name in _FORCED if getattr(choices, name) == "auto"):
        has = [summary.did(*_FORCED[name]) for summary in summaries]
        if np.mean(has) >= _NEEDED_BY:
            # An empirical null is also forced where it was found, to be measured alike.
            for own, had in zip(switches, has, strict=True):
                own |= {name: "on"} if name == "background" or not had else {}
    return switches


def unlike_treatments(summaries: dict[str, Record]) -> Iterator[str]:
    """What was done to some of these named groups only, and bears on their comparison."""
    where: dict[str, list[str]] = {}
    flipped: dict[str, set[str]] = {name: set() for name in summaries}
    for name, summary in summaries.items():
        for step in summary.steps:
            flipped[name] |= set(step.measurement.get("flipped", ()))
            only_counts = step.kind in ("effective rows", "repeated rows")
            if step.name in (*_FORCED, "factors") and not only_counts:
                where.setdefault(done_by(step) or "a common level was put back", []).append(name)
    absent = {name: set(summary.set_aside) for name, summary in summaries.items()}
    variables: dict[tuple[str, ...], list[str]] = {}
    for variable in sorted(set().union(*flipped.values())):
        if any(variable not in flipped[name] | absent[name] for name in summaries):
            names = tuple(name for name in summaries if variable in flipped[name])
            variables.setdefault(names, []).append(variable)
    where |= {f"the sign of {listing(v)} was reversed": list(k) for k, v in variables.items()}
    for clause, some in where.items():
        if len(some) < len(summaries):
            yield f"in group{'s' * (len(some) > 1)} {some_of(some)} only, {clause}"
