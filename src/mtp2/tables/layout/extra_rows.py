"""Rows above and below the samples that describe the columns: limits, codes and totals."""

import re

from mtp2.tables.layout.vocabulary import LIMIT, TOTALS
from mtp2.tables.model import Log, as_is, quoted
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import folded, is_date, is_number, is_word

MOST_ROWS = 8
COMPACT_DATE = re.compile(r"(1[89]|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")
# FRED-MD and FRED-QD say in these how to treat each series.
CODE_ROWS = ("transform", "factors", "tcode")


def sample_rows(lines: Lines, start: int, stop: int, has_header: bool, log: Log) -> tuple[int, int]:
    """Where the samples start and stop."""

    def first_cells(line: int) -> list[str]:
        cells = lines.raw(line)[:100].decode(errors="ignore").split(lines.sep)
        return [cell.strip(' "') for cell in cells[:3]]

    def label(line: int) -> str:
        return "".join(first_cells(line)[margin : margin + 1])

    def is_dated(line: int) -> bool:
        return is_date(label(line)) or COMPACT_DATE.fullmatch(label(line)) is not None

    def has_digit(line: int) -> bool:
        return any(map(str.isdigit, label(line)))

    def describing(edge: range) -> int:
        """How many rows from this edge on are no samples."""
        found = 0
        for count, line in enumerate(edge, 1):
            word = folded(next(filter(None, first_cells(line)), "").partition("(")[0])
            is_known = bool(LIMIT.fullmatch(word)) or (edge.step > 0 and word in CODE_ROWS)
            is_known &= word not in usual
            is_summary = edge.step < 0 and count == found + 1 and is_total(lines, line)
            is_unlike = are_numbered and is_word(label(line)) and not has_digit(line)
            is_apart = lines.after_blank[line + (edge.step > 0)] and not has_gaps
            is_undated = are_dated and edge.step > 0 and (is_word(label(line)) or not label(line))
            is_known |= 0 < found == count - 1 and is_unlike and not lines.has_number(line)
            if is_known or is_summary or is_undated or (is_unlike and is_apart):
                found = count
            elif not is_unlike:
                break
        return found

    most = min(MOST_ROWS, (stop - start) // 2)
    inner = range(start + most, max(stop - most, start + most + 1), max(1, (stop - start) // 20))
    margin = next((at for at, cell in enumerate(first_cells(inner[0])) if cell), 0)
    usual = {folded(cell.partition("(")[0]) for line in inner for cell in first_cells(line)}
    are_dated = stop - start > 3 and sum(map(is_dated, inner)) >= 0.8 * len(inner)
    are_numbered = all(map(has_digit, inner))
    has_gaps = lines.after_blank[start + most + 1 : stop - most].any()
    first = start + has_header * describing(range(start, start + most))
    last = stop - describing(range(stop - 1, max(first, stop - 1 - MOST_ROWS), -1))
    extra = (*range(start, first), *range(last, stop))
    # A word above or below numbers cannot be kept.
    pairs = (p for at in extra for p in zip(lines.cells(at), lines.cells(first), strict=False))
    fits = not any(is_word(own) and is_number(other) for own, other in pairs)
    keeps = f"; {as_is('extra-rows')} keeps it" * fits
    for line in extra:
        kind = "a summary row" if is_total(lines, line) else "which is no sample"
        if line < first and are_dated:
            kind = "which has no date and so is no sample"
        log.leave_out(
            f"Set aside {lines.place(line)}, {kind}: {quoted(lines.text(line))}. It was not "
            f"applied to the values{keeps}.",
            warn=folded(label(line)) not in CODE_ROWS,
        )
    return first, last


def is_total(lines: Lines, line: int) -> bool:
    labels = [cell for cell in lines.cells(line) if is_word(cell)]
    if len(labels) != 1 or folded(labels[0]) not in TOTALS:
        return False
    # "Average" is also an answer, and then other rows give it too.
    column = lines.cells(line).index(labels[0])
    above = (lines.cells(at)[column : column + 1] for at in range(max(0, line - 50), line))
    return labels not in above
