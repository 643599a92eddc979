"""Excel workbooks. Sheets are written out as text, so that one piece of code finds tables."""

import io
import math
import posixpath
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from typing import IO
from xml.etree import ElementTree

from mtp2.errors import InputError, listing
from mtp2.tables import limits
from mtp2.tables.layout.blocks import TableBlock, find_blocks
from mtp2.tables.layout.cutting import choose_block, choose_table, pass_over
from mtp2.tables.layout.extra_rows import is_total
from mtp2.tables.layout.triangles import read_triangle
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.sources import WORKBOOK, Content, engine_errors, office_part
from mtp2.tables.text.delimited import parse_block
from mtp2.tables.text.lines import Lines

Rows = Iterable[Sequence[object]]

# Strict Open XML differs from the usual kind, for our purposes, only in these names.
STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    ),
    b"http://purl.oclc.org/ooxml/officeDocument/relationships": (
        b"http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    ),
}
STYLES = "xl/styles.xml"
FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f(?:\s[^>]*)?(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v(?:\s[^>/]*)?>([^<]*))?"
)


@dataclass
class Sheet:
    lines: Lines
    has_fractions: bool  # stored as numbers


def read_workbook(content: Content, options: Options, log: Log) -> Grid:
    hidden: dict[str, int] = {}
    sheets = read_sheets(content, options.decimal or ".", hidden)
    sizes = {f"the hidden sheet {name!r}": size for name, size in hidden.items()}
    pass_over(sizes, "Unhide a sheet to read it.", "", options, log)
    if options.matrix:
        for sheet in sheets if options.lines else ():
            sheet.lines.choose(options.lines)
        filled = [sheet.lines for sheet in sheets if len(sheet.lines)]
        for at, lines in enumerate(filled, 1):
            is_asked = str(options.table).casefold() in (str(at), (lines.sheet or "").casefold())
            is_first = options.table is None and at == 1
            if (is_asked or is_first) and (grid := read_triangle(lines, options, log)):
                choose_table([lines.sheet or "" for lines in filled], options.table, log)
                log.note(f"Read sheet {lines.sheet!r} of an Excel workbook.")
                return grid
    blocks = [block for sheet in sheets for block in find_blocks(sheet.lines, options)]
    if not blocks:
        for sheet in sheets:
            _require_stored_values(content, sheet.lines, None, options)
    block = choose_block(blocks, options, log)
    _require_stored_values(content, block.lines, block, options)
    log.note(f"Read sheet {block.lines.sheet!r} of an Excel workbook.")
    others = [s.lines for s in sheets if all(s.lines is not other.lines for other in blocks)]
    if names := [lines.sheet for lines in others if len(lines)]:
        log.leave_out(f"Passed over the sheet {listing(names)}, with no table of numbers.")
    has_fractions = next(sheet.has_fractions for sheet in sheets if sheet.lines is block.lines)
    return parse_block(block, options.decimal or ("." if has_fractions else None), options, log)


def read_sheets(
    content: Content, decimal: str = ".", hidden: dict[str, int] | None = None
) -> list[Sheet]:
    """Each visible sheet's lines. The others are put in `hidden`, with their count of values."""
    hidden = {} if hidden is None else hidden
    sheets = _xlsx_sheets if content.format == "xlsx" else _xls_sheets
    with engine_errors("an Excel workbook"), warnings.catch_warnings():
        # The engine warns about styles and extensions, which do not concern the values.
        warnings.simplefilter("ignore", UserWarning)
        return [_as_lines(name, rows, decimal) for name, rows in sheets(content, hidden)]


def _xlsx_sheets(content: Content, hidden: dict[str, int]) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    content.stream = _as_usual(content.stream)
    book = openpyxl.load_workbook(content.stream, read_only=True, data_only=True)
    try:
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                # Some programs store a wrong size, which would cut the table short.
                sheet.reset_dimensions()
                yield sheet.title, sheet.iter_rows(values_only=True)
            else:
                hidden[sheet.title] = ((sheet.max_row or 1) - 1) * ((sheet.max_column or 1) - 1)
    finally:
        book.close()


def _book_path(archive: zipfile.ZipFile) -> str:
    return office_part(archive, WORKBOOK) or "xl/workbook.xml"


def _as_usual(stream: IO[bytes]) -> IO[bytes]:
    """With the usual names, and with the styles that tell dates where the engine seeks them."""
    with zipfile.ZipFile(stream) as given:
        styles = office_part(given, r"spreadsheetml\.styles") or STYLES
        book = given.read(_book_path(given))
        if styles == STYLES and not any(name in book for name in STRICT_NAMES):
            return stream
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as usual:
            for member in given.namelist():
                data = given.read(member)
                for name, replacement in STRICT_NAMES.items():
                    data = data.replace(name, replacement)
                usual.writestr(STYLES if member == styles else member, data)
    return copy


def _require_stored_values(
    content: Content, lines: Lines, block: TableBlock | None, options: Options
) -> None:
    """A program that writes formulas without computing them leaves their cells empty, or 0."""
    if content.format != "xlsx":
        return
    from openpyxl.utils.cell import coordinate_to_tuple

    with engine_errors("an Excel workbook"), zipfile.ZipFile(content.stream) as archive:
        book = archive.read(_book_path(archive))
        formulas = FORMULA.findall(archive.read(_sheet_path(archive, book, lines.sheet)))
    is_stale = b'fullCalcOnLoad="1"' in book and all(value == b"0" for _, value in formulas)
    names, first, last = [], 0, math.inf
    if block is not None:
        names = lines.cells(block.header[0]) if block.header else []
        first = lines.numbers[block.header[-1]] + 1 if block.header else lines.numbers[block.start]
        # Rows of nothing but such formulas look empty, so the table may go on below its end.
        last = lines.numbers[block.stop] - 1 if block.stop < len(lines) else math.inf
    for about, value in formulas:
        cell = re.search(rb'\br="(\w+)"', about)
        if cell is None or not (is_stale or (not value and b't="str"' not in about)):
            continue
        row, column = coordinate_to_tuple(cell[1].decode())
        name = names[column - 1] if column <= len(names) else None
        is_wanted = name not in options.exclude and name in (options.columns or [name])
        is_wanted &= any(low <= row <= high for low, high in options.lines or [(row, row)])
        if block is not None and row == lines.numbers[block.stop - 1]:
            is_wanted = is_wanted and not is_total(lines, block.stop - 1)
        if first <= row <= last and is_wanted and (name is not None or not names):
            raise InputError(
                f"Cell {cell[1].decode()} of sheet {lines.sheet!r} is a formula with no stored "
                "value: the program that wrote it did not compute it. Open the workbook in Excel "
                f"or LibreOffice and save it, or leave the column out with {option('exclude')}."
            )


def _sheet_path(archive: zipfile.ZipFile, book: bytes, name: str | None) -> str:
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    folder, file = posixpath.split(_book_path(archive))
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{file}.rels")))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")


def _xls_sheets(content: Content, hidden: dict[str, int]) -> Iterator[tuple[str, Rows]]:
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
        else:
            hidden[sheet.name] = max(sheet.nrows - 1, 0) * (sheet.ncols - 1)


def _as_lines(name: str, rows: Rows, decimal: str) -> Sheet:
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
    return Sheet(Lines(text.encode() + b"\n", "\t", name), has_fractions)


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
