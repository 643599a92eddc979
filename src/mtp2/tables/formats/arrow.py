"""Feather and Arrow files, and any Arrow table as a data frame."""

from typing import Any

import numpy as np
import pandas as pd

from mtp2.tables import limits
from mtp2.tables.formats.frames import frame_as_grid
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, engine_errors

# How an LZ4 and a Zstandard frame begin.
FRAME_MARKS = (0x184D2204, 0xFD2FB528)
NESTED = "lists, records or bytes"


def read_feather(content: Content, options: Options, log: Log) -> Grid:
    choose_table([""], options.table, log)
    with engine_errors("Feather"):
        import pyarrow
        from pyarrow import feather, ipc

        data = content.stream.read()
        limits.require_modest_expansion(content.size, _unpacked_size(data))
        buffer = pyarrow.BufferReader(data)
        is_stream = data.startswith(b"\xff")
        table = ipc.open_stream(buffer).read_all() if is_stream else feather.read_table(buffer)
        limits.require_shape(table.num_rows, table.num_columns)
        limits.require_modest_expansion(content.size, 8 * table.num_rows * table.num_columns)
        table.validate(full=True)
        log.note("Read as Feather.")
        return frame_as_grid(arrow_as_frame(table, content.size, log), options, log)


def _unpacked_size(data: bytes) -> int:
    """Arrow cannot tell it without unpacking, but each packed buffer starts with its length."""
    words = np.frombuffer(data, "<u4", len(data) // 8 * 2)
    starts = np.flatnonzero(np.isin(words[2::2], FRAME_MARKS))
    lengths = words.view("<i8")[starts]
    # A number that happens to look like a mark follows no plausible length.
    return sum(lengths[(lengths > 0) & (lengths < 2**40)].tolist())


def arrow_as_frame(table: Any, packed: int, log: Log) -> pd.DataFrame:
    import pyarrow

    text = sum(_text_size(chunk) for column in table.columns for chunk in column.chunks)
    limits.require_modest_expansion(packed, text)
    if nested := [field.name for field in table.schema if pyarrow.types.is_nested(field.type)]:
        log.set_aside(nested, NESTED, size=table.select(nested).nbytes // 8)
        table = table.drop_columns(nested)
    return table.to_pandas()


def _text_size(chunk: Any) -> int:
    """The bytes of a dictionary's words, each counted as often as it is used."""
    from pyarrow import compute, types

    if not types.is_dictionary(chunk.type) or types.is_primitive(chunk.type.value_type):
        return 0
    if types.is_null(chunk.type.value_type) or types.is_decimal(chunk.type.value_type):
        return 0
    lengths = compute.binary_length(chunk.dictionary.cast("large_binary"))
    return int(compute.sum(lengths.take(chunk.indices)).as_py() or 0)
