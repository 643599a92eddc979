"""`mtp2 fit` and `mtp2 demo`: from a table to a folder and a few lines."""

import argparse
import time
from pathlib import Path
from typing import Any

from ..graph import Graph, check_folder, save
from ..learning.fitting import fit
from . import reading
from .arguments import EXPORTS
from .cluster import on_cluster
from .conclusion import conclusion
from .terminal import Terminal, stopping_at_once

NOT_CONVERGED = 3


def run(arguments: argparse.Namespace) -> int:
    began, terminal = time.perf_counter(), Terminal(arguments.quiet)
    report, export = not arguments.no_report, _exports(arguments.export)
    sources = [getattr(arguments, name, None) for name in ("file", "forbid", "groups", "weights")]
    check_folder(arguments.out, report=report, export=export, inputs=filter(None, sources))
    with terminal.listening():
        with stopping_at_once(), on_cluster(arguments.scheduler):
            graph = _fit(arguments)
        graph.summary["warnings"] = terminal.warnings
        files = save(graph, arguments.out, report=report, export=export)
    for line in conclusion(graph, Path(arguments.out), files, time.perf_counter() - began):
        terminal.say(line)
    return 0 if graph.summary["converged"] else NOT_CONVERGED


def _exports(given: list[list[str]] | None) -> list[str]:
    if given is None:
        return []
    return [kind for part in given for kind in part] or list(EXPORTS)


def _fit(arguments: argparse.Namespace) -> Graph:
    same = "alpha criterion penalty forbid_below refit correlation missing n_samples solver tol"
    same += " max_iter max_time groups init bootstrap strict"
    keywords: dict[str, Any] = {name: getattr(arguments, name) for name in same.split()}
    keywords |= {"forbidden": arguments.forbid, "n_jobs": arguments.jobs}
    keywords |= {"random_state": arguments.seed, "sample_weight": arguments.weights}
    if arguments.command == "fit":
        return fit(arguments.file, **keywords, **reading.options(arguments))
    from sklearn.datasets import load_digits

    table = load_digits(as_frame=True).data
    return fit(table.loc[:, table.std() > 0], **keywords)
