"""Checking the arguments of `read_table`."""

import re
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

from mtp2.errors import InputError, require_choice
from mtp2.tables.limits import MAX_LINES
from mtp2.tables.model import Options, option
from mtp2.tables.text.dialects import SEPARATORS
from mtp2.tables.values.answers import as_orders

SEPARATOR_SPELLINGS = {name: sep for sep, name in SEPARATORS.items()} | {"\\t": "\t", "\\s+": " "}

AS_IS = (
    *("words", "design-columns", "tool-columns", "extra-rows", "date-columns"),
    *("closed-days", "declared-missing", "diagonal", "short-lines", "times", "minus-signs"),
)


def as_texts(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(str(item).strip() for item in items)


def _as_ranges(given: object) -> tuple[tuple[int, int], ...]:
    ranges = []
    for text in filter(None, ",".join(as_texts(given)).replace(" ", "").split(",")):
        match = re.fullmatch(r"(\d{1,9})(?:[-–](\d{0,9}))?", text)
        ends = (int(match[1]), int(match[2] or MAX_LINES)) if match else (0, 0)
        if not 0 < ends[0] <= ends[1]:
            raise InputError(
                f"{option('lines')} takes numbers from 1 and ranges, as in 3,5-40 or 16-, "
                f"not {text!r}."
            )
        ranges.append((ends[0], ends[0]) if text.isdigit() else ends)
    return tuple(ranges)


def checked_options(**given: Any) -> Options:
    for name in ("na_values", "exclude", "as_is", "key_columns", "name_columns"):
        given[name] = as_texts(given.get(name))
    if given.get("columns") is not None:
        given["columns"] = as_texts(given["columns"])
    given["levels"] = as_orders(given.get("levels"))
    given["lines"] = _as_ranges(given.get("lines"))
    options = Options(**given)
    if (options.key_columns or options.name_columns) and (options.matrix or options.transpose):
        raise InputError(
            f"{option('key_columns')} and {option('name_columns')} describe a long table, which "
            "is no matrix and cannot be transposed. Leave one out."
        )
    if options.key_columns and options.index_column is None:
        options = replace(options, index_column=options.key_columns[0])
    if options.matrix and options.prices:
        raise InputError(
            f"Use {option('matrix', True)} or {option('prices', True)}, not both: "
            "a matrix holds no prices."
        )
    for what in options.as_is:
        require_choice(f"choice for {option('as_is')}:", what, AS_IS)
    if options.drop_splits and not options.prices:
        raise InputError(f"{option('drop_splits', True)} needs {option('prices', True)}.")
    if options.levels and ("words" in options.as_is or options.matrix or options.transpose):
        raise InputError(
            f"{option('levels')} reads columns of answers, so it does not go with a matrix, a "
            "transposed table or words left as they are. Leave one out."
        )
    if options.by is not None and (options.matrix or options.transpose):
        raise InputError(
            f"The groups in {options.by!r} need a row for each sample, which a matrix or a "
            "transposed table does not have."
        )
    if options.decimal is not None:
        require_choice("decimal mark", options.decimal, (".", ","))
    if options.date_order is not None:
        require_choice("date order", options.date_order, ("dmy", "mdy", "ymd"))
    for name, is_valid, expected in (
        ("table", isinstance(options.table, Integral | str | None), "a number from 1, or a name"),
        ("field", isinstance(options.field, str | None), "a name"),
        ("encoding", isinstance(options.encoding, str | None), "a name"),
        ("header", isinstance(options.header, bool | None), "True, False or None"),
        (
            "index_column",
            isinstance(options.index_column, str | None) or options.index_column is False,
            "a column's name, False or None",
        ),
    ):
        if not is_valid:
            raise InputError(f"{name} must be {expected}, not {getattr(options, name)!r}.")
    if options.sep is None:
        return options
    sep = SEPARATOR_SPELLINGS.get(str(options.sep), str(options.sep))
    if len(sep) != 1 or not sep.isascii() or sep.isalnum() or sep in '"\r\n\0':
        raise InputError(
            f"{option('sep')} must be one punctuation mark, 'tab' or 'space', not {options.sep!r}."
        )
    return replace(options, sep=sep)
