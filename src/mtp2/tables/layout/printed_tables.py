"""The lines of a table in a paper: which is the header, and what is a name, a value or a note."""

import re
from dataclasses import dataclass
from itertools import pairwise

from mtp2.errors import counted, listing
from mtp2.tables.layout.vocabulary import is_statistic
from mtp2.tables.model import Log
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import MISSING, folded

DASHES = frozenset({"-", "--", "---", "–", "—", "−", "―", "‒", "_"})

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


def is_entry(cell: str) -> bool:
    is_gap = cell in MISSING or cell in DASHES
    return is_gap or bool(VALUE.fullmatch(cell) or BRACKETED.fullmatch(cell))


def numbering(cell: str) -> tuple[int, str] | None:
    match = NUMBERING.fullmatch(cell)
    return (int(match[1]), match[2].strip()) if match else None


def split_rows(lines: Lines, has_header: bool | None) -> tuple[list[str], list[Row]]:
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
            headers, key=lambda at: (counts_up(texts[at]), -_numbered_start(texts[at]))
        )
    top = headers[-1] if headers and has_header is not False else None
    start = top + 1 if top is not None else max(0, first - 1)
    rows = [
        _as_row(lines.place(at), texts[at], lines.sep == " ") for at in range(start, len(texts))
    ]
    firsts = [cells[0] for cells in texts[start:] if cells[0]]
    has_corner = top is not None and not texts[top][0]
    is_counted = len(firsts) > 1 and counts_up(firsts) and all(map(numbering, firsts))
    if lines.sep != " " and (has_corner or is_counted or any(r.label and r.filled for r in rows)):
        # Where rows have labels, a number in that column is one too.
        rows = [row if row.label else _as_labelled(row) for row in rows]
    if top is None:
        return [], rows
    header = texts[top]
    if lines.sep == " " and counts_up(header):
        return [cell for cell in header if numbering(cell) or is_statistic(cell)], rows
    # The labels take no cell of the header, or one, or two: a number and a name.
    depths = [len(texts[start + at]) - len(row.cells) for at, row in enumerate(rows) if row.filled]
    depth = min(max(depths, default=0), 1 if lines.sep == " " else 2)
    names = {folded(row.label) for row in rows} | {folded(plain_name(row.label)) for row in rows}
    if header[0] and (folded(header[0]) in names or header[0] == "1" or is_statistic(header[0])):
        depth = 0
    header = header[depth:]
    while header and not header[-1]:
        header = header[:-1]
    return header, rows


def _numbered_start(cells: list[str]) -> bool:
    return numbering(cells[0]) is not None


def _has_values(cells: list[str]) -> bool:
    """Whether a line ends in values, as a title with a number in it does not."""
    filled = [cell for cell in cells if cell]
    if not filled or (len(filled) == 2 and folded(filled[0]) == "table"):
        return False
    return is_entry(filled[-1]) and (filled[-1] in DASHES or filled[-1] not in MISSING)


def counts_up(cells: list[str]) -> bool:
    numbers = [found[0] for cell in cells if (found := numbering(cell))]
    return len(numbers) > 1 and numbers[0] < 3 and all(b == a + 1 for a, b in pairwise(numbers))


def _is_header(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if counts_up(cells):
        return not any(is_entry(cell) and not numbering(cell) for cell in filled)
    is_row = len(filled) == 2 and cells[0].rstrip(".").isdigit()
    # After an empty corner, a whole number is a name too.
    words = [cell for cell in filled if cells[0] or not cell.isdigit()]
    has_values = any(cell in DASHES or (is_entry(cell) and cell not in MISSING) for cell in words)
    return len(filled) > 1 and not is_row and not has_values


def _as_row(place: str, cells: list[str], is_spaced: bool) -> Row:
    is_numbered = len(cells) > 1 and numbering(cells[0]) is not None and not is_entry(cells[1])
    if is_spaced:
        depth = next(
            (at for at in range(is_numbered, len(cells)) if all(map(is_entry, cells[at:]))),
            len(cells),
        )
    elif is_numbered and cells[0].strip("().").isdigit():
        depth = 2
    else:
        depth = int(not is_entry(cells[0]) or (cells[0].isalpha() and len(cells[0]) < 5))
    return Row(place, " ".join(cells[:depth]), cells[depth:])


def _as_labelled(row: Row) -> Row:
    """Below a number and a name, M and SD stand in the second cell."""
    depth = 2 if not row.cells[0] and row.cells[1:] and not is_entry(row.cells[1]) else 1
    return Row(row.place, "".join(row.cells[:depth]), row.cells[depth:])


def plain_name(label: str) -> str:
    found = numbering(label)
    return found[1] if found and found[1] else label


def plain_names(labels: list[str]) -> list[str]:
    """Without their numbering. In "5 Year" and "10 Year" the number is part of the name."""
    names = [plain_name(label) for label in labels]
    is_numbering = counts_up(labels) and all(map(numbering, labels))
    return names if is_numbering and len(set(names)) == len(names) else labels


def without_statistics(
    header: list[str], rows: list[Row], is_spaced: bool, log: Log
) -> tuple[list[str], list[Row], bool]:
    """Without means, deviations, p values, headings and notes."""
    labels = [plain_name(row.label) for row in rows]
    # "M" and "N" can be variables, which then name a row and a column, and the diagonal is theirs.
    both = {folded(name) for name in header} & {folded(label) for label in labels}
    columns = [
        at for at, name in enumerate(header) if is_statistic(name) and folded(name) not in both
    ]
    is_labelled = 3 * sum(bool(row.label and row.filled) for row in rows) >= len(rows)
    numbered = [row.label for row in rows if numbering(row.label)]
    is_numbered = counts_up(numbered) and 2 * len(numbered) >= sum(bool(r.label) for r in rows) - 4
    kept, aside = [], []
    for at, row in enumerate(rows):
        if is_numbered:
            is_variable = numbering(row.label) is not None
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
        log.leave_out(f"Set aside the matrix's column {listing(header[at] for at in columns)}.")
    if aside:
        shown = listing(dict.fromkeys(row.label[:40] or row.place for row in aside))
        log.leave_out(f"Set aside {counted(len(aside), 'line')} beside the matrix: {shown}.")
    header = [name for at, name in enumerate(header) if at not in columns]
    return header, kept, bool(columns) or any(row.filled for row in aside)
