"""The command's flags."""

import argparse
import math
from collections.abc import Callable

from .._version import __version__
from ..learning.options import CORRELATIONS, CRITERIA, MISSING, PENALTIES
from ..solvers import SOLVERS
from . import reading

_EXIT = "Exit status: 0 converged, 2 bad input, 3 not converged (the best iterate is written)."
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
            name, help=text, description=text.capitalize() + ".", epilog=_EXIT, allow_abbrev=False
        )

    fit = command("fit", "fit a graph to a file of samples by variables")
    fit.usage = "%(prog)s FILE --out DIR [--prices] [--alpha A] [options]"
    fit.add_argument(
        "file", metavar="FILE", help="CSV, TSV, Excel, Parquet, .npy, .npz, gzip, or - for stdin"
    )
    _add_output(fit, default=None)
    _add_model(fit)
    _add_data(fit)
    reading.add_arguments(fit)
    _add_running(fit)
    demo = command("demo", "fit the pixels of scikit-learn's handwritten digits")
    _add_output(demo, default="mtp2-demo")
    _add_model(demo)
    _add_data(demo)
    _add_running(demo)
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


def _add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add(
        "--alpha",
        type=_alpha,
        metavar="A",
        help="the penalty's strength, or 'auto' (default: 0, the MLE)",
    )
    add("--penalty", choices=PENALTIES, default="adaptive", help="(default: adaptive)")
    add("--criterion", choices=CRITERIA, help="how --alpha auto chooses (default: ebic)")
    add("--refit", action="store_true", help="estimate the chosen edges again with no penalty")
    add("--forbid", metavar="FILE", help="two names a line: pairs that may not be edges")
    add("--forbid-below", type=_number, metavar="W", help="forbid pairs with an MLE weight under W")
    add("--bootstrap", type=_count(2), metavar="B", help="resample B times to see which edges hold")
    add("--seed", type=_count(0), default=0, metavar="N", help="for resampling (default: 0)")


def _add_data(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("imperfect data").add_argument
    add("--correlation", choices=CORRELATIONS, default="pearson", help="(default: pearson)")
    add("--missing", choices=MISSING, default="pairwise", help="(default: pairwise)")
    add(
        "--weights",
        metavar="NAME",
        help="sample weights: a column, or a file with one for each row",
    )
    add("--n-samples", type=_count(3), metavar="N", help="the sample size behind --matrix")
    add(
        "--strict", action="store_true", help="refuse constant and duplicate columns, not drop them"
    )


def _add_running(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    add("--solver", choices=SOLVERS, default="auto", metavar="NAME", help=", ".join(SOLVERS))
    add("--tol", type=_number, default=1e-8, help="the KKT residual to reach (default: 1e-8)")
    add("--max-iter", type=_count(0), metavar="N", help="stop after N iterations")
    add("--max-time", type=_number, metavar="SECONDS", help="stop after this long")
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


def _exports(text: str) -> list[str]:
    formats = text.lower().split(",")
    if not set(formats) <= set(EXPORTS):
        raise argparse.ArgumentTypeError(f"{text!r}: use {' or '.join(EXPORTS)}")
    return formats
