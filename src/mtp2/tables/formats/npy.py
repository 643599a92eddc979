"""NumPy files. Nothing is unpickled."""

import math
import zipfile
from typing import IO, Any

import pandas as pd
from numpy.lib import format as npy
from numpy.typing import NDArray

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.frames import array_as_grid, frame_as_grid
from mtp2.tables.layout.cutting import choose_table, pass_over
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.sources import Content, engine_errors, files_in


def read_numpy(content: Content, options: Options, log: Log) -> Grid:
    with engine_errors("a NumPy file"):
        if content.format == "npy":
            choose_table([""], options.table, log)
            array = _read_array(content.stream)
            log.note("Read as a NumPy array.")
        else:
            array = _read_from_archive(content.stream, options, log)
    if array.dtype.names:
        with engine_errors("a NumPy record array"):
            return frame_as_grid(pd.DataFrame(array), options, log)
    return array_as_grid(array)


def _read_from_archive(stream: IO[bytes], options: Options, log: Log) -> NDArray[Any]:
    with zipfile.ZipFile(stream) as archive:
        names = [name.removesuffix(".npy") for name in files_in(archive)]
        if {"format", "shape", "data"} <= set(names):
            raise InputError(
                "The file holds a SciPy sparse matrix. Save its toarray() with numpy.save."
            )
        is_usual = options.table is None and "X" in names
        name = "X" if is_usual else names[choose_table(names, options.table, log)]
        log.note(f"Read the array {name!r} of a NumPy archive.")
        others = {}
        for other in names if is_usual else ():
            with archive.open(other + ".npy") as member:
                shape, dtype = _header(member)
            if other != name:
                described = f"{other!r} ({' x '.join(map(str, shape)) or 1})"
                others[described] = math.prod(shape) * (dtype.kind in "fiu")
        pass_over(others, f"{option('table')} chooses another array.", name, options, log)
        with archive.open(name + ".npy") as member:
            return _read_array(member)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], Any]:
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    return read_header(stream)[::2]


def _read_array(stream: IO[bytes]) -> NDArray[Any]:
    shape, dtype = _header(stream)
    if dtype.hasobject:
        raise InputError(
            "The array holds Python objects, which are never unpickled. "
            "Save it as numbers: numpy.save(path, X.astype(float))."
        )
    if not dtype.names and dtype.kind not in "fiub":
        raise InputError(f"The array holds {dtype.name} values. Save it as real numbers.")
    if len(shape) != (1 if dtype.names else 2):
        raise InputError(f"The array has shape {shape}. Save it as samples by variables, in 2-D.")
    limits.require_shape(shape[0], len(dtype.names) if dtype.names else shape[1])
    limits.require_at_most(math.prod(shape) * dtype.itemsize, limits.MAX_BYTES, "bytes")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
