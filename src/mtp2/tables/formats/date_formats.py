"""Stata, SAS and SPSS store a date as a count. Only its display format says of what, since when."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mtp2.tables.model import Floats

SECONDS_A_DAY = 86_400
ORIGINS = {"Stata": "1960-01-01", "SAS": "1960-01-01", "SPSS": "1582-10-14"}
STATA_UNITS = dict(
    zip("cCdwmqhy", ["ms", "ms", "day", "week", "month", "quarter", "half", "year"], strict=True)
)
# Stata's business days and generic periods label the rows, but the file does not date them.
OWN_CALENDAR = re.compile(r"%-?t[bg]")
MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}
SECONDS_IN = {"ms": 0.001, "second": 1, "day": SECONDS_A_DAY}
# The families of names, without their widths. A last letter may choose the separator.
UNITS = {
    "SAS": {
        "second": r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*|...DFDT"
        r"|(E|B|IS)8601(D[NTXZ]|LX)",
        "day": r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|JULIAN|JULDAY"
        r"|(WEEK|WORD)DAT[EX]|(YY)?WEEK[UVW]|YEAR|QTRR?|MONTH|MONNAME|DAY|WEEKDAY|DOWNAME|MINGUO"
        r"|NENGO|NLDATE\w*|...DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|(E|B|IS)8601DA",
        "clock": r"TIMEAMPM|TOD|(E|B|IS)8601TM",
        "span": r"TIME|HHMM|MMSS",
    },
    "SPSS": {"second": r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", "span": r"[DM]?TIME"},
}
DURATION = re.compile(r"dur|elapsed|length|spent|taken|latency|(\b|_)rt(\b|_)", re.IGNORECASE)
# Far beyond any calendar, and within what NumPy's arithmetic holds.
LARGEST_COUNT = 1e14


def as_dates(
    counts: Floats, program: str, display: str, name: str, follows_date: bool
) -> "pd.Series[Any] | None":
    """The dates, times of day or durations that the counts stand for. None for plain numbers."""
    unit = _unit(program, display)
    if unit is None:
        return None
    if unit == "span":
        # One format serves both. A time of day completes a date, or puts the rows in order.
        is_clock = follows_date or bool((np.diff(counts) >= 0).all())
        is_clock &= display.upper().startswith(("TIME", "HH")) and not DURATION.search(name)
        if not is_clock or (counts < 0).any() or (counts > SECONDS_A_DAY).any():
            return pd.Series(pd.to_timedelta(np.where(np.abs(counts) < 9e9, counts, np.nan), "s"))
        unit = "clock"
    counts = np.where(np.abs(counts) * SECONDS_IN.get(unit, 1) < LARGEST_COUNT, counts, np.nan)
    origin = np.datetime64(ORIGINS[program], "ms")
    if unit in MONTHS_IN:
        return pd.Series(_months(counts - 1960 * (unit == "year"), MONTHS_IN[unit]))
    if unit == "week":  # every year has 52, and the last is longer
        return pd.Series(_months(counts // 52, 12) + (7 * (counts % 52)).astype("m8[D]"))
    seconds = counts * SECONDS_IN.get(unit, 1)
    dates = pd.Series(origin + np.round(1000 * seconds).astype("m8[ms]"))
    is_within_a_day = not (np.abs(seconds) >= SECONDS_A_DAY).any()
    if unit == "clock" or (unit != "day" and is_within_a_day):
        return pd.Series(np.datetime_as_string(dates, "s")).str[-8:].where(dates.notna())
    return dates


def _unit(program: str, display: str) -> str | None:
    if program == "Stata":
        found = re.match(r"%-?(?:t|(?=d))(.)", display)
        return STATA_UNITS.get(found[1]) if found else None
    name = display.upper().rstrip("0123456789.")
    return next((unit for unit, names in UNITS[program].items() if re.fullmatch(names, name)), None)


def _months(counts: Floats, months: int) -> np.ndarray:
    return (np.datetime64("1960-01") + (np.floor(counts) * months).astype("m8[M]")).astype("M8[s]")
