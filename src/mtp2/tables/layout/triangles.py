"""A correlation matrix as a paper prints it: one triangle, stars, numbers for names, M and SD."""

import re

import numpy as np

from mtp2.errors import InputError
from mtp2.tables.layout.printed_tables import (
    BRACKETED,
    VALUE,
    Row,
    counts_up,
    is_entry,
    numbering,
    plain_name,
    plain_names,
    split_rows,
    without_statistics,
)
from mtp2.tables.model import Floats, Grid, Log, Options, as_is
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import folded, parse_number

MOST_LINES = 3000
# A longer text is tried only if its lines are uneven or starred, for this reader is slow.
ALWAYS_TRIED_LINES = 150
GROUPED = re.compile(r"\D*[1-9]\d{0,2},\d{3}")


def read_triangle(lines: Lines, options: Options, log: Log) -> Grid | None:
    """The whole matrix. None if the text is a plain square, or no matrix that this can read."""
    is_plain = not lines.sparse.any() and len(set(lines.widths[1:].tolist())) == 1
    if not 2 <= len(lines) <= MOST_LINES or (
        len(lines) > ALWAYS_TRIED_LINES and is_plain and b"*" not in lines.data
    ):
        return None
    header, rows = split_rows(lines, options.header)
    said = Log()
    header, rows, has_statistics = without_statistics(header, rows, lines.sep == " ", said)
    if len(rows) < 2 or not all(is_entry(cell) for row in rows for cell in row.cells):
        return None
    placed = _place(header, rows)
    if placed is None:
        return None
    names, cells = placed
    written = [cell for cell in cells.ravel().tolist() if cell]
    is_starred = any((match := VALUE.fullmatch(cell)) and match[2] for cell in written)
    is_square = len(written) == cells.size and all(map(VALUE.fullmatch, written))
    is_numbered = counts_up(header) and names != header
    if is_square and not (is_starred or has_statistics or is_numbered):
        return None
    if _has_grouped_digits(written, options.decimal):
        return None
    if is_starred:
        said.note("Took the numbers without their marks of significance.")
    S = _complete(cells, names, is_starred or has_statistics, options, said)
    if S is None:
        return None
    log.notes += said.notes
    log.warnings += said.warnings
    return Grid([names], S, lambda _: np.array(names, object), may_have_labels=False)


def _has_grouped_digits(cells: list[str], decimal: str | None) -> bool:
    """Here a comma or a point is always a decimal mark, so covariances like 1,234 are not read."""
    digits = [match[1] for cell in cells if (match := VALUE.fullmatch(cell))]
    marked = [number for number in digits if "," in number or "." in number]
    marks = {"," if "," in number else "." for number in marked}
    is_doubtful = "," in marks and all(GROUPED.fullmatch(number) for number in marked)
    return len(marks | {decimal or ""} - {""}) > 1 or (is_doubtful and not decimal)


def _place(header: list[str], rows: list[Row]) -> tuple[list[str], np.ndarray] | None:
    """The variables' names, and each cell's text at its place in a square."""
    counts = [len(row.filled) for row in rows]
    is_upper = counts[0] > counts[-1]
    width = (
        len(header) or max(row.filled[-1] + 1 for row in rows if row.filled) if any(counts) else 0
    )
    if not width or any(row.filled[-1] >= width for row in rows if row.filled):
        return None
    if is_upper and not any(row.filled[0] for row in rows if row.filled):
        # Copying lost the empty cells before each row of an upper triangle.
        for row in rows:
            row.cells = [""] * (width - len(row.filled)) + [row.cells[at] for at in row.filled]
    if len(rows) > width + 1:
        return None
    names = plain_names([row.label for row in rows])
    is_numbered = counts_up(header) and all(map(numbering, header))
    known = [folded(name) for name in names]
    heads = [folded(name) for name in plain_names(header)]
    first_row = 0
    if not all(names):
        if any(names):
            return None
        names = plain_names(header) or list(map(str, range(len(rows))))
        first_row = 0 if is_upper else max(0, len(names) - len(rows))
        columns = list(range(width))
    elif header and len(set(known)) == len(known) and set(heads) <= set(known):
        columns = [known.index(head) for head in heads]
    elif header and not is_numbered and heads[1:] == known[:-1] and not is_upper:
        names, first_row, columns = [plain_name(header[0]), *names], 1, list(range(width))
    elif header and not is_numbered and heads[:-1] == known[1:] and is_upper:
        names, columns = [*names, plain_name(header[-1])], list(range(1, width + 1))
    elif is_numbered:
        numbers = [found[0] for row in rows if (found := numbering(row.label))]
        numbers = numbers if len(numbers) == len(rows) else list(range(1, len(rows) + 1))
        wanted = [found[0] for name in header if (found := numbering(name))]
        if not set(wanted) <= set(numbers):
            return None
        columns = [numbers.index(number) for number in wanted]
    elif set(heads) & set(known) and any(
        head in known and known.index(head) != at for at, head in enumerate(heads)
    ):
        return None
    else:
        shift = int(is_upper and width == len(rows) - 1)
        columns = list(range(shift, width + shift))
    if max(columns) >= len(names) or first_row + len(rows) > len(names):
        return None
    cells = np.full((len(names), len(names)), "", object)
    for at, row in enumerate(rows, first_row):
        for column in row.filled:
            cells[at, columns[column]] = row.cells[column]
    return names, cells


def _value(cell: str) -> float:
    match = VALUE.fullmatch(cell) or BRACKETED.fullmatch(cell)
    if match is None:
        return np.nan
    number = parse_number(re.sub("[—‐]", "-", match[1]).replace(" ", "").replace(",", "."), ".")
    return np.nan if number is None else -number if cell[0] == "(" else number


def _complete(
    cells: np.ndarray, names: list[str], is_printed: bool, options: Options, log: Log
) -> Floats | None:
    S = np.array([[_value(cell) for cell in row] for row in cells])
    diagonal, off = S.diagonal().copy(), ~np.eye(len(S), dtype=bool)
    if np.isnan(S[off]).any():
        S = np.where(np.isnan(S), S.T, S)
        log.note("Completed the matrix from its one triangle.")
    if np.isnan(S[off]).any():
        is_triangle = np.isnan(S[off]).mean() < 0.5
        if not is_triangle or not (is_printed or np.isnan(diagonal).any()):
            return None
        row, column = np.argwhere(np.isnan(S) & off)[0]
        raise InputError(
            f"The matrix has no value for ({names[row]!r}, {names[column]!r}). Add it, and check "
            "that every row has its cells under the right columns."
        )
    are_correlations = bool((np.abs(S[off]) <= 1).all())
    is_unit = np.isnan(diagonal) | np.array(
        [bool(BRACKETED.fullmatch(c)) for c in cells.diagonal()]
    )
    if is_unit.any() and not are_correlations:
        raise InputError(
            f"The matrix has no diagonal value for {names[int(is_unit.argmax())]!r}, and is no "
            "correlation matrix: it has values beyond 1. Add the variances, or remove the "
            "columns and rows that hold other statistics."
        )
    is_reliability = ~is_unit & (diagonal < 1) & (diagonal > 0.4)
    is_printed = (is_printed or is_unit.any()) and "diagonal" not in options.as_is
    fits = are_correlations and (is_unit | is_reliability | (diagonal == 1)).all()
    if is_unit.any() and not fits and "diagonal" not in options.as_is:
        raise InputError(
            f"The matrix has no diagonal value for {names[int(is_unit.argmax())]!r}, and the "
            "others are not 1. Add its variance."
        )
    if is_printed and fits and is_reliability.any():
        log.warn(
            "The diagonal holds values below 1, which were taken for reliabilities and "
            f"replaced by 1. If they are variances, use {as_is('diagonal')}."
        )
        diagonal[is_reliability] = 1
    if is_unit.any():
        log.note("Put 1 on the diagonal, where it is empty, a dash or a number in brackets.")
    np.fill_diagonal(S, np.where(is_unit, 1, diagonal))
    return S
