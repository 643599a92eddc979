"""The command's flags."""

import argparse
import math
import re
from collections.abc import Callable

from .._version import __version__
from ..errors import SWITCH
from ..inputs.choices import GAP_RULES, NEGATIVE_RULES, OPTIONS, SWITCHES
from ..inputs.options import CORRELATIONS, CRITERIA, MISSING, MODELS, PENALTIES
from ..solvers import SOLVERS
from . import reading

_EXIT = (
    "Exit status: 0 converged, 2 bad input, 3 not converged, 130 or 143 interrupted. "
    "An unfinished run writes its best result so far."
)
_FILE = "CSV, TSV, Excel, Parquet, SPSS, Stata, R, .npy and others, or - for stdin"
EXPORTS = ("graphml", "gexf")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mtp2",
        description="Learn an exact, certified graph of positive dependence from data.",
        allow_abbrev=False,  # an abbreviation would break when a flag is added
    )
    parser.add_argument("--version", action="version", version=f"mtp2 {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=text,
            description=f"{text[0].upper()}{text[1:]}.",
            epilog=_EXIT,
            allow_abbrev=False,
        )

    learn = command("learn", "learn the edges that the data supports, at a stated error rate")
    learn.usage = "%(prog)s FILE --out DIR [--prices] [--fdr Q] [options]"
    learn.add_argument("file", metavar="FILE", help=_FILE)
    _add_output(learn, default=None)
    _add_tests(learn)
    _add_time(learn)
    _add_subjects(learn)
    _add_pairs(learn)
    _add_treatments(learn)
    _add_many(learn)
    reading.add_arguments(learn)
    _add_running(learn, resumable=False)
    learn.set_defaults(**{name: OPTIONS[name] for name in OPTIONS if name != "signs"})

    fit = command("fit", "fit the MLE or a penalised graph to the data as it stands")
    fit.usage = "%(prog)s FILE --out DIR [--prices] [--alpha A] [options]"
    fit.add_argument("file", metavar="FILE", help=_FILE)
    _add_output(fit, default=None)
    _add_penalty(fit)
    _add_pairs(fit)
    _add_data(fit)
    reading.add_arguments(fit)
    _add_running(fit, resumable=True)

    apply = command("apply", "fill, score and forecast new rows, and raise alarms")
    apply.epilog = "Exit status: 0 done, 2 bad input."
    add = apply.add_argument
    add("folder", metavar="FOLDER", help="the result of mtp2 learn or mtp2 fit")
    add("file", metavar="FILE", help="new rows, which are read as the first file was")
    add("--out", metavar="DIR", required=True, help="the folder for the tables")
    add("--memory", choices=SWITCH, default="auto", help="use the rows before and after a cell")
    add("--forecast", type=_count(1), metavar="N", help="also forecast the next N rows")
    add("--partial", action="store_true", help="fill the columns that the file lacks")
    add("--quiet", action="store_true", help="print only warnings and errors")
    reading.add_arguments(apply)

    read = command("read", "show how a file is read, without fitting")
    read.usage = "%(prog)s FILE [--out CSV] [options]"
    read.epilog = "Exit status: 0 done, 2 bad input."
    read.add_argument("file", metavar="FILE", help=_FILE)
    read.add_argument("--out", metavar="CSV", help="write the table to a new file, or - for stdout")
    read.add_argument("--quiet", action="store_true", help="print only warnings and errors")
    reading.add_arguments(read)

    demo = command("demo", "learn the graph of a simulated market, and compare it with the truth")
    demo.description = f"{demo.description} A flag that only fit has, such as --alpha, runs fit."
    _add_output(demo, default="mtp2-demo")
    _add_penalty(demo)
    _add_pairs(demo)
    _add_data(demo)
    _add_running(demo, resumable=True)
    return parser


def _add_output(parser: argparse.ArgumentParser, default: str | None) -> None:
    add = parser.add_argument_group("output").add_argument
    hint = f" (default: {default})" if default else ""
    add("--out", metavar="DIR", default=default, required=not default, help="the folder" + hint)
    add("--groups", metavar="FILE", help="name, group: colours the nodes and scores modularity")
    add(
        "--export",
        nargs="*",
        type=_exports,
        metavar="FORMAT",
        help="also write graphml or gexf (default: both)",
    )
    add("--no-report", action="store_true", help="do not write report.html")
    add("--quiet", action="store_true", help="print only warnings and errors")


def _add_tests(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the graph").add_argument
    add("--fdr", type=_number, metavar="Q", help="the nominal share of false edges (default: 0.05)")
    add(
        "--negative",
        choices=NEGATIVE_RULES,
        help="list negative ties (the default), keep them as edges, or never seek them",
    )
    add("--clusters", type=_count(1), metavar="K", help="make exactly K connected components")
    add("--sides", metavar="FILE", help="name, side: edges run only between the two sides")
    text = "find modules of variables that move together: N, or by default as many as there are"
    add("--modules", nargs="?", const="auto", type=_count_or_text, metavar="N", help=text)
    _add_bootstrap(add, "for resampling and --clusters")
    add("--drop-cases", action="store_true", help="with --bootstrap: the stability coefficient")


def _add_time(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("rows in time")
    text = "also learn who follows whom within K rows, or 'auto'"
    group.add_argument("--lags", type=_count_or_text, metavar="K", help=text)
    only = group.add_mutually_exclusive_group().add_argument
    text = (
        "the column of times, or two such as day and prompt (default: the file's dates or counters)"
    )
    only("--time", nargs="+", action="extend", metavar="COLUMN", help=text)
    only("--no-time", action="store_true", help="take the rows as they stand, one step apart")


def _add_subjects(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("subjects (FILE may be a folder with a file each)").add_argument
    add("--subject", metavar="COLUMN", help="who or which run each row is from")
    add("--participants", metavar="FILE", help="a row a subject, for --by, --traits and --given")
    text = "columns, or a file, of traits to test the subjects' edges or the modules against"
    add("--traits", nargs="+", action="extend", metavar="NAME", help=text)


def _add_bootstrap(add: Callable[..., object], seeded: str) -> None:
    add("--bootstrap", type=_count(2), metavar="B", help="resample B times to see which edges hold")
    add("--block", type=_count(1), metavar="L", help="resample runs of L rows, for a time series")
    add("--seed", type=_count(0), default=0, metavar="N", help=f"{seeded} (default: 0)")


def _add_pairs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model and its pairs")
    add = group.add_argument
    add("--model", choices=MODELS, default="mtp2", help="a laplacian's rows sum to zero")
    add("--forbid", metavar="FILE", help="two names a line: pairs that may not be edges")
    only = group.add_mutually_exclusive_group().add_argument
    only("--allow", metavar="FILE", help="two names a line: the only pairs that may be edges")
    only(
        "--grid",
        type=_shape,
        metavar="SHAPE",
        help="allow only neighbours on a grid such as 500x500, whose cells come row by row",
    )
    only("--coordinates", metavar="FILE", help="name, x, y, ...: allow only the --nearest")
    add("--neighbours", type=_count(1), metavar="N", help="on a plane --grid, 4 (the default) or 8")
    add("--nearest", type=_count(1), metavar="K", help="how many, by --coordinates")


def _add_treatments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("treatments (by default chosen from the data)").add_argument
    for flag, text in (
        ("--given", "columns to hold fixed, which are not nodes"),
        ("--signs", "columns to flip, 'auto' to find reversed ones, or 'keep' (the default)"),
    ):
        add(flag, nargs="+", action="extend", metavar="NAME", help=text)
    add("--factors", type=_count_or_text, metavar="K", help="unseen factors")
    for name, about in SWITCHES.items():
        add(f"--{name.replace('_', '-')}", choices=SWITCH, help=about["treats"])
    add("--missing", choices=GAP_RULES, help="estimate around gaps, or not")
    _add_rows(add)


def _add_many(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("many graphs").add_argument
    add("--by", metavar="COLUMN", help="a graph for each value of this column")
    add(
        "--window",
        type=_count_or_text,
        metavar="N",
        help="a graph for each window of N rows, or of a time such as 1Y or 90D",
    )
    add("--step", type=_count_or_text, metavar="M", help="the rows or time between windows")
    add("--share", choices=SWITCH, help="let related graphs share evidence (default: auto)")


def _add_penalty(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the penalty and the bootstrap").add_argument
    add(
        "--alpha",
        type=_alpha,
        metavar="A",
        help="the penalty's strength, or 'auto' (default: 0, the MLE)",
    )
    add("--negative-alpha", type=_number, metavar="A", help="allow negative ties, at this penalty")
    add("--penalty", choices=PENALTIES, default="adaptive", help="(default: adaptive)")
    add("--criterion", choices=CRITERIA, help="how --alpha auto chooses (default: ebic)")
    add("--refit", action="store_true", help="estimate the chosen edges again with no penalty")
    add("--forbid-below", type=_number, metavar="W", help="forbid pairs with an MLE weight under W")
    _add_bootstrap(add, "for resampling")


def _add_data(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("imperfect data").add_argument
    add("--correlation", choices=CORRELATIONS, default="pearson", help="(default: pearson)")
    add("--missing", choices=MISSING, default="pairwise", help="(default: pairwise)")
    _add_rows(add)


def _add_rows(add: Callable[..., object]) -> None:
    add(
        "--weights",
        metavar="NAME",
        help="sample weights: a column, or a file with one for each row",
    )
    add(
        "--half-life",
        type=_count_or_text,
        metavar="N",
        help="halve a row's weight every N rows back, or every time such as 6M or 90D",
    )
    add("--n-samples", type=_count(3), metavar="N", help="the sample size behind --matrix")
    add("--strict", action="store_true", help="refuse constant and duplicate columns")


def _add_running(parser: argparse.ArgumentParser, resumable: bool) -> None:
    add = parser.add_argument_group("solving").add_argument
    add("--solver", choices=SOLVERS, default="auto", metavar="NAME", help=", ".join(SOLVERS))
    add("--tol", type=_number, default=1e-8, help="the KKT residual to reach (default: 1e-8)")
    add("--max-iter", type=_count(0), metavar="N", help="stop after N iterations")
    add("--max-time", type=_number, metavar="SECONDS", help="stop after this long")
    if resumable:
        add("--init", metavar="DIR", help="resume from a written result")
    add("--jobs", type=int, metavar="N", help="parallel workers; -1 for all cores")
    add("--scheduler", metavar="ADDRESS", help="run parallel work on this Dask cluster")


def _number(text: str, alternative: str = "") -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(
            f"{text!r}: use a number that is not negative{alternative}"
        )
    return value


def _alpha(text: str) -> float | str:
    return text if text == "auto" else _number(text, ", or 'auto'")


def _count(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r}: use a whole number from {least} up")
        return int(text)

    return parse


def _count_or_text(text: str) -> int | str:
    """The library checks both."""
    return int(text) if text.removeprefix("-").isdecimal() else text


def _shape(text: str) -> tuple[int, ...]:
    sides = re.split("[x×,]", text.lower())
    if not all(side.isdecimal() and int(side) for side in sides):
        raise argparse.ArgumentTypeError(f"{text!r}: use a shape such as 500x500")
    return tuple(map(int, sides))


def _exports(text: str) -> list[str]:
    formats = text.lower().split(",")
    if not set(formats) <= set(EXPORTS):
        raise argparse.ArgumentTypeError(f"{text!r}: use {' or '.join(EXPORTS)}")
    return formats
