"""The steps of `learn` from what its tests rest on to its edges."""

import warnings
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ... import progress
from ...errors import DataWarning, InputError, listing
from ...samples.treatments.record import Treatment, counted
from ..held_fixed import positions_of
from ..tested.search import Found, Search
from .factors import best_fit
from .misfit import caution_for, spread_of
from .opposed import with_opposed_factors
from .signs import advised_signs, with_best_signs

if TYPE_CHECKING:
    from ..study import Study

_CAUTIOUS_ROUNDS = 4
_ROUNDS_BEFORE_MISFIT = 3


@dataclass(eq=False)
class Decided:
    """The edges, with the search that found them, whose data has these signs."""

    search: Search
    found: Found
    signs: np.ndarray
    treatments: list[Treatment]


def decide(study: "Study") -> Decided:
    """Factors and signs, then the edges, then the edges again if there is a background."""
    choices, search, rng, names = study.choices, study.search, study.rng, study.active_names()
    _require_room(choices.n_factors, search)
    signs = np.ones(len(study.names))
    if not isinstance(choices.signs, str):
        signs[positions_of(list(choices.signs), study.names, "signs")] = -1
    signs = signs[study.treated.active]
    if (signs < 0).any():
        search = replace(search, observations=search.observations.flipped(signs))
    found = best_fit(search, choices.n_factors, rng)
    if study.treated.level_spreads is not None and not found.model.n_factors:
        found = best_fit(search, 1, rng)  # the level that was put back, which edges can mimic
    rule = choices.signs if isinstance(choices.signs, str) else "given"
    if rule == "auto":
        with progress.within("signs"):
            search, found, signs = with_best_signs(search, found, choices.n_factors, rng)
    if not (found.stands or search.must_stop()):  # a graph that still moves looks like a misfit
        found = search.run(found.model, _ROUNDS_BEFORE_MISFIT - 2 * search.is_large)
    caution = None
    if choices.background != "off":
        spread, gain, count = spread_of(search, found, rng)
        if choices.n_factors is None and (more := with_opposed_factors(search, found, spread, rng)):
            found, (spread, gain, count) = more, spread_of(search, more, rng)
        caution = caution_for(spread, gain, count, choices.background == "on")
    if rule == "keep" and not search.must_stop():
        with progress.within("signs"):
            _advise(advised_signs(search, found, rng), names)
    treatments = [_signs_record(signs, names, rule)] if (signs < 0).any() else []
    if caution:
        search = replace(search, caution=caution)
        found = search.run(found.model, _CAUTIOUS_ROUNDS)
        treatments.append(_background_record(spread))
    elif not found.stands:
        found = search.run(found.model)
    return Decided(search, search.confirmed(found), signs, treatments)


def _require_room(n_factors: int | None, search: Search) -> None:
    size, n = search.observations.size, search.observations.n
    if n_factors and n_factors > (most := int(max(min((size - 1) // 2, n - 4), 0))):
        raise InputError(
            f"factors is {n_factors}, but {size:,} variables and {n:,.0f} rows can hold at most "
            f"{most}. Use fewer, or 'auto'."
        )


def _advise(signs: np.ndarray, names: list[str]) -> None:
    if flipped := [name for name, sign in zip(names, signs, strict=True) if sign < 0]:
        warnings.warn(
            f"The sign of {listing(flipped, 20)} looks reversed, and the graph fits better with "
            "it flipped. Pass signs='auto' (command: --signs auto).",
            DataWarning,
            stacklevel=5,
        )


def _signs_record(signs: np.ndarray, names: list[str], rule: str) -> Treatment:
    flipped = [name for name, sign in zip(names, signs, strict=True) if sign < 0]
    why = "as asked" if rule == "given" else "whose strongest correlations were negative"
    text = f"Flipped {counted(len(flipped), 'column')} {why}: {listing(flipped, 20)}."
    return Treatment("signs", text, {"flipped": flipped})


def _background_record(spread: float) -> Treatment:
    text = (
        f"No sparse graph fits in full: pairs that are not edges scatter {spread:.2f} times as "
        "widely as chance allows. Kept only the edges that stand out from that background."
    )
    return Treatment("background", text, {"spread": spread})
