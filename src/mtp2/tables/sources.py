"""From a path, a stream or an archive to content of a known format."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from mtp2.errors import InputError, listing
from mtp2.tables import limits
from mtp2.tables.model import Log, option

Source = str | os.PathLike[str] | IO[Any]

COMPRESSIONS: dict[str, tuple[tuple[bytes, ...], Any]] = {
    "gzip": ((b"\x1f\x8b",), gzip.open),
    "bzip2": (tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)), bz2.open),
    "xz": ((b"\xfd7zXZ\x00",), lzma.open),
}
SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1\x15",
    "feather": rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff...\0",
    "xls": rb"\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]@",
    "por": rb".{0,200}ASCII SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n(\d{6}\r?\n){2}",
    "mat73": rb"MATLAB .{505}\x89HDF",
    "mat": rb"MATLAB .{117}(\0\x01IM|\x01\0MI)",
    # Version 4 has no mark: its type, two sizes, whether it is complex, and a name with its length.
    "mat4": rb"([\0-\x34]\0{3}.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)\w+\0",
    "octave": rb"([#%] Created by Octave[^\n]*\n)?[#%] name: \w+\r?\n[#%] type: ",
    "hdf5": rb"\x89HDF",
    "mtx": rb"(\xef\xbb\xbf)?%%?(?i:MatrixMarket)",
    "gct": rb"(\xef\xbb\xbf)?#1\.[23]\s*\n\d+[ \t]+\d+([ \t]+\d+[ \t]+\d+)?[ \t\r]*\n",
}
SIGNATURE = re.compile(
    b"|".join(b"(?P<%b>%b)" % (name.encode(), mark) for name, mark in SIGNATURES.items()), re.DOTALL
)
REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which is never loaded",
    (b"Octave-1-L", b"Octave-1-B"): "in Octave's own binary format, and not saved with -v7",
    (b"%PDF-",): "a PDF document",
    (b"\x28\xb5\x2f\xfd",): "compressed with Zstandard",
}
SAVE_AS = "Save the table as CSV, Excel (.xlsx), Parquet or NumPy."
WORKBOOK = r"(spreadsheetml|ms-excel)\.(sheet|template)\.(macroEnabled\.)?main\+xml"
MAX_NESTING = 2
CHUNK_BYTES = 2**22


@dataclass
class Content:
    format: str
    stream: IO[bytes]
    size: int
    is_decoded: bool = False


@contextmanager
def engine_errors(kind: str) -> Iterator[None]:
    """Engines report a damaged file with exceptions of many unrelated types."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except ImportError as error:
        raise InputError(
            f"Reading {kind} needs a package that is missing: {error}. Install mtp2 again, with "
            "its dependencies."
        ) from error
    except Exception as error:
        raise InputError(
            f"The file cannot be read as {kind}: {str(error)[:200] or type(error).__name__}. "
            "It may be damaged or incomplete: download or save it again."
        ) from error


def codec_name(encoding: str) -> str:
    """The one name that Python gives all spellings of an encoding."""
    try:
        return codecs.lookup(encoding).name
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}. Give one like cp1252 with {option('encoding')}."
        ) from None


@contextmanager
def open_content(source: Source, log: Log) -> Iterator[Content]:
    # A file may hold any bits. What is not finite gets a message of its own, not one from NumPy.
    with memory_errors(), np.errstate(all="ignore"), ExitStack() as stack:
        yield _identify(*_open(source, stack), log)


@contextmanager
def memory_errors() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise InputError("The table does not fit in memory. Save a part of it.") from error


def _open(source: Source, stack: ExitStack) -> tuple[IO[bytes], bool]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("Standard input is closed. Give the path of a file.")
        return _drain(getattr(sys.stdin, "buffer", sys.stdin))
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise InputError(f"Give a path or an open file, not a {type(source).__name__}.")
        return _drain(source)
    name = os.fspath(source)
    try:
        stream = stack.enter_context(Path(name).expanduser().open("rb"))
    except FileNotFoundError:
        remedy = "Download it first." if "://" in name else "Check the path."
        raise InputError(f"There is no file {name[:300]!r}. {remedy}") from None
    except IsADirectoryError:
        raise InputError(f"{name!r} is a directory. Name a file in it.") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"Cannot open {name[:300]!r}: {error}.") from error
    # Pipes and devices have no size, and cannot be read twice.
    return (stream, False) if os.fstat(stream.fileno()).st_size else _drain(stream)


def _drain(stream: IO[Any], packed: int | None = None) -> tuple[IO[bytes], bool]:
    """A seekable copy of the stream, and whether it came as text."""
    copy, is_text = io.BytesIO(), False
    with engine_errors("a stream" if packed is None else "an archive"):
        while chunk := stream.read(CHUNK_BYTES):
            is_text = isinstance(chunk, str)
            copy.write(chunk.encode() if is_text else chunk)
            if packed is not None:
                limits.require_modest_expansion(packed, copy.tell())
            limits.require_at_most(copy.tell(), limits.MAX_BYTES, "bytes")
    return copy, is_text


def _identify(stream: IO[bytes], is_decoded: bool, log: Log) -> Content:
    """Go by the content: file name extensions are often wrong or absent."""
    packed = stream.seek(0, io.SEEK_END)
    limits.require_at_most(packed, limits.MAX_BYTES, "bytes")
    for _ in range(MAX_NESTING + 1):
        size = stream.seek(0, io.SEEK_END)
        if not size:
            raise InputError("The file is empty. Export or download it again.")
        stream.seek(0)
        start = stream.read(4096)
        stream.seek(0)
        compression = next((c for c in COMPRESSIONS if start.startswith(COMPRESSIONS[c][0])), None)
        if compression:
            with COMPRESSIONS[compression][1](stream) as unpacking:
                stream, _ = _drain(unpacking, packed)
            log.note(f"Unpacked the {compression} file.")
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            inside = _look_in_zip(stream, packed, log)
            if isinstance(inside, str):
                stream.seek(0)
                return Content(inside, stream, packed)
            stream = inside
        else:
            return Content(_plain_format(start), stream, packed, is_decoded)
    raise InputError("The file is an archive within archives. Unpack it first.")


def _plain_format(start: bytes) -> str:
    for signatures, description in REFUSED.items():
        if start.startswith(signatures):
            raise InputError(f"The file is {description}. {SAVE_AS}")
    if start[257:263] in (b"ustar\x00", b"ustar "):
        raise InputError("The file is a tar archive. Unpack it and name one file.")
    match = SIGNATURE.match(start)
    return match.lastgroup or "text" if match else "text"


def files_in(archive: zipfile.ZipFile) -> list[str]:
    """Without folders, and without the hidden files that macOS adds."""
    files = (name for name in archive.namelist() if not name.endswith("/"))
    return [name for name in files if not PurePosixPath(name).name.startswith(".")]


def office_part(archive: zipfile.ZipFile, kind: str) -> str | None:
    """Where a workbook says that its part of this kind is. Excel's own places are only a custom."""
    parts = ElementTree.fromstring(archive.read("[Content_Types].xml")).iterfind("{*}Override")
    found = (part for part in parts if re.search(kind, part.get("ContentType", "")))
    return next((part.attrib["PartName"].lstrip("/") for part in found), None)


def _look_in_zip(stream: IO[bytes], packed: int, log: Log) -> str | IO[bytes]:
    """The name of the format that this zip file is, or else its only member."""
    with engine_errors("a zip archive"), zipfile.ZipFile(stream) as archive:
        limits.require_modest_expansion(packed, sum(m.file_size for m in archive.infolist()))
        names = files_in(archive)
        is_office = "[Content_Types].xml" in names
        if "xl/workbook.xml" in names or (is_office and office_part(archive, WORKBOOK)):
            return "xlsx"
        if names and all(name.endswith(".npy") for name in names):
            return "npz"
        if "mimetype" in names or is_office:
            raise InputError(f"The file is an office document, but not .xlsx or .xls. {SAVE_AS}")
        if len(names) != 1:
            raise InputError(
                f"The zip archive holds {len(names)} files ({listing(names)}). "
                "Unpack it, and name one or their directory."
            )
        log.note(f"Unpacked {names[0]!r} from the zip archive.")
        with archive.open(names[0]) as member:
            return _drain(member, packed)[0]
