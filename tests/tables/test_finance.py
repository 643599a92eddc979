"""What market terminals, download sites and macro databases write."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mtp2.errors import InputError
from mtp2.tables import read_labelled

RNG = np.random.default_rng(0)
DAYS = pd.bdate_range("2021-03-01", periods=40, name="Date")
PRICES = pd.DataFrame(
    np.round(100 * np.exp(RNG.normal(0, 0.01, (40, 3)).cumsum(axis=0)), 3), DAYS, ["A", "B", "C"]
)
GAPPED = PRICES.copy()
GAPPED.iloc[[7, 8], 0] = GAPPED.iloc[:5, 1] = GAPPED.iloc[20, 2] = np.nan


def check(frame, prices=PRICES):
    assert list(frame.columns) == list(prices.columns)
    assert list(frame.index) == list(prices.index[1:])
    assert_allclose(frame, np.log(prices).diff()[1:], atol=1e-12)


def side_by_side(header, spell=lambda day: f"{day:%Y-%m-%d}", gap=1, pad="", step=1, volume=False):
    blocks = []
    for name in GAPPED:
        rows = [[cell.format(name) for cell in level] for level in header]
        series = GAPPED[name].dropna()[::step]
        rows += [[spell(day), str(price), *["500"] * volume] for day, price in series.items()]
        rows += [[pad] * (2 + volume)] * (len(header) + len(DAYS) - len(rows))
        blocks.append([row + [""] * gap for row in rows])
    return "\n".join(",".join(c for part in row for c in part) for row in zip(*blocks, strict=True))


LAYOUTS = {
    "names over values": side_by_side([["Date", "{}"]]),
    "no gaps": side_by_side([["Date", "{}"]], gap=0),
    "newest first": side_by_side([["Timestamp", "{}"]], step=-1),
    "names over dates": side_by_side([["{}", ""]]),
    "name and field": side_by_side([["{}", "PX_LAST"]]),
    "named dates": side_by_side([["{} Date", "{}"]], gap=0),
    "bloomberg": side_by_side([["{}", ""], ["Date", "PX_LAST"]], pad="#N/A N/A"),
    "refinitiv": side_by_side([["", "{}"], ["Timestamp", "Trade Close"]], step=-1),
    "details above": side_by_side([["Security", "{}"], ["", ""], ["Date", "PX_LAST"]]),
    "unknown field": side_by_side([["{}", ""], ["Date", "Value"]]),
    "two fields": side_by_side([["{}", "", ""], ["Date", "PX_LAST", "PX_VOLUME"]], volume=True),
    "day first": side_by_side([["Date", "{}"]], lambda day: f"{day:%d/%m/%Y}"),
    "compact": side_by_side([["Date", "{}"]], lambda day: f"{day:%Y%m%d}"),
    "serial": side_by_side([["Date", "{}"]], lambda d: str((d - pd.Timestamp("1899-12-30")).days)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_series_with_their_own_dates_are_joined_by_date(read, layout):
    check(read(LAYOUTS[layout], prices=True), GAPPED)


@pytest.mark.parametrize("layout", ["bloomberg", "names over values"])
def test_their_own_dates_in_a_workbook(read, layout):
    book = io.BytesIO()
    cells = pd.read_csv(io.StringIO(LAYOUTS[layout]), header=None, dtype=str)
    cells.to_excel(book, header=False, index=False)
    check(read(book.getvalue(), prices=True), GAPPED)


def test_joining_needs_no_flag_and_has_a_switch(read):
    for layout in ("no gaps", "named dates", "names over dates"):
        assert_allclose(read(LAYOUTS[layout], warns="look like prices"), GAPPED)
    assert (
        read(LAYOUTS["no gaps"], as_is="date-columns", index_column=False, warns="like prices")[
            "B"
        ][0]
        == PRICES["B"].iloc[5]
    )


def test_a_series_with_two_values_for_a_date(read):
    text = LAYOUTS["no gaps"].replace("\n2021-03-03,", "\n2021-03-02,")
    with pytest.raises(InputError, match=r"two values for 2021-03-02.*line 3.*line 4"):
        read(text, prices=True)


def test_two_dates_of_one_record_are_not_series(read):
    orders = pd.DataFrame({"ordered": DAYS, "a": RNG.random(40), "sent": DAYS.shift(2), "b": 1.5})
    assert_allclose(read(orders.to_csv(index=False)), orders[["a", "b"]])


def test_bloombergs_wide_export(read):
    top = "Start Date,3/1/2021,,\nEnd Date,,,\n,,,\n,A,B,C\n,Last Price,Last Price,Last Price\n"
    rows = GAPPED.to_csv(header=False, na_rep="#N/A N/A", date_format="%m/%d/%Y")
    check(read(top + "Dates,PX_LAST,PX_LAST,PX_LAST\n" + rows, prices=True), GAPPED)


@pytest.mark.parametrize("fill", [lambda table: table, pd.DataFrame.ffill])
@pytest.mark.parametrize("columns", [["A"], ["A", "B", "C"]])
def test_weekends_are_no_samples(read, fill, columns):
    calendar = fill(PRICES[columns].reindex(pd.date_range(DAYS[0], periods=56, name="Date")))
    frame = read(calendar[::-1].to_csv(), prices=True)
    check(frame, PRICES[columns])
    assert any("closed days: 16 rows" in note for note in frame.attrs["notes"])
    assert len(read(calendar.to_csv(), prices=True, as_is="closed-days")) == 55


@pytest.mark.parametrize("fill", [lambda table: table, pd.DataFrame.ffill])
def test_a_holiday_is_no_sample(read, fill):
    open_days = PRICES.drop(DAYS[10])
    check(read(fill(open_days.reindex(DAYS)).to_csv(na_rep="."), prices=True), open_days)


@pytest.mark.parametrize("fill", [lambda table: table, pd.DataFrame.ffill])
def test_weekends_on_which_one_series_trades(read, fill):
    calendar = fill(PRICES.asfreq("D")).assign(coin=100 + RNG.random(54))
    check(read(calendar.to_csv(), prices=True), calendar.loc[DAYS])


def test_thin_trading_is_not_a_closed_market(read):
    steps = RNG.choice([0, 0, 1, -1], (40, 2))
    thin = pd.DataFrame(100.0 + steps.cumsum(axis=0), DAYS, ["A", "B"])
    check(read(thin.to_csv(), prices=True), thin)


def test_returns_of_filled_weekends(read):
    returns = np.log(PRICES.asfreq("D").ffill()).diff()[1:].to_csv()
    assert len(read(returns, warns="zero on 14 weekend days")) == 53
    check(read(returns, prices=True, warns="returns already"))


@pytest.mark.parametrize(
    ("factor", "words"),
    [(1 / 2, "2 for 1"), (1 / 4, "4 for 1"), (10, "1 for 10"), (2 / 3, "3 for 2")],
)
def test_an_unadjusted_split_is_named(read, factor, words):
    prices = PRICES.copy()
    prices.loc["2021-03-15":, "B"] *= factor
    check(
        read(prices.to_csv(), prices=True, warns=f"on 2021-03-15, like a split of {words}"), prices
    )
    dropped = read(prices.to_csv(), prices=True, drop_splits=True)
    assert np.argwhere(dropped.isna()).tolist() == [[9, 1]]


def test_wild_prices_are_not_splits(read):
    wild = pd.DataFrame(np.exp(RNG.normal(0, 0.4, (40, 3)).cumsum(axis=0)), DAYS, PRICES.columns)
    check(read(wild.to_csv(), prices=True), wild)


@pytest.mark.parametrize(
    ("codes", "frequency"),
    [("Transform:,5,2\n", "MS"), ("factors,0,1\ntransform,5,2\n", "3MS")],
)
def test_rows_of_codes(read, codes, frequency):
    months = pd.date_range("1959-03-01", periods=20, freq=frequency)
    values = RNG.normal(size=(20, 2))
    rows = [f"{d.month}/1/{d.year},{a},{b}\n" for d, (a, b) in zip(months, values, strict=True)]
    text = "sasdate,RPI,S&P 500\n" + codes + "".join(rows) + ",,\n"
    frame = read(text)
    assert list(frame.index) == list(months)
    assert_allclose(frame, values)
    assert len(read(text, as_is="extra-rows", warns="not a date")) == 20 + codes.count("\n")


def test_an_unknown_undated_row_gets_a_warning(read):
    text = "date,a,b\nweight,3,1\n202001,1.5,2\n202002,0.5,3\n202003,2.5,1\n"
    assert read(text, warns="has no date").index[0] == pd.Timestamp("2020-01-01")


def yahoo(name, series):
    table = pd.DataFrame({"Open": series + 1, "Close": series + 2, "Adj Close": series})
    return f"{name}.csv", table.to_csv()


def yfinance(name, series):
    fields = {field: series.to_frame() for field in ("Close", "High", "Volume")}
    return f"{name}.csv", pd.concat(fields, axis=1, names=["Price", "Ticker"]).to_csv()


def stooq(name, series):
    rows = (f"{name},D,{day:%Y%m%d},000000,1,{price},9,0\n" for day, price in series.items())
    header = "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>,<OPENINT>\n"
    return f"{name}.txt", header + "".join(rows)


def investing(name, series):
    rows = (f'"{day:%m/%d/%Y}","{price}","1.2M","0.5%"\n' for day, price in series[::-1].items())
    return f"{name}.csv", '"Date","Price","Vol.","Change %"\n' + "".join(rows)


def fred(name, series):
    return f"download {name}.csv", series.rename_axis("observation_date").to_csv()


@pytest.mark.parametrize("site", [yahoo, yfinance, stooq, investing, fred])
def test_a_folder_with_a_file_for_each_series(read, tmp_path, site):
    for name in GAPPED:
        file, text = site(name, GAPPED[name].dropna())
        (tmp_path / file).write_text(text)
    (tmp_path / "README.txt").write_text("Downloaded in 2021.")
    check(read(tmp_path, prices=True), GAPPED)
    check(read(tmp_path, prices=True, exclude="B"), GAPPED[["A", "C"]])


def test_a_folders_fields_and_faults(read, tmp_path):
    for name in ("A", "BRK.B"):
        (tmp_path / f"{name}.csv").write_text(yahoo(name, PRICES["A"])[1])
    opening = read(tmp_path, field="open", warns="look like prices")
    assert_allclose(opening["BRK.B"], PRICES["A"] + 1)
    (tmp_path / "C.csv").write_text(PRICES["C"].rename("Close").to_csv())
    read(tmp_path, prices=True, warns="adjusted prices, but not 'C.csv'")
    (tmp_path / "C.csv").write_text("Date,Close\n2021-03-01,1\n2021-03-02,x\n2021-03-03,2\n")
    with pytest.raises(InputError, match=r"In 'C.csv': Column 'Close', line 3"):
        read(tmp_path, prices=True)


def test_the_fields_of_one_series_are_noticed(read):
    text = PRICES.set_axis(["Open", "High", "Low"], axis=1).to_csv()
    read(text, prices=True, warns="fields of one series")


def test_groups_follow_their_rows_through_sorting_and_returns():
    regimes = np.where(np.arange(40) < 15, "calm", "wild")
    wide = PRICES.assign(regime=regimes)
    long = wide.reset_index().melt(["Date", "regime"], var_name="ticker", value_name="close")
    for text in (wide[::-1].to_csv(), long.to_csv(index=False)):
        frame, groups = read_labelled(io.StringIO(text), "regime", prices=True)
        check(frame)
        assert groups.tolist() == regimes[1:].tolist()
        assert groups.index.equals(frame.index)


def test_dates_on_the_right_of_their_series(read):
    mirrored = "\n".join(",".join(line.split(",")[::-1]) for line in LAYOUTS["no gaps"].split("\n"))
    check(read(mirrored, prices=True), GAPPED[["C", "B", "A"]])
