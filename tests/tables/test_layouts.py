"""Preambles, short lines and extra rows, and choosing the lines by hand."""

import io

import numpy as np
import pandas as pd
import pytest
from binary_files import saved
from numpy.testing import assert_array_equal

from mtp2.errors import InputError

RNG = np.random.default_rng(0)
VALUES = RNG.normal(1, 2, (40, 4)).round(2)
NAMES = ["heat", "dew", "wind", "rain"]
HOURS = pd.date_range("2024-03-04", periods=40, freq="h", name="time")
DATED = pd.DataFrame(VALUES, HOURS, NAMES)
NAMED = DATED.set_axis(pd.Index([f"P{at:02}" for at in range(40)], name="sample"))
MONTHS = "month,year\n" + "".join(f"{at},{2005 + at * 7 % 13}\n" for at in range(1, 13))
PREAMBLES = {
    "one line of a station": '7231,"GREEN HILL",NC,-5.0,36.1,-79.95,273\n',
    "names above values": "lat,lon,height,offset,zone,source\n52.5,13.4,38,0,GMT,model\n",
    "as wide as the table": "source,lat,lon,zone,id\nmodel,52.5,13.4,GMT,4\n",
    "names above values, apart": "lat,lon,height\n52.5,13.4,38\n\n",
    "a small table with units": "Setting,Value,Unit\n"
    + "".join(f"gain {at},{at}.5,dB\n" for at in range(3)),
    "uneven": "Model,X200\nSerial,4411\nRange,0,10,V\nChannels,1,2,3,4,5,6,7\nRate,50\n",
    "sections": "[Device]\nSerial,4411\n\n[Channels]\nA,1,0.5\nB,2,0.5\n\n[Data]\n",
    "long": "".join(f"setting {at},{at}\n" for at in range(70)),
    "prose": "-BEGIN-\nDates: 01/01/2020 through 12/31/2020\nLat 51.2  Lon 4.4\nIn m, 2\n-END-\n",
    "assignments": "".join(f"gain_{at} = {at}.5\n" for at in range(50)),
    "bare numbers": "40\n4\n",
    "a small table": "Latitude: 51.2\n" + MONTHS,
    "a small table, apart": MONTHS + "\n",
}


def padded(text):
    width = max(line.count(",") for line in text.splitlines())
    return "".join(line + "," * (width - line.count(",")) + "\n" for line in text.splitlines())


@pytest.mark.parametrize("saving", [str, padded, lambda text: text.replace(",", "\t")])
@pytest.mark.parametrize("table", [DATED, NAMED], ids=["dated", "named"])
@pytest.mark.parametrize("kind", PREAMBLES)
def test_a_preamble_of_any_shape(read, kind, table, saving):
    text = saving(PREAMBLES[kind] + table.to_csv())
    warns = {"a small": ["table 2, the first that is not small"], "as wide": ["above the table"]}
    frame = read(text, warns=warns.get(kind[:7], []))
    assert (list(frame.columns), list(frame.index)) == (NAMES, list(table.index))
    assert_array_equal(frame, VALUES)


def test_a_preamble_above_rows_without_a_header(read):
    text = PREAMBLES["uneven"] + DATED.to_csv(header=False, index=False).replace("\n", ",1.5\n")
    assert_array_equal(read(text, warns="no header").iloc[:, :4], VALUES)


def test_named_rows_under_years_are_no_preamble(read):
    table = NAMED.set_axis(range(2001, 2005), axis=1).assign(code="X")[["code", *range(2001, 2005)]]
    table.iloc[20, 1:], table.iloc[21, 0] = np.nan, "7"
    assert len(read(table.to_csv(), exclude="code", warns="--transpose")) == 40


def test_both_of_two_tables_that_touch_can_be_chosen(read):
    text = MONTHS + DATED.to_csv()
    assert read(text, table=1, index_column=False).shape == (12, 2)
    assert_array_equal(read(text, table=2), VALUES)
    narrower = DATED.to_csv() + MONTHS
    assert_array_equal(read(narrower, warns="(24 cells against 200)"), VALUES)


def test_more_left_out_than_read_is_a_warning(read):
    settings = "".join(f"setting {at},{at}\n" for at in range(30))
    read(settings + NAMED[:3].to_csv(), warns="larger than the 12 values")
    weighed = NAMED.assign(**{name: NAMED[name].astype(str) + " kg/m" for name in NAMES[1:]})
    assert list(read(weighed.to_csv(), warns="Set aside as text: column 'dew'")) == ["heat"]


def test_lines_choose_the_table_in_text_and_in_a_sheet(read):
    header, *rows = DATED.to_csv().splitlines(keepends=True)
    junk = 'a "stray quote; 1; 2; 3\n' * 60
    text = junk + header + "-,1,2\n" + "".join(rows[:9]) + header + "".join(rows[9:]) + junk
    for lines in ("61,63-71,73-103", ["61", "63 - 71", "73-103"]):
        assert_array_equal(read(text, lines=lines), VALUES)
    book = saved(lambda file: NAMED.to_excel(file, startrow=2))
    assert_array_equal(read(book, lines="3,10-"), VALUES[6:])
    with pytest.raises(InputError, match="Column 'dew', line 5:"):
        read("x\nheat,dew\n1,2\nx\n3,?!\n4,5\n", lines="2-3,5-")


@pytest.mark.parametrize(
    ("lines", "cause"),
    [("0-4", "from 1"), ("9-3", "from 1"), ("top", "from 1"), ("900-", "on the chosen lines")],
)
def test_wrong_lines(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(DATED.to_csv(), lines=lines)


def test_lines_are_not_ignored_by_other_formats(read):
    with pytest.raises(InputError, match="only to plain text and Excel"):
        read(saved(DATED.to_parquet), lines="2-")


@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize("table", [DATED, NAMED], ids=["dated", "named"])
@pytest.mark.parametrize("counts", [(2, 2, 0, 4), (0, 3, 1, 0), (4, 4, 4, 4, 3), (1, 2, 3, 2)])
def test_lines_that_stop_early(read, counts, table, sep):
    table = table.where(np.arange(4) < np.r_[counts, RNG.choice(counts, 40)][:40, None])
    lines = table.assign(form="prompt")[["form", *NAMES]].to_csv(sep=sep).splitlines()
    text = "".join(line.rstrip(sep) + "\n" for line in lines)
    frame = read(text, warns="stop before the last column")
    assert list(frame.columns) == NAMES
    assert_array_equal(frame, table)
    with pytest.raises(InputError, match="cells"):
        read(text, as_is="short-lines")


def test_one_short_line_is_refused_with_both_ways_on(read):
    text = NAMED.to_csv().replace(f",{VALUES[5, 3]}\n", "\n")
    with pytest.raises(InputError, match=r"Line 7 .*--lines 1-6,8-41 .*--lines 1-41 "):
        read(text)
    assert read(text, lines="1-41").isna().to_numpy().nonzero() == ([5], [3])


EXTRA_ROWS = {
    "limit": ["LOD,1.2,0.9,2.1,1.4"],
    "with units": ["LLOQ (pg/mL),1.2,0.9,2.1,1.4", "ULOQ (pg/mL),90,90,80,70"],
    "spelled out": ["Method detection limit,<0.1,<0.1,<0.2,<0.5"],
    "with a remark": ["DL (3 sigma),1.2,0.9,2.1,1.4"],
    "among others": ["Slope,1,1,2,1", "Limit of detection,1.2,0.9,2.1,1.4"],
    "unknown, but apart": ["Blank mean,1.2,0.9,2.1,1.4", "Recovery,98,97,99,101"],
}


@pytest.mark.parametrize("is_above", [False, True])
@pytest.mark.parametrize("kind", EXTRA_ROWS)
def test_rows_that_describe_the_assays(read, kind, is_above):
    header, *rows = NAMED.to_csv().splitlines()
    extra = EXTRA_ROWS[kind] + [",,,,"] * ("apart" in kind)
    text = "\n".join([header, *extra, *rows] if is_above else [header, *rows, *extra[::-1]])
    assert_array_equal(read(text, warns=["no sample"] * len(EXTRA_ROWS[kind])), VALUES)


def test_a_row_of_words_below_the_limits(read):
    text = NAMED.to_csv().replace("\nP00", "\nLOD,1,2,1,1\nMethod,ICP,ICP,AAS,ICP\nP00")
    assert_array_equal(read(text, warns=["LOD", "Method"]), VALUES)


def test_marked_names_above_marked_units(read):
    rows = DATED.to_csv(sep=" ", header=False, index=False)
    text = "#heat dew wind rain\n#degC degC m/s mm\n" + rows
    assert list(read(text, warns="header has 2 rows").columns)[1:] == NAMES[1:]


def test_a_sample_with_a_plain_name_stays(read):
    assert len(read(NAMED.rename({"P00": "Blank", "P39": "Control"}).to_csv())) == 40


def test_a_column_of_limits_is_no_sample(read):
    assert_array_equal(read(NAMED.T.assign(LOD=0.5).to_csv(), transpose=True), VALUES)
    assert read("gene,LOD,LOQ\na,1,2\nb,3,5\n", transpose=True).shape == (2, 2)


def test_a_hidden_sheet_is_named(read):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        NAMED[:9].to_excel(book, sheet_name="shown")
        NAMED.to_excel(book, sheet_name="raw")
        book.sheets["raw"].sheet_state = "hidden"
    assert_array_equal(read(file.getvalue(), warns="hidden sheet 'raw'"), VALUES[:9])
