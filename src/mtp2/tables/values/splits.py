"""Jumps in a price that are more likely a split, or a change of units, than a return."""

import numpy as np

from mtp2.errors import counted
from mtp2.tables.model import Log, Options, Table, option

# New shares for one old share, or the reverse.
RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100, 1000])
SMALLEST_JUMP = np.log(1.4)
# In robust standard deviations of the column's returns: a jump's least size, and how far the
# day's own return may take it from a ratio.
OUTLYING = 8
OFF_RATIO = 3
# Real prices do fall by a third in a day. So a jump like 3 for 2 counts only if it holds this
# share of its column's sum of squares, or if another column has one on the same day.
DECISIVE_SHARE = 0.5
MOST_NAMED = 5


def report_splits(returns: Table, options: Options, log: Log) -> None:
    values = returns.values
    is_large = np.abs(values) > SMALLEST_JUMP
    found = []
    for column in np.flatnonzero(is_large.any(axis=0)).tolist():
        moves = np.abs(values[:, column])
        # The median size of a standard normal value is 1 / 1.4826.
        scale = 1.4826 * np.median(moves[moves > 0])
        for row in np.flatnonzero(is_large[:, column] & (moves > OUTLYING * scale)).tolist():
            misses = np.abs(moves[row] - np.log(RATIOS))
            nearest = int(misses.argmin())
            fits = misses[nearest] <= OFF_RATIO * scale
            is_decisive = moves[row] ** 2 >= DECISIVE_SHARE * np.nansum(moves**2)
            is_shared = 1 < is_large[row].sum() <= max(2, 0.02 * values.shape[1])
            if moves[row] > np.log(1.8) or (fits and (nearest or is_decisive or is_shared)):
                found.append((row, column, RATIOS[nearest] if fits else None))
    if not found:
        return
    named = "; ".join(_describe(returns, *jump) for jump in found[:MOST_NAMED])
    named += f"; and {len(found) - MOST_NAMED:,} more" if len(found) > MOST_NAMED else ""
    if options.drop_splits:
        for row, column, _ in found:
            values[row, column] = np.nan
        log.note(f"Took {counted(len(found), 'return')} for splits, and as missing: {named}.")
    else:
        log.warn(
            f"The prices may not be adjusted for splits: {named}. One such return can decide its "
            f"column's correlations. Use adjusted prices, or {option('drop_splits', True)} to "
            "take these returns as missing."
        )


def _describe(returns: Table, row: int, column: int, ratio: float | None) -> str:
    change = np.expm1(returns.values[row, column])
    when = str(returns.index[row]).removesuffix(" 00:00:00")
    when = when if returns.is_timed else returns.place(row, column)
    text = f"{returns.names[column]!r} moves by {change:+.0%} on {when}"
    if ratio is None:
        return text
    more, fewer = (ratio, 1) if ratio % 1 == 0 else (2 * ratio, 2)
    new, old = (more, fewer) if change < 0 else (fewer, more)
    return f"{text}, like a split of {new:g} for {old:g}"
