"""SPSS, Stata and SAS files, with their labels, their dates and their declared missing values."""

import io
import re
import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.codebook import Entry, coded_as_grid
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.sources import Content, codec_name, engine_errors

PROGRAMS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
RECORD_BYTES = 80
MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
# Where Python's name of an encoding is not that of iconv, which the engine uses.
ICONV_NAMES = {"iso8859": "iso-8859", "euc_": "euc-", "mac-roman": "macintosh", "-sig": ""}


def read_spss_stata_sas(content: Content, options: Options, log: Log) -> Grid:
    program = PROGRAMS[content.format]
    with engine_errors(f"a file of {program}"):
        if content.format == "xport":
            content = _choose_member(content, options, log)
        else:
            choose_table([""], options.table, log)
        log.note(f"Read as a file of {program}.")
        frame, about = _decoded(content, options, log)
        codebook = [
            Entry(
                about.column_names_to_labels.get(name) or "",
                about.variable_value_labels.get(name, {}),
                [(span["lo"], span["hi"]) for span in about.missing_ranges.get(name, ())],
                about.variable_measure.get(name) == "ordinal",
                program,
                about.original_variable_types.get(name) or "",
            )
            for name in frame.columns
        ]
        return coded_as_grid(frame, codebook, options, log)


def _choose_member(content: Content, options: Options, log: Log) -> Content:
    """A transport file is a library, and the engine would read later data sets as rows."""
    data = content.stream.read()
    if len(data.rstrip(b"\r\n\x1a")) > len(data) // RECORD_BYTES * RECORD_BYTES:
        raise ValueError(f"it is not made of whole records of {RECORD_BYTES} bytes")
    heads = [head for head in MEMBER.finditer(data) if head.start() % RECORD_BYTES == 0]
    if not heads:
        raise ValueError("it holds no data set")
    # The name follows two records and the word SAS, and is longer from version 8 on.
    fields = [
        (head.start() + 2 * RECORD_BYTES + 8, 8 if head[1] == b"ER" else 32) for head in heads
    ]
    names = [data[start : start + width] for start, width in fields]
    at = choose_table([name.decode("latin-1").strip() for name in names], options.table, log)
    starts = [*(head.start() for head in heads), len(data)]
    return replace(
        content, stream=io.BytesIO(data[: starts[0]] + data[starts[at] : starts[at + 1]])
    )


def _decoded(content: Content, options: Options, log: Log) -> tuple[pd.DataFrame, Any]:
    """Older files do not state their encoding, and some state a wrong one."""
    import pyreadstat

    tried: list[str | None] = [None, "Windows-1252"]
    if content.format == "por":  # it has a table of characters of its own
        tried = [None]
    elif options.encoding:
        tried = [codec_name(options.encoding)]
    for encoding in tried:
        try:
            found = _read(content, encoding, options, log)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if not isinstance(error, UnicodeError) and not re.search("encod|character", str(error)):
                raise
        else:
            if encoding != tried[0]:
                log.warn(
                    f"The file's text is in no encoding that it states, and was read as "
                    f"{encoding}. If names look wrong, name it with {option('encoding')}."
                )
            return found
    raise InputError(
        f"The file's text cannot be read as {options.encoding or 'UTF-8'}. "
        f"Name its encoding with {option('encoding')}."
    )


def _read(
    content: Content, encoding: str | None, options: Options, log: Log
) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    how: dict[str, Any] = {"disable_datetime_conversion": True}
    if encoding:
        how["encoding"] = re.sub("|".join(ICONV_NAMES), lambda m: ICONV_NAMES[m[0]], encoding)
    if content.format == "sav":
        how["user_missing"] = True

    def read(**more: Any) -> Any:
        content.stream.seek(0)
        with warnings.catch_warnings():
            # The engine warns of repeated names, which are reported later.
            warnings.simplefilter("ignore", UserWarning)
            return getattr(pyreadstat, f"read_{content.format}")(content.stream, **how, **more)

    _, about = read(metadataonly=True)
    row_bytes = sum(max(8, width) for width in about.variable_storage_width.values())
    # A file that does not state its rows holds at most as many as its bytes allow.
    rows = about.number_rows or content.size // max(row_bytes, 1)
    limits.require_shape(rows, about.number_columns)
    limits.require_modest_expansion(content.size, rows * row_bytes)
    if not about.number_rows:
        how["row_limit"] = limits.unpacked_bytes(content.size) // max(row_bytes, 1) + 1
    # Stata stores a long text once for all rows that have it, so its size is not known.
    widths = about.variable_storage_width if content.format == "dta" else {}
    long = [name for name, width in widths.items() if not width and name != options.by]
    if long:
        how["usecols"] = [name for name in about.column_names if name not in long]
    frame, about = read()
    limits.require_shape(*frame.shape)
    limits.require_modest_expansion(content.size, len(frame) * row_bytes)
    log.set_aside(long, "long text")
    return frame, about
