"""R's classes of dates and times."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from mtp2.tables.formats.r_objects import RObject
from mtp2.tables.model import Log
from mtp2.tables.values.dates import zone_name

CLOCK_FIELDS = {"mday": "day", "hour": "hour", "min": "minute", "sec": "second"}
# Midnight is earliest in New Zealand's summer, 13 hours ahead of UTC.
EARLIEST_MIDNIGHT = pd.Timedelta(hours=13.5)
SUMMER_TIME = pd.Timedelta(hours=1)
SATURDAY = 5


def dates_in(vector: RObject, name: str, log: Log) -> pd.DatetimeIndex | None:
    kinds = vector.get("class")
    if "Date" in kinds:
        return _since_1970(86_400 * np.floor(vector.values))
    if "POSIXct" in kinds:
        return local_times(vector.values, vector.get("tzone"), name, log)
    if "POSIXlt" in kinds:
        parts = {part: member.values for part, member in vector.members()}
        fields = {"year": parts["year"] + 1900, "month": parts["mon"] + 1}
        fields |= {field: parts[part] for part, field in CLOCK_FIELDS.items()}
        return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(fields), errors="coerce"))
    return months(vector.values) if {"yearmon", "yearqtr"}.intersection(kinds) else None


def months(years: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.round(12 * (years - 1970)).astype("M8[M]").astype("M8[s]"))


def local_times(seconds: np.ndarray, zones: list[str], name: str, log: Log) -> pd.DatetimeIndex:
    """Without a zone R shows times on the computer's clock, and does not save which that was."""
    times = _since_1970(seconds).tz_localize("UTC")
    try:
        return times.tz_convert(ZoneInfo(zones[0]))
    except (LookupError, TypeError, ValueError, OSError):
        here = times.tz_convert("tzlocal()")
    days = _as_midnights(times)
    if days is None or (days.day_of_week.max() >= SATURDAY > here.day_of_week.max()):
        log.note(f"The times in {name!r} have no zone, and were read on this computer's clock.")
        return here
    zone = zone_name((days - times.tz_localize(None)).min() // pd.Timedelta(minutes=1))
    reading = f"The times in {name!r} have no zone, and were read as the midnights of {zone}."
    if (days == here.tz_localize(None).normalize())[days.notna()].all():
        log.note(reading)
    else:
        log.warn(f'{reading} If they are not, set attr(x, "tzone") in R, and save them again.')
    return days


def _as_midnights(times: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """The days, if there may be a zone in which all these times are midnights."""
    days = (times + EARLIEST_MIDNIGHT).floor("D")
    offsets = (days - times).dropna()
    fits = (
        len(offsets) > 0
        and offsets.max() - offsets.min() <= SUMMER_TIME
        and (offsets == offsets.round("15min")).all()
        and days.nunique() == times.nunique()
    )
    return days.tz_localize(None) if fits else None


def _since_1970(seconds: np.ndarray) -> pd.DatetimeIndex:
    known = np.where(np.abs(seconds) < 1e12, seconds, np.nan)
    return pd.DatetimeIndex(np.round(1e6 * known).astype("M8[us]"))
