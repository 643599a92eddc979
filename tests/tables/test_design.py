"""Columns that tell when and of whom a row was taken, known by their values."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mtp2
from mtp2.graph.record import Record
from mtp2.inputs.table import read_like
from mtp2.tables import read_labelled

NAMES = ["a", "b", "c"]


def measured(rows, seed=0):
    """Whole numbers, so that no fraction gives them away."""
    return pd.DataFrame(np.random.default_rng(seed).normal(50, 12, (rows, 3)).round(), None, NAMES)


def beside(design, last=False):
    design = pd.DataFrame(design).reset_index(drop=True)
    parts = [design, measured(len(design)).astype(int)]
    return pd.concat(parts[::-1] if last else parts, axis=1).to_csv(index=False)


def check(frame):
    assert list(frame.columns) == NAMES
    assert_array_equal(frame, measured(len(frame)))


def spelled(dates, parts):
    """Under names that tell nothing."""
    return {f"k{at}": getattr(dates, part) for at, part in enumerate(parts.split())}


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    ("start", "step", "parts"),
    [
        ("2021-12-30 20:00", "h", "year month day hour"),
        ("2021-03-02", "10min", "year month day hour minute"),
        ("2021-03-02", "B", "day month year"),
        ("2021-11-02", "D", "month day year"),
        ("2021-03-02", "D", "year day_of_year"),
        ("2021-03-02", "3h", "year day_of_year hour"),
        ("1990-05-01", "MS", "year month"),
        ("1990-05-01", "MS", "month year"),
        ("1990-04-01", "QS", "year quarter"),
    ],
)
def test_a_split_date_is_the_rows_time(read, start, step, parts, newest_first, last):
    dates = pd.date_range(start, periods=80, freq=step)[:: -1 if newest_first else 1]
    frame = read(beside(spelled(dates, parts), last))
    check(frame)
    assert list(frame.index) == list(dates)


@pytest.mark.parametrize("month", ["%b", "%B", "M%m"])
def test_months_in_words(read, month):
    dates = pd.date_range("1990-05-01", periods=40, freq="MS")
    assert list(read(beside({"k0": dates.year, "k1": dates.strftime(month)})).index) == list(dates)


def test_a_measurement_beside_months_is_no_day(read):
    dates = pd.date_range("1990-05-01", periods=60, freq="MS")
    warmth = {"t1": np.random.default_rng(0).integers(1, 28, 60)}
    frame = read(beside(spelled(dates, "year month") | warmth))
    assert (list(frame.index), list(frame.columns)) == (list(dates), ["t1", *NAMES])


def test_a_split_date_in_shuffled_rows(read):
    dates = pd.date_range("2019-01-01", periods=900)[np.random.default_rng(0).permutation(900)]
    assert list(read(beside(spelled(dates[:200], "year month day"))).index) == list(dates[:200])


DAYS = pd.date_range("1973-05-01", periods=400)
HOURS = pd.date_range("2011-01-01", periods=300, freq="h")
CALENDARS = {
    "no year": spelled(DAYS[:153], "month day"),
    "two-digit year": {"k": DAYS.year - 1900} | spelled(DAYS, "month day"),
    "hour alone": spelled(HOURS, "hour"),
    "hours as hhmm": spelled(HOURS, "year month day") | {"k": 100 * HOURS.hour},
    "row numbers too": {"k": np.arange(300) + 17} | spelled(HOURS, "year month day hour"),
    "beside the date": {"on": DAYS, "y": DAYS.year - 1973} | spelled(DAYS, "month day_of_week"),
    "years of daily rows": {"Year": DAYS.year},
    "consecutive years": {"k": np.arange(1950, 1990)},
    "hours ending": {"on": HOURS[:288].date, "k": HOURS[:288].hour + 1},
    "shuffled, but named": {
        "year": HOURS.year,
        "hour": np.random.default_rng(0).permutation(HOURS.hour),
    },
    "weeks": {"y": DAYS[:90].year + np.arange(90) // 52, "w": np.arange(90) % 52 + 1},
}


@pytest.mark.parametrize("kind", CALENDARS)
def test_other_calendars_are_set_aside_and_named(read, kind):
    frame = read(beside(CALENDARS[kind]))
    check(frame)
    assert all(repr(name) in " ".join(frame.attrs["notes"]) for name in CALENDARS[kind])


def diary(people=8, days=6, prompts=5, answered=1.0, ids=lambda at: 101 + at):
    rows = pd.MultiIndex.from_product([range(people), range(1, days + 1), range(1, prompts + 1)])
    frame = rows.to_frame(False, ["who", "k1", "k2"])
    frame["who"] = frame["who"].map(ids)
    return frame[np.random.default_rng(1).random(len(frame)) < answered]


PANEL = pd.MultiIndex.from_product([[40, 12, 77, 31, 58], DAYS[:30]]).to_frame(False, ["who", "on"])
YEARS = pd.MultiIndex.from_product([list("VWXYZ"), range(2001, 2009)]).to_frame(False, ["who", "k"])
REPEATED = {
    "diary": diary(),
    "few rows": diary(4, 5, 3),
    "two prompts": diary(prompts=2),
    "missed prompts": diary(20, 7, 8, 0.75),
    "unsorted ids": diary(ids=lambda at: 37 * at % 11),
    "ids in words": diary(ids="P{}".format),
    "one counter": diary(30, 1, 4).drop(columns="k1"),
    "an empty cell": diary().assign(k2=lambda frame: frame["k2"].mask(frame.index == 7)),
    "waves": pd.DataFrame(
        {"who": np.tile(37 * np.arange(30) % 101, 3), "k": np.repeat([1, 2, 3], 30)}
    ),
    "stations": PANEL,
    "stations by date": PANEL.sort_values("on", kind="stable"),
    "countries": YEARS,
    "countries, shuffled": YEARS.sample(frac=0.9, random_state=0),
}


@pytest.mark.parametrize("kind", REPEATED)
def test_repeated_measures_are_pointed_to_subject(read, kind):
    text = beside(REPEATED[kind])
    check(read(text, warns="mtp2 learn --subject who"))
    frame, subjects = read_labelled(io.StringIO(text), "who")
    check(frame)
    assert subjects.tolist() == REPEATED[kind]["who"].astype(str).tolist()


def test_subject_removes_what_people_share():
    design, rng = diary(30), np.random.default_rng(2)
    moods = rng.normal(size=(len(design), 3)) + np.outer(design["who"] % 5, [1, 1, 0])
    text = design.assign(**dict(zip(NAMES, moods.T, strict=True))).to_csv(index=False)
    with pytest.warns(mtp2.DataWarning, match="--subject who"):
        assert len(mtp2.learn(io.StringIO(text), memory="off").to_frame()) == 1
    graph = mtp2.learn(io.StringIO(text), subject="who")
    assert (list(graph.names), len(graph.to_frame())) == (NAMES, 0)


def test_what_belongs_to_a_person_or_a_day_stays_a_variable(read):
    design = diary(12, 6, 1).drop(columns="k2")
    design["age"] = np.repeat(np.random.default_rng(0).integers(20, 50, 12), 6) + design["k1"]
    design["sex"] = design["who"].isin([102, 103, 107, 111]).astype(int)
    assert list(read(beside(design), warns="--subject who").columns) == ["age", "sex", *NAMES]


@pytest.mark.parametrize("bounds", [(0, 2**31), (4915 * 10**9, 4918 * 10**9), (2 * 10**9, 10**10)])
def test_seeds_and_telephone_numbers(read, bounds):
    text = beside({"k": np.random.default_rng(3).integers(*bounds, 60)}, last=True)
    check(read(text, warns="--exclude k"))
    check(read(text, exclude="k"))


def test_the_switches(read):
    text = beside(diary())
    assert read(text, as_is="design-columns").shape[1] == 6
    assert read(text, index_column=False).shape[1] == 6
    assert list(read(text, columns=["k2", "a"], warns="--subject").columns) == ["k2", "a"]


def test_what_is_unsure_is_kept_and_named(read):
    blocks = beside({"k": np.repeat([1, 2, 3, 4], 20)}, last=True)
    assert "k" in read(blocks, warns="--subject k")
    seconds = 1_600_000_000 + np.random.default_rng(0).integers(50, 5000, 50).cumsum()
    assert "k" in read(beside({"k": seconds}, last=True), warns="--index-column k")
    clock = beside({"k": np.arange(50) * 0.72}, last=True)
    assert "k" in read(clock, warns="--index-column k")


def walk(rng, shape):
    return rng.normal(size=shape).cumsum(axis=0)


def sorted_by_first(values):
    return values[np.argsort(values[:, 0], kind="stable")]


def recessions(rng, shape):
    flow = np.full(shape, 30.0)
    for row in range(1, shape[0]):
        flow[row] = 0.95 * flow[row - 1] + (rng.random(shape[1]) < 0.08) * rng.exponential(20)
    return flow


CLEAN = {
    "ratings": lambda rng, shape: rng.integers(1, 6, shape),
    "genotypes": lambda rng, shape: rng.binomial(2, rng.uniform(0.02, 0.5, shape[1]), shape),
    "rare counts": lambda rng, shape: rng.poisson(np.exp(rng.normal(-1, 2, shape[1])), shape),
    "walks": lambda rng, shape: walk(rng, shape),
    "slow walks": lambda rng, shape: walk(rng, shape) / 4,
    "running totals": lambda rng, shape: rng.poisson(40, shape).cumsum(axis=0),
    "seasons": lambda rng, shape: (
        20 + 8 * np.sin(np.arange(shape[0])[:, None] / 4 + 6 * rng.random(shape[1]))
    ),
    "rivers": recessions,
    "sorted scores": lambda rng, shape: sorted_by_first(rng.normal(40, 6, shape)),
    "sorted ratings": lambda rng, shape: sorted_by_first(rng.integers(1, 6, shape)),
    "born, then ratings": lambda rng, shape: sorted_by_first(
        np.c_[rng.normal(1980, 9, shape[0]), rng.integers(1, 5, shape)]
    ),
    "volumes": lambda rng, shape: np.c_[rng.lognormal(17, 0.3, shape[0]), 99 + walk(rng, shape)],
    "populations": lambda rng, shape: np.c_[rng.lognormal(16, 2, shape[0]), rng.poisson(9, shape)],
}


@pytest.mark.filterwarnings("error", "ignore::mtp2.tables.PriceWarning")
@pytest.mark.parametrize("kind", CLEAN)
def test_measurements_are_all_kept_in_silence(kind):
    rng = np.random.default_rng(4)
    for shape in [(15, 4), (40, 30), (300, 8), (1500, 5)] * 2:
        values = CLEAN[kind](rng, shape).round().astype(int)
        text = pd.DataFrame(values).add_prefix("v").to_csv(index=False)
        assert_array_equal(mtp2.read_table(io.StringIO(text)), values)


@pytest.mark.filterwarnings("error")
def test_a_column_that_has_a_use_is_not_set_aside():
    text = beside({"w": np.tile([1, 2, 3], 30)})
    weighted = mtp2.learn(io.StringIO(text), sample_weight="w")
    assert weighted.mean == pytest.approx(np.average(measured(90), 0, np.tile([1, 2, 3], 30)))
    assert list(mtp2.learn(io.StringIO(text), given="w").names) == NAMES


def test_a_frame_is_left_as_it_is_with_a_warning():
    frame = pd.read_csv(io.StringIO(beside(diary())))
    with pytest.warns(mtp2.DataWarning, match="'who', 'k1', 'k2' seems to number the rows"):
        assert len(mtp2.learn(frame, memory="off").names) == 6
    assert list(mtp2.learn(frame.drop(columns=["k1", "k2"]), subject="who").names) == NAMES


def test_a_graphs_nodes_are_read_from_any_rows(tmp_path):
    (file := tmp_path / "new.csv").write_text(beside(diary()))
    first = Record({"subject": "who", "columns": NAMES})
    assert "k2" in read_like(file, first, [*NAMES, "k2"], {}).content
    file.write_text("a,b\n1,2\n")
    assert read_like(file, Record(), NAMES, {}).content.shape == (1, 2)
