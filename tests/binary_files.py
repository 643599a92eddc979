"""Small files in the formats of other programs, for the tests of their readers."""

import io
import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import scipy.io
import scipy.sparse as sp

R_WORKSPACES = Path(__file__).parent / "tables" / "r"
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


COUNTS = np.random.default_rng(0).poisson(40, (6, 4)) * (np.arange(24).reshape(6, 4) % 3 > 0)
GENES = [f"g{at}" for at in range(6)]
SAMPLES = ["s1", "s2", "s3", "s4"]


def market(matrix, **how):
    file = io.BytesIO()
    scipy.io.mmwrite(file, matrix, **how)
    return file.getvalue()


def hdf5(arrays, attributes):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        for path, value in arrays.items():
            if isinstance(value, dict):
                root.create_dataset(path, **value)
            else:
                root[path] = value
        for path, values in attributes.items():
            root[path].attrs.update(values)
    return file.getvalue()


def parts(path, matrix):
    return {f"{path}/{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}


def anndata(X, more=(), **changes):
    arrays = {"obs/cell": SAMPLES, "var/_index": GENES, "layers/twice": 2 * COUNTS.T}
    arrays |= {"obs/kind/codes": [1, 0, -1, 1], "obs/kind/categories": ["B", "T"]}
    arrays |= dict(more)
    attributes = {"obs": {"_index": "cell"}, "var": {"_index": "_index"}}
    if not sp.issparse(X):
        return hdf5(arrays | {"X": X}, attributes)
    attributes["X"] = {"encoding-type": f"{X.format}_matrix", "shape": X.shape}
    return hdf5(arrays | parts("X", X) | {f"X/{k}": v for k, v in changes.items()}, attributes)


def cell_ranger(**genomes):
    arrays = {}
    for path, (counts, names) in genomes.items():
        arrays |= parts(path, sp.csc_array(counts)) | {f"{path}/{k}": v for k, v in names.items()}
        arrays |= {f"{path}/barcodes": SAMPLES, f"{path}/shape": counts.shape}
    return hdf5(arrays, {})
