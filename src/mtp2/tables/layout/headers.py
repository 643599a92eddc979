"""Which lines above the numbers name the columns."""

import re

import numpy as np

from mtp2.tables.layout.vocabulary import names_rows
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.calendar import are_years
from mtp2.tables.values.cells import MISSING, is_date, is_number, is_word, split_flag
from mtp2.tables.values.codes import MOST_SCALE_POINTS

MAX_HEADER_LINES = 4
COMPARED_LINES = 5
RAGGED_LINES = 40
COMPARED_CELLS = 300


def names_columns(lines: Lines, line: int, data: int) -> bool:
    """Whether a line without numbers has names where the line `data` has values."""
    cells, values = lines.cells(line), lines.cells(data)
    pairs = zip(cells[:COMPARED_CELLS], values, strict=False)
    is_dated = is_date(cells[0]) or any(is_date(value) and is_date(cell) for cell, value in pairs)
    if is_dated and not all(map(is_date, cells)):
        return False
    if len(values) == 1:
        return len(cells) == 1 and cells[0] not in MISSING
    if not any(cells[1:]):
        return False
    return any(
        cell not in MISSING
        and (value in lines.answers or ((at > 0 or is_number(value)) and _is_value(value)))
        for at, (cell, value) in enumerate(zip(cells, values, strict=False))
    )


def _is_value(cell: str) -> bool:
    return not is_word(split_flag(cell)[0])


def fits(lines: Lines, line: int, data: int) -> bool:
    """Whether a line is as wide as the data. R leaves out the name of the row labels."""
    width = lines.widths[data]
    extent = lines.extent(line) - (lines.sep == " " and lines.cells(line)[0] == "#")
    near = lines.widths[data : data + RAGGED_LINES]
    # Where lines stop early, only the header may have the full width.
    if extent > width and lines.sep != " " and near.min() < near.max() <= lines.widths[line]:
        return lines.filled(line) >= extent - 1 and not lines.is_comment(line)
    return extent <= width and lines.widths[line] >= min(width, lines.extent(data)) - 1


def find_header(lines: Lines, start: int, data: int) -> list[int]:
    """The header among the lines from `start` to `data`, the first line with a number."""
    header: list[int] = []
    for line in range(data - 1, start - 1, -1):
        if header and (lines.after_blank[line + 1] or len(header) == MAX_HEADER_LINES):
            break
        if names_columns(lines, line, data) and fits(lines, line, data):
            # A mark may stand before the names and before their units: "#YY MM", "#yr mo".
            is_tagged = all(re.match(rb"#\w", lines.raw(at)) for at in (line, *header))
            is_remark = lines.is_comment(line) and not is_tagged
            if header and (lines.widths[line] != lines.widths[header[0]] or is_remark):
                break
            header.insert(0, line)
        elif header and not _continues_header(lines, line, header[0]):
            break
    if levels := _levels_with_numbers(lines, data):
        return header + levels
    if header and not _outranks(lines, data, header[-1]):
        return header[-1:] if lines.widths[data] == 1 else header
    if is_numeric_header(lines, data):
        return [data]
    if data > start and not lines.after_blank[data] and not lines.is_comment(data - 1):
        cells = lines.cells(data - 1)
        # Names that spell "missing", or a header of the wrong width, which is reported later.
        if lines.filled(data - 1) > 1 and len(set(cells)) == len(cells) and not is_date(cells[0]):
            return [data - 1]
    return []


def names_index(lines: Lines, line: int) -> bool:
    """Below a header of several rows, pandas names the row labels on a line of their own."""
    return (
        line + 1 < len(lines)
        and lines.filled(line) == 1 < lines.widths[line] == lines.widths[line + 1]
        and is_word(lines.cells(line)[0])
        and not is_word(lines.cells(line + 1)[0])
    )


def _levels_with_numbers(lines: Lines, data: int) -> list[int]:
    """Header rows from `data` on, known by the line that follows them. Tickers can be numbers."""
    for line in range(data, min(data + MAX_HEADER_LINES, len(lines))):
        label = lines.cells(line)[0]
        if label and not is_word(label):
            break
        if line > data and names_rows(label) and names_index(lines, line):
            return list(range(data, line))
    return []


def _outranks(lines: Lines, line: int, above: int) -> bool:
    """Whether a line of names with a number among them is the header, and `above` a title."""
    if _is_axis(lines, line):
        return True
    if not lines.after_blank[line] and lines.widths[line] == lines.widths[above]:
        return False
    cells = lines.cells(line)[:COMPARED_CELLS]
    values = sum(is_number(cell) and not _is_padded(cell) for cell in cells)
    return 2 * values < len(cells) and is_numeric_header(lines, line)


def _continues_header(lines: Lines, line: int, below: int) -> bool:
    return lines.widths[line] == lines.widths[below] and lines.filled(line) > 1


def is_numeric_header(lines: Lines, line: int) -> bool:
    """Whether a line with numbers in it is unlike the lines below: years, codes, 0, 1, 2."""
    following = range(line + 1, min(line + 1 + COMPARED_LINES, len(lines)))
    below = [lines.cells(at)[:COMPARED_CELLS] for at in following if lines.has_number(at)]
    if not below:
        return False
    if _is_axis(lines, line):
        return True
    cells = lines.cells(line)[:COMPARED_CELLS]
    columns = list(zip(cells, zip(*below, strict=False), strict=False))
    if any(
        is_word(cell) and any(under) and not any(map(is_word, under)) for cell, under in columns
    ):
        return True
    if lines.answers and lines.answers.isdisjoint(cells):
        worded = sum(is_number(cell) and lines.answers.issuperset(under) for cell, under in columns)
        if 2 * worded > len(cells):
            return True
    has_corner = not cells[0] and all(row[0] for row in below) and all(cells[1:])
    if has_corner and (not is_number(below[0][0]) or _all_codes(cells[1:])):
        return True
    if cells[0] and names_rows(cells[0]) and all(cells[1:]) and len(cells[0]) > 1:
        return True
    if lines.raw(line).endswith(b'"') and not lines.raw(line + 1).endswith(b'"'):
        return is_number(cells[-1]) and is_number(below[0][-1])
    if any(_is_padded(cell) and not any(map(_is_padded, u)) for cell, u in columns):
        return True
    codes = cells[1:] if is_word(cells[0]) else cells
    values = [cell for row in below for cell in row[1:] if is_number(cell)]
    fractions = sum(not cell.lstrip("-").isdigit() for cell in values)
    is_default = len(cells) > 2 and lines.cells(line)[:COMPARED_CELLS] == [
        str(at) for at in range(len(cells))
    ]
    return is_default or (len(codes) > 1 and _all_codes(codes) and fractions > 0.8 * len(values))


def _is_axis(lines: Lines, line: int) -> bool:
    """Whether a line's numbers are years or wavelengths: in even steps, as those below are not."""

    def has_even_steps(at: int) -> bool:
        cells = [cell for cell in lines.cells(at)[:COMPARED_CELLS] if is_number(cell)]
        if len(cells) < 3 or not all(map(str.isdecimal, cells)):
            return False
        numbers = np.array(cells, float)
        steps = np.diff(numbers)
        if are_years(numbers):
            return bool((steps > 0).all() or (steps < 0).all())
        return len(cells) > MOST_SCALE_POINTS and steps.min() == steps.max() != 0

    below = range(line + 1, min(line + 1 + COMPARED_LINES, len(lines)))
    return bool(below) and has_even_steps(line) and not any(map(has_even_steps, below))


def _is_padded(cell: str) -> bool:
    return len(cell) > 1 and cell.startswith("0") and cell.isdigit()


def _all_codes(cells: list[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and len(set(cells)) == len(cells)
