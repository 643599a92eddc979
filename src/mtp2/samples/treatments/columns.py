"""The treatments that look at one column at a time, in their order."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...tables import missing_codes
from ..correlations import standardised
from ..rows import FEWEST_ROWS, Samples, spans
from ..scatter import HELD_UP_TO
from ..sparse import SparseCorrelations
from . import memory, totals
from .given import held_fixed, indicators, is_coded
from .margins import Scores, margins_finding, normal_scores, tamed
from .record import Treatment, counted, picture
from .repeats import repeated_rows, repeats

_RANKS_DIFFER_FROM = 30  # rows; on fewer, two columns can have the same ranks by chance


class Switches(NamedTuple):
    """The words are "auto", "on" or "off"."""

    codes: str
    memory: str
    margins: str
    totals: bool


@dataclass(eq=False)
class Treated:
    """The variables that take part, and what became of all of them."""

    Z: np.ndarray  # standardised, of the `active` variables
    weights: np.ndarray
    n: float  # the independent rows that they are worth
    tie_loss: np.ndarray
    scored: bool
    active: np.ndarray
    mean: np.ndarray  # of the data or, for levels, of their changes
    std: np.ndarray
    twins: dict[int, tuple[int, float]]
    treatments: list[Treatment] = field(default_factory=list)
    plain: np.ndarray | None = None  # as Z without the scores, but for its wild cells
    sparse: SparseCorrelations | None = None  # in place of Z
    level_spreads: np.ndarray | None = None  # of rows with a fixed total, which get a level back


class _Table:
    """The columns in the making. The last `n_given` are to be held fixed."""

    def __init__(self, samples: Samples, n_given: int) -> None:
        self.values = np.array(samples.values.T, order="C")
        self.weights, self.size = samples.weights, samples.size - n_given
        self.names = samples.labels(np.arange(samples.size))
        self.treatments: list[Treatment] = []
        self._scores: Scores | None = None

    @property
    def scores(self) -> Scores:
        self._scores = self._scores or normal_scores(self.values)
        return self._scores

    def put(self, columns: np.ndarray | slice, values: np.ndarray) -> None:
        self.values[columns], self._scores = values, None

    def keep_rows(self, keep: np.ndarray) -> None:
        if not keep.all():
            self.values, self._scores = np.ascontiguousarray(self.values[:, keep]), None
            self.weights = self.weights[keep]
        if len(self.weights) < FEWEST_ROWS:
            raise InputError(
                f"Too few rows: {len(self.weights)} are left with the values needed, and "
                f"correlations need at least {FEWEST_ROWS}. Give more rows, or fill the gaps."
            )

    def drop_start(self, lost: np.ndarray) -> None:
        """Leave out the first rows, in which a filter had no past to work on."""
        self.keep_rows(np.logical_or.accumulate(~lost))

    def named(self, chosen: np.ndarray, most: int = 3) -> str:
        return listing([self.names[j] for j in np.flatnonzero(chosen)[:most]])

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        parts = [
            standardised(self.values[: self.size][span], self.weights)[1:]
            for span in spans(self.size, len(self.weights))
        ]
        mean, std = np.concatenate(parts, axis=1)
        return mean, std * (std > 4e-16 * np.abs(mean))


def treat_columns(samples: Samples, categorical: list[bool], switches: Switches) -> Treated:
    """The last columns of the samples are given, one for each entry of `categorical`."""
    table = _Table(samples, len(categorical))
    size = table.size
    if switches.codes != "off":
        _blank_codes(table, switches.codes == "on")
    table.keep_rows(~np.isnan(table.values[:size]).all(axis=0))
    if switches.memory != "off":
        _drop_repeated_rows(table)
    fixed = totals.fixed_totals(table.values[:size]) if switches.totals else None
    flat = table.moments()[1] == 0
    table.values[:size][flat] *= 0.0
    twins = repeats(table.values[:size])
    coded = np.r_[np.zeros(size, bool), categorical].astype(bool)
    coded[size:] |= np.array([is_coded(column) for column in table.values[size:]], bool)
    in_time = switches.memory != "off" and _may_remember(table, switches.memory == "on")
    if in_time:
        _difference(table, coded)
    mean, std = table.moments()
    tie_loss, lost = np.where(std > 0, table.scores.tie_loss[:size], 0.0), 0
    spreads = _level_spreads(table, fixed, std, tie_loss) if fixed else None
    if categorical:
        left, lost = _hold_fixed(table, coded, switches.margins != "off")
        std = std * np.sqrt(left)
    if in_time:
        tie_loss[_filter(table, switches.memory == "on")] = 0.0
    varies = (std > 0) & (table.scores.tie_loss < 1) & (table.scores.observed >= FEWEST_ROWS)
    if switches.margins != "off" and len(table.weights) >= _RANKS_DIFFER_FROM:
        twins = repeats(table.scores.Z) | twins
    twins = {j: twin for j, twin in sorted(twins.items()) if varies[j] and varies[twin[0]]}
    std = np.where(varies, std, 0.0)
    varies[list(twins)] = False
    Z, scored = _margins(table, varies, switches.margins)
    plain = (
        Z
        if not scored
        else tamed(table.values[varies], table.weights)
        if len(Z) <= HELD_UP_TO
        else None
    )
    _note_gaps(table, Z)
    n = table.weights.sum() ** 2 / (table.weights**2).sum() - lost
    if switches.memory != "off" and Z.size and Z.shape[1] >= memory.FEWEST_ROWS:
        sample = Z[:: -(-len(Z) // 2000)]
        r = memory.autocorrelations(sample, memory.lag_count(Z.shape[1]))
        n /= memory.inflation(r, Z.shape[1]) if in_time else 1.0
    active, loss = np.flatnonzero(varies), tie_loss[varies] * scored
    treated = Treated(
        Z, table.weights, n, loss, scored, active, mean, std, twins, table.treatments, plain
    )
    if fixed and spreads is not None and len(active) >= totals.FEWEST_COLUMNS:
        treated.level_spreads = spreads[active]
        treated.treatments.append(totals.totals_record(fixed))
    return treated


def _level_spreads(
    table: _Table, fixed: totals.Totals, std: np.ndarray, tie_loss: np.ndarray
) -> np.ndarray | None:
    """None among columns of few levels, whose ties could then no longer be corrected."""
    if tie_loss.mean() > totals.MOST_TIE_LOSS:
        return None
    values, spreads = table.values[: table.size], std.copy()
    if fixed.are_shares:  # those that were differenced are already on the scale of logarithms
        kept = (values.min(axis=1) >= 0) & (std > 0)
        spreads[kept] = totals.log_spreads(values[kept], table.scores.Z[: table.size][kept])
    return spreads


def _drop_repeated_rows(table: _Table) -> None:
    repeated = repeated_rows(table.values)
    if count := int(repeated.sum()):
        table.keep_rows(~repeated)
        text = f"Left out {counted(count, 'exact repeat')} of earlier rows: no new evidence."
        table.treatments.append(Treatment("memory", text, {"repeated_rows": count}))


def _blank_codes(table: _Table, doubtful_too: bool) -> None:
    codes = [code for code in missing_codes(table.values.T) if code.unmistakable or doubtful_too]
    for code in codes:
        column = table.values[code.column]
        column[column == code.value] = np.nan
    if codes:
        cells, values = sum(code.count for code in codes), sorted({code.value for code in codes})
        columns = list(dict.fromkeys(table.names[code.column] for code in codes))
        text = (
            f"Took {', '.join(f'{value:g}' for value in values)} as a code for missing, far "
            f"outside all other values: {counted(cells, 'cell')} in {listing(columns)}."
        )
        table.treatments.append(Treatment("codes", text, {"values": values, "cells": cells}))


def _may_remember(table: _Table, forced: bool) -> bool:
    if forced or len(table.weights) < memory.FEWEST_ROWS:
        return forced
    return not memory.only_sorted(table.values, table.scores.Z, table.scores.observed)


def _difference(table: _Table, coded: np.ndarray) -> None:
    for _ in range(2):  # the changes can wander in turn, as those of a price index do
        scores = table.scores
        r = memory.autocorrelations(scores.Z, 1)[:, 1] * ~coded
        levels, proportional, changes = memory.differenced(table.values, r, scores.observed)
        if not levels.any():
            return
        counts = int(levels.sum()), int(proportional.sum())
        table.treatments.append(memory.levels_record(table.named(levels), *counts, r[levels]))
        # Equal steps, as of a counter, differ by rounding alone.
        steady = np.nanstd(changes, axis=1) < 1e-9 * np.abs(np.nanmean(changes, axis=1))
        table.put(levels, changes * ~steady[:, None])
        table.drop_start(np.arange(len(table.weights)) == 0)


def _hold_fixed(table: _Table, coded: np.ndarray, rank: bool) -> tuple[np.ndarray, int]:
    """Returns the share of each variance that is left, and the degrees of freedom taken."""
    size, before = table.size, len(table.weights)
    table.keep_rows(~np.isnan(table.values[size:]).any(axis=0))
    measured = table.values[size:][~coded[size:]]
    marks = np.vstack([measured[:0], *map(indicators, table.values[coded])])
    taken, n = len(measured) + len(marks), len(table.weights)
    if taken > n - FEWEST_ROWS - 1:
        raise InputError(
            f"Holding {listing(table.names[size:])} fixed takes {taken:,} coefficients, and there "
            f"are {n:,} rows. Give fewer columns, or one with fewer levels."
        )
    residuals, left = held_fixed(table.values[:size], measured, marks, table.weights, rank)
    table.values = residuals
    table.put(slice(0), residuals[:0])
    explained = 1 - float(np.median(left))
    text = f"Held {listing(table.names[size:])} fixed: a median {explained:.0%} of the variance."
    if n < before:
        text += f" Left out the {counted(before - n, 'row')} with a gap there."
    table.treatments.append(Treatment("given", text, {"explained": explained, "rows": n}))
    return left, taken


def _filter(table: _Table, forced: bool) -> np.ndarray:
    """Returns which columns were filtered."""
    scores, lags = table.scores, memory.lag_count(len(table.weights))
    before = memory.autocorrelations(scores.Z, lags)
    filters = memory.best_filters(before, ~np.isnan(scores.Z))
    chosen = memory.remembering(filters) | forced
    if chosen.any():
        filters = memory.Filters(*(part[chosen] for part in filters))
        values = table.values[chosen]
        shocks = memory.shocks(values, scores.Z[chosen], filters)
        after = memory.autocorrelations(shocks, lags)
        record = memory.filters_record(table.named(chosen), filters, before[chosen], after)
        table.treatments.append(record)
        table.put(chosen, shocks)
        lost = (np.isnan(shocks) & ~np.isnan(values)).any(axis=0)
        table.drop_start(lost & (np.arange(len(lost)) < lags))
    return chosen


def _margins(table: _Table, varies: np.ndarray, switch: str) -> tuple[np.ndarray, bool]:
    scores = table.scores if varies.all() else Scores(*(part[varies] for part in table.scores))
    finding = margins_finding(scores, switch == "on") if switch != "off" and varies.any() else None
    table.treatments += [finding] if finding else []
    Z = scores.Z if finding else table.values if varies.all() else table.values[varies]
    for span in spans(*Z.shape):
        Z[span] = standardised(Z[span], table.weights)[0]
    return Z, bool(finding)


def _note_gaps(table: _Table, Z: np.ndarray) -> None:
    gaps = np.isnan(Z)
    if count := int(np.count_nonzero(gaps)):
        columns = int(gaps.any(axis=1).sum())
        text = (
            f"{counted(count, 'cell')} ({100 * count / gaps.size:.2g}%) are missing, in "
            f"{counted(columns, 'column')}. Estimated around them by EM, and tested each pair on "
            "the rows that it has."
        )
        drawn = picture("Row", "Share of columns missing", 1, missing=gaps.mean(axis=0))
        table.treatments.append(
            Treatment("missing", text, {"cells": count, "columns": columns}, drawn)
        )
