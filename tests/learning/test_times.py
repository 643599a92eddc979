"""The rows' times: which row follows which."""

import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.datasets import make_diary, make_series
from mtp2.samples.times import BREAK, clock_of


def steps(*columns, subjects=None):
    subjects = np.zeros(len(columns[0])) if subjects is None else np.array(subjects, float)
    clock = clock_of({str(k): column for k, column in enumerate(columns)}, subjects)
    return np.diff(clock.steps).astype(int).tolist()


@pytest.mark.parametrize(
    "times",
    [
        pd.bdate_range("2020-01-01", periods=60),
        pd.bdate_range("2020-01-01", periods=60).delete([12, 33]),
        pd.bdate_range("2020-01-01", periods=60, freq="C", weekmask="Sun Mon Tue Wed Thu"),
        pd.date_range("2020-01-01", periods=60, freq="MS"),
        pd.period_range("2020-01", periods=60, freq="Q"),
        pd.date_range("2020-03-01", periods=60, tz="Europe/Berlin"),
        pd.date_range("2020-10-24", periods=60, freq="h", tz="Europe/Berlin"),
        pd.date_range("2020-01-01", periods=60, freq="100ms"),
        np.arange(60) * 0.72,
        [f"{hour}:30" for hour in range(6, 20)],
    ],
)
def test_even_steps(times):
    assert set(steps(times)) == {1}


def test_skipped_steps():
    assert steps([1, 2, 4, 6, 7, 9, 11, 14]) == [1, 2, 2, 1, 2, 2, 3]
    assert steps(pd.date_range("2020-01-01", periods=20).delete([5]))[3:6] == [1, 2, 1]
    assert max(steps(pd.bdate_range("2020-01-01", periods=60).delete(range(20, 25)))) == 6
    assert steps([1, 1, 1, 2, 2], [1, 2, 4, 1, 2]) == [1, 2, BREAK, 1]
    assert steps([1, 2, 3, 4], subjects=[0, 0, 1, 1]) == [1, BREAK, 1]


def test_a_few_repeats_break_the_series_with_a_note():
    clock = clock_of({"t": np.r_[:20, 19:40]}, np.zeros(41))
    assert np.diff(clock.steps)[19] == BREAK
    assert "1 row(s) repeat a time" in clock.notes[1]


def test_no_lag_runs_over_a_night():
    """Each morning copies the evening before, which only rows taken as they stand can show."""
    rows = np.random.default_rng(0).standard_normal((300, 3, 4))
    rows[1:, 0, 1] = rows[:-1, 2, 0] + 0.1 * rows[1:, 0, 1]
    day, prompt = np.divmod(np.arange(900), 3)
    table = pd.DataFrame(rows.reshape(-1, 4), columns=list("abcd"))
    dated = table.set_index(pd.to_datetime(24 * day + 3 * prompt, unit="h"))
    for data, time in ((table.assign(day=day, prompt=prompt), ["day", "prompt"]), (dated, None)):
        graph = mtp2.learn(data, lags=1, time=time)
        assert graph.lagged().empty
        assert graph.names == list("abcd")
    assert mtp2.learn(dated, lags=1, time=False).lagged().iloc[0, :3].tolist() == ["a", "b", 1]


def test_an_absent_row_is_an_empty_one_in_any_order():
    rows, rng = make_series(9, 1000, random_state=0)[0], np.random.default_rng(0)
    kept = rng.permutation(np.flatnonzero(rng.random(1000) > 0.2))
    holed = np.where(np.isin(np.arange(1000), kept)[:, None], rows, np.nan)
    graph = mtp2.learn(rows[kept], lags=1, time=kept)
    pd.testing.assert_frame_equal(graph.lagged(), mtp2.learn(holed, lags=1).lagged())
    assert "Put the rows in the order of 'time'." in graph.summary["notes"]


def test_a_file_gives_its_counters_and_new_rows_may_have_them(tmp_path):
    diary = make_diary(12, 10, random_state=0)[0]
    diary.to_csv(tmp_path / "diary.csv", index=False)
    graph = mtp2.learn(diary, subject="id", lags=1, time=["day", "prompt"])
    from_file = mtp2.learn(tmp_path / "diary.csv", subject="id", lags=1)
    pd.testing.assert_frame_equal(from_file.lagged(), graph.lagged())
    assert graph.impute(diary.head(3).assign(sad=np.nan))["sad"].notna().all()
