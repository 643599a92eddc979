"""Variables that say nothing of their own are set aside before any other is judged."""

from collections.abc import Iterator

import numpy as np

from ...detectors.duplicates import repeats
from ...detectors.margins import scores_alone
from ...detectors.order import has_running_totals, is_only_sorted, monotone
from ...errors import listing, warn
from ...samples.cleaning import described_twins
from .levels import has_equal_steps
from .totals import FixedTotal, relations_in
from .treated import Treated
from .working import WorkingTable

_RANKS_DIFFER_FROM = 30  # rows; on fewer, two columns can have the same ranks by chance
_FEWEST_LAGS = 2  # that a run must have room for, or a level cannot be told from chance


def set_copies_aside(table: WorkingTable) -> None:
    """Constant columns, and those that are another in other units."""
    varies = table.deviations() > 0
    table.values[: table.size][~varies] *= 0.0
    table.set_aside.twins.update(repeats(table.values[: table.size]))
    table.active = varies
    table.active[list(table.set_aside.twins)] = False
    table.drop_empty_rows()


def read_order(table: WorkingTable) -> None:
    """Whether the rows may be in time order, and then their running totals and counters."""
    timeline, switches = table.timeline, (table.choices.memory, table.choices.volatility)
    is_forced, Z = "on" in switches or table.times is not None, table.scores.Z[: table.size]
    table.is_monotone = monotone(table.values[: table.size], timeline) & table.active
    if switches == ("off", "off") or not table.active.any():
        return
    steps = timeline.changes(table.values[: table.size][table.is_monotone])
    is_counter, columns = has_equal_steps(steps), np.flatnonzero(table.is_monotone)
    others = table.active & ~table.is_monotone
    table.is_sorted = not is_forced and is_only_sorted(table.in_use(table.scores.Z), timeline)
    if table.is_sorted and others.any() and not is_counter.all():
        totals = scores_alone(steps[~is_counter]), Z[columns[~is_counter]]
        table.is_sorted = not has_running_totals(*totals, Z[others])
    table.is_ordered = not table.is_sorted and timeline.lags >= (1 if is_forced else _FEWEST_LAGS)
    if table.lags and not is_counter.any() and is_only_sorted(Z[table.active], timeline):
        warn(
            "The rows look sorted by a column or by their total, and not by time. Lagged edges "
            "then mean nothing. Give the rows' times in time, or leave lags out."
        )
    if table.is_ordered and table.choices.memory != "off":
        table.set_aside.counters.extend(columns[is_counter].tolist())
        table.active[table.set_aside.counters] = False


def set_functions_aside(table: WorkingTable) -> None:
    """Columns that rank like another, and totals. It notes the total of all, if that is fixed."""
    own, aside = np.flatnonzero(table.active), table.set_aside
    values, Z = (_some(part, own) for part in (table.values, table.scores.Z))
    is_running = table.is_monotone[own] & table.is_ordered & (table.choices.memory != "off")
    if is_running.any():  # as levels they all rank alike
        values, Z = values.copy(), Z.copy()
        values[is_running] = table.timeline.changes(values[is_running])
        Z[is_running] = scores_alone(values[is_running])
    twins = {}
    if len(own) and table.choices.margins != "off" and len(table.weights) >= _RANKS_DIFFER_FROM:
        twins = repeats(Z, is_standardised=True)
    aside.twins.update({int(own[j]): (int(own[i]), sign) for j, (i, sign) in twins.items()})
    for j, (i, sign) in aside.twins.items():  # a copy of a column that has now been set aside
        first, turned = aside.twins.get(i, (i, 1.0))
        aside.twins[j] = first, sign * turned
    distinct = np.delete(np.arange(len(own)), list(twins))
    totals, table.fitted[FixedTotal] = relations_in(_some(values, distinct))
    if table.choices.seeks_totals:
        kept = own[distinct]
        aside.totals.update({int(kept[j]): kept[parts].tolist() for j, parts in totals.items()})
    table.active[[*aside.twins, *aside.totals]] = False


def _some(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return values if len(columns) == len(values) else values[columns]


def idle_columns(treated: Treated, names: list[str]) -> Iterator[tuple[int, str, str]]:
    """Of each kind that was set aside: their number, the kind, and which they are."""
    aside = treated.set_aside
    counters = [names[j] for j in aside.counters]
    flat = [names[j] for j in np.setdiff1d(np.flatnonzero(treated.std == 0), aside.counters)]
    twins = {j: i for j, (i, _) in sorted(aside.twins.items())}
    totals = [
        f"{names[j]!r} (of {listing([names[i] for i in parts], 3)})"
        for j, parts in aside.totals.items()
    ]
    yield len(flat), "constant or empty", listing(flat)
    yield len(counters), "counter (equal steps from row to row)", listing(counters)
    yield len(twins), "duplicate (perfectly correlated)", described_twins(twins, names)
    yield len(totals), "total (sum or mean of others)", ", ".join(totals[:8])
