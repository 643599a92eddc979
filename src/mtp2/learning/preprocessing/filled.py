"""Values that were filled in and not measured. They become gaps again.

However it was done, such a value follows a simple rule exactly: it is one constant, it repeats the
value beside it, or it lies on the line between its neighbours. So the residuals of that rule have a
point mass at zero, which a measured quantity has only by rounding. One test finds it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ...detectors.margins import scores_alone
from ...detectors.strongest_ties import correlations_with, evenly_spaced
from ...detectors.timeline import Timeline
from ...errors import counted, listing, warn
from ...graph.record import Treatment
from ...samples.rows import counts_of, for_spans
from .transform import Transform
from .working import WorkingTable

#: A point mass has this many times the cells that rounding gives any other value, so nine in ten of
#: them are no chance. So has half of the rest: a column of few levels may favour any of them.
EXCESS = 10.0
#: Of a column, for zeros, repeats and lines. Fewer are common in sound data, and do little harm.
LEAST_SHARE = 0.02


class PointMass(NamedTuple):
    column: int
    cells: np.ndarray  # a mask of the rows
    rule: str  # in words
    value: float | None = None  # if the rule is a constant


@dataclass(eq=False)
class FilledValues(Transform):
    found: list[PointMass]

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        """It warns of the point masses that may be real."""
        if table.choices.filled == "off":
            return None
        timeline = table.timeline
        found = [
            mass
            for j in np.flatnonzero(table.active & _has_coincidences(table))
            for mass in _point_masses(int(j), table.values[j], timeline, table.is_monotone[j])
        ]
        if found and table.choices.filled != "on":
            is_doubtful = _may_be_real(found, table)
            if is_doubtful.any():
                _warn([found[k] for k in np.flatnonzero(is_doubtful)], table)
            found = [found[k] for k in np.flatnonzero(~is_doubtful)]
        return cls(found) if found else None

    def apply(self, table: WorkingTable) -> None:
        for column, cells, *_ in self.found:
            table.put(column, np.where(cells, np.nan, table.values[column]))
        table.drop_empty_rows()

    def describe(self, table: WorkingTable) -> Treatment:
        cells = sum(int(mass.cells.sum()) for mass in self.found)
        text = (
            f"{_in_words(self.found, table)}, far more often than chance allows. Took those values "
            "as filled in, and made them gaps."
        )
        columns = len({mass.column for mass in self.found})
        return Treatment("filled", text, {"cells": cells, "columns": columns})


def _has_coincidences(table: WorkingTable) -> np.ndarray:
    """A quick look, which spares most columns the test: for ties, and nearly straight stretches."""
    # A tie of that share at the median costs this much of the variance, and elsewhere more.
    found = table.scores.tie_loss[: table.size] > LEAST_SHARE**3 / 2
    observed = table.scores.observed[: table.size]

    def look(span: slice) -> None:
        bends = np.abs(np.diff(steps := np.diff(table.values[: table.size][span])))
        usual = np.nansum(bends, axis=1) / np.maximum(counts_of(~np.isnan(bends)), 1)
        # Of Gaussian bends, a third of the least share are this small.
        is_straight = bends < LEAST_SHARE / 2 * usual[:, None]
        counts = np.maximum(counts_of(is_straight), counts_of(steps == 0))
        found[span] |= counts >= np.maximum(LEAST_SHARE * observed[span], EXCESS)

    for_spans((table.size, len(table.weights)), look)
    return found


def _point_masses(
    column: int, values: np.ndarray, timeline: Timeline, is_monotone: bool
) -> Iterator[PointMass]:
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(levels) < 2 * EXCESS:
        return
    precision = np.float32 if (levels == levels.astype(np.float32)).all() else np.float64
    unit = max(np.diff(levels).min(), 4 * float(np.spacing(precision(np.abs(levels).max()))))
    least, bounds = LEAST_SHARE * counts.sum(), (0.0, levels[0], levels[-1])
    rest, inner = values.copy(), np.sort(counts[1:-1][levels[1:-1] != 0])
    for bound in bounds:  # anything may rest there
        rest[values == bound] = np.nan
    for value in levels[counts >= EXCESS * inner[-2]].tolist():
        residuals = np.where(values == value, 0.0, rest - value)
        if (cells := _at_zero(residuals, unit, 0, 1 if value else least)).any():
            rest[cells] = np.nan
            yield PointMass(column, cells, f"equal {value:g}", value)
    if is_monotone:  # a running total rests while nothing is used
        return
    steps = timeline.changes(rest[None])
    if (cells := _at_zero(steps[0], unit, 0, least)).any():
        # A series catches up where it was held: after the run, or before it if filled backwards.
        jumps, earlier = np.nan_to_num(np.abs(steps[0])), np.roll(cells, -1)
        is_backwards = jumps[earlier].sum() > jumps[np.roll(cells, 1)].sum()
        yield PointMass(column, earlier if is_backwards else cells, "repeat the value beside them")
    bends = np.roll(timeline.changes(np.where(steps == 0, np.nan, steps))[0], -1)
    if (cells := _at_zero(bends, unit, 2, least)).any():  # rounding bends a line by two units
        yield PointMass(column, cells, "lie on a straight line")


def _at_zero(residuals: np.ndarray, unit: float, tolerance: int, least: float) -> np.ndarray:
    """The cells within so many units of zero if they are a point mass, and otherwise none."""
    sizes = np.abs(residuals) / unit
    cells = sizes <= 1.25 * tolerance  # with room for the error of the unit
    count, wider = (int(np.count_nonzero(sizes <= 1.25 * k)) for k in (tolerance, tolerance + 1))
    if count < max(least, EXCESS * (2 * tolerance + 1) * (wider - count) / 4):  # spares the sorts
        return cells & False
    if len(others := residuals[sizes > 1.25 * tolerance] / unit) < 2 * EXCESS:
        return cells & False
    by_chance = (2 * tolerance + 1) * np.unique(others.round(), return_counts=True)[1].max()
    reach = np.sort(np.abs(others))[min(count, len(others) // 2)]
    near = others[np.abs(others) <= reach]
    if near.min() < 0 < near.max():  # then their density tells what the room between would hold
        by_chance = max(by_chance, len(near) * np.abs(near).min() / (2 * reach))
    return cells & (EXCESS * by_chance <= min(count, len(others) / 2))


def _may_be_real(found: list[PointMass], table: WorkingTable) -> np.ndarray:
    """Zeros, a rule that most of a column follows, and a bound that the other columns bear out."""
    is_doubtful, bounds = np.zeros(len(found), bool), []
    for k, (column, cells, _, value) in enumerate(found):
        values = table.values[column]
        is_doubtful[k] = value == 0 or 2 * cells.sum() > np.count_nonzero(~np.isnan(values))
        if not is_doubtful[k] and value in (np.nanmin(values), np.nanmax(values)):
            bounds.append(k)
    if bounds:
        is_doubtful[bounds] = _are_censored([found[k] for k in bounds], table)
    return is_doubtful


def _are_censored(bounds: list[PointMass], table: WorkingTable) -> bool:
    """Where a column is below a limit of detection, its strongest partner is low too. Where a gap
    got half of the minimum, it is not. Unless that is clear, the values count as real."""
    blanked = np.where(table.active[:, None], table.values[: table.size], np.nan)
    for column, cells, *_ in bounds:
        blanked[column, cells] = np.nan
    Z, probes = scores_alone(blanked), [bounds[k] for k in evenly_spaced(len(bounds))]
    seen, (r, _) = ~np.isnan(Z), correlations_with(Z, np.array([mass.column for mass in probes]))
    observed = expected = 0.0
    for (column, cells, *_), own in zip(probes, r, strict=True):
        counts, ranked = seen[:, cells].sum(axis=1), table.scores.Z[column]
        partner = int((counts * own**2).argmax())
        shift = own[partner] * (ranked[cells].mean() - ranked[seen[column]].mean())
        observed += shift * np.nansum(Z[partner, cells])
        expected += shift**2 * counts[partner]
    # If they are real, `observed` has the mean and about the variance `expected`.
    return bool(observed > expected / 2 - np.sqrt(expected))


def _in_words(found: list[PointMass], table: WorkingTable) -> str:
    """Constants are told together."""
    kinds: dict[str, list[PointMass]] = {}
    for mass in found:
        kinds.setdefault(mass.rule if mass.value is None else "", []).append(mass)
    clauses = []
    for rule, alike in kinds.items():
        cells, first = sum(int(mass.cells.sum()) for mass in alike), alike[0]
        names = list(dict.fromkeys(table.names[mass.column] for mass in alike))
        if not rule and len({mass.value for mass in alike}) > 1:
            rule = f"equal one value in each, such as {first.value:g} in {names[0]!r}"
        clauses.append(f"{counted(cells, 'cell')} in {listing(names, 3)} {rule or first.rule}")
    return "; ".join(clauses)


def _warn(doubtful: list[PointMass], table: WorkingTable) -> None:
    message = (
        f"{_in_words(doubtful, table)}, far more often than chance allows. They may be real, and "
        "were kept. If they stand for values that were not measured, they can make false edges: "
        "pass filled='on' (command: --filled on) to make them gaps. If they are real, "
        "filled='off' ends this warning."
    )
    warn(message)
