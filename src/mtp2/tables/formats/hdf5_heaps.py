"""The HDF5 library follows the lists in a damaged heap for ever, deaf to Ctrl-C.

Heaps have no checksum, so each is walked here when the library asks for it. Their layout is that of
the HDF5 File Format Specification, III.D and III.E.
"""

import io
import struct
from typing import IO, Any

GLOBAL_HEAP, LOCAL_HEAP = b"GCOL\x01", b"HEAP\0"
HEADER_BYTES = 16
END_OF_FREE_LIST = 1


class CheckedStream(io.RawIOBase):
    """`base` is where the file's addresses count from."""

    def __init__(self, stream: IO[bytes], base: int) -> None:
        self._stream, self._base = stream, base
        self._size = stream.seek(0, io.SEEK_END)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start = self._stream.tell()
        count: int = self._stream.readinto(buffer)  # type: ignore[attr-defined]
        mark = bytes(memoryview(buffer)[: len(GLOBAL_HEAP)])
        is_endless = {GLOBAL_HEAP: self._stands_still, LOCAL_HEAP: self._runs_in_circles}.get(mark)
        if is_endless and is_endless(start):
            raise ValueError(f"the heap at byte {start:,} is not valid")
        self._stream.seek(start + count)
        return count

    def _stands_still(self, start: int) -> bool:
        heap = self._bytes(start, self._number(start + 8))
        at = HEADER_BYTES
        while at + HEADER_BYTES <= len(heap):
            index, size = struct.unpack_from("<H6xQ", heap, at)
            # Object 0 is the free space, whose size includes its header.
            step = HEADER_BYTES + size + -size % 8 if index else size
            if not 0 < step <= len(heap):
                return True
            at += step
        return False

    def _runs_in_circles(self, start: int) -> bool:
        size, free, address = (self._number(start + at) for at in (8, 16, 24))
        seen = set()
        while free != END_OF_FREE_LIST and free < size and self._base + address + free < self._size:
            if free in seen:
                return True
            seen.add(free)
            free = self._number(self._base + address + free)
        return False

    def _number(self, start: int) -> int:
        return int.from_bytes(self._bytes(start, 8), "little")

    def _bytes(self, start: int, count: int) -> bytes:
        self._stream.seek(start)
        return self._stream.read(min(count, self._size))
