"""Levels, which are replaced by their changes: prices, other random walks, and running totals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...detectors.random_walks import Levels, wandering
from ...detectors.timeline import Timeline
from ...errors import counted
from ...graph.prediction.levels import DIFFERENCED, IN_LOGS, on_additive_scale
from ...graph.record import Treatment
from .transform import Transform
from .working import WorkingTable

_CLEARLY_ADDITIVE = 0.25  # in log likelihood a row: the changes are then 28% smaller as differences


@dataclass(eq=False)
class Differences(Transform):
    kinds: np.ndarray  # of all columns: as given, differenced, or differenced in logarithms
    walks: Levels
    running_totals: np.ndarray  # a mask

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        if table.choices.memory == "off" or not table.is_ordered:
            return None
        values, timeline, size = table.values, table.timeline, table.size
        # A given column that mostly repeats its last value, as a sorted id does, is no price.
        stays = (np.diff(values[size:]) == 0).mean(axis=1) >= 0.5
        running = np.r_[table.is_monotone & table.active, np.zeros(len(stays), bool)]
        may_wander = np.r_[table.active, ~(stays | table.is_labelled)] & ~running
        walks = wandering(values, table.centred(table.scores.Z), timeline, may_wander)
        if not (levels := walks.columns | running).any():
            return None
        kinds = DIFFERENCED * levels
        # Prices get the benefit of the doubt, and one verdict serves all columns of a kind.
        for alike, margin in ((walks.columns, _CLEARLY_ADDITIVE), (running, -_CLEARLY_ADDITIVE)):
            in_logs = _cost_of_logs(values[alike], timeline) < margin
            kinds[alike] += in_logs & (2 * in_logs.sum() > len(in_logs))
        for column, sources in table.set_aside.sources().items():
            is_positive = not (values[column] <= 0).any()
            kinds[column] = min(kinds[sources].max(), IN_LOGS if is_positive else DIFFERENCED)
        return cls(kinds, walks, running)

    def apply(self, table: WorkingTable) -> None:
        timeline, chosen = table.timeline, self.kinds > 0
        table.levels = table.values[chosen]
        changes = timeline.changes(on_additive_scale(table.levels, self.kinds[chosen, None]))
        table.put(chosen, changes * ~has_equal_steps(changes)[:, None])
        table.keep_rows(timeline.ages() > 0)

    def describe(self, table: WorkingTable) -> Treatment:
        (walks, r), totals = self.walks, self.running_totals
        kinds, found = self.kinds[walks | totals], []
        if walks.any():
            found.append(
                f"{counted(int(walks.sum()), 'column')} like {table.named(walks)} wander like "
                f"prices: their median autocorrelation is {r:.3f}."
            )
        if totals.any():
            found.append(
                f"{counted(int(totals.sum()), 'column')} like {table.named(totals)} move one way "
                "only, like running totals."
            )
        count, logged = len(kinds), int(np.count_nonzero(kinds == IN_LOGS))
        words = {count: "log differences", 0: "differences"}
        taken = words.get(logged, f"differences (of logarithms for {logged:,})")
        measurement = {"level_columns": count, "autocorrelation": r if walks.any() else 1.0}
        return Treatment("memory", f"{' '.join(found)} Took their {taken}.", measurement)


def has_equal_steps(changes: np.ndarray) -> np.ndarray:
    """As a counter has, up to rounding."""
    return _spread(changes) < 1e-9 * np.abs(_mean(changes))


def _cost_of_logs(levels: np.ndarray, timeline: Timeline) -> np.ndarray:
    """In Laplace's likelihood of the changes, with the logarithm's Jacobian."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.where(levels > 0, levels, np.nan))
        ratio = _spread(timeline.changes(logs)) / _spread(timeline.changes(levels))
        return np.where((levels <= 0).any(axis=1), np.inf, np.log(ratio) + _mean(logs))


def _spread(values: np.ndarray) -> np.ndarray:
    return _mean(np.abs(values - _mean(values)[:, None]))


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=1) / np.maximum((~np.isnan(values)).sum(axis=1), 1)
