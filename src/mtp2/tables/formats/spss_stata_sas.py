"""SPSS, Stata and SAS files, with their labels and their declared missing values."""

import warnings
from typing import Any

from mtp2.errors import listing
from mtp2.tables import limits
from mtp2.tables.formats.frames import frame_as_grid
from mtp2.tables.formats.value_labels import apply_value_labels
from mtp2.tables.layout.cutting import choose_table
from mtp2.tables.model import Grid, Log, Options
from mtp2.tables.sources import Content, engine_errors

PROGRAMS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}


def read_spss_stata_sas(content: Content, options: Options, log: Log) -> Grid:
    choose_table([""], options.table, log)
    program = PROGRAMS[content.format]
    how: dict[str, Any] = {}
    if options.encoding and content.format != "por":
        how["encoding"] = options.encoding
    if content.format == "sav":
        how["user_missing"] = True
    with engine_errors(f"a file of {program}"), warnings.catch_warnings():
        # The engine warns of repeated names, which are reported later.
        warnings.simplefilter("ignore", UserWarning)
        import pyreadstat

        read = getattr(pyreadstat, f"read_{content.format}")
        _, about = read(content.stream, metadataonly=True, **how)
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
        content.stream.seek(0)
        frame, about = read(content.stream, **how)
        limits.require_shape(*frame.shape)
        limits.require_modest_expansion(content.size, len(frame) * row_bytes)
    log.note(f"Read as a file of {program}.")
    if long:
        log.note(f"Set aside as long text: column {listing(long)}.")
    grid = frame_as_grid(frame, options, log)
    grid.descriptions = {name: text for name, text in about.column_names_to_labels.items() if text}
    position = {name: at for at, name in enumerate(frame.columns)}
    apply_value_labels(
        grid,
        {position[name]: labels for name, labels in about.variable_value_labels.items()},
        {
            position[name]: [(span["lo"], span["hi"]) for span in spans]
            for name, spans in about.missing_ranges.items()
        },
        options,
        log,
        [position[name] for name, kind in about.variable_measure.items() if kind == "ordinal"],
    )
    return grid
