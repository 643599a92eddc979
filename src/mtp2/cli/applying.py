"""`mtp2 apply`: a stored graph at work on the rows of another file."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import progress
from .._version import __version__
from ..errors import InputError
from ..graph import Graph, load
from ..graph.folder import manifest
from ..graph.folder.contents import write_table
from ..graph.folder.writing import replace_result, require_writable
from ..graph.summary import Summary
from ..learning.inputs.table import Dataset, table_of
from ..tables import MissingCodeWarning, PriceWarning
from . import reading
from .conclusion import Entry, laid_out, printable
from .terminal import Terminal

_MOST_CELLS = 8
_UNUSUAL = 0.01


def apply(arguments: argparse.Namespace) -> int:
    terminal, folder = Terminal(arguments.quiet), Path(arguments.out)
    with terminal.listening():
        if not isinstance(graph := load(arguments.folder), Graph):
            raise InputError(
                f"{arguments.folder} holds many graphs. In Python, pick one of mtp2.load's, and "
                "call its impute."
            )
        require_writable(folder, [*manifest.APPLIED_FILES, manifest.SUMMARY], [arguments.file])
        table = _read_like(graph, arguments)
        rows, memory = table.content, arguments.memory
        progress.report("filling and scoring rows")
        filled, std = graph.impute(rows, return_std=True, memory=memory)
        scores = pd.DataFrame(
            {
                "log_density": graph.score_samples(rows),
                "tail_probability": graph.tail_probability(rows),
            }
        )
        residuals = graph.residuals(rows)
        in_time = residuals if memory == "off" else graph.residuals(rows, memory)
    tables = dict(
        zip(manifest.APPLIED_FILES, (filled, std, residuals, scores, in_time), strict=True)
    )
    follow = not in_time.equals(residuals)
    if not follow:
        del tables[manifest.RESIDUALS_IN_TIME]

    def write(staging: Path) -> None:
        for name, content in tables.items():
            write_table(content, staging / name)

    summary: Summary = {
        "format_version": manifest.FORMAT_VERSION,
        "kind": "applied",
        **table.record(),
    }
    summary |= {"warnings": terminal.warnings, "mtp2_version": __version__}
    with terminal.listening():
        replace_result(folder, [*tables, manifest.SUMMARY], summary, write)
    entries = [
        *_counts(std, scores, follow),
        ("Furthest", _furthest(residuals, "the rest of its row predicts")),
    ]
    if follow:
        entries.append(("Sudden", _furthest(in_time, "its row and those around it predict")))
    entries.append(("Written", [f"{', '.join(tables)} in {folder}"]))
    for line in laid_out(entries):
        terminal.say(line)
    return 0


def _read_like(graph: Graph, arguments: argparse.Namespace) -> Dataset:
    """With the options of the first file, unless a flag says otherwise."""
    defaults = reading.options(reading.defaults())
    given = {k: v for k, v in reading.options(arguments).items() if v != defaults[k]}
    first: dict[str, Any] = {
        k: v for k, v in graph.summary.get("reading", {}).items() if k != "matrix"
    }
    nodes = set(graph.names)
    held = [name for name in graph.summary.get("columns", ()) if name not in nodes]
    with warnings.catch_warnings():
        if graph.edge_tests is not None:  # `learn` has dealt with both
            warnings.simplefilter("ignore", PriceWarning)
            if any(one["name"] == "codes" for one in graph.summary["treatments"]):
                warnings.simplefilter("ignore", MissingCodeWarning)
        return table_of(
            arguments.file,
            None,
            first | given,
            held,
            nodes=list(graph.names),
            ids=graph.summary.get("subject"),
        )


def _counts(std: pd.DataFrame, scores: pd.DataFrame, follow: bool) -> Iterator[Entry]:
    yield "Size", [f"{len(std):,} rows of {std.shape[1]:,} variables"]
    count = np.count_nonzero(std.to_numpy() > 0)
    how = ", from earlier and later rows too (--memory off: each from its own row)"
    yield "Filled", [f"{count:,} cell(s){how if follow and count else ''}"]
    unusual = int((scores["tail_probability"] < _UNUSUAL).sum())
    expected = _UNUSUAL * scores["tail_probability"].count()
    yield (
        "Unusual",
        [f"{unusual:,} rows at the {_UNUSUAL:.0%} level, where chance gives {expected:,.1f}"],
    )


def _furthest(residuals: pd.DataFrame, expectation: str) -> list[str]:
    cells, rows = residuals.to_numpy(float), residuals.index
    sizes = np.nan_to_num(np.abs(cells))
    largest = np.argsort(-sizes, axis=None, kind="stable")[
        : min(_MOST_CELLS, np.count_nonzero(sizes))
    ]
    labels = rows.astype(str) if rows.nlevels == 1 else rows
    return [
        f"{printable(residuals.columns[j])} in row {printable(labels[t])}: "
        f"{cells[t, j]:+.1f} deviations from what {expectation}"
        for t, j in zip(*np.unravel_index(largest, sizes.shape), strict=True)
    ]
