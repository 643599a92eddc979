from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.cli import main
from mtp2.datasets import make_grid
from mtp2.tables import reader

ROWS = make_grid(16, 700, random_state=0)[0]
DATES = pd.bdate_range("2020-01-01", periods=700, name="date")
TABLE = pd.DataFrame(ROWS + 280, DATES).add_prefix("s").rename(columns={"s0": "=s0"})


@pytest.fixture
def applied(tmp_path, monkeypatch, capsys):
    """Learn from the first 600 rows, and apply to the rest. Returns the status and what it said."""
    monkeypatch.chdir(tmp_path)

    def run(table, later, flags="", door="learn", write=pd.DataFrame.to_csv):
        write(table[:600], "first.csv"), write(later, "later.csv")
        assert main([door, "first.csv", "--out", "graph", "--quiet", *flags.split()]) == 0
        before = Path("later.csv").read_bytes(), capsys.readouterr()
        status = main(["apply", "graph", "later.csv", "--out", "out"])
        assert Path("later.csv").read_bytes() == before[0]
        return status, "".join(capsys.readouterr())

    return run


def written(name):
    return pd.read_csv(f"out/{name}.csv", index_col=0)


@pytest.mark.parametrize("door", ["learn", "fit"])
def test_it_fills_scores_and_names_the_fault(applied, door):
    later = TABLE[600:].copy()
    later.iloc[5, 3], later.iloc[9, 7] = np.nan, 295.0
    status, said = applied(TABLE, later, door=door)
    assert status == 0
    assert f"s7 in row {DATES[609].date()}: +" in said.split("Furthest")[1].splitlines()[0]
    graph = mtp2.load("graph")
    np.testing.assert_allclose(written("filled"), graph.impute(later))
    np.testing.assert_allclose(written("residuals"), graph.residuals(later), atol=1e-9)
    assert written("scores")["tail_probability"].idxmin() == str(DATES[609].date())
    assert np.count_nonzero(written("filled_std")) == 1
    assert written("filled").columns[0] == "'=s0"


def test_the_file_is_read_as_the_first_one_was(applied):
    prices = np.exp((TABLE - 280).cumsum() / 100).assign(unwanted=1.0)
    assert applied(prices, prices[600:], "--prices --exclude unwanted")[0] == 0
    assert written("residuals").shape == (99, 16)
    assert written("residuals").stack().std() == pytest.approx(1, abs=0.15)


def test_variables_in_rows(applied):
    status, _ = applied(TABLE, TABLE[600:], "--transpose", write=lambda t, to: t.T.to_csv(to))
    assert (status, written("residuals").shape) == (0, (100, 16))


def test_subjects_and_given_text_stay_in_the_filled_table(applied):
    table = TABLE.assign(who=np.repeat(list("abcdefg"), 100), shift=["day", "night"] * 350)
    later = table[600:].copy()
    later.iloc[3, 4] = np.nan
    assert applied(table, later, "--subject who --given shift")[0] == 0
    filled = written("filled")
    assert filled[["who", "shift"]].to_numpy().tolist() == later[["who", "shift"]].values.tolist()
    assert filled["s4"].iloc[3] == pytest.approx(table["s4"].iloc[603], abs=4)


def test_a_column_that_is_empty_now_is_filled(applied):
    assert applied(TABLE, TABLE[600:].assign(s5=np.nan))[0] == 0
    assert np.corrcoef(written("filled")["s5"], TABLE["s5"][600:])[0, 1] > 0.5


def test_a_single_row_will_do(applied):
    assert applied(TABLE, TABLE[600:601])[0] == 0
    assert written("residuals").shape == (1, 16)


def test_an_absent_column_is_named_and_nothing_is_written(applied):
    status, said = applied(TABLE, TABLE[600:].drop(columns="s5"))
    assert (status, "'s5'" in said, Path("out").exists()) == (2, True, False)


def test_the_graph_is_not_written_over(applied):
    applied(TABLE, TABLE[600:])
    assert main(["apply", "graph", "later.csv", "--out", "graph"]) == 2
    assert len(mtp2.load("graph").names) == 16


def test_it_says_when_it_uses_the_rows_around_a_cell_and_has_a_switch(applied, capsys):
    table = TABLE.ewm(alpha=0.2).mean()
    later = table[600:].copy()
    later.iloc[5, 3] = np.nan
    later.iloc[9, 7] += 1
    said, graph = applied(table, later)[1], mtp2.load("graph")
    assert "from earlier and later rows too" in said
    assert f"s7 in row {DATES[609].date()}: +" in said.split("Sudden")[1].splitlines()[0]
    np.testing.assert_allclose(written("filled"), graph.impute(later, memory="on"))
    np.testing.assert_allclose(written("residuals_in_time"), graph.residuals(later, "on"))
    assert main(["apply", "graph", "later.csv", "--out", "out", "--memory", "off"]) == 0
    assert "later rows" not in "".join(capsys.readouterr())
    np.testing.assert_allclose(written("filled"), graph.impute(later, memory="off"))
    assert not Path("out/residuals_in_time.csv").exists()


def test_forecasts_and_alarms_are_printed_and_written(applied, capsys):
    table = TABLE.ewm(alpha=0.2).mean()
    later = table[600:].copy()
    later.iloc[40:70, 0] += 9
    said, graph = applied(table, later)[1], mtp2.load("graph")
    assert f"=s0: shift from row {DATES[640].date()} to {DATES[669].date()}, +" in said
    assert written("alarms").reset_index().iloc[:, [0, 3]].to_numpy().tolist() == [
        ["'=s0", "shift"]
    ]
    page = Path("out/alarms.html").read_text("utf-8")
    assert (page.count("<svg"), "<script" in page, "nan" in page.split("<main")[1]) == (
        1,
        False,
        False,
    )
    table[500:600].to_csv("sound.csv")
    assert main(["apply", "graph", "sound.csv", "--out", "out", "--forecast", "3"]) == 0
    assert not Path("out/alarms.html").exists()
    assert written("forecast").index.tolist() == DATES[600:603].astype(str).tolist()
    for name, expected in zip(
        ("forecast", "forecast_std"), graph.forecast(table[500:600], 3, True), strict=True
    ):
        np.testing.assert_allclose(written(name), expected)


def test_what_the_first_file_settled_holds_for_a_file_that_leaves_it_open(applied):
    def write(table, name):
        table.to_csv(name, sep=";", decimal=",", date_format="%m/%d/%Y", quoting=1)

    words = np.array(["Never", "Rarely", "Sometimes", "Often", "Always"])
    table = (
        (TABLE * 1.5)
        .round(2)
        .assign(**{f"q{k}": words[np.digitize(ROWS[:, k], [-1, -0.3, 0.3, 1])] for k in range(3)})
    )
    later = table[:2].set_axis(pd.to_datetime(["2023-03-01", "2023-03-02"])).rename_axis("date")
    later.iloc[:, :16], later.iloc[:, 16:] = 420.125, "Often"
    assert applied(table, later, write=write)[0] == 0
    filled = written("filled")
    assert filled.index.tolist() == ["2023-03-01", "2023-03-02"]
    assert (filled["s3"].tolist(), filled["q1"].tolist()) == ([420.125] * 2, [4, 4])


def test_blank_rows_stay_and_unused_columns_may_go(applied):
    table = TABLE.reset_index(drop=True).assign(w=1.0 + np.arange(700) % 2, junk=ROWS[::-1, 0])
    later = table[600:].drop(columns=["w", "junk"])
    later.iloc[[0, 7, 8, 99]] = np.nan
    flags = "--weights w --exclude junk"
    assert applied(table, later, flags, write=lambda t, to: t.to_csv(to, index=False))[0] == 0
    filled, scores = pd.read_csv("out/filled.csv"), pd.read_csv("out/scores.csv")
    np.testing.assert_allclose(filled.where(later.notna().to_numpy()), later)
    assert np.flatnonzero(scores["log_density"].isna()).tolist() == [0, 7, 8, 99]
    assert mtp2.load("graph").impute(table[600:]).shape == (100, 18)


def test_the_file_is_opened_once_and_may_be_partial(applied, monkeypatch):
    table = TABLE.assign(who=np.repeat(list("abcdefg"), 100), shift=["day", "night"] * 350)
    assert applied(table, table[600:].drop(columns="s5"), "--subject who --given shift")[0] == 2
    opened, real = [], reader.open_content
    monkeypatch.setattr(reader, "open_content", lambda *given: opened.append(1) or real(*given))
    assert main(["apply", "graph", "later.csv", "--out", "out", "--partial"]) == 0
    assert (len(opened), written("filled")["s5"].count()) == (1, 100)
