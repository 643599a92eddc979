"""Delimited text to a grid. Arrow or pandas parses the rows."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import InputError
from mtp2.tables.layout.blocks import TableBlock, find_blocks
from mtp2.tables.layout.cutting import choose_block, cut_out
from mtp2.tables.layout.triangles import MOST_LINES, read_triangle
from mtp2.tables.model import Grid, Log, NoHeaderWarning, Options, Positions, Texts, option
from mtp2.tables.sources import Content
from mtp2.tables.text.decoding import decode
from mtp2.tables.text.dialects import SEPARATORS, detect_decimal, settle_separator
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import MISSING, is_date, is_number, is_word
from mtp2.tables.values.conversion import convert_words, take_apart, trimmed

SAMPLE_ROWS = 40
SAMPLE_CELLS = 600
# Reading in chunks costs time for every column of every chunk.
WIDE = 1000
NARROW = 30
LARGE = 500_000  # bytes


def read_delimited(content: Content, options: Options, log: Log) -> Grid:
    data, encoding = decode(content, options.encoding, log)
    if options.lines:
        data = _only_lines(data, options.lines)
    if (
        options.matrix
        and options.table is None
        and (grid := _as_triangle(data, encoding, options, log))
    ):
        return grid
    data, sep, sep_name = settle_separator(data, options.sep)
    log.note(f"Read as {sep_name}-separated text in {encoding}.")
    block = choose_block(find_blocks(Lines(data, sep), options), options, log)
    return parse_block(block, options.decimal, options, log)


def _only_lines(data: bytes, ranges: Sequence[tuple[int, int]]) -> bytes:
    """The others are emptied, so that they sway no guess and each line keeps its number."""
    lines = data.split(b"\n")
    kept = [b""] * len(lines)
    for first, last in ranges:
        kept[first - 1 : last] = lines[first - 1 : last]
    return b"\n".join(kept)


def _as_triangle(data: bytes, encoding: str, options: Options, log: Log) -> Grid | None:
    """Uneven lines do not tell their separator, so each is tried."""
    if data.count(b"\n") > MOST_LINES:
        return None
    present = [sep for sep in SEPARATORS if sep.encode() in data]
    for sep in [options.sep] if options.sep else present:
        text, sep, sep_name = settle_separator(data, sep)
        if grid := read_triangle(Lines(text, sep), options, log):
            log.notes.insert(0, f"Read as {sep_name}-separated text in {encoding}.")
            return grid
    return None


def parse_block(block: TableBlock, decimal: str | None, options: Options, log: Log) -> Grid:
    lines = block.lines
    header, rows, body = cut_out(block, options, log)
    _report_header(block, options, log)
    decimal = decimal or detect_decimal(_sample(lines, rows), lines.sep, log, options.like)
    log.settled["decimal"] = decimal
    if decimal == ",":
        log.note("Numbers have a decimal comma.")
    missing = MISSING.union(options.na_values)

    def parse(**how: Any) -> pd.DataFrame:
        return _parse(body, lines, rows, **how)

    def spelling(column: int) -> Texts:
        return trimmed(parse(usecols=[column], dtype=object, na_filter=False)[column])

    mark = "." if decimal == lines.sep else decimal
    frame = _parse_plain(body, lines, rows, mark)
    if frame is None:
        types = _text_columns(lines.cells(int(rows[0])))
        frame = parse(decimal=mark, na_values=sorted(MISSING), keep_default_na=False, dtype=types)
    values, others = take_apart(frame)
    words = {at: trimmed(column) for at, column in others.items() if _is_verbatim(column)}
    if changed := [at for at in others if at not in words]:
        again = parse(usecols=changed, dtype=object, na_filter=False)
        words |= {at: trimmed(again[at]) for at in changed}
    grid = Grid(header, values, spelling, line_numbers=lines.numbers[rows], line_word=lines.word)
    grid.remarks = [lines.text(line) for line in (*block.preamble, *block.above, *block.below)]
    above = lines.numbers[rows[0] - 1] if rows[0] else 0
    last = lines.numbers[rows[-1]] if rows[-1] + 1 < len(lines) else np.inf
    grid.blank_lines = lines.empty_rows[(lines.empty_rows > above) & (lines.empty_rows < last)]
    grid.cells_above = lambda: [lines.cells(line) for line in block.above]
    convert_words(grid, dict(sorted(words.items())), decimal, missing, log)
    return grid


def _text_columns(cells: list[str]) -> dict[int, type] | None:
    """Saves pandas a detour through its string type. In a wide table, asking costs more."""
    if len(cells) > NARROW:
        return None
    return {at: object for at, cell in enumerate(cells) if is_word(cell) or is_date(cell)} or None


def _parse_plain(body: bytes, lines: Lines, rows: Positions, decimal: str) -> pd.DataFrame | None:
    """A large table of labels and plain numbers, on Arrow's threads. None for any other."""
    cells = lines.cells(int(rows[0]))
    if len(body) < LARGE or not 1 < len(cells) < WIDE or b'"' in body:
        return None
    import pyarrow
    from pyarrow import csv

    labelled = is_word(cells[0]) or is_date(cells[0])
    types = {str(at): pyarrow.float64() for at in range(len(cells))}
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(body),
            csv.ReadOptions(column_names=list(types)),
            csv.ParseOptions(delimiter=lines.sep, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=types | ({"0": pyarrow.string()} if labelled else {}),
                null_values=sorted(MISSING),
                decimal_point=decimal,
            ),
        )
    except ValueError:
        return None
    if len(table) != len(rows):
        return None
    numbers = np.array([column.to_numpy() for column in table.columns[labelled:]])
    frame = pd.DataFrame(numbers.T, columns=range(labelled, len(cells)), copy=False)
    if labelled:
        frame.insert(0, 0, pd.Series(table[0].to_numpy(), dtype=object))
    return frame


def _parse(body: bytes, lines: Lines, rows: Positions, **how: Any) -> pd.DataFrame:
    remedy = f"Look for a stray quote, or name the separator with {option('sep')}."
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frame: pd.DataFrame = pd.read_csv(
                io.BytesIO(body),
                sep=lines.sep,
                header=None,
                skipinitialspace=lines.sep != " ",
                skip_blank_lines=False,
                low_memory=bool(lines.widths[rows[:1]].sum() < WIDE),
                **how,
            )
    except (ValueError, OverflowError) as error:
        raise InputError(f"The rows cannot be read{_quote_hint(lines, rows)}. {remedy}") from error
    if len(frame) != len(rows):
        raise InputError(f"Quotes join several rows{_quote_hint(lines, rows)}. {remedy}")
    return frame


def _quote_hint(lines: Lines, rows: Positions) -> str:
    line = next((row for row in rows.tolist() if lines.raw(row).count(b'"') % 2), None)
    return "" if line is None else f": {lines.place(line)} has a quote that is not closed"


def _is_verbatim(column: "pd.Series[Any]") -> bool:
    return pd.api.types.infer_dtype(column.to_numpy(object), skipna=False) == "string"


def _sample(lines: Lines, rows: Positions) -> list[str]:
    """Cells from rows spread over the table, and from columns spread over each row."""
    width = int(lines.widths[rows[0]])
    count = min(len(rows), SAMPLE_ROWS, max(3, 20 * SAMPLE_CELLS // width))
    step = max(1, count * width // SAMPLE_CELLS)
    chosen = rows[np.linspace(0, len(rows) - 1, count).astype(np.intp)].tolist()
    return [cell for at, row in enumerate(chosen) for cell in lines.cells(row)[at % step :: step]]


def _report_header(block: TableBlock, options: Options, log: Log) -> None:
    if options.header is not None:
        return
    if not block.header:
        log.warn(
            f"The table has no header, so its columns are numbered from 0. If "
            f"{block.lines.place(block.start)} holds their names, use {option('header', True)}.",
            NoHeaderWarning,
        )
    elif any(map(is_number, set(block.lines.cells(block.header[0])))):
        cells = block.lines.cells(block.header[0])
        is_certain = not all(map(is_number, cells)) or cells == list(map(str, range(len(cells))))
        (log.note if is_certain else log.warn)(
            f"Took {block.lines.place(block.header[0])} as the header, although it holds numbers; "
            "--no-header (header=False) reads it as data."
        )
