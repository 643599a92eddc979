"""R's serialisation, as "R Internals" describes it, read into a tree of vectors.

A workspace may hold anything beside its tables, and nothing tells an object's length, so models,
functions and environments are walked too, and then dropped. The package rdata stops at some of
them, such as every fitted glm.
"""

import codecs
import io
from collections.abc import Generator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from mtp2.tables import limits


class Type(IntEnum):
    NIL, SYMBOL, PAIRS, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, CHARS = range(10)
    LOGICAL, INTEGER, REAL, COMPLEX, TEXT, DOTS = 10, 13, 14, 15, 16, 17
    LIST, EXPRESSION, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
    ALTREP, PAIRS_WITH_ATTRIBUTES, CALL_WITH_ATTRIBUTES, BASE, EMPTY = range(238, 243)
    REPEAT, FIRST_OF_REPEATS = 243, 244
    PERSISTENT, PACKAGE, NAMESPACE, BASE_NAMESPACE, MISSING, UNBOUND, GLOBAL = range(247, 254)
    NULL, REFERENCE = 254, 255


LINKED = {Type.PAIRS, Type.CLOSURE, Type.PROMISE, Type.CALL, Type.DOTS}
WITH_ATTRIBUTES = {Type.PAIRS_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES}
COMPILED_CALLS = {Type.PAIRS, Type.CALL, Type.REPEAT, Type.FIRST_OF_REPEATS, *WITH_ATTRIBUTES}
HAS_ATTRIBUTES, HAS_TAG, IS_LATIN1 = 1 << 9, 1 << 10, 1 << 14
MISSING_INTEGER = -(2**31)
# About what Python takes for each, beyond the bytes of the file.
BYTES_PER_TEXT, BYTES_PER_OBJECT = 64, 512


@dataclass(slots=True, eq=False)
class RObject:
    """`values` has a vector's numbers, with NaN for NA, or its texts, with None.

    `items` has the named members of a list.
    """

    type: Type
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    items: list[tuple[str, "RObject"]] = field(default_factory=list)
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def get(self, attribute: str) -> list[Any]:
        return self.attributes[attribute].values.tolist() if attribute in self.attributes else []

    def members(self) -> list[tuple[str, "RObject"]]:
        if self.type != Type.LIST:
            return self.items if self.type == Type.PAIRS else []
        names = self.get("names") or range(1, len(self.items) + 1)
        return [(str(name), item) for name, (_, item) in zip(names, self.items, strict=True)]


# A step yields the steps that read its parts, and is sent their results. Python's own stack would
# not hold the formula of a regression on a few hundred columns.
Step = Generator[Any, Any, Any]


def unserialise(data: bytes, packed: int, encoding: str | None) -> RObject:
    """The object of an .rds file, or the pairs of names and objects in a workspace."""
    stack, result = [_Parser(data, packed, encoding).item()], None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    assert result is not None
    return result


class _Parser:
    def __init__(self, data: bytes, packed: int, encoding: str | None) -> None:
        self._stream, self._size = io.BytesIO(data), len(data)
        self._packed, self._spent = packed, 0
        self._referable: list[RObject] = []
        if data.startswith(b"RD"):
            self._stream.readline()
        self._is_ascii = self._stream.readline().startswith(b"A")
        self._order = "<" if data[self._stream.tell()] else ">"
        version, _, _ = self._integer(), self._integer(), self._integer()
        native = self._bytes(self._integer()).decode() if version > 2 else ""
        self._encoding = encoding or _single_byte_codec(native)

    def item(self, flags: int | None = None) -> Step:
        flags = self._integer() if flags is None else flags
        self._spend(BYTES_PER_OBJECT)
        found = RObject(kind := Type(flags & 0xFF))
        if kind == Type.REFERENCE:
            return self._referable[(flags >> 8 or self._integer()) - 1]
        if kind in LINKED:
            return (yield self._pairs(found, flags))
        if kind == Type.ALTREP:
            about = yield self.item()
            found = self._expanded(about.items[0][1].values[0], (yield self.item()))
            found.attributes = dict((yield self.item()).items)
            return found
        yield self._content(found, flags)
        if flags & HAS_ATTRIBUTES:
            found.attributes = dict((yield self.item()).items)
        return found

    def _content(self, found: RObject, flags: int) -> Step:
        match found.type:
            case Type.LOGICAL | Type.INTEGER:
                whole = self._numbers("i4", self._length())
                found.values = np.where(whole == MISSING_INTEGER, np.nan, whole)
            case Type.REAL:
                found.values = self._numbers("f8", self._length())
            case Type.TEXT:
                found.values = self._texts(self._length())
            case Type.LIST | Type.EXPRESSION:
                for _ in range(self._length()):
                    found.items.append(("", (yield self.item())))
            case Type.SYMBOL:
                found.values = self._texts(1)
                self._referable.append(found)
            case Type.PERSISTENT | Type.PACKAGE | Type.NAMESPACE:
                self._integer()
                self._texts(self._length())
                self._referable.append(found)
            case Type.ENVIRONMENT | Type.POINTER | Type.WEAK_REFERENCE:
                self._referable.append(found)
                if found.type == Type.ENVIRONMENT:
                    self._integer()
                for _ in range({Type.ENVIRONMENT: 4, Type.POINTER: 2}.get(found.type, 0)):
                    yield self.item()
            case Type.BYTECODE:
                self._integer()
                yield self._bytecode()
            case Type.SPECIAL | Type.BUILTIN | Type.CHARS:
                self._text(flags)
            case Type.COMPLEX:
                self._numbers("f8", 2 * self._length())
            case Type.RAW:
                (self._lines if self._is_ascii else self._bytes)(self._length())

    def _pairs(self, found: RObject, flags: int) -> Step:
        while flags & 0xFF in LINKED:
            if flags & HAS_ATTRIBUTES:
                found.attributes |= dict((yield self.item()).items)
            name = (yield self.item()).values[:1] if flags & HAS_TAG else ()
            found.items.append(("".join(map(str, name)), (yield self.item())))
            flags = self._integer()
        yield self.item(flags)
        return found

    def _bytecode(self) -> Step:
        self._spend(BYTES_PER_OBJECT)
        yield self.item()
        for _ in range(self._length()):
            kind = self._integer()
            yield self._bytecode() if kind == Type.BYTECODE else self._compiled_call(kind)

    def _compiled_call(self, kind: int) -> Step:
        if kind not in COMPILED_CALLS:
            yield self.item()
        elif kind == Type.REPEAT:
            self._integer()
        else:
            if kind == Type.FIRST_OF_REPEATS:
                _, kind = self._integer(), self._integer()
            for _ in range(1 + (kind in WITH_ATTRIBUTES)):
                yield self.item()
            for _ in range(2):
                yield self._compiled_call(self._integer())

    def _expanded(self, name: str, state: RObject) -> RObject:
        """R stores 1:n as three numbers, and the spellings of numbers not at all."""
        if name.startswith("compact_"):
            count, start, step = state.values
            self._spend(8 * max(int(count), 0))
            return RObject(Type.REAL, start + step * np.arange(count))
        if name.startswith("wrap_"):
            inner = state.items[0][1]
            return RObject(inner.type, inner.values, inner.items)
        if name == "deferred_string":
            numbers = state.items[0][1].values
            self._spend(BYTES_PER_TEXT * len(numbers))
            texts = [None if np.isnan(number) else f"{number:.15g}" for number in numbers]
            return RObject(Type.TEXT, np.array(texts, object))
        return RObject(Type.ALTREP)

    def _spend(self, size: int) -> None:
        self._spent += size
        limits.require_modest_expansion(self._packed, self._spent)

    def _length(self) -> int:
        length = self._integer()
        if not 0 <= length <= self._size - self._stream.tell():
            raise ValueError(f"the length before byte {self._stream.tell():,} is not valid")
        return length

    def _integer(self) -> int:
        if self._is_ascii:
            return int(self._lines(1)[0])
        return int.from_bytes(
            self._bytes(4), "little" if self._order == "<" else "big", signed=True
        )

    def _numbers(self, dtype: str, count: int) -> np.ndarray:
        if not self._is_ascii:
            kind = np.dtype(self._order + dtype)
            return np.frombuffer(self._bytes(count * kind.itemsize), kind).astype(dtype)
        self._spend(8 * count)
        words = (self._lines(1)[0].decode().replace("NA", "nan") for _ in range(count))
        return np.fromiter((float.fromhex(w) if "x" in w else float(w) for w in words), float)

    def _texts(self, count: int) -> np.ndarray:
        self._spend(BYTES_PER_TEXT * count)
        return np.fromiter((self._text(self._integer()) for _ in range(count)), object, count)

    def _text(self, flags: int) -> str | None:
        if flags & 0xFF not in (Type.CHARS, Type.SPECIAL, Type.BUILTIN):
            raise ValueError(f"the text before byte {self._stream.tell():,} is not valid")
        if (length := self._integer()) == -1:
            return None
        data = self._bytes(length)
        if flags & IS_LATIN1:
            return data.decode("cp1252", "replace")
        try:
            return data.decode()
        except UnicodeError:
            return data.decode(self._encoding, "replace")

    def _bytes(self, count: int) -> bytes:
        if self._is_ascii:
            escaped = self._lines(1)[0].replace(rb"\?", b"?")
            data = escaped.decode("unicode_escape").encode("latin-1")
        else:
            data = self._stream.read(max(count, 0))
        if len(data) != count:
            raise ValueError(f"it breaks off at byte {self._stream.tell():,}")
        return data

    def _lines(self, count: int) -> list[bytes]:
        lines = [self._stream.readline() for _ in range(count)]
        if lines and not lines[-1].endswith(b"\n"):
            raise ValueError(f"it breaks off at byte {self._size:,}")
        return [line.rstrip(b"\r\n") for line in lines]


def _single_byte_codec(native: str) -> str:
    """For text that is not UTF-8: the encoding of the session that saved it, if that tells."""
    try:
        name = codecs.lookup(native).name
    except LookupError:
        return "cp1252"
    return "cp1252" if name in ("utf-8", "ascii") else name
