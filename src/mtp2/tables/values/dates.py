"""Row labels as dates, however they are spelled."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError
from mtp2.tables.model import Floats, Log, Options, Texts, option
from mtp2.tables.values.cells import DATE, is_date

DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d)(.*)")
ZONED = re.compile(
    r"(.*\d:\d\d(?:\.\d+)?(?: ?[ap]m)?) ?(?:z|utc|([-+])(\d\d):?(\d\d)?)", re.IGNORECASE
)
END_OF_DAY = re.compile(r"(?<=[T ,])24(?=:00(?::00(?:\.0+)?)?(?![:.\d]))")
SEASON = pd.Timedelta(days=7)  # no zone changes its offset twice within it
ORDER_NAMES = {"dmy": "day first", "mdy": "month first"}


def looks_like_dates(cells: Texts) -> bool:
    tried = [cell for cell in cells[:: max(1, len(cells) // 20)] if cell]
    return 2 * sum(map(is_date, tried)) > len(tried)


def parse_dates(cells: Texts, options: Options, log: Log) -> pd.DatetimeIndex | None:
    """The dates, NaT where a cell is none. None if they are ambiguous and need not be settled.

    Times with an offset from UTC stay on their own clock, so that none moves to another day.
    """
    tried = cells[:: max(1, len(cells) // 20)]
    if _are_intervals(list(filter(None, map(DATE.fullmatch, cells[:100])))):
        log.note("The times are intervals, and each row was dated by the start of its own.")
        starts = (match["start"] if (match := DATE.fullmatch(cell)) else cell for cell in cells)
        tried = cells = np.array(list(starts), object)
    if not any(map(ZONED.fullmatch, tried)):
        return _parse_clock(cells, options, log)
    matches = [ZONED.fullmatch(cell) for cell in cells]
    clocks = [match[1] if match else cell for match, cell in zip(matches, cells, strict=True)]
    dates = _parse_clock(np.array(clocks, object), options, log)
    minutes = [
        int(f"{m[2]}1") * (60 * int(m[3]) + int(m[4] or 0)) if m and m[2] else 0 for m in matches
    ]
    return None if dates is None else _on_one_clock(dates, np.array(minutes), options, log)


def _are_intervals(matches: list[re.Match[str]]) -> bool:
    """The "-05:00" after a time is an offset from UTC, unless each is where the next row starts."""
    ends = [match for match in matches if match["end"]]
    if not all(ZONED.fullmatch(match[0]) and len(match["end"]) == 5 for match in ends):
        return True
    starts = {match["start"][-5:] for match in ends}
    distinct = {match["end"] for match in ends}
    return len(distinct) >= max(3, len(starts)) and 2 * len(distinct & starts) > len(distinct)


def _on_one_clock(
    local: pd.DatetimeIndex, offsets: np.ndarray, options: Options, log: Log
) -> pd.DatetimeIndex:
    """The local times, unless they are from several zones and put instants out of order."""
    is_known = local.notna()
    if (local == local.normalize())[is_known].all():
        # Daily data: each exchange's own date counts.
        return local
    instants = local - pd.to_timedelta(offsets, "min")
    if options.utc_offset is not None:
        return instants + pd.Timedelta(minutes=options.utc_offset)
    log.utc_offsets = frozenset(offsets[is_known].tolist())
    if np.array_equal(local.factorize(sort=True)[0], instants.factorize(sort=True)[0]):
        return local
    clock = pd.DataFrame({"instant": instants, "local": local, "offset": offsets})
    clock = clock.dropna().drop_duplicates().sort_values("instant")
    changes = clock["instant"][clock["offset"].diff().abs() > 0]
    is_one_zone = np.ptp(clock["offset"]) <= 60 and not (changes.diff() < SEASON).any()
    if is_one_zone and clock["instant"].is_unique:
        log.note("An hour repeats when summer time ends, and was dated just after its first pass.")
        ticks = pd.to_timedelta(np.arange(len(clock)), "us")
        rising = (clock["local"] - ticks).cummax() + ticks
        return pd.DatetimeIndex(rising.set_axis(clock["instant"]).reindex(instants).to_numpy())
    return instants + pd.Timedelta(minutes=common_clock(log.utc_offsets, log))


def common_clock(offsets: Iterable[int], log: Log) -> int:
    least = min(offsets)
    log.utc_offsets = frozenset({least})
    log.note(f"The times are on several clocks, so all were put on that of {zone_name(least)}.")
    return least


def zone_name(minutes: int) -> str:
    return f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _parse_clock(cells: Texts, options: Options, log: Log) -> pd.DatetimeIndex | None:
    if END_OF_DAY.search("\n".join(cell for cell in cells.tolist() if "24:00" in cell)):
        spelled, is_end = zip(*(END_OF_DAY.subn("00", cell) for cell in cells), strict=True)
        days = _parse_clock(np.array(spelled, object), options, log)
        log.note("Took 24:00 as the midnight that starts the next day.")
        return None if days is None else days + np.array(is_end, "m8[D]")
    first = next(filter(is_date, cells), "")
    if DAY_AND_MONTH.match(first) and options.date_order != "ymd":
        codes, distinct = pd.factorize(cells)
        settled = _settle_order(list(distinct), options, log)
        return None if settled is None else settled.take(codes)
    if re.match(r"\d{4}-\d\d", first):
        dates = _to_dates(cells, format="ISO8601")
        if not dates.hasnans:
            return dates
    codes, distinct = pd.factorize(cells)
    standard = [_standardise(cell) if is_date(cell) else "" for cell in distinct]
    dates = _to_dates(standard, format="mixed", yearfirst=options.date_order == "ymd")
    return dates.take(codes)


def _standardise(cell: str) -> str:
    if quarter := re.fullmatch(r"(\d{4})[- ]?[qQ](\d)", cell):
        return f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}-01"
    if compact := re.fullmatch(r"(\d{8}):(\d{4})", cell):
        return f"{compact[1]}T{compact[2]}"
    if month := re.fullmatch(r"([A-Za-z]+)[- ](\d\d)", cell):
        return f"1 {month[1]} {_full_year(month[2])}"
    return re.sub(r"(?<=\d)[年月mM](?=\d)", "-", cell).replace("日", "")


def _full_year(year: str) -> str:
    return year if len(year) == 4 else ("19" if int(year) >= 69 else "20") + year


def _to_dates(cells: Any, **how: Any) -> pd.DatetimeIndex:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        dates = pd.to_datetime(cells, errors="coerce", utc=True, cache=False, **how)
    return pd.DatetimeIndex(dates).tz_localize(None)


def _in_order(matches: list[re.Match[str] | None], order: str) -> pd.DatetimeIndex:
    day, month = (1, 3) if order == "dmy" else (3, 1)
    spelled = [
        f"{_full_year(m[4])}-{m[month]:0>2}-{m[day]:0>2}{m[5]}" if m and int(m[month]) <= 12 else ""
        for m in matches
    ]
    dates = _to_dates(spelled, format="ISO8601")
    has_odd_times = np.count_nonzero(dates.isna()) > spelled.count("")
    return _to_dates(spelled, format="mixed") if has_odd_times else dates


def _settle_order(cells: list[str], options: Options, log: Log) -> pd.DatetimeIndex | None:
    matches = [DAY_AND_MONTH.fullmatch(cell) for cell in cells]
    if options.date_order:
        return _in_order(matches, options.date_order)
    readings = {order: _in_order(matches, order) for order in ORDER_NAMES}
    failures = {order: int(np.count_nonzero(dates.isna())) for order, dates in readings.items()}
    example = next(filter(None, matches))
    order = (options.like or {}).get("date_order")
    if order is None or failures[order] > min(failures.values()):
        order = _likelier_order(readings, failures, example, options, log)
    if order is None:
        return None
    log.settled["date_order"] = order
    return readings[order]


def _likelier_order(
    readings: dict[str, pd.DatetimeIndex],
    failures: dict[str, int],
    example: re.Match[str],
    options: Options,
    log: Log,
) -> str | None:
    if failures["dmy"] != failures["mdy"] or example[2] == "." or failures["dmy"]:
        order = min(failures, key=lambda order: failures[order])
        log.note(f"Dates are written {ORDER_NAMES[order]}.")
        return order
    remedy = f"Settle it with {option('date_order', 'dmy')} or mdy."
    doubt = f"Dates like {example[0]!r} can be read day first or month first"
    if np.array_equal(readings["dmy"].argsort(), readings["mdy"].argsort()):
        log.note(f"{doubt}; the order of the rows is the same either way. {remedy}")
        if not readings["dmy"].is_normalized:  # hours on end, and not one day of each month
            return min(readings, key=lambda order: readings[order].max() - readings[order].min())
        # First days of months are far more common than the first twelve days of January.
        return "mdy" if (readings["mdy"].day == 1).all() else "dmy"
    in_sequence = [order for order, dates in readings.items() if is_sorted(dates)]
    if in_sequence:
        log.warn(f"{doubt}; {ORDER_NAMES[in_sequence[0]]} puts them in sequence. {remedy}")
        return in_sequence[0]
    if options.prices:
        raise InputError(f"{doubt}, and the returns depend on it. {remedy}")
    return None


def is_sorted(index: pd.Index) -> bool:
    return index.is_monotonic_increasing or index.is_monotonic_decreasing


def compact_dates(numbers: Floats) -> pd.DatetimeIndex | None:
    """The dates, if every number is a YYYYMM, or every number goes on to the same finer part."""
    for digits in (6, 8, 12, 14):
        scale = 10 ** (digits - 4)
        if not 1800 * scale < numbers[0] < 2200 * scale:
            continue
        if ((numbers > 1800 * scale) & (numbers < 2200 * scale) & (numbers % 1 == 0)).all():
            spelled = numbers.astype(np.int64).astype(str)
            dates = _to_dates(spelled, format="%Y%m%d%H%M%S"[: digits - 2])
            return None if dates.hasnans else dates
    return None


def serial_dates(numbers: Floats) -> pd.DatetimeIndex | None:
    """The dates, if the numbers are spreadsheet day counts or Unix times."""
    for low, high, unit, origin in (
        (1e4, 8e4, "D", "1899-12-30"),
        (3e8, 5e9, "s", "unix"),
        (3e11, 5e12, "ms", "unix"),
    ):
        if ((numbers > low) & (numbers < high)).all():
            return _to_dates(numbers, unit=unit, origin=origin).round("ms")
    return None
