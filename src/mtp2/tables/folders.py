"""A folder as one table: a file for each series or sample, or the three files of Cell Ranger."""

import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mtp2.errors import InputError, counted, listing
from mtp2.tables import limits
from mtp2.tables.formats import read_grid
from mtp2.tables.formats.cell_ranger import GENES, choose_features
from mtp2.tables.formats.frames import array_as_grid, frame_as_grid
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Grid, Log, NoHeaderWarning, Options, Table, option
from mtp2.tables.sources import Content, open_content
from mtp2.tables.text.decoding import decode
from mtp2.tables.values.cells import folded
from mtp2.tables.values.clocks import common_times
from mtp2.tables.values.dates import common_clock
from mtp2.tables.variables.date_columns import align
from mtp2.tables.variables.shaping import shape
from mtp2.tables.variables.sparse import SparseGrid

NO_DATA = re.compile(
    r"(readme|licen[cs]e).*|thumbs\.db|desktop\.ini|~\$.*"
    r"|_(SUCCESS|(common_)?metadata|(started|committed)_.*)"
    r"|.*\.(md|json|ya?ml|pdf|png|jpe?g|html?|log|py|ipynb|r|sh|summary)",
    re.IGNORECASE,
)
ENDINGS = re.compile(
    r"([._]?ReadsPerGene\.out\.tab|(\.counts?)?\.[a-z][a-z0-9]{1,7})?(\.(gz|bz2|xz|zip))?$"
)
# What Spark, Hadoop and Dask call the pieces of one table.
PART = re.compile(r"part[-.]([mr]-)?(\d{5}\b|\d+(?=\.parquet)).*")
STAR_FIELDS = ["gene", "unstranded", "first strand", "second strand"]


def read_folder(folder: Path, options: Options, log: Log) -> tuple[Grid | SparseGrid, Options]:
    """With the options that are still to be applied."""
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot open the directory {str(folder)!r}: {error}.") from error
    files = [path for path in entries if path.is_file() and not NO_DATA.fullmatch(path.name)]
    limits.require_at_most(len(files), limits.MAX_FILES, "files")
    limits.require_at_most(sum(path.stat().st_size for path in files), limits.MAX_BYTES, "bytes")
    if not files:
        raise InputError(
            f"The directory {str(folder)!r} holds no data files. Name a file, or a directory "
            "with a file for each series."
        )
    if grid := _read_cell_ranger(files, options, log):
        return grid, options
    if passed := sorted(set(entries).difference(files)):
        log.leave_out(f"Passed over {listing(path.name for path in passed)} in the directory.")
    if all(PART.fullmatch(path.name) for path in files):
        return _read_parts(files, options, log), options
    rest = replace(options, field=None, index_column=None, key_columns=(), name_columns=())
    return _read_series(files, options, log), replace(rest, na_values=())


def _read_parts(files: list[Path], options: Options, log: Log) -> Grid | SparseGrid:
    """One below the other, under the header of the first."""
    from mtp2.tables.formats.parquet import parquet_as_frame

    frames: list[pd.DataFrame] = []
    texts: list[bytes] = []
    files = [path for path in files if path.stat().st_size] or files
    for path in sorted(files, key=lambda path: int(PART.sub(r"\2", path.name))):
        with open_content(path, Log()) as content:
            if content.format == "parquet":
                frames.append(parquet_as_frame(content, options, Log() if frames else log))
            else:
                texts.append(decode(content, options.encoding, Log() if texts else log)[0])
        limits.require_at_most(sum(frame.size for frame in frames), limits.MAX_CELLS, "cells")
        limits.require_at_most(sum(map(len, texts)), limits.MAX_BYTES, "bytes")
    if frames and (texts or any(not part.columns.equals(frames[0].columns) for part in frames)):
        raise InputError("The directory's parts differ in their columns. Name one of them.")
    log.note(f"Joined the directory's {counted(len(files), 'part')} into one table.")
    if frames:
        is_counted = all(isinstance(part.index, pd.RangeIndex) for part in frames)
        return frame_as_grid(pd.concat(frames, ignore_index=is_counted), options, log)
    first = texts[0][: texts[0].index(b"\n") + 1]
    if all(text.startswith(first) for text in texts):
        texts = [first, *(text[len(first) :] for text in texts)]
    data = b"".join(texts)
    return read_grid(Content("text", io.BytesIO(data), len(data), is_decoded=True), options, log)


def _read_cell_ranger(files: list[Path], options: Options, log: Log) -> SparseGrid | None:
    matrix, genes, cells = (
        [path for path in files if re.search(rf"{ending}(\.gz)?$", path.name)]
        for ending in (r"\.mtx", r"(features|genes)\.tsv", r"barcodes\.tsv")
    )
    if not matrix:
        return None
    if not len(matrix) == len(genes) == len(cells) == 1:
        raise InputError(
            "A directory with a Matrix Market file must hold one matrix.mtx, one features.tsv "
            f"and one barcodes.tsv, but has {listing(path.name for path in files)}. Name the "
            "matrix itself to read it without names."
        )
    with open_content(matrix[0], log) as content:
        grid = read_grid(content, replace(options, transpose=True, table=None), log)
    if not isinstance(grid, SparseGrid):
        raise InputError(f"{matrix[0].name!r} is not a sparse Matrix Market file. Name it alone.")
    features = _read_cells(genes[0], options)
    symbols = [row[min(1, len(row) - 1)] for row in features]
    repeats = Counter(symbols)
    # A symbol can stand for several genes; their identifiers tell them apart.
    grid.rows = [
        symbol if repeats[symbol] == 1 else f"{symbol} ({row[0]})"
        for symbol, row in zip(symbols, features, strict=True)
    ]
    grid.names = [row[0] for row in _read_cells(cells[0], options)]
    grid.has_variables_in_rows = True
    log.note(f"Took the genes from {genes[0].name!r} and the cells from {cells[0].name!r}.")
    return choose_features(
        grid, [row[2] if len(row) > 2 else GENES for row in features], options, log
    )


def _read_cells(path: Path, options: Options) -> list[list[str]]:
    with open_content(path, Log()) as content:
        data, _ = decode(content, options.encoding, Log())
    limits.require_at_most(data.count(b"\n"), limits.MAX_LINES, "lines")
    return [line.split("\t") for line in data.decode().split("\n") if line.strip()]


def _read_series(files: list[Path], options: Options, log: Log) -> Grid:
    if options.matrix or options.by is not None:
        raise InputError("A directory holds series, but no matrix and no groups. Name a file.")
    tables: list[Table] = []
    said: dict[tuple[bool, str], list[str]] = {}
    omitted: set[str] = set()
    cells, clocks = 0, set()
    for path in files:
        own = Log()
        try:
            tables.append(_read_one(path, options, own))
        except InputError as error:
            raise InputError(f"In {path.name!r}: {error}") from error
        clocks.add(own.utc_offsets)
        omitted.update(own.omissions)
        log.substitutes |= own.substitutes
        cells += tables[-1].values.size
        limits.require_at_most(cells, limits.MAX_CELLS, "cells")
        for is_warning, sentences in ((False, own.notes), (True, own.warnings)):
            for sentence in sentences:
                said.setdefault((is_warning, str(sentence)), []).append(path.name)
    if len(clocks - {frozenset()}) > 1:
        offset = common_clock(frozenset().union(*clocks), log)
        return _read_series(files, replace(options, utc_offset=offset), log)
    for (is_warning, sentence), names in said.items():
        where = "every file" if len(names) == len(files) else listing(names, 3)
        if sentence in omitted:
            log.leave_out(f"In {where}: {sentence}", warn=is_warning)
        else:
            (log.warn if is_warning else log.note)(f"In {where}: {sentence}")
    _require_alike(files, tables, log)
    union, positions = align(
        [table.index for table in tables],
        [table.values for table in tables],
        lambda series, row: f"{files[series].name!r}, {tables[series].place(row, 0)}",
    )
    indexes = [table.index for table in tables]
    series = np.repeat(np.arange(len(tables)), list(map(len, indexes)))
    is_apart = len(files) > 1 and len(union) == sum(index.nunique() for index in indexes)
    if is_apart and common_times(indexes[0].append(indexes[1:]), series) is None:
        raise InputError(
            "The files have no date or row label in common, so they cannot be set side by side. "
            "If they are parts of one table, join them into one file."
        )
    names = _series_names(files, tables)
    limits.require_shape(len(union), len(names))
    parts = zip(tables, positions, strict=True)
    values = np.hstack([np.where(rows[:, None] < 0, np.nan, t.values[rows]) for t, rows in parts])
    by = "date" if tables[0].is_timed else "row label"
    log.note(f"Joined the directory's {counted(len(files), 'file')} by {by}.")
    log.origin = "a file's series"
    grid = array_as_grid(values, names, union)
    grid.line_word = "joined row"
    return grid


def _read_one(path: Path, options: Options, log: Log) -> Table:
    options = replace(options, columns=None, exclude=(), levels=(), transpose=False)
    with open_content(path, log) as content:
        grid = read_grid(content, options, log)
        if isinstance(grid, SparseGrid):
            raise InputError("It is a sparse matrix, not a series. Name that file alone.")
        if not grid.header:
            log.warnings = [w for w in log.warnings if not isinstance(w, NoHeaderWarning)]
            if grid.values.shape[1] == len(STAR_FIELDS) and grid.text(0)[0] == "N_unmapped":
                grid.header = [STAR_FIELDS]
                options = replace(options, field=options.field or STAR_FIELDS[1])
        table = shape(grid, options, log, is_one_series=True)
    if isinstance(table.index, pd.RangeIndex) or table.index.hasnans:
        raise InputError(
            "Not every row has a date or a label to join it by. Add them, name their column with "
            f"{option('index_column')}, or move the file out of the directory."
        )
    # A copy, so that the file's other columns can be freed.
    return replace(table, values=table.values.copy(), place=_placer(grid, table))


def _placer(grid: Grid, table: Table) -> Callable[[int, int], str]:
    numbers, word = grid.line_numbers, grid.line_word
    if numbers is None or len(numbers) != len(table.values):
        return lambda row, _: f"row {row + 1}"
    return lambda row, _: f"{word} {numbers[row]}"


def _require_alike(files: list[Path], tables: list[Table], log: Log) -> None:
    kinds = [table.index.dtype.kind for table in tables]
    if "M" in kinds and len(set(kinds)) > 1:
        odd = next(path for path, kind in zip(files, kinds, strict=True) if kind != "M")
        raise InputError(
            f"The rows of {odd.name!r} have no dates, as those of other files do. Correct it, "
            f"check {option('date_order')}, or move it out of the directory."
        )
    fields = [folded(table.names[0]) for table in tables]
    adjusted = [field.startswith("adj") or field.endswith("adj") for field in fields]
    plain = [
        path.name
        for path, field, is_adjusted in zip(files, fields, adjusted, strict=True)
        if field in vocabulary.PRICES and not is_adjusted
    ]
    if any(adjusted) and plain:
        log.warn(
            f"Other files have adjusted prices, but not {listing(plain)}. To take the same field "
            f"from all, use {option('field')}."
        )


def _series_names(files: list[Path], tables: list[Table]) -> list[str]:
    """The files' names, unless each file names its own series."""
    own = [name for table in tables for name in table.names]
    is_named = len(set(own)) == len(own) and vocabulary.FIELDS.isdisjoint(map(folded, own))
    # A counter names its column by the path of the reads, which says less than the file's name.
    if len(own) > len(files) or (is_named and not any(n.endswith((".bam", ".sam")) for n in own)):
        return own
    return [ENDINGS.sub("", path.name, count=1) or path.name for path in files]
