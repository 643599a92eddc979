"""The files of statistics programs, and what their libraries leave unchecked."""

import gzip
import io
import re
import struct
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import scipy.io
import scipy.sparse as sp
from binary_files import (
    R_COLUMNS,
    R_NULL,
    R_WORKSPACES,
    RDS,
    TABLE,
    WRITERS,
    X,
    r_frame,
    r_matrix,
    r_object,
    r_pairs,
    saved,
)
from numpy.testing import assert_array_equal
from pyarrow import feather, parquet

from mtp2.errors import InputError
from mtp2.tables import limits, read_labelled


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format(read, tmp_path, monkeypatch, kind):
    file = WRITERS[kind](tmp_path / "file")
    frame = read(file)
    assert list(frame.columns) == ["a", "b"]
    assert_array_equal(frame, X)
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(file[: len(file) * 2 // 3])
    monkeypatch.setattr(limits, "MAX_CELLS", 7)
    with pytest.raises(InputError, match="too large"):
        read(file)


def test_spss_labels_and_declared_missing_values(read, tmp_path):
    table = pd.DataFrame({"q": [1, 2, 9, 8], "r": [3, -1, 2, 1], "sex": [1, 2, 2, 1]}, dtype=float)
    pyreadstat.write_sav(
        table,
        tmp_path / "a.sav",
        column_labels={"q": "Do you?"},
        variable_value_labels={"q": {1: "No", 2: "Yes", 8: "Refused"}, "sex": {1: "m", 2: "f"}},
        missing_ranges={"q": [9], "r": [{"lo": -5, "hi": -1}]},
    )
    frame, groups = read_labelled(tmp_path / "a.sav", "sex")
    assert_array_equal(frame, [[1, 3], [2, np.nan], [np.nan, 2], [np.nan, 1]])
    assert groups.tolist() == ["m", "f", "f", "m"]
    assert frame.attrs["descriptions"] == {"q": "Do you?"}
    assert_array_equal(read(tmp_path / "a.sav", as_is="declared-missing"), table)


def test_statas_long_texts_are_not_spelled_out(read):
    table = TABLE.assign(essay="x" * 5000)
    frame = read(saved(lambda file: table.to_stata(file, write_index=False, version=118)))
    assert_array_equal(frame, X)
    assert "Set aside as long text: column 'essay'." in frame.attrs["notes"]


def test_r_factors_and_dates():
    file = RDS + r_frame(
        day=r_object([18687.0, 18688.0, 18689.0, 18690.0], class_=["Date"]),
        size=r_object([1, 3, 4, 2], levels=["s", "m", "l", "xl"], class_=["ordered", "factor"]),
        site=r_object([2, 1, -(2**31), 2], levels=["north", "south"], class_=["factor"]),
        **R_COLUMNS,
    )
    frame, groups = read_labelled(io.BytesIO(file), "site")
    assert_array_equal(frame, np.column_stack([[1, 3, 4, 2], X]))
    assert frame.index[0] == pd.Timestamp("2021-03-01")
    assert groups.tolist() == ["south", "north", None, "south"]


def test_r_time_series(read):
    midnights = pd.date_range("2021-03-01", periods=4, tz="Asia/Tokyo")
    index = r_object([day.timestamp() for day in midnights], tzone=["Asia/Tokyo"])
    frame = read(RDS + r_matrix(index=index, class_=["xts", "zoo"]))
    assert list(frame.index) == list(midnights.tz_localize(None))
    quarters = read(RDS + r_matrix(tsp=[2001.25, 2002.0, 4.0], class_=["mts", "ts"]))
    assert list(quarters.index) == list(pd.date_range("2001-04-01", periods=4, freq="QS"))
    assert_array_equal(frame, quarters)


def test_an_r_sequence_may_not_swell(read):
    symbol = struct.pack(">iiii", 2, 1, 0x8009, 14) + b"compact_intseq" + R_NULL
    sequence = struct.pack(">i", 238) + symbol + r_object([2e9, 1.0, 1.0]) + R_NULL
    with pytest.raises(InputError, match="unpacks to more"):
        read(RDS + sequence)


def test_matlabs_variables(read):
    file = saved(lambda f: scipy.io.savemat(f, {"A": X, "S": sp.csc_array(np.eye(3, 2)), "k": 2}))
    assert_array_equal(read(file, warns="2 tables"), X)
    assert_array_equal(read(file, table="S", sparse=True).to_numpy(), np.eye(3, 2))
    with pytest.raises(InputError, match="no numeric matrix"):
        read(saved(lambda file: scipy.io.savemat(file, {"k": 2})))


def test_a_sparse_matlab_matrix_with_its_rows_out_of_order(read):
    file = saved(
        lambda file: scipy.io.savemat(file, {"S": sp.csc_array([[1.0, 0], [0, 3], [2, 0]])})
    )
    swapped = file.replace(struct.pack("<3i", 0, 2, 1), struct.pack("<3i", 2, 0, 1))
    assert_array_equal(read(swapped, sparse=True).to_numpy(), [[2, 0], [0, 3], [1, 0]])


def test_a_damaged_matlab_element(read):
    file = saved(lambda file: scipy.io.savemat(file, {"X": X}))
    with pytest.raises(InputError, match="not valid"):
        read(file.replace(struct.pack("<II", 9, 64), struct.pack("<II", 99, 64)))


WORDS = pa.DictionaryArray.from_arrays(np.zeros(2000, "i4"), ["x" * 5000])
SWELLING = {
    "parquet dictionary": lambda f: parquet.write_table(
        pa.table({"a": WORDS}), f, store_schema=False
    ),
    "parquet prefixes": lambda file: parquet.write_table(
        pa.table({"a": WORDS.cast("string")}),
        file,
        use_dictionary=False,
        column_encoding="DELTA_BYTE_ARRAY",
    ),
    "feather dictionary": lambda file: feather.write_feather(pa.table({"a": WORDS}), file),
    "feather zstd": lambda file: feather.write_feather(
        pa.table({"a": WORDS.cast("string")}), file, compression="zstd"
    ),
    "r texts": lambda file: file.write(gzip.compress(RDS + r_object(["a"] * 5000))),
    "matlab": lambda f: scipy.io.savemat(f, {"X": np.zeros((999, 999))}, do_compression=True),
}


@pytest.mark.parametrize("kind", SWELLING)
def test_a_small_file_may_not_swell(read, monkeypatch, kind):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(saved(SWELLING[kind]))


@pytest.mark.parametrize("labels", [[7, 3, 9, 4], [0.5, 1.5, 2.5, 9.0], range(2, 6)])
def test_a_declared_index_is_no_variable(read, labels):
    frame = read(saved(TABLE.set_axis(pd.Index(labels, name="trial")).to_parquet))
    assert_array_equal(frame, X)
    assert (frame.index.name, list(frame.index)) == ("trial", list(labels))


def test_parquets_checksums_are_verified(read):
    file = saved(lambda file: TABLE.to_parquet(file, compression=None, write_page_checksum=True))
    with pytest.raises(InputError, match="checksum"):
        read(file.replace(struct.pack("<d", 2.25), struct.pack("<d", 2.5), 1))


def test_parquets_lists_are_set_aside(read):
    assert_array_equal(read(saved(TABLE.assign(tags=[[1], [], [2, 3], []]).to_parquet)), X)


def rezipped(book, change):
    def write(file):
        with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(file, "w") as new:
            for name in old.namelist():
                new.writestr(name, change(old.read(name)))

    return saved(write)


def test_a_zip_with_a_folder_of_one_array(read):
    def write(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.mkdir("data")
            archive.writestr("data/a.npy", saved(lambda member: np.save(member, X)))

    assert_array_equal(read(saved(write)), X)


def test_strict_open_xml(read):
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
    book = saved(lambda file: TABLE.to_excel(file, index=False))
    assert_array_equal(
        read(rezipped(book, lambda xml: re.sub(usual, rb"purl.oclc.org/ooxml/\1/", xml))), X
    )


def test_formulas_without_stored_values(read):
    def book(table):
        return saved(lambda file: table.to_excel(file, index=False, engine="openpyxl"))

    with_formulas = book(TABLE.assign(c="=A2*2"))
    for file, cell in ((with_formulas, "C2"), (book(TABLE.map(lambda _: "=1+1")), "A2")):
        with pytest.raises(InputError, match=f"Cell {cell} .* formula with no stored value"):
            read(file)
    assert_array_equal(read(with_formulas, exclude="c"), X)
    computed = rezipped(with_formulas, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>3</v>", xml))
    assert read(computed)["c"].tolist() == [3] * 4


def test_labels_without_an_order_get_a_warning(read, tmp_path):
    table = pd.DataFrame({"q": [1, 2, 3, 1], "region": [3, 1, 2, 2]}, dtype=float)
    labels = {"q": ["Never", "Sometimes", "Often"], "region": ["North", "East", "West"]}
    coding = {name: dict(enumerate(words, 1)) for name, words in labels.items()}
    pyreadstat.write_dta(table, tmp_path / "a.dta", variable_value_labels=coding)
    assert_array_equal(read(tmp_path / "a.dta", warns="in 'region' stand for labels"), table)


@pytest.mark.parametrize("name", ["binary", "ascii"])
def test_a_workspace_with_the_parts_of_models(read, name):
    frame = read(R_WORKSPACES / f"{name}.RData")
    assert list(frame.columns) == ["a", "b", "spelled", "sorted", "grade", "größe?"]
    more = [[0.5, np.nan, 2, 1e-20], [2, 3, 4.5, 8], [2, 4, 3, 1], [np.nan, 2, 5, 1]]
    assert_array_equal(frame, np.column_stack([X, *more]))
    assert list(frame.index) == list(pd.date_range("2024-01-01", periods=4))


def test_a_workspace_may_be_long_and_deep(read):
    formula = struct.pack(">i", 6) * 3000 + R_NULL * 3001
    objects = {f"v{at}": [at] for at in range(3000)} | {"model": formula, "x": r_matrix()}
    assert_array_equal(read(b"RDX2\n" + RDS + r_pairs(objects)), X)


def test_rs_missing_value_does_not_signal(read):
    missing = struct.pack(">Q", 0x7FF00000000007A2)
    frame = read(RDS + r_matrix().replace(struct.pack(">d", np.nan), missing))
    with np.errstate(invalid="raise"):
        assert_array_equal(frame.to_numpy() * 2, X * 2)


def test_numbered_categories_get_a_warning(read):
    factor = r_object([1, 3, 4, 2], levels=list("1234"), class_=["factor"])
    table = TABLE.assign(site=pd.Categorical([1, 3, 4, 2]))
    for file in (
        RDS + r_frame(**R_COLUMNS, site=factor),
        saved(table.to_parquet),
        saved(table.to_feather),
        saved(TABLE.assign(site=pd.Categorical(list("1342"))).to_parquet),
    ):
        assert read(file, warns="'site' as categories without")["site"].tolist() == [1, 3, 4, 2]
        assert_array_equal(read(file, exclude="site"), X)
    for quiet in (list("1342"), pd.Categorical([0, 1, 1, 0]), table["site"].cat.as_ordered()):
        assert "site" in read(saved(TABLE.assign(site=quiet).to_parquet))


@pytest.mark.parametrize("levels", [["-", "+", "++"], ["-", "1", "2"], ["--", "?", "++"]])
def test_a_sign_is_a_point_of_a_declared_scale(read, levels):
    grade = r_object([3, 1, 2, 4], levels=[*levels, "N/A"], class_=["ordered", "factor"])
    file = RDS + r_frame(**R_COLUMNS, grade=grade)
    assert_array_equal(read(file)["grade"], [3, 1, 2, np.nan])
    assert np.isnan(read(file, na_values=levels[0])["grade"][1])


def test_parquet_keeps_the_order_of_categories(read):
    order = ["nil", "low", "unused", "mid", "top"]
    table = TABLE.assign(grade=pd.Categorical(["top", "nil", "mid", "low"], order, ordered=True))
    for file in (
        saved(table.to_parquet),
        saved(lambda file: table.to_parquet(file, row_group_size=2)),
        saved(lambda f: parquet.write_table(pa.table(table).replace_schema_metadata(), f)),
    ):
        assert read(file)["grade"].tolist() == [5, 1, 4, 2]
    lost = saved(lambda file: table.to_parquet(file, use_dictionary=False))
    assert_array_equal(read(lost, warns="does not keep their order"), X)
    assert read(lost, levels=order)["grade"].tolist() == [5, 1, 4, 2]


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_two_data_sets(read, tmp_path, version):
    files = []
    for name, table in (("FIRST", TABLE), ("SECOND", TABLE.assign(c=1.25)[:3])):
        pyreadstat.write_xport(table, tmp_path / name, table_name=name, file_format_version=version)
        files.append((tmp_path / name).read_bytes())
    library = files[0] + files[1][240:]
    assert_array_equal(read(library, warns="2 tables (1 'FIRST', 2 'SECOND')"), X)
    assert_array_equal(read(library, table="second"), TABLE.assign(c=1.25)[:3])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(files[0][:-40])


def test_declared_missing_dates_and_texts(read, tmp_path):
    seconds = (date(2024, 1, 1) - date(1582, 10, 14)).days * 86_400.0
    table = TABLE.assign(
        born=[seconds, 99, seconds, 0], code=["3", "99", "1", "2"], sex=list("1221")
    )
    pyreadstat.write_sav(
        table,
        tmp_path / "a.sav",
        variable_format={"born": "DATE11"},
        missing_ranges={"born": [{"lo": 0, "hi": 99}], "code": ["99"]},
        variable_value_labels={"sex": {"1": "m", "2": "f"}},
    )
    frame, groups = read_labelled(tmp_path / "a.sav", "born", index_column=False)
    assert_array_equal(frame["code"], [3, np.nan, 1, 2])
    assert groups.tolist() == ["2024-01-01", None, "2024-01-01", None]
    assert read_labelled(tmp_path / "a.sav", "sex", index_column=False)[1].tolist() == list("mffm")
    kept = read(tmp_path / "a.sav", as_is="declared-missing", index_column=False)
    assert kept["code"].tolist() == [3, 99, 1, 2]


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("latin-1", "größe"),
        ("latin_1", "größe"),
        ("windows-1251", "вес"),
        ("mac_roman", "größe"),
        ("euc_jp", "価格"),
        ("shift-jis", "価格"),
        ("utf-8-sig", "größe"),
        (None, "größe"),
    ],
)
@pytest.mark.parametrize("write", [pyreadstat.write_sav, pyreadstat.write_xport])
def test_pythons_names_of_encodings(read, tmp_path, write, encoding, label):
    text = label.encode((encoding or "cp1252").removesuffix("-sig"))
    write(TABLE, tmp_path / "a", column_labels={"a": "#" * len(text)})
    file = (tmp_path / "a").read_bytes().replace(b"#" * len(text), text)
    frame = read(file, encoding=encoding, warns=() if encoding else "read as Windows-1252")
    assert frame.attrs["descriptions"] == {"a": label}
    with pytest.raises(InputError, match="Unknown encoding 'latin-99'"):
        read(file, encoding="latin-99")
