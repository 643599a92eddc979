"""Columns that say when, and of whom, a row was taken. They are known by their values.

A measurement goes down as readily as up, and comes back to values that it has had. The columns of
a design work like an odometer: one counts up and starts again, the next moves only then, and the
last keeps each of its values for one block of rows.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mtp2.tables.model import Floats, Positions
from mtp2.tables.values.calendar import are_years, is_part_of
from mtp2.tables.values.codes import MOST_SCALE_POINTS

EDGE_COLUMNS = 25
FEWEST_ROWS = 12
# Chance must be this unlikely, in natural logarithms: about one column in a million.
SURPRISE = 14.0
# The share of its moves in which a counter must behave, since rows may be absent.
MOST = 0.7
CALENDAR_RANGES = ((1, 31), (1, 365), (1, 366), (0, 23), (0, 59))


@dataclass
class ColumnRoles:
    """Columns by role. `counters` and `subjects` are sure; the others are only likely."""

    counters: set[int] = field(default_factory=set)
    subjects: set[int] = field(default_factory=set)
    serials: set[int] = field(default_factory=set)  # one even step from each row to the next
    blocks: set[int] = field(default_factory=set)  # sorted, in runs of about one length
    identifiers: set[int] = field(default_factory=set)

    @property
    def columns(self) -> set[int]:
        return self.counters | self.subjects | self.serials | self.blocks | self.identifiers


@dataclass
class _Column:
    """`codes` number the sorted `levels`. `moves` are the rows after which the value changes."""

    levels: Floats
    codes: Positions
    moves: Positions

    @classmethod
    def of(cls, numbers: Floats) -> "_Column":
        codes, levels = pd.factorize(numbers, sort=True)
        return cls(levels, codes, np.flatnonzero(np.diff(codes)))

    @property
    def steps(self) -> Positions:
        return np.diff(self.codes)[self.moves]

    @property
    def restarts(self) -> Positions:
        """The moves against the usual direction."""
        return self.moves[self.steps < 0 if np.median(self.steps) >= 0 else self.steps > 0]

    @property
    def is_sorted(self) -> bool:
        return not len(self.restarts)

    @property
    def never_returns(self) -> bool:
        return len(self.moves) + 1 == len(self.levels) <= len(self.codes) / 2


def find_design(
    numbers: dict[int, Floats], texts: list[Positions], dates: pd.DatetimeIndex | None
) -> ColumnRoles:
    """Among the columns `numbers`, beside the codes of the columns of text and the rows' dates."""
    design = ColumnRoles(
        serials={at for at, cells in numbers.items() if _is_serial(cells, at == 0)}
    )
    columns = {
        at: _Column.of(cells)
        for at, cells in sorted(numbers.items())
        if len(cells) >= FEWEST_ROWS and is_whole(cells) and cells.min() < cells.max()
    }
    # A repeated part of the dates would pass for the subject of the finer parts.
    parts = {at for at in columns if dates is not None and is_part_of(numbers[at], dates)}
    columns = {at: column for at, column in columns.items() if at not in parts}
    for at, column in columns.items():
        is_year = are_years(column.levels) and (
            at in design.serials or _crosses(column.codes, joint_codes(texts), 0.3)
        )
        if is_year or _cycles(column) or _counts_and_restarts(column):
            design.counters.add(at)
    _add_carries(design, columns, texts)
    if dates is not None and not dates.is_unique:
        days = pd.factorize(dates, use_na_sentinel=False)[0]
        if not any(_crosses(codes, days, 0.75) for codes in texts):
            crossed = [at for at, column in columns.items() if _crosses(column.codes, days, 0.75)]
            design.subjects.update(at for at in crossed[:1] if not _is_time_of_day(columns[at]))
    if not design.subjects and (dates is None or not dates.is_monotonic_increasing):
        for at, column in columns.items():
            if at not in design.counters and column.never_returns and len(column.levels) > 2:
                if at == 0 and not column.is_sorted and np.bincount(column.codes).min() > 1:
                    design.subjects.add(at)
                elif column.is_sorted and _has_even_runs(column):
                    design.blocks.add(at)
    for at in sorted(design.blocks):
        # Waves of the same people, or people with the same items, in any order.
        keys = [
            other for other in columns if _crosses(columns[other].codes, columns[at].codes, 0.75)
        ]
        if keys := [key for key in keys if len(columns[key].levels) >= FEWEST_ROWS]:
            design.subjects.add(min(at, keys[0]))
            design.counters.add(max(at, keys[0]))
    design.counters = design.counters - design.subjects | parts
    return design


def edge_columns(width: int) -> list[int]:
    """Labels stand at the edges; the middle of a wide table is not searched for them."""
    return sorted({*range(min(width, EDGE_COLUMNS)), *range(max(0, width - EDGE_COLUMNS), width)})


def is_whole(numbers: Floats) -> bool:
    """NaN and infinity are not. Most columns of fractions are told by their first rows."""
    with np.errstate(invalid="ignore"):
        return all((part % 1 == 0).all() for part in (numbers[:20], numbers))


def joint_codes(columns: list[Positions]) -> Positions:
    """One code for each combination of the columns' codes."""
    joint = np.zeros(1, np.intp)
    for codes in columns:
        joint = pd.factorize(joint * (codes.max() + 1) + codes)[0]
    return joint


def follows_the_rows(numbers: Floats) -> bool:
    """Whole numbers that seldom change from one row to the next, or mostly one way."""
    if len(numbers) < FEWEST_ROWS or not is_whole(numbers):
        return False
    steps = np.diff(numbers)
    fewer, more = sorted((np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)))
    return bool(fewer + more < len(steps) / 3 or more > 3 * fewer)


def _is_serial(numbers: Floats, is_first: bool) -> bool:
    """Row numbers or a clock. Record numbers in the first column may have small gaps."""
    if len(numbers) < (6 if is_first else FEWEST_ROWS) or not np.isfinite(numbers).all():
        return False
    steps = np.diff(numbers)
    if not ((steps > 0).mean() >= 0.9 or (steps < 0).mean() >= 0.9):
        return False
    if 1e9 < numbers.min() / (1000 if numbers[0] > 1e11 else 1) < 2e9:  # Unix times
        return bool(np.ptp(numbers) < 0.1 * numbers.min())
    if is_first and len(steps) >= FEWEST_ROWS and is_whole(numbers) and steps.min() > 0:
        return bool(np.median(steps) <= 5 or np.ptp(steps) == 0)
    return bool(np.isclose(steps, np.median(steps), rtol=0.01, atol=0).mean() >= 0.9)


def _cycles(column: _Column) -> bool:
    """One sorted run of values over and over, as in 1 1 2 2 1 1 2 2."""
    codes, restarts = column.codes, column.moves[column.steps * column.steps[0] < 0]
    period = restarts[0] + 1 if len(restarts) else len(codes)
    shares = np.bincount(codes) / len(codes)
    surprise = -(len(codes) - period) * (shares @ np.log(shares))
    is_enough = surprise >= SURPRISE and len(codes) >= 2.5 * period
    return bool(is_enough and np.array_equal(codes[period:], codes[:-period]))


def _counts_and_restarts(column: _Column) -> bool:
    """A sign test: a measurement moves to the level below as often as to the one above."""
    count, gaps = len(column.levels), np.diff(column.levels)
    is_uneven = np.bincount(column.codes).max() > 0.6 * len(column.codes)
    if count < 3 or column.is_sorted or is_uneven or (gaps == gaps.min()).mean() < MOST:
        return False
    steps = column.steps
    up, down = (np.count_nonzero(steps % count == step) for step in (1, count - 1))
    is_one_way = up >= 3 * down and (up - down) ** 2 >= 1.3 * SURPRISE * (up + down)
    # An age goes up by one as well, but each person's starts somewhere else.
    starts = column.codes[column.moves[steps < 0] + 1]
    starts_low = np.count_nonzero(starts == 0) >= max(2, len(starts) / 2)
    return bool(is_one_way and starts_low and up >= len(steps) / 2)


def _add_carries(design: ColumnRoles, columns: dict[int, _Column], texts: list[Positions]) -> None:
    """The columns that move when a counter starts again: a slower counter, or the subject."""
    waiting, calendar = sorted(design.counters), set()
    for counter in waiting:
        restarts = columns[counter].restarts
        carried = [at for at, column in columns.items() if _coincide(column.moves, restarts)]
        slower = [at for at in carried if at not in design.counters and _goes_round(columns[at])]
        design.counters.update(slower)
        waiting += slower
        # A person's age or a day's total may never return either, but stands after the keys.
        keys = [
            at
            for at in carried
            if columns[at].never_returns and (at < counter or columns[at].is_sorted)
        ]
        if counter in calendar or tuple(columns[counter].levels[[0, -1]]) in CALENDAR_RANGES:
            design.counters.update(keys[:1])
            calendar.update(slower)
        elif not any(_coincide(np.flatnonzero(np.diff(codes)), restarts) for codes in texts):
            design.subjects.update(keys[:1] if len(restarts) > 1 else ())


def _coincide(rows: Positions, others: Positions) -> bool:
    fewer, more = sorted((len(rows), len(others)))
    if not fewer or fewer < MOST * more:
        return False
    return bool(np.isin(rows, others).sum() >= MOST * more)


def _goes_round(column: _Column) -> bool:
    count = len(column.levels)
    is_next = (column.steps % count == 1) & (column.steps != 0)
    surprise = is_next.sum() * np.log(max(count - 1, 1))
    return not column.never_returns and is_next.mean() >= 0.9 and surprise >= SURPRISE / 3


def _crosses(codes: Positions, others: Positions, least_filled: float) -> bool:
    """Whether the two are the rows and columns of a grid, with no cell twice."""
    sizes = int(codes.max()) + 1, int(others.max()) + 1
    if min(sizes) < 2 or len(codes) < max(least_filled * sizes[0] * sizes[1], 2 * max(sizes)):
        return False
    return bool(joint_codes([codes, others]).max() + 1 == len(codes))


def _is_time_of_day(column: _Column) -> bool:
    return column.levels[0] == 0 or column.levels[-1] == len(column.levels) in (24, 48, 96)


def _has_even_runs(column: _Column) -> bool:
    """As against a table that is sorted by a measurement, whose extremes are rare."""
    runs: NDArray[np.intp] = np.bincount(column.codes)
    if len(runs) <= MOST_SCALE_POINTS:
        return bool(runs.min() == runs.max() > 3)
    return bool(runs.std() < 0.4 * runs.mean())


def identifiers(numbers: dict[int, Floats]) -> set[int]:
    """Seeds and telephone numbers: long, never repeated, and unlike the other columns.

    Volumes and populations are long too, but are skewed, rounded, or go with something.
    Beside ratings, a shorter number is out of place already.
    """
    scales = [cells for cells in numbers.values() if _is_scale(cells)]
    least = 2e5 if 2 * len(scales) > len(numbers) else 1e9
    long = {at: cells for at, cells in numbers.items() if np.fmax.reduce(cells) >= least}
    others = [cells for at, cells in numbers.items() if at not in long]
    if len(others) <= len(long):
        return set()
    found = set()
    for at, cells in long.items():
        known = cells[~np.isnan(cells)]
        if len(known) < FEWEST_ROWS or not is_whole(known) or known.min() < 0:
            continue
        is_even = known.max() < 4 * np.median(known)
        if not is_even or (known % 10 == 0).mean() > 0.5 or len(set(known)) < 0.9 * len(known):
            continue
        ranks = pd.DataFrame(np.column_stack([cells, np.roll(cells, 1), *others])).rank()
        if not (ranks.corr(min_periods=FEWEST_ROWS)[0][1:].abs() > 3.5 / len(known) ** 0.5).any():
            found.add(at)
    return found


def _is_scale(numbers: Floats) -> bool:
    known = numbers[:200][~np.isnan(numbers[:200])]
    return is_whole(known) and bool(np.abs(known).max(initial=0) <= MOST_SCALE_POINTS)
