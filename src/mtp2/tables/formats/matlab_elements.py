"""The variables of a .mat file of versions 5 to 7, as MathWorks' "MAT-File Format" describes them.

SciPy's reader trusts the sizes and types in a file, and a damaged one crashes the process.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.sparse_arrays import compressed_matrix

HEADER_BYTES = 128
MAX_DEPTH = 3
COMPLEX_VALUES = "The matrix holds complex values. Save it as real numbers."
# Types of elements
MATRIX, COMPRESSED, UTF8 = 14, 15, 16
NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
NUMBERS |= {13: "u8", UTF8: "u1", 17: "u2", 18: "u4"}
# Classes of arrays
CELL, STRUCT, OBJECT, CHAR, SPARSE, NUMERIC, OPAQUE = 1, 2, 3, 4, 5, range(6, 16), 17
IS_COMPLEX, IS_LOGICAL = 1 << 11, 1 << 9

Element = tuple[int, memoryview]


@dataclass
class Variable:
    """It holds about `size` numbers. One that has a `kind` is no array of them."""

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any] = list
    is_text: bool = False
    kind: str = ""
    size: float = 0


def an_array(name: str, shape: tuple[int, ...], load: Callable[[], Any]) -> Variable:
    return Variable(name, shape, load, size=math.prod(shape))


def an_object(name: str, kind: str) -> Variable:
    """Only MATLAB knows what is in an object, so a table counts as larger than any matrix."""
    is_data = kind in ("table", "timetable", "dataset", "timeseries")
    return Variable(name, (), kind=f"of class {kind}", size=math.inf if is_data else 0)


def variables_in(data: bytes, packed: int) -> Iterator[Variable]:
    parser = _ElementParser("<" if data[:HEADER_BYTES].endswith(b"IM") else ">")
    spent = 0
    for kind, body in parser.elements(memoryview(data)[HEADER_BYTES:]):
        if kind == COMPRESSED:
            room = limits.unpacked_bytes(packed) - spent
            unpacked = zlib.decompressobj().decompress(body, room + 1)
            limits.require_modest_expansion(packed, spent := spent + len(unpacked))
            # Some writers leave the checksum out, so only its length may tell a damaged one.
            inside = list(islice(parser.elements(memoryview(unpacked)), 2))
            kind, body = inside[0] if len(inside) == 1 else (COMPRESSED, body)
        if kind != MATRIX:
            raise ValueError("a variable is not valid")
        yield from parser.variables(body, "")


@dataclass
class _ElementParser:
    order: str

    def elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(data):
            kind, length = struct.unpack_from(f"{self.order}II", data, at)
            start, after = at + 8, at + 8 + length + (0 if kind == COMPRESSED else -length % 8)
            if kind >> 16:  # a small element has its length and its data within the tag
                kind, length, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            if kind not in (MATRIX, COMPRESSED, *NUMBERS) or start + length > min(after, len(data)):
                raise ValueError("an element is not valid")
            yield kind, data[start : start + length]
            at = after

    def variables(self, array: memoryview, path: str) -> Iterator[Variable]:
        """`path` is the name of a struct's field."""
        parts = self.elements(array)
        flags = int(self._next(parts)[0]) if array else 0
        kind = flags & 0xFF
        if kind == OPAQUE:
            own, _, label = (self._next(parts).tobytes().decode("latin-1") for _ in range(3))
            yield an_object(path or own, label)
        if not CELL <= kind < OPAQUE:
            return
        shape = tuple(self._next(parts).tolist())
        own = self._next(parts).tobytes().decode("latin-1")
        # What objects keep for themselves is an array without a name.
        if not (name := path or own) or min(shape) <= 0:
            return
        is_open = name.count(".") < MAX_DEPTH
        if kind == STRUCT and math.prod(shape) == 1 and is_open:
            width, fields = int(self._next(parts)[0]), self._next(parts).tobytes()
            for at, (_, member) in zip(range(0, len(fields), width or 1), parts, strict=True):
                field = fields[at : at + width].partition(b"\0")[0].decode("latin-1")
                yield from self.variables(member, f"{name}.{field}")
        elif kind in (CELL, STRUCT, OBJECT):
            members = [part for part in parts if part[0] == MATRIX]
            inside = (v for _, m in members if is_open for v in self.variables(m, f"{name}."))
            size = sum(v.size for v in inside) if is_open else len(array) / 8
            label = {CELL: "a cell array", STRUCT: "a struct array", OBJECT: "an object"}[kind]
            texts = partial(self._cells, members)
            yield Variable(name, (math.prod(shape),), texts, kind == CELL, label, size)
        elif kind not in (CHAR, SPARSE, *NUMERIC):
            yield an_object(name, "function_handle")
        elif kind == CHAR:
            yield Variable(name, shape[:1], partial(self._lines, parts, shape[0]), True, "text")
        else:
            yield an_array(name, shape, partial(self._matrix, parts, shape, flags))

    def _next(self, parts: Iterator[Element]) -> np.ndarray:
        kind, body = next(parts, (MATRIX, b""))
        if kind not in NUMBERS:
            raise ValueError("a part of an array is not valid")
        return np.frombuffer(body, self.order + NUMBERS[kind])

    def _matrix(self, parts: Iterator[Element], shape: tuple[int, ...], flags: int) -> Any:
        if flags & IS_COMPLEX:
            raise InputError(COMPLEX_VALUES)
        if flags & 0xFF != SPARSE:
            limits.require_shape(*shape)
            return self._next(parts).reshape(shape, order="F")
        rows, starts = self._next(parts), self._next(parts)
        # MATLAB writes true as one byte, under the type of a double.
        values = np.ones(len(rows)) if flags & IS_LOGICAL else self._next(parts)
        return compressed_matrix(values.astype(float), rows, starts, shape)

    def _lines(self, parts: Iterator[Element], count: int) -> list[str]:
        """Of a matrix of characters, which is stored column by column."""
        kind, body = next(parts, (UTF8, memoryview(b"")))
        if kind == UTF8:
            text = bytes(body).decode(errors="replace")
        else:
            text = "".join(map(chr, self._next(iter([(kind, body)])).tolist()))
        return [text[at::count].strip() for at in range(min(count, len(text)))]

    def _cells(self, parts: list[Element]) -> list[str]:
        """The cells' texts, or nothing unless each is one line."""
        words = []
        for _, cell in parts:
            is_text = len(cell) > 0 and self._next(self.elements(cell))[0] & 0xFF == CHAR
            found = next(self.variables(cell, "cell"), None) if is_text else None
            if found is None or found.shape != (1,):
                return []
            words += found.load()
        return words
