"""Signs, factors and treatments, chosen once for all groups unless those clearly differ.

Close calls fall differently in samples of one population, and the graphs then differ for no reason.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import progress
from ...errors import listing
from ...graph.methods import done_by
from ...graph.summary import Summary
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
_OF_ROWS = ("memory", "volatility", "margins", "row_scale")


class Consensus(NamedTuple):
    settled: SharedChoices
    switches: dict[str, str]


@progress.muted()
def agreement(
    groups: list[Group], summaries: list[Summary], choices: Choices, are_related: bool
) -> list[Consensus | None]:
    """How to learn each group again. None for one that stands as it was learned alone."""
    size = summaries[0]["n_variables"]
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


def _usual_spread(summaries: list[Summary], k: int) -> float:
    """Of the empirical nulls that were found, for group k: their excess grows with the rows."""
    spread, n = np.array([(own["null_spread"], own["effective_samples"]) for own in summaries]).T
    return float(np.sqrt(1 + n[k] * np.median(((spread**2 - 1) / n)[spread > 1])))


def _has(summary: Summary, name: str) -> bool:
    """Whether it has what "on" would force: of time the filter, and of scales that of each row."""
    records = (record for record in summary["treatments"] if record["name"] == name)
    figures = (record.get("measurement", {}) for record in records)
    return any(
        own.get("filtered_columns") if name == "memory" else "subject_low" not in own
        for own in figures
    )


def _switches(summaries: list[Summary], choices: Choices) -> list[dict[str, str]]:
    switches: list[dict[str, str]] = [{} for _ in summaries]
    for name in (name for name in (*_OF_ROWS, "background") if getattr(choices, name) == "auto"):
        has = [_has(summary, name) for summary in summaries]
        if np.mean(has) >= _NEEDED_BY:
            # An empirical null is also forced where it was found, to be measured alike.
            for own, had in zip(switches, has, strict=True):
                own |= {name: "on"} if name == "background" or not had else {}
    return switches


def unlike_treatments(summaries: dict[str, Summary]) -> Iterator[str]:
    """What was done to some of these named groups only, and bears on their comparison."""
    where: dict[str, list[str]] = {}
    flipped: dict[str, set[str]] = {name: set() for name in summaries}
    for name, summary in summaries.items():
        for record in summary["treatments"]:
            measured = record["measurement"]
            flipped[name] |= set(measured.get("flipped", ()))
            only_counts = "inflation" in measured or "repeated_rows" in measured
            if record["name"] in (*_OF_ROWS, "background", "factors") and not only_counts:
                where.setdefault(done_by(record) or "a common level was put back", []).append(name)
    absent = {name: set(summary["set_aside"]) for name, summary in summaries.items()}
    variables: dict[tuple[str, ...], list[str]] = {}
    for variable in sorted(set().union(*flipped.values())):
        if any(variable not in flipped[name] | absent[name] for name in summaries):
            names = tuple(name for name in summaries if variable in flipped[name])
            variables.setdefault(names, []).append(variable)
    where |= {f"the sign of {listing(v)} was reversed": list(k) for k, v in variables.items()}
    for clause, some in where.items():
        if len(some) < len(summaries):
            without_source = re.sub(r" \([^()]*, \d{4}\)$", "", clause)
            yield f"in group{'s' * (len(some) > 1)} {some_of(some)} only, {without_source}"
