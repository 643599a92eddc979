"""Dates as files store them: with a time zone, as periods, or as counts with a format."""

import time
from datetime import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from binary_files import R_COLUMNS, RDS, TABLE, X, r_frame, r_matrix, r_object, saved
from numpy.testing import assert_allclose, assert_array_equal

ZONED = {
    "parquet": lambda table: saved(table.to_parquet),
    "feather": lambda table: saved(table.reset_index().to_feather),
    "arrow types": lambda table: saved(
        table.reset_index().convert_dtypes(dtype_backend="pyarrow").to_parquet
    ),
    "text": lambda table: table.to_csv(),
    "day first": lambda table: table.to_csv(date_format="%d.%m.%Y %H:%M %z"),
}


@pytest.mark.parametrize("kind", ZONED)
@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("00:00", "Europe/Berlin"),
        ("08:00", "Asia/Tokyo"),
        ("22:30", "America/St_Johns"),
        ("01:00", "Europe/Athens"),
    ],
)
def test_times_stay_on_their_own_clock(read, kind, start, zone):
    local = pd.date_range(f"2024-03-29 {start}", periods=4, name="when")
    frame = read(ZONED[kind](TABLE.set_axis(local.tz_localize(zone))))
    assert list(frame.index) == list(local)


@pytest.mark.parametrize("kind", ZONED)
def test_the_hour_that_repeats_in_autumn_keeps_its_order(read, kind):
    times = pd.date_range("2024-10-26", "2024-10-28", freq="30min", tz="Europe/Berlin", name="when")
    returns = np.random.default_rng(0).normal(0, 0.01, len(times))
    frame = read(
        ZONED[kind](pd.DataFrame({"a": np.exp(returns.cumsum())}, times)[::-1]), prices=True
    )
    assert_allclose(frame["a"], returns[1:], atol=1e-12)
    assert list(frame.index.floor("h")) == list(times[1:].tz_localize(None).floor("h"))
    assert any("An hour repeats" in note for note in frame.attrs["notes"])


@pytest.mark.parametrize("zone", ["Europe/Paris", "Asia/Tokyo"])
def test_times_from_two_zones_are_put_on_one_clock(read, zone):
    london = pd.date_range("2024-01-02 14:30", periods=4, freq="20min", tz="Europe/London")
    written = [str(time.tz_convert(zone) if at % 2 else time) for at, time in enumerate(london)]
    frame = read(TABLE.set_axis(written).to_csv())
    assert list(frame.index) == list(london.tz_localize(None))
    assert any("on that of UTC+00:00" in note for note in frame.attrs["notes"])


def test_files_from_two_zones_are_joined_by_the_instant(read, tmp_path):
    london = pd.date_range("2024-01-02 14:30", periods=4, freq="h", tz="Europe/London", name="when")
    TABLE[["a"]].set_axis(london).to_csv(tmp_path / "a.csv")
    TABLE[["b"]].set_axis(london.tz_convert("America/New_York")).to_parquet(tmp_path / "b.parquet")
    frame = read(tmp_path)
    assert_array_equal(frame, X)
    assert frame.index[0] == pd.Timestamp("2024-01-02 09:30")


@pytest.mark.parametrize(
    ("unit", "starts"), [("W", "7D"), ("M", "MS"), ("Q-MAR", "QS"), ("Y", "YS")]
)
def test_a_period_is_dated_by_its_first_day(read, unit, starts):
    frame = read(saved(TABLE.set_axis(pd.period_range("2024-01", periods=4, freq=unit)).to_parquet))
    assert list(frame.index) == list(pd.date_range("2024-01-01", periods=4, freq=starts))


def seconds_since(*origin):
    return (datetime(2021, 3, 1) - datetime(*origin)).total_seconds()


DAY, SECOND, SPSS = 22_340, seconds_since(1960, 1, 1), seconds_since(1582, 10, 14)


@pytest.mark.parametrize(
    ("write", "display", "count", "step", "dates"),
    [
        ("dta", "%tm", 734, 1, ("2021-03-01", "2021-06-01")),
        ("dta", "%tmMon_CCYY", -1, 1, ("1959-12-01", "1960-03-01")),
        ("dta", "%tq", 244, 1, ("2021-01-01", "2021-10-01")),
        ("dta", "%th", 122, 1, ("2021-01-01", "2022-07-01")),
        ("dta", "%tw", 3222, 1, ("2021-12-17", "2022-01-08")),
        ("dta", "%ty", 2021, 1, ("2021-01-01", "2024-01-01")),
        ("dta", "%tdnn/dd/CCYY", DAY, 1, ("2021-03-01", "2021-03-04")),
        ("dta", "%-td", DAY, 1, ("2021-03-01", "2021-03-04")),
        ("dta", "%dD_m_Y", DAY, 1, ("2021-03-01", "2021-03-04")),
        ("dta", "%tcCCYY-NN-DD_HH:MM", 1000 * SECOND, 60_000, ("2021-03-01", "2021-03-01 00:03")),
        ("xport", "MONYY7.", DAY, 1, ("2021-03-01", "2021-03-04")),
        ("xport", "YYQ6.", DAY, 1, ("2021-03-01", "2021-03-04")),
        ("xport", "E8601DA10.", DAY, 1, ("2021-03-01", "2021-03-04")),
        ("xport", "DTDATE9.", SECOND, 86_400, ("2021-03-01", "2021-03-04")),
        ("xport", "DATETIME22.3", SECOND, 1, ("2021-03-01", "2021-03-01 00:00:03")),
        ("sav", "MOYR8", SPSS, 86_400, ("2021-03-01", "2021-03-04")),
        ("sav", "QYR8", SPSS, 86_400, ("2021-03-01", "2021-03-04")),
        ("por", "ADATE10", SPSS, 86_400, ("2021-03-01", "2021-03-04")),
    ],
)
def test_the_declared_format_dates_a_count(read, tmp_path, write, display, count, step, dates):
    table = TABLE.assign(V=count + step * np.arange(4.0))
    getattr(pyreadstat, f"write_{write}")(table, tmp_path / "a", variable_format={"V": display})
    frame = read(tmp_path / "a")
    assert_array_equal(frame, X)
    assert list(frame.index[[0, -1]]) == list(map(pd.Timestamp, dates))


def test_other_formats_are_no_dates(read, tmp_path):
    table = TABLE.assign(day=DAY, time=[3600, 7200, 9000, 9001.0], c=[4.0, 1, 5, 2])
    formats = {"day": "DATE9.", "time": "TIME8.", "a": "DOLLAR8.2", "b": "BEST12.", "c": "DAYFMT."}
    pyreadstat.write_xport(table, tmp_path / "a", variable_format=formats)
    frame = read(tmp_path / "a")
    assert_array_equal(frame, table[["a", "b", "c"]])
    assert frame.index[-1] == pd.Timestamp("2021-03-01 02:30:01")
    pyreadstat.write_dta(table[["a", "b", "c"]], tmp_path / "a", variable_format={"c": "%tbnyse"})
    assert_array_equal(read(tmp_path / "a"), X)


def test_a_format_that_haven_left_in_r(read):
    month = r_object([734.0, 735.0, 736.0, 737.0], **{"format.stata": ["%tm"]})
    frame = read(RDS + r_frame(**R_COLUMNS, month=month))
    assert list(frame.index) == list(pd.date_range("2021-03-01", periods=4, freq="MS"))


@pytest.fixture
def in_new_york(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("This system cannot change a process's time zone.")
    with monkeypatch.context() as changed:
        changed.setenv("TZ", "EST5")
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("in_new_york")
@pytest.mark.parametrize(
    ("start", "step", "zone", "warns"),
    [
        ("2024-01-02", "D", "America/New_York", ()),
        ("2024-01-02 16:00", "D", "America/New_York", ()),
        ("2024-01-02 21:30", "h", "America/New_York", ()),
        ("2024-01-02", "D", "America/Los_Angeles", ()),
        ("2024-01-02", "D", "Asia/Kolkata", "the midnights of UTC+05:30"),
        ("2024-01-02", "D", "Pacific/Auckland", "the midnights of UTC+13:00"),
        ("2024-03-29", "D", "Europe/London", "the midnights of UTC+00:00"),
    ],
)
def test_rs_times_without_a_zone(read, start, step, zone, warns):
    local = pd.date_range(start, periods=4, freq=step)
    seconds = [instant.timestamp() for instant in local.tz_localize(zone)]
    times = r_object(seconds, class_=["POSIXct", "POSIXt"], tzone=[""])
    assert list(read(RDS + r_frame(**R_COLUMNS, t=times), warns=warns).index) == list(local)
    series = r_matrix(index=r_object(seconds), class_=["xts", "zoo"], **{".indexTZ": [zone]})
    assert list(read(RDS + series).index) == list(local)


def test_rs_times_in_fields(read):
    fields = {"sec": [0.0] * 4, "min": [30] * 4, "hour": [23] * 4, "mday": [1, 2, 3, 4]}
    fields |= {"mon": [0] * 4, "year": [124] * 4}
    times = r_object(list(map(r_object, fields.values())), names=list(fields), class_=["POSIXlt"])
    frame = read(RDS + r_frame(**R_COLUMNS, t=times))
    assert list(frame.index) == list(pd.date_range("2024-01-01 23:30", periods=4))
