"""Parquet files."""

from typing import Any

import pandas as pd

from mtp2.tables import limits
from mtp2.tables.formats.arrow import NESTED, arrow_as_frame
from mtp2.tables.formats.frames import frame_as_grid
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.sources import Content, engine_errors

# The widest number of a fixed size, a decimal of 256 bits.
WIDEST_NUMBER = 32


def read_parquet(content: Content, options: Options, log: Log) -> Grid:
    frame = parquet_as_frame(content, options, log)
    with engine_errors("Parquet"):
        return frame_as_grid(frame, options, log)


def parquet_as_frame(content: Content, options: Options, log: Log) -> pd.DataFrame:
    choose_table([""], options.table, log)
    with engine_errors("Parquet"):
        from pyarrow import parquet, types

        first = parquet.ParquetFile(content.stream)
        about = first.metadata
        limits.require_shape(about.num_rows, about.num_columns)
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        stored = sum(group.total_byte_size for group in groups)
        unpacked = max(stored, 8 * about.num_rows * about.num_columns)
        limits.require_modest_expansion(content.size, unpacked)
        fields = {field.name: _is_flat(field.type) for field in first.schema_arrow}
        texts = [
            at
            for at, column in enumerate(first.schema)
            if column.physical_type == "BYTE_ARRAY" and fields.get(column.path)
        ]
        by_prefix = [
            at
            for at in texts
            if any("DELTA" in "".join(group.column(at).encodings) for group in groups)
        ]
        # Text stays a dictionary, so that its size is known before it is spelled out. Categories
        # are one anyway, and would lose their order if they were asked for as one.
        declared = {field.name for field in first.schema_arrow if types.is_dictionary(field.type)}
        spared = [first.schema[at].path for at in texts if at not in by_prefix]
        spared = [name for name in spared if name not in declared]
        file = parquet.ParquetFile(
            content.stream, read_dictionary=spared, page_checksum_verification=True
        )
        for at in by_prefix:
            longest = max(group.column(at).total_uncompressed_size for group in groups)
            _measure(file, first.schema[at].path, longest, content.size)
        nested = [name for name, is_flat in fields.items() if not is_flat]
        table = file.read([name for name in fields if fields[name]] if nested else None)
        log.note("Read as Parquet.")
        inner = [at for at, column in enumerate(first.schema) if column.path not in fields]
        size = sum(group.column(at).num_values for group in groups for at in inner)
        log.set_aside(nested, NESTED, size=size)
        frame = arrow_as_frame(table, content.size, log)
        unlisted = [
            first.schema[at].path
            for at in texts
            if not all(group.column(at).has_dictionary_page for group in groups if group.num_rows)
        ]
        _restore_categories(frame, table.schema.pandas_metadata, spared, unlisted, options, log)
        return frame


def _restore_categories(
    frame: pd.DataFrame,
    about: Any,
    plain: list[str],
    unlisted: list[str],
    options: Options,
    log: Log,
) -> None:
    """Parquet has no categories of numbers, and keeps the order of words only as a dictionary."""
    declared = {
        column["field_name"]: column["metadata"]["ordered"]
        for column in (about or {}).get("columns", ())
        if column.get("pandas_type") == "categorical"
    }
    for at, (name, dtype) in enumerate(frame.dtypes.items()):
        if not isinstance(dtype, pd.CategoricalDtype):
            if declared.get(str(name)) is False:
                frame.isetitem(at, pd.Categorical(frame.iloc[:, at]))
        elif str(name) in plain:
            frame.isetitem(at, frame.iloc[:, at].to_numpy(object))
        elif dtype.ordered and str(name) in unlisted:
            frame.isetitem(at, frame.iloc[:, at].to_numpy(object))
            if options.levels or name in options.exclude:
                continue
            log.warn(
                f"The categories of {name!r} are ordered, but the file does not keep their order. "
                f"Give it with {option('levels')}, or save the file with use_dictionary=True."
            )


def _is_flat(kind: Any) -> bool:
    from pyarrow import types

    kind = getattr(kind, "storage_type", kind)
    is_blob = types.is_fixed_size_binary(kind) and kind.byte_width > WIDEST_NUMBER
    return not (is_blob or types.is_nested(kind))


def _measure(file: Any, name: str, longest: int, packed: int) -> None:
    """Text that is stored as changes to the row above can swell, so it is tried in pieces."""
    size = 0
    for batch in file.iter_batches(max(1, 2**27 // max(longest, 1)), columns=[name]):
        size += batch.nbytes
        limits.require_modest_expansion(packed, size)
