"""An index of a text's lines, built with array operations so that few are split in Python."""

import csv
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.model import Positions
from mtp2.tables.values.cells import MISSING, is_number, split_flag

NEWLINE, SPACE, QUOTE = b'\n "'


class Lines:
    """The lines that hold anything, each with its width in cells and its number in the file.

    `sparse` marks those that may hold only a first cell, as titles and notes do, and
    `after_blank` those that follow an empty line. A quoted line break does not end a line.
    In a survey, `answers` are the words that stand for numbers, and `is_worded_row` knows its rows.
    """

    def __init__(self, data: bytes, sep: str, sheet: str | None = None) -> None:
        self.data, self.sep, self.sheet = data, sep, sheet
        self.word = "line" if sheet is None else "row"
        self._cells: dict[int, list[str]] = {}
        self.answers: set[str] = set()
        self.is_worded_row: Callable[[list[str]], bool] | None = None
        text = np.frombuffer(data, np.uint8)
        ends = _find(text, NEWLINE, limits.MAX_LINES, "lines")
        seps = _find(text, ord(sep), limits.MAX_CELLS, "cells")
        numbers = np.arange(1, len(ends) + 1)
        if b'"' in data:
            quotes = _quote_bounds(data, text, sep)
            seps = _outside(seps, quotes)
            unquoted = _outside(ends, quotes)
            if sheet is None and len(unquoted) < len(ends):
                numbers = np.append(1, np.searchsorted(ends, unquoted[:-1]) + 2)
            ends, numbers = unquoted, numbers[: len(unquoted)]
        starts = np.append(0, ends[:-1] + 1)
        seps_before = np.append(0, np.searchsorted(seps, ends))
        self.starts, self.ends, self.numbers = starts, ends, numbers
        self.widths = np.diff(seps_before) + 1
        limits.require_at_most(int(self.widths.max()), limits.MAX_COLUMNS, "columns")
        self.sparse = self._find_sparse(text, seps, seps_before[:-1])
        self._drop_blank(text)

    def _find_sparse(
        self, text: NDArray[np.uint8], seps: Positions, first_sep: Positions
    ) -> NDArray[np.bool_]:
        sep = ord(self.sep)
        last = text[self.ends - 1]
        sparse = (self.widths > 1) & ((last == sep) | (last == SPACE) | (last == QUOTE))
        after = seps[first_sep[sparse]] + 1
        one, two = text[after], text[np.minimum(after + 1, len(text) - 1)]
        padded = (one == SPACE) & ((two == sep) | (two == NEWLINE))
        sparse[sparse] = (one == sep) | (one == NEWLINE) | padded | (one == QUOTE) & (two == QUOTE)
        return sparse

    def _drop_blank(self, text: NDArray[np.uint8]) -> None:
        blank = self.ends - self.starts == self.widths - 1
        doubtful = np.flatnonzero((self.sparse | (self.widths == 1)) & ~blank)
        first = text[self.starts[doubtful]]
        padding = b' \t"\xc2\xa0' + self.sep.encode()
        for line in doubtful[np.isin(first, list(padding))]:
            blank[line] = not self.raw(line).strip(padding)
        self.after_blank = np.append(False, blank[:-1])
        self.empty_rows = self.numbers[blank & (self.widths > 1)]
        if blank.any():
            self._keep(~blank)

    def _keep(self, is_kept: NDArray[np.bool_]) -> None:
        for name in ("starts", "ends", "numbers", "widths", "sparse", "after_blank"):
            setattr(self, name, getattr(self, name)[is_kept])

    def choose(self, ranges: Sequence[tuple[int, int]]) -> None:
        """Keep only the lines with these numbers, as if nothing stood between them."""
        is_chosen = np.zeros(len(self), bool)
        for first, last in ranges:
            is_chosen[slice(*np.searchsorted(self.numbers, [first, last + 1]))] = True
        self._keep(is_chosen)
        self.after_blank[:] = False

    def span(self, lines: Sequence[int] | Positions) -> str:
        """Lines in order, as `--lines` takes them."""
        at = np.asarray(lines, np.intp)
        runs = np.split(self.numbers[at], np.flatnonzero(np.diff(at) > 1) + 1)
        return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)

    def __len__(self) -> int:
        return len(self.starts)

    def raw(self, line: int) -> bytes:
        return self.data[self.starts[line] : self.ends[line]]

    def text(self, line: int) -> str:
        return self.raw(line).decode().strip(self.sep + ' "')

    def place(self, line: int) -> str:
        return f"{self.word} {self.numbers[line]}"

    def cells(self, line: int) -> list[str]:
        if line not in self._cells:
            if len(self._cells) > 256:
                self._cells.clear()
            self._cells[line] = [cell.strip() for cell in self._split(line)]
        return self._cells[line]

    def _split(self, line: int) -> list[str]:
        text = self.raw(line).decode()
        if '"' not in text:
            return text.split(self.sep)
        try:
            return next(csv.reader([text], delimiter=self.sep, skipinitialspace=self.sep != " "))
        except csv.Error as error:
            raise InputError(f"Check the quotes on {self.place(line)}: {error}.") from error

    def filled(self, line: int) -> int:
        cells = self.cells(line)
        return len(cells) - cells.count("")

    def extent(self, line: int) -> int:
        """The width without empty cells at the end."""
        cells = self.cells(line)
        return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)

    def has_number(self, line: int) -> bool:
        cells = self.cells(line)
        if any(map(is_number, cells[:4])) or any(map(is_number, set(cells))):
            return True
        # Names can look like flagged numbers, so these count only below a line of their width.
        is_below = line > 0 and self.widths[line - 1] == len(cells) > 1
        if is_below and all(split_flag(cell)[1] or cell in MISSING for cell in cells[-3:]):
            return any(split_flag(cell)[1] for cell in cells)
        return self.is_worded_row is not None and self.is_worded_row(cells)

    def is_comment(self, line: int) -> bool:
        start = self.starts[line]
        return self.data.startswith((b"#", b"!", b"//", b"```"), start) and not (
            self.data.startswith((b"#N/A", b"#NA"), start)
        )


def _find(text: NDArray[np.uint8], byte: int, limit: int, what: str) -> Positions:
    found = text == byte
    limits.require_at_most(int(np.count_nonzero(found)), limit, what)
    return np.flatnonzero(found)


def _quote_bounds(data: bytes, text: NDArray[np.uint8], sep: str) -> Positions:
    """Where quoted stretches open and close, in turn."""
    quotes = np.flatnonzero(text == QUOTE)
    edges = [ord(sep), NEWLINE, QUOTE]
    if len(quotes) % 2 == 0:
        before, after = text[quotes[0::2] - 1], text[quotes[1::2] + 1]
        if np.isin(before, edges).all() and np.isin(after, edges).all():
            return quotes
    # Padded cells, or a quote that is only a character, as in 5" disk.
    mark = re.escape(sep.encode())
    field = re.compile(rb'(?<![^%b\n]) *+("(?:[^"]++|"")*+")(?= *[%b\n])' % (mark, mark))
    spans = [match.span(1) for match in field.finditer(data)]
    return np.array([(start, end - 1) for start, end in spans], np.intp).ravel()


def _outside(positions: Positions, quotes: Positions) -> Positions:
    passed = np.searchsorted(positions, quotes)
    if np.array_equal(passed[0::2], passed[1::2]):
        return positions
    return positions[np.searchsorted(quotes, positions) % 2 == 0]
