"""Cutting a table into windows of rows or of calendar time.

Windows are counted from the table's start, so that rows added at its end change none of them.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...inputs.lengths import Length, length_of
from .parts import Part, Schedule, Whole, plain_label

Bounds = list[tuple[int, int, pd.Timestamp | None]]  # first row, past the last, and the end in time

_SATURDAY = 5
_LONGEST_CHAIN = 48  # so that short steps still give the workers several chains
_MOST_STEPS = 1_000_000
_CHAINS_FOR_A_WORKER = 4
_MOST_SOURCES = 4  # earlier windows; the further back, the less they have in common


class Windows(Schedule):
    noun, are_exchangeable = "window", False

    def batches(self, workers: int) -> list[list[range]]:
        """Few at a time, which bounds the treated rows that are held for the comparisons."""
        count = _CHAINS_FOR_A_WORKER * workers if workers > 1 else 1
        return [self.chains[k : k + count] for k in range(0, len(self.chains), count)]

    def sources(self, k: int, learned: Collection[int]) -> list[int]:
        """Each is the latest window with a graph that ends before the last one starts."""
        found = [k]
        for j in range(k - 1, -1, -1):
            if len(found) > _MOST_SOURCES:
                break
            if j in learned and self.parts[j].end <= self.parts[found[-1]].start:
                found.append(j)
        return found[1:]

    def compared(self, parts: list[int], learned: Collection[int]) -> list[tuple[int, int]]:
        return [(j, k) for k in parts for j in self.sources(k, learned)[:1]]


def windows_of(whole: Whole, window: Any, step: Any) -> Schedule:
    width = length_of("window", window)
    stride = width if step is None else length_of("step", step)
    labels, order = whole.row_labels, np.arange(len(whole.row_labels))
    dates = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    if isinstance(dates, pd.DatetimeIndex):
        if dates.hasnans:
            row = int(np.argmax(dates.isna()))
            raise InputError(f"Row {row} has no date, so it is in no window. Date it, or drop it.")
        if not dates.is_monotonic_increasing:
            order = dates.argsort(kind="stable")
            whole.table.note("Put the rows in the order of their dates.")
    if isinstance(width, int) and isinstance(stride, int):
        order = order if whole.order is None else whole.order
        bounds: Bounds = [(end - width, end, None) for end in range(width, len(order) + 1, stride)]
    elif not isinstance(dates, pd.DatetimeIndex):
        raise InputError(
            "Windows in calendar time need dated rows, and these have no dates. Give the table a "
            "column or an index of dates, or count window and step in rows."
        )
    else:
        bounds = _in_time(dates[order], width, stride) if len(order) else []
    if not bounds:
        raise InputError(
            f"window is {window}, which is longer than the table's {len(order):,} rows. "
            "Use a shorter window."
        )
    parts = []
    for start, end, time in bounds:
        label = plain_label(labels[order[end - 1]] if end > start else time)
        parts.append(Part(label, order[start:end], start, end))
    return Windows(parts, _chains(bounds))


def _in_time(dates: pd.DatetimeIndex, width: Length, stride: Length) -> Bounds:
    """A window holds the rows from its start up to, and not including, its end."""

    def before(time: pd.Timestamp) -> int:
        return int(dates.searchsorted(time))

    zone = dates.tz
    in_days = not any(isinstance(length, pd.Timedelta) for length in (width, stride))
    if zone is not None and in_days and dates.tz_localize(None).is_monotonic_increasing:
        dates = dates.tz_localize(None)  # days follow the local clock
    dates = dates if dates.unit == "ns" else dates.as_unit("us")
    origin = dates[0].normalize() if in_days else dates[0]
    if {"months", "years"} & set(getattr(width if isinstance(stride, int) else stride, "kwds", ())):
        origin = origin.replace(day=1)
    first = origin if isinstance(width, int) else origin + width
    # The last row stands for the time until the next one is due.
    gaps = dates.unique().to_series().diff().dropna()
    horizon = dates[-1] + (gaps.median() if len(gaps) else pd.Timedelta(0))
    if in_days and dates.day_of_week.max() < _SATURDAY <= horizon.day_of_week:
        horizon = horizon.normalize() + pd.offsets.BDay()
    if isinstance(stride, int):
        assert not isinstance(width, int)
        ends = range(before(first), len(dates) + 1, stride) if first <= horizon else ()
        return [(int(dates.searchsorted(dates[e - 1] - width, "right")), e, None) for e in ends]
    if (horizon - first) / (first + stride - first) > _MOST_STEPS:
        raise InputError(f"That step gives over {_MOST_STEPS:,} windows. Use a longer one.")
    bounds: Bounds = []
    for count in range(2 * _MOST_STEPS):
        if (time := first + count * stride if count else first) > horizon:
            break
        end = before(time)
        start = end - width if isinstance(width, int) else before(time - width)
        has_new_rows = not bounds or bounds[-1][1] < end
        if start >= 0 and (has_new_rows or start == end):
            last = (time - pd.Timedelta(1, "us")).floor("D" if in_days else "s")
            bounds.append((start, end, last if last.tz else last.tz_localize(zone, "NaT", "NaT")))
    return bounds


def _chains(bounds: Bounds) -> list[range]:
    """A chain of overlapping windows ends once their rows have been replaced twice."""
    heads = [0]
    for k, (start, _, _) in enumerate(bounds[1:], 1):
        first, end, _ = bounds[heads[-1]]
        is_stale = start >= min(2 * end - first, bounds[k - 1][1])
        if is_stale or k - heads[-1] == _LONGEST_CHAIN:
            heads.append(k)
    return [range(*ends) for ends in zip(heads, [*heads[1:], len(bounds)], strict=True)]
