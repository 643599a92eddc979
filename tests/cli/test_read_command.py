import io
import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

import mtp2
from mtp2.cli import main

VALUES = np.random.default_rng(0).normal(size=(20, 3))
TABLE = pd.DataFrame(VALUES, pd.date_range("2024-01-01", periods=20, name="day"), list("abc"))


@pytest.fixture
def read(tmp_path, monkeypatch, capsys):
    """The exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(text, *flags):
        (tmp_path / "data").write_bytes(text.encode() if isinstance(text, str) else text)
        return main(["read", "data", *flags]), *capsys.readouterr()

    return run


def test_it_shows_the_table_the_roles_and_what_was_left_out(read, tmp_path):
    table = TABLE.assign(a_QC=[0, 1] * 10, note="x")
    status, out, err = read("Station 12\n\n" + table.to_csv(), "--exclude", "c")
    assert (status, err) == (0, "")
    for line in (
        r"Table +Got 20 rows of 2 variables",
        rf"2024-01-20 +{VALUES[-1, 0]:.6g} +{VALUES[-1, 1]:.6g}\n",
        r"Taken from +lines 3-23",
        r"day +dates +read as dates",
        rf"b +variable +numbers; from {VALUES[:, 1].min():.6g} to",
        r"a_QC +left out +quality flags",
        r"note +left out +text",
        r"c +left out +as asked",
        r"Left out +Set aside 1 line above the table, such as line 1: 'Station 12'",
    ):
        assert re.search(line, out), line
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_a_long_table_shows_its_keys(read):
    text = TABLE.reset_index().melt("day", var_name="k", value_name="y").assign(z=1.5).to_csv()
    out = read(text, "--key-columns", "day", "--name-columns", "k", "--field", "y")[1]
    for line in (r"k +names", r"y +values", r"z +left out", r"a +variable +the rows of one 'k'"):
        assert re.search(line, out), line


def test_a_wide_table_stays_short(read):
    wide = pd.DataFrame(np.tile(VALUES, 300)).add_prefix("gene\x1b")
    out = read(wide.to_csv(index=False))[1]
    assert len(out.splitlines()) < 30
    assert max(map(len, out.splitlines())) <= 100
    assert "894 more" in out
    assert "\x1b" not in out


def test_a_refusal_shows_how_far_the_reading_came(read, tmp_path):
    status, out, err = read("Title\na;b\n1;2\n3;x\n4;5\n", "--out", "clean.csv")
    assert status == 2
    assert "semicolon" in out
    assert "lines 2-5" in out
    assert "Column 'b', line 4" in err
    assert not (tmp_path / "clean.csv").exists()


GAPS = TABLE.mask(TABLE > 1)
TABLES = {
    "dates": GAPS,
    "times": GAPS.set_axis(pd.date_range("2024-01-01", periods=20, freq="1500ms")),
    "names": GAPS.set_axis([f'S {at}, "x"' for at in range(20)]),
    "numbers": GAPS.set_axis(pd.Index(np.arange(20) * 7 % 20, name="trial")),
    "no labels": GAPS.reset_index(drop=True).mul([np.nan, 1, 1, np.nan] * 5, axis=0),
}


@pytest.mark.parametrize("kind", TABLES)
def test_the_clean_file_reads_back_as_the_same_table(read, kind):
    assert read(TABLES[kind].to_parquet(), "--out", "clean.csv", "--quiet") == (0, "", "")
    back, first = mtp2.read_table("clean.csv"), mtp2.read_table("data")
    assert (list(back.columns), list(back.index)) == (list(first.columns), list(first.index))
    exact = pd.read_csv("clean.csv", dtype=object)
    assert_array_equal(exact[list("abc")].map(float), first)


def test_a_sparse_matrix_is_written_with_its_zeros(read):
    file = io.BytesIO()
    scipy.io.mmwrite(file, sp.coo_array([[0, 2.5], [3, 0], [0, 1]]))
    assert read(file.getvalue(), "--out", "-")[:2] == (0, '"0","1"\n0,2.5\n3,0\n0,1\n')


def test_text_stays_text_in_a_spreadsheet(read):
    out = read("id,=1+1,b\n@x,-1,2\n+y,3,4\n", "--out", "-")[1]
    assert out == "id,'=1+1,b\n'@x,-1,2\n'+y,3,4\n"


def test_no_file_is_replaced(read, tmp_path):
    text = TABLE.to_csv(sep=";")
    for place, cause in (("data", "exists"), (".", "exists"), ("no/a.csv", "Cannot write")):
        status, _, err = read(text, "--out", place)
        assert status == 2
        assert cause in err
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]
    assert read(text, "--out", "a.csv")[0] == read(text, "--out", "a.csv")[0] == 0
    assert read(text, "--out", "a.csv", "--exclude", "a")[0] == 2
    assert mtp2.read_table("a.csv").shape == (20, 3)


def test_the_subject_that_a_warning_names_can_be_used(read, command):
    rows = np.random.default_rng(1).normal(size=(120, 3))
    keys = pd.MultiIndex.from_product([list("VWXY"), range(30)], names=["who", "visit"])
    table = pd.DataFrame(rows, keys, list("abc")).reset_index()
    text = table.melt(["who", "visit"], var_name="assay").to_csv(index=False)
    (remedy,) = re.findall(r"mtp2 learn (--subject \w+)", read(text)[2])
    status, said = command("learn", "data", f"{remedy} --no-report")
    assert status == 0
    assert "3 variables, 120 samples" in said
    assert "--subject" not in said


def test_the_flags_serve_a_fit_and_are_kept_for_new_rows(command, tmp_path, capsys):
    rows = TABLE.reset_index().melt("day", var_name="k", value_name="y").assign(z=np.arange(60) / 7)
    (tmp_path / "long.csv").write_text("1,2,3,4\n5,6,7,8\n" + rows.to_csv(index=False))
    flags = "--lines 3- --key-columns day --name-columns k --field y --no-report"
    assert command("fit", "long.csv", flags)[0] == 0
    assert list(mtp2.load("out").names) == list("abc")
    assert main(["apply", "out", "long.csv", "--out", "new"]) == 0
    assert "20 rows of 3 variables" in capsys.readouterr().out
