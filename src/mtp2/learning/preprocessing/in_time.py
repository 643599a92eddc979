"""The treatments of rows in time order: levels, autocorrelation and each column's volatility."""

import numpy as np

from ...samples.correlations import standardised
from . import levels, memory, volatility
from .evidence import is_clearer
from .margins import normal_scores
from .working import Columns, Switches

_FEWEST_LAGS = 2  # that a run must have room for, or its memory cannot be told from chance


def is_ordered(table: Columns, switches: Switches) -> bool:
    timeline, steps = table.timeline, (switches.memory, switches.volatility)
    if "on" in steps or "auto" not in steps:
        return timeline.lags > 0
    return timeline.lags >= _FEWEST_LAGS and not levels.is_only_sorted(table.scores.Z, timeline)


def difference(table: Columns, is_labelled: np.ndarray) -> np.ndarray:
    """Returns 0 for each column that stays, 1 for a difference and 2 for one of logarithms."""
    timeline, kinds = table.timeline, np.zeros(len(table.values), int)
    # A given column that mostly repeats its last value, as a sorted id does, is no price.
    stays = (np.diff(table.values[table.size :]) == 0).mean(axis=1) >= 0.5
    may_wander = np.r_[np.ones(table.size, bool), ~(stays | is_labelled)]
    found = levels.wandering(table.values, table.centred(table.scores.Z), timeline, may_wander)
    if found.columns.any():
        table.levels = table.values[found.columns]
        changes, in_logs = levels.differenced(table.levels, timeline)
        table.treatments.append(levels.levels_record(table.named(found.columns), found, in_logs))
        table.put(found.columns, changes)
        table.keep_rows(timeline.ages() > 0)
        kinds[found.columns] = 1 + in_logs
    return kinds


def treat_memory(
    table: Columns, is_coarse: np.ndarray, switches: Switches
) -> tuple[np.ndarray, memory.Memory]:
    """Returns which columns were whitened, and the memory that is left."""
    timeline, Z = table.timeline, table.as_tested(is_coarse, switches.margins != "off")
    fits = memory.autoregressions(Z, timeline)
    chosen, kept = (fits.orders > 0) | (switches.memory == "on"), memory.Memory.of(fits)
    if not (chosen.any() and timeline.lags):
        return chosen & False, kept
    shocks = table.centred(memory.shocks(table.values[chosen], Z[chosen], timeline))
    white = Z.copy()
    white[chosen] = standardised(shocks, table.weights)[0]
    if switches.margins != "off":
        white[chosen & ~is_coarse] = normal_scores(white[chosen & ~is_coarse]).Z
    before, after = (timeline.autocorrelations(part[chosen], timeline.lags) for part in (Z, white))
    describe = table.named(chosen), fits.of(chosen)
    if not (
        switches.memory == "on" or is_clearer((white, memory.Memory()), (Z, kept), 1 - fits.left)
    ):
        table.treatments.append(memory.memory_record(*describe, kept.typical(), before=before))
        return chosen & False, kept
    table.treatments.append(memory.memory_record(*describe, None, before=before, after=after))
    is_lost = (np.isnan(shocks) & ~np.isnan(Z[chosen])).any(axis=0)
    table.put(chosen, shocks)
    table.drop_starts(is_lost & (timeline.ages() < timeline.lags))
    return chosen, memory.Memory()


def treat_volatility(
    table: Columns, is_coarse: np.ndarray, kept: memory.Memory, switches: Switches
) -> None:
    timeline, Z = table.timeline, table.as_tested(is_coarse, switches.margins != "off")
    if not (timeline.lags and len(Z)):
        return
    strength, is_forced = (
        volatility.clustering(Z, timeline) * ~is_coarse,
        switches.volatility == "on",
    )
    if (chosen := ~is_coarse if is_forced else strength > 0).any():
        calmed = Z.copy()
        calmed[chosen] /= volatility.local_volatility(Z[chosen], timeline)
        if is_forced or is_clearer((calmed, kept), (Z, kept), strength):
            table.put(chosen, calmed[chosen])
            table.treatments.append(volatility.volatility_record(table.named(chosen), chosen.sum()))
