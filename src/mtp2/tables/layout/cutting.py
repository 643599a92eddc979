"""Choosing one of a file's tables, and cutting it out as a header and even rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from mtp2.errors import InputError, counted
from mtp2.tables.layout.blocks import SMALL_ROWS, TableBlock
from mtp2.tables.layout.extra_rows import sample_rows
from mtp2.tables.layout.headers import names_index
from mtp2.tables.layout.vocabulary import names_rows
from mtp2.tables.model import Log, Options, Positions, option, quoted
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import is_number

TRIED_ROWS = 20


def choose_block(blocks: list[TableBlock], options: Options, log: Log) -> TableBlock:
    """By default the first, but a few rows before a far larger table are its settings."""
    if not blocks:
        chosen = " on the chosen lines" * bool(options.lines)
        matrix = f" If it is a correlation matrix, use {option('matrix', True)}."
        raise InputError(
            f"The file has no rows of numbers{chosen}. Check that it is complete, or name its "
            f"separator with {option('sep')}.{matrix * (not options.matrix)}"
        )
    sheets = [block.lines.sheet or "" for block in blocks]
    titles = [block.title for block in blocks]
    is_name = isinstance(options.table, str) and options.table in sheets
    sizes = [block.width * (block.stop - block.start) for block in blocks]
    first = next(
        at
        for at, block in enumerate(blocks)
        if options.matrix or block.stop - block.start > SMALL_ROWS or 5 * sizes[at] > max(sizes)
    )
    at = choose_table(sheets if is_name else titles, options.table, log, sheets, sizes, first)
    for number, other in enumerate(blocks[:12], 1):
        if number != at + 1:
            span = f"{other.lines.word}s {other.lines.span(range(other.top, other.bottom))}"
            log.leave_out(f"Set aside table {number}, with its titles and notes, on {span}.")
    return blocks[at]


def choose_table(
    titles: Sequence[str],
    wanted: int | str | None,
    log: Log,
    sheets: Sequence[str] = (),
    sizes: Sequence[int] = (),
    default: int = 0,
) -> int:
    """The position of the table asked for by number (from 1), title or sheet."""
    shown = [
        quoted(": ".join(dict.fromkeys(filter(None, (sheets[at] if sheets else "", title)))))
        for at, title in enumerate(titles[:12])
    ]
    menu = ", ".join(f"{at} {title}".removesuffix(" ''") for at, title in enumerate(shown, 1))
    summary = f"The file holds {counted(len(titles), 'table')} ({menu})"
    if wanted is None:
        if others := [at for at in range(len(titles)) if at != default]:
            other = max(others, key=lambda at: sizes[at] if sizes else 0)
            read = f"table {default + 1}, the first that is not small," if default else "the first"
            size = f" ({sizes[other]:,} cells against {sizes[default]:,})" if sizes else ""
            remedy = option("table") if other < default else f"{option('table', other + 1)}{size}"
            log.leave_out(f"{summary}; {read} was read. For another, use {remedy}.", warn=True)
        return default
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
    (log.leave_out if len(titles) > 1 else log.note)(f"{summary}; table {found[0] + 1} was read.")
    return found[0]


def pass_over(
    others: Mapping[str, float], remedy: str, read: str, options: Options, log: Log
) -> None:
    """Name what a file holds beside the table `read`, the largest first, by its count of values."""
    if others:
        names = sorted(others, key=lambda name: -others[name])
        rest = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
        size = sum(others.values()) if options.table is None else 0
        remedy += f" To confirm the table that was read, use {option('table', read or 1)}."
        log.leave_out(f"Passed over {', '.join(names[:8])}{rest}.", size, remedy)


def cut_out(
    block: TableBlock, options: Options, log: Log
) -> tuple[list[list[str]], Positions, bytes]:
    """The header's rows, the lines of the data, and their text with equally many cells each."""
    lines, start, stop = block.lines, block.start, block.stop
    header = [_header_cells(lines, line) for line in block.header]
    if len(header) > 1 and names_index(lines, start):
        for level in header:
            level[0] = lines.cells(start)[0]
        start += 1
    if header and start + 1 < stop and not any(cell.strip("-–—=") for cell in lines.cells(start)):
        log.leave_out(f"Set aside {lines.place(start)}, a row of dashes below the header.")
        start += 1
    if not (options.matrix or options.transpose or "extra-rows" in options.as_is):
        start, stop = sample_rows(lines, start, stop, bool(header), log)
    _report_text(block, options, log)

    rows, widths = np.arange(start, stop), lines.widths[start:stop]
    width = int(np.bincount(widths).argmax())
    comments = [line for line in rows[widths != width] if lines.is_comment(line)]
    comments += [line for line in rows[lines.sparse[start:stop]] if lines.raw(line)[:2] == b"# "]
    if comments:
        rows = np.setdiff1d(rows, comments)
        log.leave_out(f"Set aside {counted(len(set(comments)), 'comment line')} among the rows.")
    if header and len(header[-1]) in widths[:2] and stop - start < 4:
        width = len(header[-1])
    if header and lines.sep == "," and options.decimal != ".":
        _refuse_split_numbers(block, range(start, min(stop, start + TRIED_ROWS)))
    if header and _stop_early(lines, rows, header[-1], options, log):
        width, named = max(len(header[-1]), width), 0
        header = [level + [""] * (width - len(level)) for level in header]
    else:
        header = [_fit_header(level, block, width) for level in header]
        ends = (at + 1 for level in header for at, name in enumerate(level) if name)
        named = max(ends, default=width)
    is_even = lines.widths[rows] == width
    log.span = f"{lines.word}s {lines.span(np.r_[block.header, rows])}"
    if is_even.all() and (lines.starts[rows[1:]] == lines.ends[rows[:-1]] + 1).all():
        return header, rows, lines.data[lines.starts[rows[0]] : lines.ends[rows[-1]] + 1]
    for row in rows[~is_even].tolist():
        if lines.widths[row] < named or lines.extent(row) > width:
            _refuse_uneven(block, row, width, named, options)
    return header, rows, b"".join(_even_row(lines, row, width) for row in rows.tolist())


def _stop_early(
    lines: Lines, rows: Positions, names: list[str], options: Options, log: Log
) -> bool:
    """Whether lines end at their last value by habit. One or two that do are more likely damaged.

    Between spaces, nothing shows which cell is absent.
    """
    widths = lines.widths[rows]
    short = rows[widths < max((at + 1 for at, name in enumerate(names) if name), default=0)]
    if not len(short) or "short-lines" in options.as_is:
        return False
    is_habit = len(short) > 2 and widths.min() < widths.max() and lines.sep != " "
    if not is_habit and not options.lines:
        return False
    (log.note if options.lines else log.warn)(
        f"{counted(len(short), 'line')} of {len(rows):,} stop before the last column, such as "
        f"{lines.place(short[0])}. Their values were taken to belong to the first columns, and the "
        "rest as missing. To refuse such lines, use --as-is short-lines."
    )
    return True


def _header_cells(lines: Lines, line: int) -> list[str]:
    cells = list(lines.cells(line))
    # numpy.savetxt writes the header as a comment.
    if cells[0] == "#" and lines.sep == " ":
        return cells[1:]
    if lines.raw(line).startswith(b"# ") and not cells[0].startswith("# of "):
        cells[0] = cells[0][1:].strip()
    return cells


def _report_text(block: TableBlock, options: Options, log: Log) -> None:
    lines = block.lines
    if options.lines:
        log.leave_out(f"Left out as asked: all {lines.word}s but {lines.span(range(len(lines)))}.")
    for side, span in (("above", block.above), ("below", block.below)):
        if span:
            numeric = [line for line in span if lines.has_number(line)]
            size = sum(sum(map(is_number, lines.cells(line))) for line in numeric)
            if side == "above":
                numeric = [at for at in numeric if lines.filled(at) == block.width > 2]
            shown = (numeric or span)[0]
            log.leave_out(
                f"Set aside {counted(len(span), lines.word)} {side} the table, "
                f"such as {lines.place(shown)}: {quoted(lines.text(shown))}.",
                size,
                f"Choose the table's {lines.word}s with {option('lines')}.",
                warn=bool(numeric),
            )


def _refuse_split_numbers(block: TableBlock, rows: range) -> None:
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


def _fit_header(names: list[str], block: TableBlock, width: int) -> list[str]:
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
        f"{option('sep')}, or use --no-header (header=False) if that line is a title. "
        f"{option('lines')} chooses the header and the rows."
    )


def _has_row_names(lines: Lines, sample: range) -> bool:
    labels = [lines.cells(line)[0] for line in sample]
    return len(set(labels)) == len(labels)


def _refuse_uneven(block: TableBlock, line: int, width: int, named: int, options: Options) -> None:
    """A row may have more or fewer separators at its end, but not more or fewer values."""
    lines, count = block.lines, int(block.lines.widths[line])
    table = [*block.header, *range(block.start, block.stop)]
    rows = table[len(block.header) :]
    even = [at for at in rows if lines.widths[at] >= named and lines.extent(at) <= width]
    remedy = "Correct it; a missing value needs an empty cell."
    if len(even) > 1:
        others = lines.span([*block.header, *even])
        chosen = option("lines", others if len(others) < 200 else None)
        remedy += f" To leave out such lines, use {chosen}."
    if count < width and block.header and "short-lines" not in options.as_is:
        remedy += f" If its last cells are missing, {option('lines', lines.span(table))} takes it."
    raise InputError(
        f"{lines.place(line).capitalize()} has {counted(count, 'cell')} where the table has "
        f"{width:,}: {quoted(lines.text(line))}. {remedy} If the separator is wrong, name it with "
        f"{option('sep')}."
    )


def _even_row(lines: Lines, line: int, width: int) -> bytes:
    text, sep, count = lines.raw(line), lines.sep.encode(), int(lines.widths[line])
    if count > width:
        text = text.rsplit(sep, count - width)[0]
    return text + sep * (width - count) + b"\n"
