"""Parquet files."""

from mtp2.tables import limits
from mtp2.tables.formats.frames import frame_as_grid
from mtp2.tables.formats.sources import Content, engine_errors
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options


def read_parquet(content: Content, options: Options, log: Log) -> Grid:
    choose_table([""], options.table, log)
    with engine_errors("Parquet"):
        from pyarrow import parquet

        file = parquet.ParquetFile(content.stream)
        about = file.metadata
        limits.require_shape(about.num_rows, about.num_columns)
        stored = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        unpacked = max(stored, 8 * about.num_rows * about.num_columns)
        limits.require_modest_expansion(content.size, unpacked)
        frame = file.read().to_pandas()
        log.note("Read as Parquet.")
        return frame_as_grid(frame, options, log)
