"""Where the tables are in a text, among its titles, notes and empty lines."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.layout.headers import find_header, fits, is_numeric_header, names_columns
from mtp2.tables.layout.worded_rows import mark_worded_rows, survey_header
from mtp2.tables.model import Options, Positions
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import MISSING, is_date, is_word

MAX_PREAMBLE_LINES = 500
MAX_DETAIL_CELLS = 100
SMALL_ROWS = 60


@dataclass
class TableBlock:
    """One table: text from `top`, then the header, rows `start` to `stop`, and text to `bottom`."""

    lines: Lines
    top: int
    header: list[int]
    start: int
    stop: int
    bottom: int
    preamble: range = range(0)

    @property
    def above(self) -> range:
        return range(self.top, self.header[0] if self.header else self.start)

    @property
    def below(self) -> range:
        return range(self.stop, self.bottom)

    @property
    def width(self) -> int:
        return max(map(self.lines.extent, [*self.header, self.start]))

    @property
    def title(self) -> str:
        if self.above and not self.lines.after_blank[self.above.stop]:
            return self.lines.text(self.above[-1])
        return self.lines.sheet or ""


def find_blocks(lines: Lines, options: Options) -> list[TableBlock]:
    """Lines that the user has chosen are one table."""
    header = options.header
    if options.lines:
        lines.choose(options.lines)
    if header is not False and (names := survey_header(lines)):
        return [TableBlock(lines, 0, names, len(names), len(lines), len(lines))]
    mark_worded_rows(lines, options)
    blocks: list[TableBlock] = []
    odd_by_width: dict[int, Positions] = {}
    position = 0
    while (data := _next_with_number(lines, position)) < len(lines):
        names = find_header(lines, position, data)
        if not options.lines and (restart := _end_of_preamble(lines, names, data)):
            position = restart
            continue
        if header is False:
            names = []
        elif header and not names:
            names = [0 if options.lines else data]
        start = names[-1] + 1 if names else _first_row(lines, position, data)
        data = _next_with_number(lines, max(data, start))
        if data == len(lines):
            break
        width = int(lines.widths[data])
        if width not in odd_by_width:
            limits.require_at_most(len(odd_by_width), 200, "tables of different widths")
            is_odd = (lines.widths != width) | lines.sparse | lines.after_blank
            odd_by_width[width] = np.flatnonzero(is_odd)
        position = len(lines)
        if not options.lines:
            position = _end_of_table(lines, names, data, odd_by_width[width])
        stop = position
        while stop > data + 1 and _is_note(lines, stop - 1, data):
            stop -= 1
        blocks.append(TableBlock(lines, 0, names, start, stop, stop))
    return _share_out_text(lines, _without_scraps(blocks))


def _without_scraps(blocks: list[TableBlock]) -> list[TableBlock]:
    """One row of numbers beside a real table is a remark on it."""
    return [block for block in blocks if block.stop - block.start > 1] or blocks[:1]


def _share_out_text(lines: Lines, blocks: list[TableBlock]) -> list[TableBlock]:
    for earlier, later in pairwise(blocks):
        later.top, later.preamble = earlier.stop, blocks[0].above
        earlier.bottom = later.above.stop - bool(later.above and later.title)
    if blocks:
        blocks[-1].bottom = len(lines)
    return blocks


def _next_with_number(lines: Lines, start: int) -> int:
    for line in range(start, len(lines)):
        if lines.has_number(line) and not _is_remark(lines, line):
            return line
        if line - start > limits.MAX_LINES_WITHOUT_NUMBERS:
            raise InputError(
                f"There is no number in {limits.MAX_LINES_WITHOUT_NUMBERS:,} lines from "
                f"{lines.place(start)} on. Check that the file is a table of numbers."
            )
    return len(lines)


def _is_remark(lines: Lines, line: int) -> bool:
    """A comment, unlike a row whose label starts with #, differs in width from the next lines."""
    if not lines.is_comment(line):
        return False
    near = lines.widths[line + 1 : line + 4]
    return (
        lines.raw(line)[:1] == b"!"
        or lines.raw(line)[1:2] == b" "
        or (lines.widths[line] not in near)
    )


def _first_row(lines: Lines, start: int, data: int) -> int:
    """Without a header, the rows begin with any wholly missing ones above the first number."""
    while data > start and lines.widths[data - 1] == lines.widths[data]:
        if any(map(is_word, lines.cells(data - 1))):
            break
        data -= 1
    return data


def _end_of_preamble(lines: Lines, header: list[int], data: int) -> int | None:
    """Where the table begins, if the numbers found are details of the export, as in "Rows,24".

    Details are a line or two, or else each starts with its name and few are alike in width.
    """
    is_headed = header not in ([], [data])
    widest = max(map(lines.extent, header or [data]))
    if is_headed and widest > max(2, lines.extent(data) - 2):
        return data + 1 if _is_record(lines, data) else None
    extents, are_named, alike = {lines.extent(data)}, True, 0
    most = SMALL_ROWS if is_headed else MAX_PREAMBLE_LINES
    for line in range(data + 1, min(data + most, len(lines) - 1)):
        are_named &= is_word(lines.cells(line - 1)[0]) or not lines.cells(line - 1)[0]
        is_near = line - data < 3
        if alike > 2 or not (are_named or is_near):
            return None
        extent, is_new = lines.extent(line), lines.widths[line] != lines.widths[line - 1]
        is_wider = are_named and extent > max(widest, *extents)
        if not lines.has_number(line):
            is_loose = not is_headed or (len(extents) > 1 and extent > 2)
            if (is_loose or is_wider) and _heads_table(lines, line):
                return line
            continue
        is_first_row = is_new and extent not in extents and (are_named or extent > 2 * max(extents))
        is_first_row &= not is_word(lines.cells(line)[0])
        is_start = is_first_row or (is_wider and is_numeric_header(lines, line))
        if is_start and (lines.widths[line : line + 3] == lines.widths[line]).all():
            return line
        extents.add(extent)
        alike += not is_new and lines.filled(line) > 3
    return None


def _is_record(lines: Lines, line: int) -> bool:
    """Whether a lone row is followed by new names, and by rows of another kind."""
    if line + 3 >= len(lines) or lines.has_number(line + 1) or not _heads_table(lines, line + 1):
        return False
    own, names, below = (lines.cells(at) for at in range(line, line + 3))
    is_unlike = any(is_word(a) and not is_word(b) for a, b in zip(own, below, strict=False))
    return is_unlike and len(set(names) - {""}) == lines.filled(line + 1) > 2


def _heads_table(lines: Lines, line: int) -> bool:
    data = _next_with_number(lines, line)
    return data < len(lines) and names_columns(lines, line, data) and fits(lines, line, data)


def _end_of_table(lines: Lines, header: list[int], data: int, odd: Positions) -> int:
    """The line where the text before the next table begins. Empty lines alone end nothing."""
    resume, extent = data + 1, max(map(lines.extent, [*header, data]))
    # A spreadsheet pads two tables to one width, so only their cells tell them apart.
    if extent <= MAX_DETAIL_CELLS:
        odd = np.union1d(odd, np.arange(data, min(data + SMALL_ROWS + 1, len(lines))))
    for line in map(int, odd[np.searchsorted(odd, resume) :]):
        if line < resume or (lines.sparse[line] and is_date(lines.cells(line)[0])):
            continue
        following = _next_with_number(lines, line)
        if following == len(lines):
            break
        resume = following + 1
        is_apart = lines.after_blank[line] or lines.filled(line) == 1
        if any(
            names_columns(lines, at, following) and fits(lines, at, following)
            for at in range(line, following)
            if not lines.is_comment(at) and (is_apart or _changes_width(lines, at, extent))
        ):
            return line
        if not is_apart:
            continue
        if header and lines.raw(following) == lines.raw(header[0]):
            return line
        if lines.widths[following] != lines.widths[data] and is_numeric_header(lines, following):
            return line
    return len(lines)


def _changes_width(lines: Lines, line: int, extent: int) -> bool:
    """Whether the table's rows, of this extent, give way here to rows of another."""
    own, below = lines.extent(line), range(line + 1, min(line + SMALL_ROWS, len(lines)))
    return own > extent or (own < extent and all(lines.extent(at) <= own for at in below))


def _is_note(lines: Lines, line: int, data: int) -> bool:
    """Whether a line at the end is text below the table, and not a row of it."""
    cells, width = lines.cells(line), lines.widths[data]
    if cells[0] and not is_word(cells[0]):
        return False
    is_labelled = is_word(lines.cells(data)[0])
    if is_labelled and len(cells) > 1 and not lines.after_blank[line]:
        above = np.flatnonzero(lines.widths[data:line] == len(cells))
        if len(cells) != width and len(above) and above[0] < (line - data) / 2:
            return False  # rows above stop as early
    if not lines.has_number(line):
        if len(cells) != width or lines.after_blank[line]:
            return True
        if is_labelled and all(cell in MISSING for cell in cells[1:]):
            return not any(cells[1:]) and " " in cells[0]
        return any(map(is_word, cells)) and lines.filled(line) < max(width, 3)
    if not cells[0]:
        return False
    if len(cells) != width:
        return not is_labelled or bool(lines.after_blank[line]) or " " in cells[0]
    return lines.filled(line) <= 2 < width and (
        bool(lines.after_blank[line]) or (not is_labelled and cells[0].endswith(":"))
    )
