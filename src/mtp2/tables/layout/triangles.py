"""A correlation matrix as a paper prints it: one triangle, stars, numbers for names, M and SD."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mtp2.errors import InputError, listing
from mtp2.tables.layout.vocabulary import is_statistic
from mtp2.tables.model import Floats, Grid, Log, Options, as_is, counted
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import MISSING, folded, parse_number

MOST_LINES = 3000
# A longer text is tried only if its lines are uneven or starred, for this reader is slow.
ALWAYS_TRIED_LINES = 150
DASHES = frozenset({"-", "--", "---", "–", "—", "−", "―", "‒", "_", "x", "X"})

_MARKS = r"[*†‡+#∗⁎ᵃ-ᶻa-d ]|\(?n\.?s\.?\)?"
_DIGITS = r"[-+−–—‐]? ?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?"
VALUE = re.compile(rf"({_DIGITS})((?:{_MARKS})*+(?:\s*[(\[][^a-oq-z]*[)\]])?\**)")
BRACKETED = re.compile(rf"[(\[]({_DIGITS})[)\]]")
NUMBERING = re.compile(r"\(?(\d{1,3})(?:[.):]\s*(?!\d)|\s+|$)(?:[-–]\s+)?(.*)", re.DOTALL)
CORRELATION = re.compile(r"pearson ?(correlation|'?s r)|correlation coefficient", re.IGNORECASE)


@dataclass
class Row:
    place: str
    label: str
    cells: list[str]

    @property
    def filled(self) -> list[int]:
        return [at for at, cell in enumerate(self.cells) if cell]


def read_triangle(lines: Lines, options: Options, log: Log) -> Grid | None:
    """The whole matrix. None if the text is a plain square, or no matrix that this can read."""
    is_plain = not lines.sparse.any() and len(set(lines.widths[1:].tolist())) == 1
    if not 2 <= len(lines) <= MOST_LINES or (
        len(lines) > ALWAYS_TRIED_LINES and is_plain and b"*" not in lines.data
    ):
        return None
    header, rows = _split(lines, options.header)
    said = Log()
    header, rows, has_statistics = _without_statistics(header, rows, lines.sep == " ", said)
    if len(rows) < 2 or not all(_is_entry(cell) for row in rows for cell in row.cells):
        return None
    placed = _place(header, rows)
    if placed is None:
        return None
    names, cells = placed
    written = [cell for cell in cells.ravel().tolist() if cell]
    is_starred = any((match := VALUE.fullmatch(cell)) and match[2] for cell in written)
    is_square = len(written) == cells.size and all(map(VALUE.fullmatch, written))
    is_numbered = any(map(_numbered, header)) and not all(map(str.isdigit, names))
    if is_square and not (is_starred or has_statistics or is_numbered):
        return None
    if is_starred:
        said.note("Took the numbers without their marks of significance.")
    S = _complete(cells, names, is_starred or has_statistics, options, said)
    if S is None:
        return None
    log.notes += said.notes
    log.warnings += said.warnings
    return Grid([names], S, lambda _: np.array(names, object), may_have_labels=False)


def _is_entry(cell: str) -> bool:
    return (
        cell in MISSING
        or cell in DASHES
        or bool(VALUE.fullmatch(cell) or BRACKETED.fullmatch(cell))
    )


def _numbered(cell: str) -> tuple[int, str] | None:
    match = NUMBERING.fullmatch(cell)
    return (int(match[1]), match[2].strip()) if match else None


def _split(lines: Lines, has_header: bool | None) -> tuple[list[str], list[Row]]:
    """The header without its corner, and the rows below it."""
    texts = [lines.cells(line) for line in range(len(lines))]
    # SPSS names each row's statistic in a column after the variables' names.
    kinds = (
        at for cells in texts[:6] for at, cell in enumerate(cells) if CORRELATION.fullmatch(cell)
    )
    if at := next(kinds, 0):
        texts = [
            [row[at - 1] or row[at], *row[at + 1 :]] if len(row) > at else row for row in texts
        ]
    margin = min(next((at for at, cell in enumerate(cells) if cell), 0) for cells in texts)
    texts = [cells[margin:] or [""] for cells in texts]
    first = next(
        (at for at, cells in enumerate(texts) if _has_values(cells) and not _is_header(cells)),
        len(texts),
    )
    if has_header and not first:
        first = 1
    headers = [at for at in range(first) if has_header or _is_header(texts[at])]
    if lines.sep == " ":
        # The words of a title or of a name look like a header too.
        headers = sorted(
            headers, key=lambda at: (_counts_up(texts[at]), -_numbered_start(texts[at]))
        )
    top = headers[-1] if headers and has_header is not False else None
    start = top + 1 if top is not None else max(0, first - 1)
    rows = [
        _as_row(lines.place(at), texts[at], lines.sep == " ") for at in range(start, len(texts))
    ]
    if top is None:
        return [], rows
    header = texts[top]
    if lines.sep == " " and _counts_up(header):
        return [cell for cell in header if _numbered(cell) or is_statistic(cell)], rows
    # The labels take no cell of the header, or one, or two: a number and a name.
    depths = [len(texts[start + at]) - len(row.cells) for at, row in enumerate(rows) if row.filled]
    depth = min(max(depths, default=0), 1 if lines.sep == " " else 2)
    names = {folded(row.label) for row in rows} | {folded(_name(row.label)) for row in rows}
    if header[0] and (folded(header[0]) in names or header[0] == "1" or is_statistic(header[0])):
        depth = 0
    if depth == 1:
        for at, row in enumerate(rows):
            # A row without a label, in a table with labels, holds p values or intervals.
            row.cells = row.cells if row.label else texts[start + at][1:]
    header = header[depth:]
    while header and not header[-1]:
        header = header[:-1]
    return header, rows


def _numbered_start(cells: list[str]) -> bool:
    return _numbered(cells[0]) is not None


def _has_values(cells: list[str]) -> bool:
    """Whether a line ends in values, as a title with a number in it does not."""
    filled = [cell for cell in cells if cell]
    if not filled or (len(filled) == 2 and folded(filled[0]) == "table"):
        return False
    return _is_entry(filled[-1]) and (filled[-1] in DASHES or filled[-1] not in MISSING)


def _counts_up(cells: list[str]) -> bool:
    numbers = [found[0] for cell in cells if (found := _numbered(cell))]
    return len(numbers) > 1 and numbers[0] < 3 and all(b == a + 1 for a, b in pairwise(numbers))


def _is_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if _counts_up(cells):
        return not any(_is_entry(cell) and not _numbered(cell) for cell in filled)
    is_row = len(filled) == 2 and cells[0].rstrip(".").isdigit()
    return len(filled) > 1 and not is_row and not any(map(_is_entry, filled))


def _as_row(place: str, cells: list[str], is_spaced: bool) -> Row:
    is_numbered = len(cells) > 1 and _numbered(cells[0]) is not None and not _is_entry(cells[1])
    if is_spaced:
        depth = next(
            (at for at in range(is_numbered, len(cells)) if all(map(_is_entry, cells[at:]))),
            len(cells),
        )
    elif is_numbered and cells[0].strip("().").isdigit():
        depth = 2
    else:
        depth = int(not _is_entry(cells[0]) or (cells[0].isalpha() and len(cells[0]) < 5))
    return Row(place, " ".join(cells[:depth]), cells[depth:])


def _name(label: str) -> str:
    found = _numbered(label)
    return found[1] if found and found[1] else label


def _without_statistics(
    header: list[str], rows: list[Row], is_spaced: bool, log: Log
) -> tuple[list[str], list[Row], bool]:
    """Without means, deviations, p values, headings and notes."""
    labels = [_name(row.label) for row in rows]
    # "M" and "N" can be variables, which then name a row and a column, and the diagonal is theirs.
    both = {folded(name) for name in header} & {folded(label) for label in labels}
    columns = [
        at for at, name in enumerate(header) if is_statistic(name) and folded(name) not in both
    ]
    is_labelled = 3 * sum(bool(row.label and row.filled) for row in rows) >= len(rows)
    is_numbered = sum(_numbered(row.label) is not None for row in rows) > 1
    kept, aside = [], []
    for at, row in enumerate(rows):
        if is_numbered:
            is_variable = _numbered(row.label) is not None
        elif is_statistic(row.label):
            is_variable = folded(row.label) in both or not header
        elif row.filled:
            is_variable = bool(row.label) or not is_labelled
        else:
            # Without a diagonal, the first or the last row has no value.
            is_last = at > 0 and len(rows[at - 1].filled) == 1 < len(rows[0].filled)
            is_first = at == 0 and bool(header) and len(rows) > 1 and len(rows[1].filled) == 1
            is_variable = folded(row.label) in both or is_first or is_last
            is_variable = is_variable and not re.match(r"(?i)notes?\b|\*", row.label)
        if is_variable:
            kept.append(row)
        elif row.label or row.filled:
            aside.append(row)
    trailing = sum(at > max(set(range(len(header))) - set(columns), default=0) for at in columns)
    for row in kept:
        if is_spaced:
            row.cells = row.cells[len(columns) - trailing : len(row.cells) - trailing]
        else:
            row.cells = [cell for at, cell in enumerate(row.cells) if at not in columns]
    if columns:
        log.note(f"Set aside the matrix's column {listing(header[at] for at in columns)}.")
    if aside:
        shown = listing(dict.fromkeys(row.label[:40] or row.place for row in aside))
        log.note(f"Set aside {counted(len(aside), 'line')} beside the matrix: {shown}.")
    header = [name for at, name in enumerate(header) if at not in columns]
    return header, kept, bool(columns) or any(row.filled for row in aside)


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
    names = [_name(row.label) for row in rows]
    is_numbered = _counts_up(header) and all(map(_numbered, header))
    known = [folded(name) for name in names]
    heads = [folded(_name(name)) for name in header]
    first_row = 0
    if not all(names):
        if any(names):
            return None
        names = [_name(name) for name in header] or list(map(str, range(len(rows))))
        first_row = 0 if is_upper else max(0, len(names) - len(rows))
        columns = list(range(width))
    elif header and len(set(known)) == len(known) and set(heads) <= set(known):
        columns = [known.index(head) for head in heads]
    elif header and not is_numbered and heads[1:] == known[:-1] and not is_upper:
        names, first_row, columns = [_name(header[0]), *names], 1, list(range(width))
    elif header and not is_numbered and heads[:-1] == known[1:] and is_upper:
        names, columns = [*names, _name(header[-1])], list(range(1, width + 1))
    elif is_numbered:
        numbers = [found[0] for row in rows if (found := _numbered(row.label))]
        numbers = numbers if len(numbers) == len(rows) else list(range(1, len(rows) + 1))
        wanted = [found[0] for name in header if (found := _numbered(name))]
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
        if not is_printed and not np.isnan(diagonal).any():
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
