"""A damaged copy of any file gives a table or an InputError, and nothing else."""

import gzip
import io
import struct
import warnings
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from binary_files import (
    COUNTS,
    GENES,
    MATLAB,
    R_COLUMNS,
    R_WORKSPACES,
    RDS,
    SAMPLES,
    WRITERS,
    anndata,
    cell_ranger,
    market,
    matlab_73,
    r_frame,
    r_matrix,
    r_object,
    saved,
)

from mtp2.errors import DataWarning, InputError
from mtp2.tables import limits, read_table

EXTREMES = [0, 1, -1, 2, 14, 15, 254, 255, 2**16, 2**24, 2**31 - 1, -(2**31)]
MARKS = [*b',;\t "\n\r#-.*(%e0', *"é".encode()]


def damaged(data, random):
    """With one to three places overwritten, cut out, repeated or filled in."""
    data = bytearray(data)
    # Most of an HDF5 file is padding.
    used = np.flatnonzero(np.frombuffer(data, np.uint8)).tolist()
    for _ in range(random.integers(1, 4)):
        at, size = int(random.choice(used)), int(random.geometric(0.1))
        match random.integers(8):
            case 0 | 1:
                data[at : at + 1] = random.bytes(1)
            case 2:
                data[at : at + 1] = [random.choice(MARKS)]
            case 3 | 4:
                word = struct.pack(random.choice(["<i", ">i"]), random.choice(EXTREMES))
                data[at - at % 4 : at - at % 4 + 4] = word
            case 5:
                del data[at : at + size]
            case 6:
                data[at:at] = data[at : at + size]
            case 7:
                data[at:at] = [random.choice(MARKS)]
    return bytes(data)


def damaged_text(data, random):
    """Stray bytes would mostly stop at the decoding, before the layout is sought."""
    lines = data.splitlines(keepends=True)
    for _ in range(random.integers(1, 4)):
        at, other = random.integers(len(lines), size=2)
        place, mark = random.integers(len(lines[at]) + 1), bytes([random.choice(MARKS[:-2])])
        head, tail = lines[at][:place], lines[at][place:]
        changes = [b"", lines[other], lines[at] * 2, head + b"\n"]
        changes += [head + mark + tail, head + tail[1:]]
        lines[at] = changes[random.integers(len(changes))]
    return b"".join(lines)


def damaged_inside(data, random):
    """A MATLAB file of one variable, which is compressed after the damage."""
    packed = zlib.compress(damaged(data[128:], random))
    return data[:128] + struct.pack("<II", 15, len(packed)) + packed


def matlab(variables):
    return lambda _: saved(lambda file: scipy.io.savemat(file, variables))


def text(content):
    return lambda _: content.encode()


R_DECLARED = r_frame(
    day=r_object([1.7e9, 1.71e9, 1.72e9, 1.73e9], class_=["POSIXct"], tzone=["UTC"]),
    site=r_object([2, 1, 3, 2], levels=["x", "y", "z"], class_=["factor"]),
    q=r_object(
        [1.0, 9.0, 2.0, 1.0], labels=r_object([9.0], names=["Refused"]), na_range=[8.0, 9.0]
    ),
    **R_COLUMNS,
)
R_SPARSE = r_object(
    [0], i=[0, 2, 1], p=[0, 2, 3], x=[1.0, 2.0, 3.0], Dim=[3, 2], class_=["dgCMatrix"]
)
FEATURES = {"features/name": GENES, "features/feature_type": ["Gene Expression", "Other"] * 3}
BINARY = {
    "r workspace": lambda _: (R_WORKSPACES / "binary.RData").read_bytes(),
    "r in ascii": lambda _: gzip.decompress((R_WORKSPACES / "ascii.RData").read_bytes()),
    "r with labels": lambda _: RDS + R_DECLARED,
    "r series": lambda _: RDS + r_matrix(tsp=[2001.25, 2002.0, 4.0], class_=["ts"]),
    "r sparse": lambda _: RDS + R_SPARSE,
    "matlab struct": matlab(MATLAB),
    "matlab sparse": matlab({"X": sp.csc_array(COUNTS * 1.0), "genes": np.array(GENES)}),
    "matlab compressed": WRITERS["matlab"],
    "matlab 7.3": matlab_73,
    "anndata": lambda _: anndata(COUNTS.T),
    "anndata sparse": lambda _: anndata(sp.csr_array(COUNTS.T)),
    "cell ranger": lambda _: cell_ranger(matrix=(COUNTS, FEATURES)),
}
LAYOUTS = {
    "stacked tables": (
        "Returns\nMissing data are -99.99\n\n,Oak,Elm\n202001,1.5,-99.99\n202002,0.2,3\n"
        "202003,1,2\n\nAnnual\n,Oak,Elm\n2020,4,5\n2021,6,1\nTotal,10,6\n\nCopyright 2024\n"
    ),
    "several header rows": (
        "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n"
        + "".join(f"2024-01-0{d} 09:30:00-05:00,1{d}.5,2{d},300,4{d}0\n" for d in range(2, 7))
    ),
    "long": "date;ticker;close\n"
    + "".join(f"1{d}.01.2024;{name};{d + 1},5\n" for d in range(4) for name in "AB"),
    "own dates": "Date,A,,Date,B\n"
    + "".join(f"1/1{d}/2024,1{d},,1/1{d + 1}/2024,2{d}\n" for d in range(2, 7)),
    "printed matrix": (
        "Table 1\nVariable M SD 1 2 3\n1. Job stress 3.21 0.80 (.81)\n2. Sleep 7.10 1.20 .28* -\n"
        "3. Mood 12.4 3.30 .43** .54** (.77)\nNote. N = 200.\n"
    ),
    "survey": (
        'StartDate,Progress,ResponseId,Q1,Q2\nStart Date,Progress,Response ID,"Happy, now?",Sad\n'
        + "".join(
            f"2024-01-02 10:0{at}:00,100,R_{at},{word},{at}\n"
            for at, word in enumerate(["Agree", "Disagree", "Neutral", "Agree"])
        )
    ),
    "gct": "#1.2\n3\t2\nNAME\tDescription\ts1\ts2\ng1\tna\t1\t2\ng2\tna\t4\t3\ng3\tna\t0\t7\n",
    "matrix market": market(sp.coo_array(COUNTS[:4])).decode(),
}
FILES = {name: (write, damaged) for name, write in BINARY.items()}
FILES |= {name: (text(content), damaged_text) for name, content in LAYOUTS.items()}
FILES["matlab, within"] = (matlab(MATLAB), damaged_inside)
OPTIONS = [{}, {}, {}, {"prices": True}, {"transpose": True}, {"matrix": True}, {"table": 2}]


def gives_a_table(content, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DataWarning)
        try:
            frame = read_table(io.BytesIO(content), **options)
        except InputError as error:
            if isinstance(error.__cause__, MemoryError):
                raise
            return False
    assert frame.columns.is_unique
    assert not np.isinf(frame.to_numpy(float)).any()
    return True


@pytest.mark.parametrize("kind", FILES)
def test_a_damaged_copy_gives_a_table_or_an_input_error(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_CELLS", 10**6)
    write, damage = FILES[kind]
    sound, random = write(tmp_path / "file"), np.random.default_rng(0)
    assert gives_a_table(sound, {"matrix": kind == "printed matrix"})
    outcomes = {
        gives_a_table(damage(sound, random), OPTIONS[at % len(OPTIONS)]) for at in range(70)
    }
    assert outcomes == {True, False}


def with_number(data, at, number):
    return data[:at] + struct.pack("<Q", number) + data[at + 8 :]


def test_heaps_that_the_hdf5_library_would_never_leave(read, tmp_path):
    file = anndata(COUNTS.T)
    # The first text grows over the others, and ends among the zeros of the free space.
    with pytest.raises(InputError, match="the heap at byte"):
        read(with_number(file, file.index(b"GCOL") + 24, 2048))
    file = matlab_73(tmp_path / "file")
    free, address = struct.unpack_from("<QQ", file, file.index(b"HEAP") + 16)
    with pytest.raises(InputError, match="the heap at byte"):
        read(with_number(file, 512 + address + free, free))


def test_a_type_that_would_crash_the_hdf5_library(read):
    text_of_any_length = b"\x19\x01\x01\x00"
    with pytest.raises(InputError, match="sequences where numbers or text belong"):
        read(anndata(COUNTS.T).replace(text_of_any_length, b"\x19\x0f\x01\x00"))


def test_a_matlab_file_may_not_claim_more_than_it_holds(read):
    file = saved(
        lambda file: scipy.io.savemat(file, {"X": COUNTS, "names": np.array(SAMPLES, object)})
    )
    assert list(read(file).columns) == SAMPLES
    swollen = file.replace(struct.pack("<IIii", 5, 8, 1, 4), struct.pack("<IIii", 5, 8, 1, 2**30))
    assert list(read(swollen).columns) == list("0123")
