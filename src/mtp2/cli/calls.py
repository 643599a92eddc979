"""From the flags to one call of the library."""

import argparse
import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import scipy.sparse as sp

import mtp2

from ..errors import InputError
from ..graph.record import record_of
from ..inputs.choices import OPTIONS
from . import reading
from .arguments import build_parser

_CHECKPOINTS = ".unfinished"
_NO_MATTER = ("out", "export", "no_report", "quiet", "jobs", "scheduler", "max_time", "max_iter")
_PARTNERS = {
    "step": ("window",),
    "share": ("by", "window"),
    "neighbours": ("grid",),
    "nearest": ("coordinates",),
    "coordinates": ("nearest",),
}


class Call(NamedTuple):
    compute: Callable[[], Any]
    is_tested: bool  # whether the edges come from `learn`
    checkpoint: Path | None = None  # for many graphs
    truth: frozenset[tuple[str, str]] | None = None  # the edges behind simulated data


def call_for(arguments: argparse.Namespace) -> Call:
    for flag, partners in _PARTNERS.items():
        if _is_given(arguments, flag) and not any(_is_given(arguments, p) for p in partners):
            raise InputError(
                f"--{flag} needs --{' or --'.join(partners)}. Add it, or drop --{flag}."
            )
    if arguments.command == "demo":
        return _demo(arguments)
    keywords = _shared(arguments) | reading.options(arguments)
    if arguments.command == "fit":
        return Call(partial(mtp2.fit, arguments.file, **keywords, **_for_fit(arguments)), False)
    keywords = _for_learn(arguments) | keywords
    if arguments.by is None and arguments.window is None:
        return Call(partial(mtp2.learn, arguments.file, **keywords), True)
    checkpoint = Path(arguments.out) / _CHECKPOINTS / _name_of_work(arguments)
    keywords |= _named(arguments, "by window step") | {"share": arguments.share or "auto"}
    compute = partial(mtp2.learn_each, arguments.file, checkpoint=checkpoint, **keywords)
    return Call(compute, True, checkpoint)


def _name_of_work(arguments: argparse.Namespace) -> str:
    """Commands that share a folder each have a checkpoint, and clear away only their own."""
    flags = {name: value for name, value in vars(arguments).items() if name not in _NO_MATTER}
    flags["file"] = Path(arguments.file).resolve()
    return hashlib.sha256(ascii(sorted(flags.items())).encode()).hexdigest()[:16]


def _is_given(arguments: argparse.Namespace, flag: str) -> bool:
    return getattr(arguments, flag, None) is not None


def _allowed(arguments: argparse.Namespace) -> Any:
    if arguments.grid:
        return mtp2.grid_pairs(arguments.grid, arguments.neighbours)
    if arguments.coordinates:
        return mtp2.nearest_pairs(arguments.coordinates, arguments.nearest)
    return arguments.allow


def _named(arguments: argparse.Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names.split()}


def _shared(arguments: argparse.Namespace) -> dict[str, Any]:
    return _named(
        arguments, "model missing n_samples solver tol max_iter max_time groups strict half_life"
    ) | {
        "allowed": _allowed(arguments),
        "forbidden": arguments.forbid,
        "n_jobs": arguments.jobs,
        "random_state": arguments.seed,
        "sample_weight": arguments.weights,
    }


def _for_fit(arguments: argparse.Namespace) -> dict[str, Any]:
    names = "alpha criterion penalty forbid_below refit correlation init bootstrap block"
    return _named(arguments, f"{names} negative_alpha")


def _for_learn(arguments: argparse.Namespace) -> dict[str, Any]:
    signs = reading.split(arguments.signs) or ["keep"]
    return {name: getattr(arguments, name) for name in OPTIONS} | {
        "given": reading.split(arguments.given),
        "signs": signs[0] if signs in (["keep"], ["auto"]) else signs,
        "traits": reading.split(arguments.traits),
        "time": False if arguments.no_time else reading.split(arguments.time),
        "n_clusters": arguments.clusters,
    }


def _demo(arguments: argparse.Namespace) -> Call:
    """`learn` on a simulated market, or `fit` if a flag that only it knows is set."""
    late = 0.0 if arguments.missing == "raise" else 0.2
    returns, truth, sectors = mtp2.datasets.make_market(late=late, random_state=0)
    returns.attrs["notes"] = [
        f"This is a simulated market: {returns.shape[1]} stocks in {sectors.nunique()} sectors, on "
        "a known graph.",
        f"It has a market factor{', late listings' if late else ''} and heavy tails.",
    ]
    keywords: dict[str, Any] = _shared(arguments) | {"groups": arguments.groups or sectors}
    penalised = _for_fit(arguments)
    is_tested = penalised == _for_fit(build_parser().parse_args(["demo"]))
    if is_tested and arguments.missing == "pairwise":
        keywords["missing"] = "auto"

    def compute() -> Any:
        graph = (
            mtp2.learn(returns, **keywords)
            if is_tested
            else mtp2.fit(returns, **keywords, **penalised)
        )
        record_of(graph).source = "A simulated market"
        return graph

    pairs = zip(*(returns.columns[end] for end in sp.triu(truth, 1).nonzero()), strict=True)
    return Call(compute, is_tested, truth=frozenset(pairs))
