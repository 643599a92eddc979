"""Series on a slower clock than their table, such as monthly prices filled into a daily one."""

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from mtp2.errors import listing
from mtp2.tables.model import Floats, option

TRIED_CELLS = 2_000_000
# Of the gaps between random events, at most this share is within a quarter of their median.
EVEN_BY_CHANCE = 0.25
FALSE_ALARMS = 1e-3  # for a whole table


def slow_columns(values: Floats) -> dict[int, int]:
    """The columns that have news only at even intervals, with that interval in rows.

    In between, a column repeats its last value, is missing or, as a return, is zero.
    """
    values = values[-max(500, TRIED_CELLS // max(1, values.shape[1])) :]
    if len(values) < 20:
        return {}
    later = values[1:]
    has_news = (later != values[:-1]) & (later != 0) & ~np.isnan(later)
    shares = has_news.mean(axis=0)
    columns = np.flatnonzero((shares > 0) & (shares < 0.4))
    if not len(columns) or shares.max() < 0.6:
        return {}
    which, rows = np.nonzero(has_news[:, columns].T)
    is_gap = np.diff(which) == 0
    gaps = pd.Series(np.diff(rows)[is_gap], columns[which[1:][is_gap]])
    usual = gaps.groupby(level=0).median()
    even = ((gaps / usual.reindex(gaps.index) - 1).abs() <= 0.25).groupby(level=0)
    # One gap is the median itself, and so no evidence.
    chance = bdtrc(even.sum() - 2, even.size() - 1, EVEN_BY_CHANCE)
    is_slow = (usual >= 3) & (even.mean() >= 0.7) & (chance < FALSE_ALARMS / len(columns))
    return {at: round(gap) for at, gap in usual[is_slow].items() if not _counts(values[:, at])}


def _counts(numbers: Floats) -> bool:
    """Numbers of groups, and flags, change at even intervals too."""
    levels = pd.unique(numbers[~np.isnan(numbers)])
    return len(levels) < 4 or bool(not (levels % 1).any() and (np.diff(levels) > 0).all())


def slow_clock_warning(values: Floats, names: list[str], is_file: bool = True) -> str | None:
    if not (slow := slow_columns(values)):
        return None
    found, gaps = [names[at] for at in slow], sorted(set(slow.values()))
    remedy = f"use {option('exclude', found)}" if is_file else "drop those columns"
    return (
        f"Column {listing(found)} has a new value only about every {listing(gaps, 3)} rows, while "
        "others have one on each. Series on a slower clock move together on those rows, which "
        f"makes false edges. Keep only those rows, or {remedy}."
    )
