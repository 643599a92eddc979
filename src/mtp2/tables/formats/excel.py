"""Excel workbooks. Sheets are written out as text, so that one piece of code finds tables."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time

from mtp2.tables import limits
from mtp2.tables.formats.sources import Content, engine_errors
from mtp2.tables.layout.blocks import find_blocks
from mtp2.tables.layout.cutting import choose_block
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.text.delimited import parse_block
from mtp2.tables.text.lines import Lines

Rows = Iterable[Sequence[object]]


def read_workbook(content: Content, options: Options, log: Log) -> Grid:
    sheets = read_sheets(content, options.decimal or ".")
    blocks = [block for lines, _ in sheets for block in find_blocks(lines, options.header)]
    block = choose_block(blocks, options.table, log)
    log.note(f"Read sheet {block.lines.sheet!r} of an Excel workbook.")
    has_fractions = next(fractions for lines, fractions in sheets if lines is block.lines)
    return parse_block(block, options.decimal or ("." if has_fractions else None), options, log)


def read_sheets(content: Content, decimal: str = ".") -> list[tuple[Lines, bool]]:
    """Each visible sheet's lines, and whether any fraction in it is stored as a number."""
    sheets = _xlsx_sheets if content.format == "xlsx" else _xls_sheets
    with engine_errors("an Excel workbook"), warnings.catch_warnings():
        # The engine warns about styles and extensions, which do not concern the values.
        warnings.simplefilter("ignore", UserWarning)
        return [_as_lines(name, rows, decimal) for name, rows in sheets(content)]


def _xlsx_sheets(content: Content) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    book = openpyxl.load_workbook(content.stream, read_only=True, data_only=True)
    try:
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                # Some programs store a wrong size, which would cut the table short.
                sheet.reset_dimensions()
                yield sheet.title, sheet.iter_rows(values_only=True)
    finally:
        book.close()


def _xls_sheets(content: Content) -> Iterator[tuple[str, Rows]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content.stream.read(), logfile=io.StringIO())

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for sheet in book.sheets():
        if sheet.visibility == 0:
            yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _as_lines(name: str, rows: Rows, decimal: str) -> tuple[Lines, bool]:
    spelled: list[list[str]] = []
    width, filled_rows, has_fractions = 1, 0, False
    for row in rows:
        cells = [_spell(value, decimal) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        spelled.append(cells)
        width, filled_rows = max(width, len(cells)), filled_rows + bool(row)
        limits.require_at_most(
            filled_rows * max(width, len(row)) + len(spelled), limits.MAX_SHEET_CELLS, "sheet cells"
        )
        has_fractions = has_fractions or any(isinstance(v, float) and v % 1 for v in row)
    text = "\n".join("\t".join(row + [""] * (width - len(row))) if row else "" for row in spelled)
    return Lines(text.encode() + b"\n", "\t", name), has_fractions


def _spell(value: object, decimal: str) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, str):
        return '"' + value.replace('"', '""').replace("\r", "") + '"'
    return str(value)
