"""CSV text that comes back exactly and that a spreadsheet will not run."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

# The apostrophe guards itself, so removing one on reading is never ambiguous.
_NEEDS_GUARD = re.compile(r"['\t\r\n]|\s*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]|^\s|\s$')


def text_cell(text: str | None) -> str:
    if text is None:
        return ""
    if _NEEDS_GUARD.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def unguarded(cell: str) -> str:
    return cell.removeprefix("'")


def cells_of(values: np.ndarray) -> list[str]:
    """Numbers as their shortest exact text, NaN as nothing, and anything else as text."""
    if values.dtype.kind in "biuf":
        return [repr(value) if value == value else "" for value in values.tolist()]
    return [text_cell(None if value is None or value != value else str(value)) for value in values]


def values_of(cells: Sequence[str]) -> np.ndarray:
    """The inverse of `cells_of`. Python's parser is exact, which not every pandas' is."""
    if cells and set(cells) <= {"True", "False"}:
        return np.array([cell == "True" for cell in cells])
    for kind in (int, float):
        with suppress(ValueError):
            return np.array([kind(cell or "nan") for cell in cells], dtype=kind)
    return np.array([unguarded(cell) or None for cell in cells], dtype=object)


def write_csv(
    file: Path, parts: Iterable[Mapping[str, np.ndarray]], header: list[str] | None = None
) -> None:
    """Write parts below each other, each as columns of finished cells.

    By default the header is that of the first part. A column that a part lacks is left empty.
    """
    if header is None:
        parts = list(parts)
        header = list(parts[0])
    with file.open("w", encoding="utf-8", errors="surrogatepass", newline="") as stream:
        stream.write(",".join(map(text_cell, header)) + "\n")
        for part in parts:
            empty = [""] * len(next(iter(part.values()), ()))
            rows = zip(*(part.get(name, empty) for name in header), strict=True)
            stream.writelines(",".join(row) + "\n" for row in rows)
