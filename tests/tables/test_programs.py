"""The files of statistics programs, and what their libraries leave unchecked."""

import gzip
import io
import re
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from pyarrow import feather, parquet

from mtp2.errors import InputError
from mtp2.tables import limits, read_labelled

X = np.array([[1.5, 20], [2.25, np.nan], [0.5, 7], [3, 1]])
TABLE = pd.DataFrame(X, columns=["a", "b"])


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def r_object(value, **attributes):
    """R's serialisation of a list of numbers, of texts, or of other objects."""
    kind = {str: 16, bytes: 19, int: 13, float: 14}[type(value[0])]
    items = {
        16: lambda text: struct.pack(">ii", 0x8009, len(text.encode())) + text.encode(),
        19: bytes,
        13: struct.Struct(">i").pack,
        14: struct.Struct(">d").pack,
    }[kind]
    head = struct.pack(">ii", kind | 0x200 * bool(attributes), len(value))
    return head + b"".join(map(items, value)) + (r_pairs(attributes) if attributes else b"")


def r_pairs(objects):
    data = b""
    for name, value in objects.items():
        name = name.replace("row_", "row.").removesuffix("_")
        data += struct.pack(">iiii", 0x402, 1, 0x8009, len(name)) + name.encode()
        data += value if isinstance(value, bytes) else r_object(value)
    return data + R_NULL


R_NULL = struct.pack(">i", 254)
RDS = b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300)


def r_frame(**columns):
    numbering = [-(2**31), -len(X)]
    return r_object(
        list(columns.values()), names=list(columns), class_=["data.frame"], row_names=numbering
    )


def r_matrix(**attributes):
    names = [R_NULL, r_object(["a", "b"])]
    return r_object(X.T.ravel().tolist(), dim=[4, 2], dimnames=names, **attributes)


R_COLUMNS = {"a": r_object(X[:, 0].tolist()), "b": r_object([20, -(2**31), 7, 1])}


def through_disk(write, path):
    write(TABLE, path)
    return path.read_bytes()


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["X"] = X.T
        file["X"].attrs["MATLAB_class"] = np.bytes_("double")
        for name in "ab":
            file[f"#refs#/{name}"] = np.array([[ord(name)]], "u2")
            file[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        file["names"] = np.array([[file[f"#refs#/{name}"].ref for name in "ab"]], h5py.ref_dtype)
        file["names"].attrs["MATLAB_class"] = np.bytes_("cell")
    return b"MATLAB 7.3 MAT-file".ljust(512) + path.read_bytes()[512:]


def arrow_stream(file):
    table = pa.Table.from_pandas(TABLE)
    with pa.ipc.new_stream(file, table.schema) as stream:
        stream.write_table(table)


MATLAB = {"study": {"data": X, "names": np.array(["a", "b"], object), "seed": 3}}
WRITERS = {
    "spss": lambda path: through_disk(pyreadstat.write_sav, path),
    "stata": lambda path: through_disk(pyreadstat.write_dta, path),
    "old stata": lambda _: saved(lambda file: TABLE.to_stata(file, write_index=False)),
    "sas": lambda path: through_disk(pyreadstat.write_xport, path),
    "feather": lambda _: saved(TABLE.to_feather),
    "arrow stream": lambda _: saved(arrow_stream),
    "r frame": lambda _: RDS + r_frame(**R_COLUMNS),
    "r matrix": lambda _: RDS + r_matrix(),
    "r workspace": lambda _: b"RDX2\n" + RDS + r_pairs({"n": [3], "x": r_matrix()}),
    "matlab": lambda _: saved(lambda file: scipy.io.savemat(file, MATLAB, do_compression=True)),
    "matlab 7.3": matlab_73,
}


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
