"""The command's flags for reading a file. Nothing heavy is imported here."""

import argparse
import csv
from typing import Any

PASSED_ON = (
    *("prices", "field", "table", "matrix", "transpose", "drop_splits"),
    *("sep", "decimal", "encoding", "date_order", "header", "index_column", "lines"),
)
LISTS = ("na_values", "columns", "exclude", "as_is", "key_columns", "name_columns")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file")
    add = group.add_argument
    add("--prices", action="store_true", help="the values are prices: use their log returns")
    add(
        "--field",
        metavar="NAME",
        help="the field to use where there are several, or a long table's column of values "
        "(default: adjusted close, else close)",
    )
    add("--table", metavar="N", help="which table, sheet or array, by number from 1 or by name")
    add("--matrix", action="store_true", help="the file is a covariance or correlation matrix")
    add("--transpose", action="store_true", help="the file has a row for each variable")
    for flag, metavar, text in (
        ("--na-values", "VALUE", "further values that mean missing, such as -99.99"),
        ("--columns", "NAME", "use only these variables"),
        ("--exclude", "NAME", "leave out these variables"),
    ):
        add(flag, nargs="+", action="extend", metavar=metavar, help=f"{text} (by space or comma)")
    add(
        "--levels",
        nargs="+",
        action="append",
        metavar="WORD",
        help="answers in words, from lowest to highest; repeat the flag for another scale",
    )
    add(
        "--drop-splits",
        action="store_true",
        help="with --prices, take a return that looks like an unadjusted split as missing",
    )
    add(
        "--as-is",
        nargs="+",
        action="extend",
        metavar="WHAT",
        help="leave as the file has it: words, design-columns, tool-columns, extra-rows, "
        "date-columns, closed-days, declared-missing, diagonal, short-lines, times or minus-signs",
    )

    group = parser.add_argument_group("settling an ambiguous file (detected by default)")
    add = group.add_argument
    add("--lines", metavar="RANGES", help="the lines of the header and rows, as in 3,5-40 or 16-")
    for flag, text in (
        ("--key-columns", "tell each row's sample"),
        ("--name-columns", "name each row's variable"),
    ):
        text = f"in a long table, the columns that {text}"
        add(flag, nargs="+", action="extend", metavar="NAME", help=text)
    add("--sep", metavar="CHAR", help="the separator: a character, 'tab' or 'space'")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: '.' or ','")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251 or shift_jis")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read dates like 01/02/03")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the table starts with the names of its columns",
    )
    add("--index-column", metavar="NAME", help="the column of dates or row labels")
    add(
        "--no-index-column",
        dest="index_column",
        action="store_const",
        const=False,
        help="keep every numeric column as a variable",
    )


def defaults() -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    return parser.parse_args([])


def options(namespace: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments of `read_table` that the flags ask for."""
    passed_on = {name: getattr(namespace, name) for name in PASSED_ON}
    passed_on["levels"] = namespace.levels and [split(scale) for scale in namespace.levels]
    return passed_on | {name: split(getattr(namespace, name)) for name in LISTS}


def split(arguments: list[str] | None) -> list[str] | None:
    """Split at commas, except inside double quotes."""
    if arguments is None:
        return None
    rows = (
        next(csv.reader([text.replace("\n", " ")], skipinitialspace=True)) for text in arguments
    )
    return [item.strip() for row in rows for item in row if item.strip()]
