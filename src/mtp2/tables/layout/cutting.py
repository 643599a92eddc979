"""Choosing one of a file's tables, and cutting it out as a header and even rows."""

import re
from collections.abc import Sequence

import numpy as np

from mtp2.errors import InputError
from mtp2.tables.layout.blocks import Block, is_total
from mtp2.tables.layout.headers import names_index
from mtp2.tables.layout.vocabulary import names_rows
from mtp2.tables.model import Log, Options, Positions, as_is, counted, option, quoted
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import folded, is_date, is_number, is_word

MAX_UNDATED_ROWS = 8
TRIED_ROWS = 20
COMPACT_DATE = re.compile(r"(1[89]|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?)?")
CODE_ROWS = ("transform", "factors", "tcode")


def choose_block(blocks: list[Block], wanted: int | str | None, log: Log) -> Block:
    if not blocks:
        raise InputError(
            "The file has no rows of numbers. Check that it is complete, "
            f"or name its separator with {option('sep')}. A correlation matrix needs "
            f"{option('matrix', True)}."
        )
    sheets = [block.lines.sheet or "" for block in blocks]
    titles = [block.title for block in blocks]
    is_name = isinstance(wanted, str) and wanted in sheets
    chosen = choose_table(sheets if is_name else titles, wanted, log, sheets)
    return blocks[chosen]


def choose_table(
    titles: Sequence[str], wanted: int | str | None, log: Log, sheets: Sequence[str] = ()
) -> int:
    """The position of the table asked for by number (from 1), title or sheet."""
    shown = [
        quoted(": ".join(dict.fromkeys(filter(None, (sheets[at] if sheets else "", title)))))
        for at, title in enumerate(titles[:12])
    ]
    menu = ", ".join(f"{at} {title}".removesuffix(" ''") for at, title in enumerate(shown, 1))
    summary = f"The file holds {counted(len(titles), 'table')} ({menu})"
    if wanted is None:
        if len(titles) > 1:
            log.warn(f"{summary}; the first was read. Choose another with {option('table')}.")
        return 0
    found = [
        at
        for names in (titles, sheets)
        for at, name in enumerate(names)
        if isinstance(wanted, str) and name.casefold() == wanted.casefold()
    ]
    if not found and str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
        found = [int(wanted) - 1]
    if not found:
        raise InputError(f"There is no table {wanted!r}. {summary}. Choose with {option('table')}.")
    log.note(f"{summary}; table {found[0] + 1} was read.")
    return found[0]


def cut_out(block: Block, options: Options, log: Log) -> tuple[list[list[str]], Positions, bytes]:
    """The header's rows, the lines of the data, and their text with equally many cells each."""
    lines, start, stop = block.lines, block.start, block.stop
    header = [_header_cells(lines, line) for line in block.header]
    if len(header) > 1 and names_index(lines, start):
        for level in header:
            level[0] = lines.cells(start)[0]
        start += 1
    if header and start + 1 < stop and not any(cell.strip("-–—=") for cell in lines.cells(start)):
        log.note(f"Set aside {lines.place(start)}, a row of dashes below the header.")
        start += 1
    keeps_rows = options.matrix or options.transpose or "extra-rows" in options.as_is
    if header and not keeps_rows:
        start = _first_dated_row(lines, start, stop, log)
    while not keeps_rows and stop > start + 1:
        if not is_total(lines, stop - 1):
            break
        stop -= 1
        log.warn(f"Set aside {lines.place(stop)}, a summary row: {quoted(lines.text(stop))}.")
    _report_text(block, log)

    rows = np.arange(start, stop)
    width = int(np.bincount(lines.widths[start:stop]).argmax())
    if header and len(header[-1]) in lines.widths[start:stop][:2] and stop - start < 4:
        width = len(header[-1])
    if header and lines.sep == "," and options.decimal != ".":
        _refuse_split_numbers(block, range(start, min(stop, start + TRIED_ROWS)))
    header = [_fit_header(level, block, width) for level in header]
    named = max(
        (at + 1 for level in header for at, name in enumerate(level) if name), default=width
    )
    uneven = rows[lines.widths[start:stop] != width]
    comments = [line for line in uneven if lines.is_comment(line)]
    comments += [line for line in rows[lines.sparse[start:stop]] if lines.raw(line)[:2] == b"# "]
    if comments:
        rows = np.setdiff1d(rows, comments)
        log.note(f"Set aside {counted(len(set(comments)), 'comment line')} among the rows.")
    if not len(uneven) and not comments and not lines.after_blank[start + 1 : stop].any():
        return header, rows, lines.data[lines.starts[start] : lines.ends[stop - 1] + 1]
    return header, rows, b"".join(_even_row(lines, row, width, named) for row in rows.tolist())


def _first_dated_row(lines: Lines, start: int, stop: int, log: Log) -> int:
    """Above dated rows, a row without a date describes the columns: FRED-MD has one of codes."""

    def label(line: int) -> str:
        return lines.raw(line)[:80].split(lines.sep.encode())[0].decode(errors="ignore").strip(' "')

    def is_dated(line: int) -> bool:
        return is_date(label(line)) or COMPACT_DATE.fullmatch(label(line)) is not None

    top = range(start, min(stop, start + MAX_UNDATED_ROWS + 1))
    first = next((line for line in top if not is_word(label(line)) and label(line)), start)
    below = range(first, stop, max(1, (stop - first) // 10))
    if first == start or stop - first < 3 or sum(map(is_dated, below)) < 0.8 * len(below):
        first = next((line for line in top if folded(label(line)) not in CODE_ROWS), start)
    for line in range(start, first):
        report = log.note if folded(label(line)) in CODE_ROWS else log.warn
        report(
            f"Set aside {lines.place(line)}, which has no date and so is no sample: "
            f"{quoted(lines.text(line))}. It was not applied to the values; "
            f"{as_is('extra-rows')} keeps it."
        )
    return first


def _header_cells(lines: Lines, line: int) -> list[str]:
    cells = list(lines.cells(line))
    # numpy.savetxt writes the header as a comment.
    if cells[0] == "#" and lines.sep == " ":
        return cells[1:]
    if lines.raw(line).startswith(b"# ") and not cells[0].startswith("# of "):
        cells[0] = cells[0][1:].strip()
    return cells


def _report_text(block: Block, log: Log) -> None:
    lines = block.lines
    for side, span in (("above", block.above), ("below", block.below)):
        if span:
            numeric = [line for line in span if lines.has_number(line)]
            if side == "above":
                numeric = [
                    at for at in numeric if lines.filled(at) == lines.widths[block.start] > 2
                ]
            report = log.warn if numeric else log.note
            shown = (numeric or span)[0]
            report(
                f"Set aside {counted(len(span), lines.word)} {side} the table, "
                f"such as {lines.place(shown)}: {quoted(lines.text(shown))}."
            )


def _refuse_split_numbers(block: Block, rows: range) -> None:
    """Decimal commas between commas make more cells than there are names, all of them whole."""
    lines = block.lines
    named = max(map(lines.extent, block.header))
    # One more cell may be a row's name, and a merged heading names the cells to its right.
    if len(block.header) > 1 or not (longer := [at for at in rows if lines.extent(at) > named]):
        return
    extents = set(map(lines.extent, rows))
    numbers = [cell for at in rows for cell in lines.cells(at) if is_number(cell)]
    is_split = all(is_number(lines.cells(at)[lines.extent(at) - 1]) for at in longer)
    is_split &= all(cell.lstrip("-").isdigit() for cell in numbers)
    has_row_names = extents == {named + 1} and not names_rows(lines.cells(block.header[0])[0])
    if is_split and 2 * len(longer) > len(rows) and not has_row_names:
        raise InputError(
            f"The header on {lines.place(block.header[-1])} has {counted(named, 'cell')}, but "
            f"{lines.place(longer[0])} has {lines.extent(longer[0]):,}, and no number has a "
            "point: decimal commas seem to split the numbers. Export the file again with "
            "semicolons or decimal points. If the numbers are whole, name every column."
        )


def _fit_header(names: list[str], block: Block, width: int) -> list[str]:
    lines = block.lines
    sample = range(block.start, min(block.stop, block.start + 20))
    if len(names) < width:
        extent = max(lines.extent(line) for line in sample)
        if extent == len(names) + 1 and _has_row_names(lines, sample):
            names = ["", *names]
        if extent <= len(names):
            return names + [""] * (width - len(names))
    elif not any(names[width:]):
        return names[:width]
    line = next(at for at in range(block.start, block.stop) if lines.widths[at] == width)
    raise InputError(
        f"The header on {lines.place(block.header[-1])} has {counted(len(names), 'cell')}, but "
        f"{lines.place(line)} has {width:,}. Correct the file, name the separator with "
        f"{option('sep')}, or use --no-header (header=False) if that line is a title."
    )


def _has_row_names(lines: Lines, sample: range) -> bool:
    labels = [lines.cells(line)[0] for line in sample]
    return len(set(labels)) == len(labels)


def _even_row(lines: Lines, line: int, width: int, named: int) -> bytes:
    """A row may have more or fewer separators at its end, but not more or fewer values."""
    text, sep, count = lines.raw(line), lines.sep.encode(), int(lines.widths[line])
    if count != width and (count < named or lines.extent(line) > width):
        raise InputError(
            f"{lines.place(line).capitalize()} has {counted(count, 'cell')} where the table has "
            f"{width:,}: {quoted(lines.text(line))}. Correct or remove it; a missing value needs "
            f"an empty cell. If the separator is wrong, name it with {option('sep')}."
        )
    if count > width:
        text = text.rsplit(sep, count - width)[0]
    return text + sep * (width - count) + b"\n"
