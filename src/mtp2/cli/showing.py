"""`mtp2 read`: the table that a fit would use, each column's role, and what was left out."""

import argparse
import filecmp
import os
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, counted, listing
from ..filesystem import sync_file
from ..graph.folder.cells import cells_of, text_cell
from ..tables.arguments import checked_options
from ..tables.layout.vocabulary import TIMES, names_rows
from ..tables.model import Log
from ..tables.reader import read_logged
from ..tables.values.cells import folded, is_number
from . import reading
from .conclusion import Entry, laid_out, printable
from .terminal import Terminal

_WIDTH = 87  # beside the headings
_FIRST_ROWS, _LAST_ROWS, _LONGEST_NAME = 5, 2, 24
_MOST_ALIKE, _EXAMPLES = 60, 6  # columns of one role that get a line each; or else so many
_CELLS_AT_ONCE = 1_000_000


def show(arguments: argparse.Namespace) -> int:
    terminal, log = Terminal(arguments.quiet or arguments.out == "-"), Log()
    options = checked_options(**reading.options(arguments))
    table = None
    try:
        table = read_logged(arguments.file, options, log)[0]
    finally:
        # How far the reading came helps most when the file is refused.
        if table is not None or log.notes:
            for line in laid_out(_entries(table, log)):
                terminal.say(line)
        for warning in log.warnings:
            terminal.note(f"mtp2: warning: {warning}")
    if arguments.out == "-":
        with suppress(BrokenPipeError):
            sys.stdout.buffer.writelines(_as_csv(table))
            sys.stdout.flush()
    elif arguments.out is not None:
        _write(table, Path(arguments.out).expanduser())
        terminal.say(f"{'Written':13}{arguments.out}")
    return 0


def _entries(table: pd.DataFrame | None, log: Log) -> Iterator[Entry]:
    notes = [note for note in log.notes if note not in log.omissions]
    if table is not None:
        yield "Table", [notes.pop(), *_preview(table)]
    if log.span:
        yield "Taken from", _wrapped([textwrap.shorten(log.span.replace(",", ", "), 2 * _WIDTH)])
    yield "Columns", _roles(table, log)
    yield "Left out", _wrapped(log.omissions or ["Nothing."] * (table is not None))
    yield "Notes", _wrapped(notes)


def _preview(table: pd.DataFrame) -> list[str]:
    """The first and last rows, of as many columns as fit."""
    rows = np.arange(len(table))
    if is_cut := len(rows) > _FIRST_ROWS + _LAST_ROWS + 1:
        rows = np.r_[rows[:_FIRST_ROWS], rows[-_LAST_ROWS:]]
    part = table.iloc[:, : _WIDTH // 3].iloc[rows]
    columns = [[part.index.name or "", *_labels(part.index)]]
    columns += [[name, *(f"{value:.6g}" for value in part[name])] for name in part.columns]
    lines = [""] * (len(rows) + 1)
    for at, column in enumerate(columns):
        cells = [_short(cell) for cell in column]
        width = max(map(len, cells))
        if at > 1 and len(lines[0]) + width + 6 > _WIDTH:
            lines = [f"{line}  ..." for line in lines]
            break
        aligned = (f"  {cell:>{width}}" if at else f"{cell:{width}}" for cell in cells)
        lines = [line + cell for line, cell in zip(lines, aligned, strict=True)]
    if is_cut:
        lines.insert(_FIRST_ROWS + 1, "...")
    return lines


def _roles(table: pd.DataFrame | None, log: Log) -> Iterator[str]:
    """The columns that shape the table, then its variables, then the columns left out."""
    reasons = {name: why for name, role, why in log.roles if role == "variable"}
    alike: dict[tuple[str, str], list[str]] = {}
    for name, role, why in log.roles:
        if role != "variable":
            alike.setdefault((role, why), []).append(name)
    for name in () if table is None else table.columns:
        alike.setdefault(("variable", reasons.get(name, log.origin)), []).append(name)
    rows = []
    for role, why in sorted(alike, key=lambda key: (key[0] == "left out", key[0] == "variable")):
        names = alike[role, why]
        shown = names if len(names) <= _MOST_ALIKE else names[:_EXAMPLES]
        for name in shown:
            values = _range(table[name]) if table is not None and role == "variable" else ""
            rows.append((_short(name), role, why + values))
        if rest := names[len(shown) :]:
            rows.append((f"{len(rest):,} more", role, f"the same, up to {listing(rest[-1:])}"))
    width = max((len(name) for name, _, _ in rows), default=0)
    for name, role, why in rows:
        start = f"{name:{width}}  {role:10}  "
        yield from textwrap.wrap(
            printable(why), _WIDTH, initial_indent=start, subsequent_indent=" " * len(start)
        )


def _range(column: "pd.Series[float]") -> str:
    values = np.asarray(column, float)
    known = values[~np.isnan(values)]
    if not len(known):
        return "; all missing"
    gaps = f", {counted(len(values) - len(known), 'gap')}" if len(known) < len(values) else ""
    return f"; from {known.min():.6g} to {known.max():.6g}{gaps}"


def _short(text: object) -> str:
    text = printable(text)
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 11]}...{text[-8:]}"


def _wrapped(sentences: Iterable[str]) -> Iterator[str]:
    for text in sentences:
        yield from textwrap.wrap(
            text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )


def _labels(index: pd.Index) -> list[str]:
    return np.where(index.isna(), "", index.astype(str)).tolist()


def _as_csv(table: pd.DataFrame) -> Iterator[bytes]:
    """With exact numbers, and with names that a spreadsheet will not run as formulas."""
    rows: list[list[str]] = [[] for _ in range(len(table) + 1)]
    index = table.index
    if not isinstance(index, pd.RangeIndex):
        labels = _labels(index)
        labels = labels if index.dtype.kind in "iufM" else list(map(text_cell, labels))
        name = "" if index.name is None or index.name in table else str(index.name)
        is_time = folded(name) in TIMES and index.is_monotonic_increasing and index.is_unique
        if not (is_time or names_rows(name)) and any(map(is_number, labels)):
            name = ""  # so that they are read as labels again
        rows = [[cell] for cell in (text_cell(name), *labels)]
    # Quotes tell a header of numbers from a first row.
    names = [f'"{name}"' if name.isdecimal() else text_cell(name) for name in table.columns]
    yield _line([*rows[0], *names])
    step = max(1, _CELLS_AT_ONCE // table.shape[1])
    for start in range(0, len(table), step):
        values = table.iloc[start : start + step].to_numpy(float)
        for label, row in zip(rows[start + 1 : start + 1 + step], values, strict=True):
            cells = [cell.removesuffix(".0") for cell in cells_of(row)]
            # A line of nothing but commas would be taken for an empty one.
            yield _line([*label, *(cells if label or any(cells) else ["NA"] * len(cells))])


def _line(cells: list[str]) -> bytes:
    return (",".join(cells) + "\n").encode(errors="backslashreplace")


def _write(table: pd.DataFrame, file: Path) -> None:
    """All of it or nothing, and never in place of another file."""
    staged = file.parent / f".mtp2-{os.urandom(8).hex()}.csv"
    try:
        with staged.open("xb") as stream:
            stream.writelines(_as_csv(table))
        sync_file(staged)
        if not os.path.lexists(file):
            staged.rename(file)
        elif not file.is_file() or not filecmp.cmp(staged, file, shallow=False):
            raise InputError(
                f"{file} exists already, and was left as it is. Remove it, or give --out the name "
                "of a new file."
            )
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another --out.") from error
    finally:
        with suppress(OSError):
            staged.unlink()
