"""Parquet files."""

from typing import Any

from mtp2.tables import limits
from mtp2.tables.formats.arrow import arrow_as_grid, note_nested
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, engine_errors

# The widest number of a fixed size, a decimal of 256 bits.
WIDEST_NUMBER = 32


def read_parquet(content: Content, options: Options, log: Log) -> Grid:
    choose_table([""], options.table, log)
    with engine_errors("Parquet"):
        from pyarrow import parquet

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
        # Text stays a dictionary, so that its size is known before it is spelled out.
        file = parquet.ParquetFile(
            content.stream,
            read_dictionary=[first.schema[at].path for at in texts if at not in by_prefix],
            page_checksum_verification=True,
        )
        for at in by_prefix:
            longest = max(group.column(at).total_uncompressed_size for group in groups)
            _measure(file, first.schema[at].path, longest, content.size)
        nested = [name for name, is_flat in fields.items() if not is_flat]
        table = file.read([name for name in fields if fields[name]] if nested else None)
        log.note("Read as Parquet.")
        if nested:
            note_nested(nested, log)
        return arrow_as_grid(table, content.size, options, log)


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
