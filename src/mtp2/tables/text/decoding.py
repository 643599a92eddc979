"""From bytes in any encoding to UTF-8 with one kind of line end."""

import codecs
import re

from mtp2.errors import InputError
from mtp2.tables.model import Log, option
from mtp2.tables.sources import SAVE_AS, Content

MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
MARKUP = re.compile(rb'\s*(<!doctype|<html|<\?xml|<table[ >]|\{\s*"|\[\s*[\[{])', re.IGNORECASE)


def decode(content: Content, encoding: str | None, log: Log) -> tuple[bytes, str]:
    """The text as UTF-8, every line ending in a line feed, and the encoding it had."""
    data = content.stream.read()
    name = "UTF-8" if content.is_decoded else encoding or _marked_encoding(data)
    is_guess = False
    if name is None:
        _refuse_binary(data)
    try:
        if name or not data.isascii():
            data = data.decode(name or "UTF-8").encode()
    except LookupError:
        raise InputError(
            f"Unknown encoding {name!r}. Give one like cp1252 with {option('encoding')}."
        ) from None
    except UnicodeError as error:
        if name:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"Line {line} is not valid {name}. Name the encoding with {option('encoding')}."
            ) from error
        data, name = _decode_western(data)
        is_guess = True
    _refuse_binary(data)
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if MARKUP.match(data):
        raise InputError(f"The file is a web page, XML or JSON, not a table. {SAVE_AS}")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("The file is a Git LFS pointer. Fetch the data with 'git lfs pull'.")
    if is_guess:
        log.warn(
            f"The file is not UTF-8 and was read as {name}. "
            f"If names look wrong, name the encoding with {option('encoding')}."
        )
    if b"\r" in data:
        is_crlf = data.count(b"\r") == data.count(b"\r\n")
        data = data.replace(b"\r", b"") if is_crlf else b"\n".join(data.splitlines())
    return data if data.endswith(b"\n") else data + b"\n", name or "UTF-8"


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a zero beside every digit and separator.
    even, odd = data[0:2000:2], data[1:2000:2]
    for high, low, name in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return name
    return None


def _decode_western(data: bytes) -> tuple[bytes, str]:
    try:
        return data.decode("cp1252").encode(), "Windows-1252"
    except UnicodeError:
        return data.decode("latin-1").encode(), "Latin-1"


def _refuse_binary(data: bytes) -> None:
    if b"\x00" in data or CONTROL.search(data, 0, 4096):
        raise InputError(
            f"The file holds binary data, not a table. {SAVE_AS} "
            f"If it is text, name its encoding with {option('encoding')}."
        )
