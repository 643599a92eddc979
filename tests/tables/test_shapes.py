"""Tables that are long, lie on their side, carry footnotes, or mix clocks."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import mtp2
from mtp2.errors import InputError
from mtp2.tables import read_labelled

PLACES = ["Alder", "Birch", "Cedar", "Damson"]
YEARS = list(range(2001, 2021))
VALUES = np.random.default_rng(0).normal(2, 3, (20, 4)).round(2)
WIDE = pd.DataFrame(VALUES, pd.Index(YEARS, name="when"), PLACES)
LONG = WIDE.reset_index().melt("when", var_name="place")
CODES = LONG["place"].map(dict(zip(PLACES, (40, 8, 112, 56), strict=True)))

LONG_TABLES = {
    "years last": LONG[["place", "value", "when"]],
    "shuffled": LONG.sample(frac=1, random_state=0).sort_values("place", kind="stable"),
    "by year": LONG.sort_values("when", kind="stable"),
    "empty column": LONG.assign(flags=np.nan),
    "constant columns": LONG.assign(unit="%", power=0),
    "codes and copies": LONG.assign(code=CODES, short=LONG["place"].str[:2], again=LONG["when"]),
    "flags": LONG.assign(flag=np.random.default_rng(1).choice(["", "E", "P"], 80)),
    "split dates": LONG.assign(when=2001 + (LONG["when"] - 2001) // 4).assign(
        quarter=(LONG["when"] - 2001) % 4 + 1
    )[["place", "when", "quarter", "value"]],
    "date of export": LONG.assign(saved="2024-03-12")[["saved", "place", "when", "value"]],
    "no dates": LONG.assign(when="s" + LONG["when"].astype(str)),
    "numbered samples": LONG.assign(when=LONG["when"] - 1900).rename(columns={"when": "id"}),
}


@pytest.mark.parametrize("kind", LONG_TABLES)
def test_a_long_table_has_a_variable_for_each_key(read, kind):
    frame = read(LONG_TABLES[kind].to_csv(index=False))
    assert list(frame.columns) == PLACES
    assert_array_equal(frame, VALUES)


def test_two_keys_name_a_variable_together(read):
    both = pd.concat([LONG.assign(what="rent"), LONG.assign(what="pay", value=-LONG["value"])])
    frame = read(both.to_csv(index=False))
    assert list(frame.columns) == [f"{p} {what}" for what in ("rent", "pay") for p in PLACES]
    assert_array_equal(frame, np.c_[VALUES, -VALUES])


def test_a_long_diary_has_a_sample_for_each_person_and_prompt(read):
    rows = pd.MultiIndex.from_product([list("VWXY"), range(1, 6), PLACES])
    text = pd.Series(VALUES.ravel(), rows).rename_axis(["who", "k", "item"]).to_csv()
    text = text.replace("item,0", "item,answer")
    assert_array_equal(read(text, warns="--subject who"), VALUES)
    frame, people = read_labelled(io.StringIO(text), "who")
    assert_array_equal(frame, VALUES)
    assert people.tolist() == list(np.repeat(list("VWXY"), 5))


def test_one_value_beside_keys_that_do_not_tell_the_rows_apart(read):
    text = pd.concat([LONG, LONG.assign(value=1.5)]).to_csv(index=False)
    assert read(text, warns="long format").shape == (160, 1)


HEADINGS = {
    "years": YEARS,
    "newest first": YEARS[::-1],
    "dates": pd.date_range("2021-03-01", periods=20).strftime("%-m/%-d/%y"),
    "quarters": pd.period_range("2010", periods=20, freq="Q").astype(str),
    "months as numbers": pd.period_range("2010", periods=20, freq="M").strftime("%Y%m"),
    "decorated": [f"{year} [YR{year}]" for year in YEARS],
    "from R": [f"X{year}" for year in YEARS],
}


def on_its_side(headings, values=VALUES, **about):
    frame = pd.DataFrame(values.T, pd.Index(PLACES, name="Place"), headings)
    return pd.concat([pd.DataFrame(about, frame.index), frame], axis=1).to_csv()


@pytest.mark.parametrize("title", ["", '"Source","Made up",\n\n"Updated","2021-01-05",\n\n'])
@pytest.mark.parametrize("kind", HEADINGS)
def test_a_header_of_times(read, kind, title):
    text = title + on_its_side(
        HEADINGS[kind], code=list("ABCD"), x=[51.2, 4, 40, 7], y=[3, 1, 2, 4]
    )
    read(text, warns="--transpose")
    frame = read(text, transpose=True)
    assert list(frame.columns) == PLACES
    assert_array_equal(frame, VALUES)


def test_variables_are_named_by_a_column_that_tells_them_apart(read):
    text = on_its_side(YEARS).replace("\n", "\nGDP,").replace("Place", "Series,Place")
    assert list(read(text.removesuffix("GDP,"), transpose=True).columns) == PLACES


def test_a_whole_year_with_footnotes(read):
    cells = VALUES.astype(object)
    cells[-1] = [f"{value} p" for value in VALUES[-1]]
    assert_array_equal(read(on_its_side(YEARS, cells), transpose=True, warns="footnotes"), VALUES)


def test_places_can_be_kept_as_samples(read):
    text = on_its_side(YEARS, x=[51.2, 4, 40, 7])
    assert len(read(text, transpose=True, as_is="design-columns")) == 21


@pytest.mark.parametrize("headings", [YEARS, range(400, 600, 10)])
def test_even_steps_above_whole_numbers_are_a_header(read, headings):
    counts = np.random.default_rng(2).poisson(1900, (20, 4))
    text = on_its_side(headings, counts).replace("Place", "")
    assert_array_equal(read(text, transpose=True), counts)
    bare = pd.DataFrame(counts.T, columns=headings).to_csv(index=False)
    assert_array_equal(read(bare, transpose=True, warns="as the header"), counts)


def test_genes_in_rows(read):
    rng = np.random.default_rng(3)
    counts = pd.DataFrame(rng.poisson(rng.lognormal(4, 2, (60, 1)), (60, 8))).add_prefix("s")
    counts = counts.rename(index="g{}".format)
    read(counts.to_csv(), warns="--transpose")
    read(counts.T.to_csv())
    sized = counts.assign(size=rng.integers(500, 9000, 60)).to_csv()
    assert len(read(sized, transpose=True, warns="--exclude size")) == 9


@pytest.mark.parametrize("flagged", ["{} b", "{} ep", "{} (r)", "{}[E]"])
@pytest.mark.parametrize("kind", ["years", "quarters"])
def test_footnotes_after_numbers(read, kind, flagged):
    cells, expected = VALUES.astype(object), VALUES.copy()
    for rows, columns in ((slice(None), 0), (19, slice(1, 4)), (slice(3, 5), 2)):
        cells[rows, columns] = [flagged.format(value) for value in VALUES[rows, columns]]
    cells[7, 1], cells[8, 3], expected[7, 1], expected[8, 3] = ":", ": c", np.nan, np.nan
    text = on_its_side(HEADINGS[kind], cells)
    assert_array_equal(read(text, transpose=True, warns="footnotes"), expected)
    with pytest.raises(InputError, match="is not a number") as error:
        read(text, transpose=True, as_is="words")
    assert "decimal" not in str(error.value)


def test_units_and_multiples_are_no_footnotes(read):
    assert list(read("a,b\n1,5 kg\n2,7 kg\n").columns) == ["a"]
    with pytest.raises(InputError, match=r"'1\.2 k' is not a number"):
        read("a,b\n1,950\n2,1.2 k\n")


@pytest.mark.parametrize("padding", [0, 5])
def test_decimal_commas_between_commas(read, padding):
    rows = [",".join(f"{value:g}".replace(".", ",") for value in row) for row in VALUES.round(1)]
    lines = [line + "," * (padding and 9 - line.count(",")) for line in ["a,b,c,d", *rows]]
    with pytest.raises(InputError, match="decimal commas"):
        read("\n".join(lines))


DAYS = pd.bdate_range("2020-01-01", periods=300, name="Date")
PRICES = pd.DataFrame(
    100 * np.exp(np.random.default_rng(4).normal(0, 0.01, (300, 4)).cumsum(axis=0)), DAYS, PLACES
)


@pytest.mark.parametrize("period", ["W", "M"])
@pytest.mark.parametrize("form", ["filled", "returns", "gaps"])
def test_a_slower_clock(read, form, period):
    prices, slow = PRICES.copy(), ["Birch", "Damson"]
    prices.loc[DAYS.to_period(period).duplicated(), slow] = np.nan
    prices = prices if form == "gaps" else prices.ffill()
    text = (prices.pct_change()[1:] if form == "returns" else prices).to_csv()
    options = {"prices": form != "returns"}
    read(text, warns="--exclude Birch,Damson", **options)
    assert_allclose(
        read(text, exclude=slow, **options), PRICES.drop(columns=slow).pct_change()[1:], atol=1e-3
    )


def test_thin_trading_has_no_clock(read):
    is_traded = np.random.default_rng(5).random(PRICES.shape) < [1, 0.3, 0.1, 0.04]
    read(PRICES.where(is_traded).ffill().bfill().to_csv(), prices=True)


def test_a_slower_clock_in_a_frame():
    prices = PRICES.assign(Birch=PRICES["Birch"].mask(DAYS.to_period("M").duplicated()).ffill())
    with pytest.warns(mtp2.DataWarning, match="'Birch' has a new value only about every 2. rows"):
        mtp2.learn(prices)


def test_antibodies_in_cell_rangers_folder_are_no_genes(read, tmp_path):
    counts = np.arange(1, 13).reshape(3, 4)
    scipy.io.mmwrite(tmp_path / "matrix.mtx", scipy.sparse.coo_array(counts))
    kinds = ["Gene Expression", "Antibody Capture", "Gene Expression"]
    (tmp_path / "features.tsv").write_text(
        "".join(f"{at}\tf{at}\t{kind}\n" for at, kind in enumerate(kinds))
    )
    (tmp_path / "barcodes.tsv").write_text("\n".join(PLACES))
    assert_array_equal(read(tmp_path, sparse=True, warns="Antibody Capture"), counts[[0, 2]].T)
    assert_array_equal(read(tmp_path, sparse=True, table="all"), counts.T)
