"""What binary files hold beside their table, and the rarer ways in which they store one."""

import io
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import scipy.io
import scipy.sparse as sp
from binary_files import (
    COUNTS,
    GENES,
    R_COLUMNS,
    R_NULL,
    RDS,
    TABLE,
    X,
    anndata,
    matlab_73,
    r_frame,
    r_matrix,
    r_object,
    r_pairs,
    saved,
)
from numpy.testing import assert_allclose, assert_array_equal

import mtp2
from mtp2.errors import InputError

CUBE = np.arange(60.0).reshape(4, 3, 5)
PRICES = np.array([[16.0, 3], [8, 9], [4, 5], [2, 7]])  # newest first
RETURNS = np.diff(np.log(PRICES[::-1]), axis=0)


def matlab(variables, **how):
    return saved(lambda file: scipy.io.savemat(file, variables, **how))


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def matlab_object(name, kind):
    texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, b""))


def r_s4(kind, **slots):
    return struct.pack(">i", 25 | 0x200) + r_pairs(slots | {"class": [kind]})


def workspace(**objects):
    return b"RDX2\n" + RDS + r_pairs(objects)


LARGER = {
    "MATLAB array": matlab({"m": X, "big": CUBE}),
    "MATLAB beside X": matlab({"X": X, "big": CUBE[:, 0]}),
    "MATLAB vector": matlab({"m": X, "big": CUBE.ravel()}),
    "MATLAB cells": matlab({"m": X, "big": np.array([CUBE[0], CUBE[1, :2], "a"], object)}),
    "MATLAB structs": matlab({"m": X, "big": np.array([(CUBE[0],)] * 2, [("part", object)])}),
    "MATLAB table": matlab({"m": X}) + matlab_object("big", "table"),
    "NumPy": saved(lambda file: np.savez(file, X=X, big=CUBE)),
    "R array": workspace(m=r_matrix(), big=r_object(CUBE.ravel().tolist(), dim=[4, 3, 5])),
    "R S4": workspace(m=r_matrix(), big=r_s4("Experiment", assay=CUBE.ravel().tolist())),
}


@pytest.mark.parametrize("kind", LARGER)
def test_something_larger_beside_the_matrix_is_a_warning(read, kind):
    assert_array_equal(read(LARGER[kind], warns="values that were read. Passed over 'big'"), X)


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_a_column_of_long_lists_is_a_warning(read, write):
    file = saved(lambda file: write(TABLE.assign(big=list(CUBE.reshape(4, -1))), file))
    assert_array_equal(read(file, warns="Set aside as lists, records or bytes: column 'big'"), X)


def test_something_smaller_is_a_note(read):
    frame = read(matlab({"m": X, "rate": 50}) + matlab_object("when", "datetime"))
    assert "Passed over 'rate' (1 x 1), 'when' (of class datetime)." in frame.attrs["notes"]


def test_a_refusal_names_what_the_file_holds(read):
    with pytest.raises(InputError, match=r"only 'big' \(4 x 3 x 5\), 'T' \(of class table\)"):
        read(matlab({"big": CUBE}) + matlab_object("T", "table"))


def test_matlab_73_with_an_empty_struct_and_a_table(read, tmp_path):
    matlab_73(path := tmp_path / "a.mat")
    with h5py.File(path, "a") as file:
        for name, kind in (("none", "struct"), ("T", "table")):
            file[name] = np.zeros(2, "u8")
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
        file["none"].attrs["MATLAB_empty"] = 1
    content = b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:]
    assert_array_equal(read(content, warns="'T' (of class table)"), X)


def test_matlab_4(read):
    frame = read(file := matlab({"m": X, "names": ["oak", "elm"]}, format="4"))
    assert_array_equal(frame[["oak", "elm"]], X)
    with pytest.raises(InputError, match=r"MATLAB file.*damaged"):
        read(file[:60])


def test_octaves_text(read):
    text = (
        "# Created by Octave 9.2.0\n# name: k\n# type: scalar\n3\n\n\n"
        "# name: m\n# type: matrix\n# rows: 4\n# columns: 2\n 1.5 20\n 2.25 NA\n 0.5 7\n 3 1\n\n\n"
        "# name: w\n# type: int32 matrix\n# ndims: 2\n 2 2\n  1\n  3\n  2\n  5\n\n\n"
    )
    assert_array_equal(read(text, warns="2 tables (1 'm', 2 'w')"), X)
    assert_array_equal(read(text, table="w"), [[1, 2], [3, 5]])


def test_dense_matrices_of_rs_package_matrix(read):
    names = r_object([R_NULL, r_object(["a", "b"])])
    dense = r_s4("dgeMatrix", Dim=[4, 2], Dimnames=names, x=X.T.ravel().tolist())
    assert_array_equal(read(RDS + dense)[["a", "b"]], X)
    upper = r_s4("dsyMatrix", Dim=[2, 2], Dimnames=names, x=[2.0, 77, 0.5, 1], uplo=["U"])
    assert_array_equal(read(RDS + upper, matrix=True), [[2, 0.5], [0.5, 1]])


def test_integer64_in_a_matrix(read):
    whole = [69, -1, -(2**63), 5]
    plain = r_object([0.25] * 4, dim=[2, 2], class_=["integer64"])
    file = plain.replace(struct.pack(">4d", *[0.25] * 4), struct.pack(">4q", *whole))
    assert_array_equal(read(RDS + file), [[69, np.nan], [-1, 5]])


def test_a_zoo_series_of_a_factor(read):
    about = {"index": [1.0, 2.0, 3.0], "class_": ["zoo"], "oclass": ["factor"]}
    assert read(RDS + r_object([2, 1, 2], levels=["10", "40"], **about))["0"].tolist() == [
        40,
        10,
        40,
    ]


def test_a_tagged_missing_value_does_not_signal(read):
    tagged = struct.pack(">Q", 0x7FF00061000007A2)
    frame = read(RDS + r_matrix().replace(struct.pack(">d", np.nan), tagged))
    with np.errstate(invalid="raise"):
        assert_array_equal(frame.to_numpy() * 2, X * 2)


NEWEST_FIRST = {
    "R's row names": RDS
    + r_object(
        [r_object(column.tolist()) for column in PRICES.T],
        names=["a", "b"],
        class_=["data.frame"],
        row_names=[2020, 2019, 2018, 2017],
    ),
    "a stored range": saved(pd.DataFrame(PRICES, range(2020, 2016, -1), ["a", "b"]).to_parquet),
    "timeSeries": RDS
    + r_object(
        PRICES.T.ravel().tolist(),
        dim=[4, 2],
        positions=[
            pd.Timestamp(f"{y}", tz="Asia/Tokyo").timestamp() for y in range(2020, 2016, -1)
        ],
        FinCenter=["Tokyo"],
        class_=["timeSeries"],
    ),
}


@pytest.mark.parametrize("kind", NEWEST_FIRST)
def test_prices_that_are_stored_newest_first(read, kind):
    frame = read(NEWEST_FIRST[kind], prices=True)
    assert_allclose(frame, RETURNS)
    assert [str(label)[:4] for label in frame.index] == ["2018", "2019", "2020"]


SCALES = {
    ("Does not apply", "Applies a little", "Applies fully"): [1, 2, 3],
    ("Improved", "Stayed the same", "Declined"): [1, 2, 3],
    ("No response", "Partial response", "Complete response"): [1, 2, 3],
    ("Disagree", "No opinion", "Agree"): [1, 2, 3],
    ("Disagree", "Agree", "No opinion"): [1, 2, np.nan],
    ("No", "Yes", "Declined"): [1, 2, np.nan],
}


@pytest.mark.parametrize("words", SCALES)
def test_a_point_of_a_scale_is_no_gap(read, tmp_path, words):
    codes, expected = [1, 2, 3, 1], [*SCALES[words], 1]
    labels = {"q": dict(enumerate(words, 1)) | {9: "Declined"}}
    table = TABLE.assign(q=np.array(codes, float))
    pyreadstat.write_sav(
        table, tmp_path / "a.sav", variable_value_labels=labels, variable_measure={"q": "ordinal"}
    )
    factor = r_object(codes, levels=list(words), class_=["ordered", "factor"])
    for file in (tmp_path / "a.sav", RDS + r_frame(**R_COLUMNS, q=factor)):
        warns = "If it is a point of the scale" if np.isnan(expected).any() else ()
        assert_array_equal(read(file, warns=warns)["q"], expected)


def test_a_refusal_apart_from_the_scale_is_a_gap_whatever_its_kin(read, tmp_path):
    labels = {"q": {1: "Declined", 2: "Same", 3: "Improved", 9: "Declined"}}
    table = TABLE.assign(q=[1.0, 9, 3, 3])
    pyreadstat.write_sav(table, tmp_path / "a.sav", variable_value_labels=labels)
    assert_array_equal(read(tmp_path / "a.sav")["q"], [1, np.nan, 3, 3])


def test_a_numbered_middle_is_no_gap(read):
    answers = np.resize(["1 - Disagree", "2 - No opinion", "3 - Agree", "9 - Refused"], 8)
    frame = read(pd.DataFrame({"q": answers, "r": answers[::-1]}).to_csv(index=False))
    assert_array_equal(frame["q"][:4], [1, 2, 3, np.nan])


@pytest.mark.parametrize("display", ["TIME8", "DTIME11", "MTIME5"])
def test_durations_are_seconds(read, tmp_path, display):
    table = TABLE.assign(sleep=[28_800.0, 500, 3_000, 61])
    pyreadstat.write_sav(table, tmp_path / "a.sav", variable_format={"sleep": display})
    assert_array_equal(read(tmp_path / "a.sav"), table)
    spans = table.assign(sleep=pd.to_timedelta(table["sleep"], "s"))
    assert_array_equal(read(saved(spans.to_parquet)), table)


def test_a_workbook_whose_parts_lie_elsewhere(read):
    table = TABLE.set_axis(pd.date_range("2024-01-01", periods=4, name="day"))

    def write(file):
        with zipfile.ZipFile(io.BytesIO(saved(table.to_excel))) as old:
            parts = {name: old.read(name) for name in old.namelist()}
        with zipfile.ZipFile(file, "w") as new:
            for name, data in parts.items():
                new.writestr(name.replace("xl/", "book/"), data.replace(b"xl/", b"book/"))

    frame = read(saved(write))
    assert_array_equal(frame, X)
    assert list(frame.index) == list(table.index)


@pytest.mark.parametrize("parts", [1, 2])
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_sparks_folder_is_one_table(read, tmp_path, kind, parts):
    (tmp_path / "_SUCCESS").touch()
    for at, rows in enumerate(np.split(np.arange(4), parts)):
        write = getattr(TABLE.iloc[rows], f"to_{kind}")
        write(tmp_path / f"part-0000{at}-7f3a-c000.{kind}", index=False)
    assert_array_equal(read(tmp_path)[["a", "b"]], X)


def test_the_raw_matrix_of_older_anndata(read):
    genes = np.array([(name.encode(),) for name in GENES[:2]], [("index", "S4")])
    frame = read(anndata(COUNTS.T, {"raw.X": X, "raw.var": genes}), table="raw")
    assert_array_equal(frame[GENES[:2]], X)


@pytest.mark.parametrize("kind", [np.asarray, sp.csr_array])
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_two_columns_of_obs_can_be_given(tmp_path, kind):
    rng = np.random.default_rng(0)
    about = {"obs/cell": [f"c{at}" for at in range(60)], "obs/depth": rng.normal(size=60)}
    about |= {"obs/kind/codes": rng.integers(0, 2, 60)}
    (tmp_path / "a.h5ad").write_bytes(anndata(kind(rng.normal(size=(60, 6))), about))
    graph = mtp2.learn(tmp_path / "a.h5ad", given=["kind", "depth"])
    assert list(graph.names) == GENES
    assert graph.summary["columns"] == [*GENES, "kind", "depth"]
