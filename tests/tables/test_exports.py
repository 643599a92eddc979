"""What laboratories, loggers and vendors write: long tables, limits, times, signs and flags."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mtp2.errors import InputError

RNG = np.random.default_rng(0)
VALUES = RNG.normal(9, 2, (48, 4)).round(2)
NAMES = ["IL6", "TNF", "CCL2", "MMP1"]
SAMPLES = pd.Index([f"P{at:02}" for at in range(48)], name="SampleID")
WIDE = pd.DataFrame(VALUES, SAMPLES, NAMES)
LONG = WIDE.reset_index().melt("SampleID", var_name="Assay", value_name="NPX")
ROW, ASSAY = np.tile(np.arange(48), 4), np.repeat(np.arange(4), 48)
ABOUT = {
    "Mass": RNG.uniform(100, 900, 4).round(3)[ASSAY],
    "Formula": np.array(["C6", "C7", "C9", "C8"])[ASSAY],
    "Plate": np.array(["one", "two"])[ROW // 24],
    "LOD": RNG.uniform(0, 2, (4, 2)).round(2)[ASSAY, ROW // 24],
    "Age": RNG.uniform(20, 80, 48).round(1)[ROW],
}
DESCRIBED = LONG.assign(**ABOUT)
VISITS = LONG.assign(SampleID=SAMPLES[ROW // 2], Visit=np.array(["pre", "post"])[ROW % 2])
NOISE = RNG.normal(size=192).round(2)
LONG_TABLES = {
    "described": DESCRIBED,
    "the molecule first": DESCRIBED[["Formula", "Assay", "Mass", "SampleID", "NPX", "Age"]],
    "values under any name": DESCRIBED.rename(columns={"NPX": "y"}),
    "names under any name": DESCRIBED.drop(columns="Age").rename(
        columns={"Assay": "k", "NPX": "y"}
    ),
    "another value beside": DESCRIBED.assign(Error=NOISE),
    "one project first": DESCRIBED.assign(Project="X")[["Project", *DESCRIBED]],
    "the batch first": DESCRIBED[["Plate", *DESCRIBED.columns.drop("Plate")]],
    "by sample": DESCRIBED.sort_values("SampleID", kind="stable"),
    "numbered samples": DESCRIBED.assign(SampleID=ROW + 1001),
}


@pytest.mark.parametrize("kind", LONG_TABLES)
def test_other_columns_of_a_long_table_describe_its_keys(read, kind):
    warns = "--field NPX" if kind == "another value beside" else ()
    frame = read(LONG_TABLES[kind].to_csv(index=False), warns=warns)
    assert frame.index.name == "SampleID"
    assert list(frame.columns) == NAMES
    assert_array_equal(frame, VALUES)


@pytest.mark.parametrize("name", ["Assay", "what"])
def test_two_keys_of_a_sample(read, name):
    text = VISITS.rename(columns={"Assay": name}).to_csv(index=False)
    frame = read(text, warns="--subject SampleID")
    assert list(frame.columns) == NAMES
    assert_array_equal(frame, VALUES)


def test_sites_that_are_visited_on_days_of_their_own_are_samples(read):
    days = pd.date_range("2020-01-01", periods=24)[ROW // 2]
    table = LONG.assign(SampleID=days, site=np.array(list("ABCDEFGH"))[ROW % 8])
    frame = read(table.rename(columns={"SampleID": "day"}).to_csv(index=False), warns="--subject")
    assert_array_equal(frame, VALUES)


def test_a_doubt_about_the_values_is_a_warning(read):
    text = LONG.rename(columns={"NPX": "y"}).assign(z=NOISE).to_csv(index=False)
    assert read(text, warns=["--field y", "--subject"]).shape == (192, 2)


def test_a_long_table_by_hand(read):
    table = pd.DataFrame(
        {"z": NOISE, "c": ASSAY + 7, "b": ROW % 2, "y": LONG["NPX"], "a": ROW // 2}
    )
    text = table.sample(frac=1, random_state=0).to_csv(index=False)
    frame = read(text, key_columns=["a", "b"], name_columns="c", field="y")
    assert_array_equal(np.sort(frame[["7", "8", "9", "10"]], axis=0), np.sort(VALUES, axis=0))
    assert read(text, key_columns="a", name_columns=["c", "b"], field="y").shape == (24, 8)
    for options, cause in (
        ({"key_columns": "a", "name_columns": "c", "field": "y"}, "two values.*--key-columns"),
        ({"key_columns": ["a", "b"], "name_columns": "c"}, "Several fields"),
        ({"name_columns": "d"}, "--name-columns.* names 'd'"),
        ({"name_columns": "c", "transpose": True}, "cannot be transposed"),
    ):
        with pytest.raises(InputError, match=cause):
            read(text, **options)


def test_one_flag_of_a_long_table_is_enough(read):
    text = DESCRIBED.rename(columns={"Assay": "k", "NPX": "y"}).to_csv(index=False)
    assert_array_equal(read(text, name_columns="k"), VALUES)
    assert_array_equal(read(text, key_columns="SampleID", field="y"), VALUES)


@pytest.mark.parametrize(
    ("cell", "value"), [("<0.5", 0.25), ("< 0.5", 0.25), ("≤1", 0.5), (">20", 20), ("<-1", -1.5)]
)
@pytest.mark.parametrize("rows", [slice(0, 1), slice(47, 48), slice(3, 30)])
def test_a_cell_beyond_a_limit(read, rows, cell, value):
    cells, expected = WIDE.astype(object), VALUES.copy()
    cells.iloc[rows], expected[rows] = cell, value
    cells.iloc[:, 2], expected[:, 2] = cell, value
    assert_array_equal(read(cells.to_csv(), warns="limit of detection"), expected)


@pytest.mark.parametrize("cell", ["<LOD", "< LLOQ", "BDL", "BLQ"])
def test_a_cell_under_a_limit_that_is_not_stated(read, cell):
    text = f"a;b\n4,5;1\n{cell};2\n3;4\n"
    assert read(text, warns="least value")["a"].tolist() == [4.5, 1.5, 3]
    assert np.isnan(read(text, na_values=cell)["a"][1])
    with pytest.raises(InputError, match="not a number"):
        read(text, as_is="words")


def test_a_low_cell_of_a_long_table_goes_by_its_own_variable(read):
    table = LONG.assign(NPX=(LONG["NPX"] * 10.0**ASSAY).astype(object))
    table.loc[191, "NPX"] = "<LOD"
    frame = read(table.to_csv(index=False), warns="limit of detection")
    assert frame.iloc[-1, -1] == frame.iloc[:-1, -1].min() / 2


def test_bands_are_no_limits(read):
    text = WIDE.assign(age=np.resize(["<18", "18-65", ">65"], 48), n=np.resize(["<5", ">5"], 48))
    assert list(read(text.to_csv()).columns) == NAMES


TIMES = pd.date_range("2024-03-14 01:00", periods=48, freq="h")


def spelled(form, times=TIMES):
    return np.array(times.strftime(form), object)


NEXT, BEFORE = TIMES + pd.Timedelta("1h"), TIMES - pd.Timedelta("1h")
HOUR_ENDING = np.array([f"{hour + 1:02}:00" for hour in BEFORE.hour], object)
CLOCKS = {
    "interval": {"t": spelled("%d.%m.%Y %H:%M - ") + spelled("%d.%m.%Y %H:%M", NEXT)},
    "with a zone": {"t": spelled("%d/%m/%Y %X (CET) - ") + spelled("%d/%m/%Y %X (CET)", NEXT)},
    "ISO": {"t": spelled("%Y-%m-%dT%H:%MZ/") + spelled("%Y-%m-%dT%H:%MZ", NEXT)},
    "only the time again": {"t": spelled("%Y-%m-%d %H:%M-") + spelled("%H:%M", NEXT)},
    "with to": {"t": spelled("%Y-%m-%d %H:%M to ") + spelled("%H:%M", NEXT)},
    "an offset": {"t": spelled("%Y-%m-%d %H:%M-05:00")},
    "in its own column": {
        "d": spelled("%Y-%m-%d"),
        "t": spelled("%H:%M - ") + spelled("%H:%M", NEXT),
    },
    "24:00": {"t": spelled("%Y-%m-%dT", BEFORE) + HOUR_ENDING + ":00"},
    "24:00, apart": {"d": spelled("%m/%d/%Y", BEFORE), "t": HOUR_ENDING},
    "digits and a colon": {"t": spelled("%Y%m%d:%H%M")},
    "digits": {
        "TIMESTAMP_START": spelled("%Y%m%d%H%M"),
        "TIMESTAMP_END": spelled("%Y%m%d%H%M", NEXT),
    },
    "yr mo dy": {"yr": 24, "mo": TIMES.month, "dy": TIMES.day, "hr": TIMES.hour},
    "buoy": {"#YY": 2024, "MM": TIMES.month, "DD": TIMES.day, "hh": TIMES.hour, "mm": 0},
    "hour ending": {"Year": 2024, "Month": 3, "Day": BEFORE.day, "Hour": BEFORE.hour + 1},
}


@pytest.mark.parametrize("kind", CLOCKS)
def test_spellings_of_the_time(read, kind):
    table = pd.concat([pd.DataFrame(CLOCKS[kind]), WIDE.reset_index(drop=True)], axis=1)
    frame = read(table.to_csv(index=False))
    assert (list(frame.index), list(frame.columns)) == (list(TIMES), NAMES)


@pytest.mark.parametrize("start", ["1961-01-01", "1999-12-10"])
def test_years_of_two_digits(read, start):
    days = pd.date_range(start, periods=48)
    table = WIDE.assign(dy=days.day, mo=days.month, yr=days.year % 100)
    assert list(read(table.to_csv(index=False, sep=" ")).index) == list(days)


GRID = pd.date_range("2024-03-04", periods=48, freq="5min")
DELAYS = {
    "late": RNG.uniform(0, 40, 192),
    "around the minute": RNG.uniform(-5, 5, 192),
    "whole seconds": RNG.integers(0, 3, 192),
    "in turn": 60 * ASSAY,
    "around the middle": RNG.uniform(140, 160, 192),
}


@pytest.mark.parametrize("kind", DELAYS)
def test_sensors_that_are_stamped_apart(read, kind, tmp_path):
    times = (GRID[ROW] + pd.to_timedelta(DELAYS[kind], "s")).round("ms")
    table = pd.DataFrame({"sensor": LONG["Assay"], "reading": LONG["NPX"], "time": times})
    for name, part in table.groupby("sensor"):
        part.drop(columns="sensor").to_csv(tmp_path / f"{name}.csv", index=False)
    staggered = table.pivot(index="time", columns="sensor", values="reading").to_csv()
    for source in (table.to_csv(index=False), staggered, tmp_path):
        frame = read(source, warns="one row for every 300 seconds")
        assert list(frame.index) == list(GRID)
        assert_array_equal(frame[NAMES], VALUES)


def test_sensors_with_no_common_interval_do_not_collapse_in_silence(read):
    seconds = np.r_[np.sort(RNG.uniform(0, 9000, 180)), np.sort(RNG.uniform(0, 9000, 12))]
    times = (GRID[0] + pd.to_timedelta(seconds, "s")).round("ms")
    table = pd.DataFrame({"time": times, "what": ["a"] * 180 + ["b"] * 12, "reading": NOISE})
    assert read(table.to_csv(index=False), warns="--name-columns what").shape == (192, 1)


def test_a_first_reading_in_words_is_no_header(read):
    table = pd.DataFrame({"sensor": LONG["Assay"], "state": LONG["NPX"], "time": GRID[ROW]})
    text = table.to_csv(index=False).replace(str(VALUES[0, 0]), "unavailable", 1)
    with pytest.raises(InputError, match="line 2: 'unavailable'"):
        read(text)


@pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M"])
def test_hours_on_end_settle_the_order_of_day_and_month(read, form):
    hours = pd.date_range("2024-03-04", periods=48, freq="h")
    assert list(read(WIDE.set_axis(hours.strftime(form)).to_csv()).index) == list(hours)


def test_gaps_on_a_common_clock_stay(read):
    table = WIDE.set_axis(GRID).where(RNG.random(VALUES.shape) < 0.4)
    assert_array_equal(read(table.to_csv()), table)


DAYS = pd.bdate_range("2020-01-01", periods=48, name="date")
PRICES = pd.DataFrame(40 * np.exp(RNG.normal(0, 0.04, (48, 4)).cumsum(axis=0)), DAYS, list("ABCD"))


def test_prices_that_a_minus_sign_flags(read):
    signs = np.where(RNG.random((48, 4)) < [0.2, 0.5, 1, 0], -1, 1)
    text = (PRICES * signs).to_csv()
    assert_allclose(read(text, prices=True, warns="minus sign"), np.log(PRICES).diff()[1:])
    assert_allclose(read(text, warns="--prices"), PRICES * signs)
    with pytest.raises(InputError, match="not above zero"):
        read(text, prices=True, as_is="minus-signs")


@pytest.mark.parametrize("cells", [[-99.0, -99.0], [-9.5, 11.0], [-0.4, -1.3]])
def test_a_code_or_a_real_negative_price_is_no_flag(read, cells):
    prices = PRICES.copy()
    prices.iloc[20:22, 0] = cells
    with pytest.raises(InputError, match="not above zero"):
        read(prices.to_csv(), prices=True)


def flagged(heading, grades=(0, 0, 0, 1, 2)):
    parts = [(WIDE[name], pd.Series(RNG.choice(grades, 48), SAMPLES)) for name in NAMES]
    table = pd.concat([column for pair in parts for column in pair], axis=1)
    return table.set_axis([text for n in NAMES for text in (n, heading.format(n))], axis=1).to_csv()


@pytest.mark.parametrize(
    "heading", ["{}_QC", "qc_{}", "{} flag", "{}Flag", "Q_{}", "{} source", "{} uncert (%)", "Flag"]
)
@pytest.mark.parametrize("grades", [(0, 1, 2), ("A", "?", "1"), ("Y", "N")])
def test_a_quality_flag_beside_each_measurement(read, heading, grades):
    assert_array_equal(read(flagged(heading, grades)), VALUES)


def test_flags_can_be_kept_and_are_noticed_under_any_name(read):
    assert read(flagged("{}_QC"), as_is="tool-columns").shape == (48, 8)
    assert list(read(flagged("{}_QC"), columns=["TNF_QC", "TNF"])) == ["TNF_QC", "TNF"]
    assert read(flagged("{}_x", [0] * 9 + [3]), warns="as quality flags are").shape == (48, 8)


def test_a_days_share_of_good_readings_is_a_flag(read):
    assert_array_equal(read(flagged("{}_QC", (1, 0.98, 0.5))), VALUES)


def test_numbered_questions_are_no_flags(read):
    table = pd.DataFrame(RNG.integers(1, 6, (48, 4)), columns=["Q.1", "Q.2", "Q_3", "Q (4)"])
    assert read(table.to_csv()).shape == (48, 4)


def test_a_rating_of_quality_is_no_flag(read):
    table = WIDE.assign(TNF_quality=RNG.integers(1, 6, 48), default_flag=RNG.integers(0, 2, 48))
    table = table.assign(smoking_years=NOISE[:48], smoking_flag=RNG.integers(0, 2, 48))
    assert read(table.to_csv()).shape == (48, 8)


GENES = ["ZNF2", "SLC7A5", "RPL13", "ACTB", "MYC", "CD44", "VIM", "GAPDH"]
FEATURES = {
    "genes": [f"{GENES[at % 8]}{at // 8 or ''}" for at in range(48)],
    "Ensembl": [f"ENSMUSG{at:011}" for at in range(48)],
    "lipids": [f"{('PC', 'TG', 'LPE')[at % 3]}({30 + at // 3}:{at % 5})" for at in range(48)],
    "lineages": [f"k__Bacteria;g__G{at}" for at in range(48)],
    "variants": [f"ASV_{at}" for at in range(48)],
    "species": [f"{('Prevotella', 'Bacteroides')[at % 2]} sp. {at}" for at in range(48)],
}
WORDS = [a + b for a in ("glyc", "alan", "ser", "val", "leuc", "prol") for b in "abcdefgh"]


@pytest.mark.parametrize("kind", FEATURES)
def test_features_in_rows_get_a_hint(read, kind):
    table = pd.DataFrame(VALUES, FEATURES[kind], list("wxyz"))
    read(table.to_csv(), warns="--transpose")
    read(table.T.to_csv())


def test_a_heading_or_numbered_samples_give_the_hint_too(read):
    table = pd.DataFrame(VALUES, WORDS, list("wxyz"))
    read(table.to_csv())
    read(table.rename_axis("Metabolite").to_csv(), warns="--transpose")
    read(table.set_axis(["S1", "S2", "S3", "S4"], axis=1).to_csv(), warns="--transpose")
    read(WIDE.set_axis(["S1", "S2", "S3", "S4"], axis=1).to_csv())
