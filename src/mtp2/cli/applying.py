"""`mtp2 apply`: a stored graph at work on the rows of another file."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .. import progress
from .._version import __version__
from ..errors import InputError, listing, warn
from ..graph import Graph, load
from ..graph.folder import manifest
from ..graph.folder.contents import write_table
from ..graph.folder.writing import replace_result, require_writable
from ..graph.prediction.predictor import Alarms, Predictor
from ..graph.record import Record, record_of
from ..graph.report.alarms import label_text, period_of, write_alarms
from ..inputs.table import Dataset, read_like
from ..tables import MissingCodeWarning, PriceWarning
from . import reading
from .conclusion import Entry, laid_out, printable, wrapped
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
        predictor = Predictor(graph)
        table = _read_like(graph, predictor.names, arguments)
        progress.report("filling and scoring rows")
        tables = _tables(predictor, table.content, arguments)
        alarms = predictor.alarms(table.content) if predictor.has_limits else None
        if alarms and arguments.forecast:
            _warn_of_open_alarms(alarms)
    if alarms:
        tables[manifest.ALARMS] = alarms.table
    names = [*tables, *[manifest.ALARMS_PAGE] * bool(alarms and len(alarms.table))]

    def write(staging: Path) -> None:
        for name, content in tables.items():
            write_table(content, staging / name, name.startswith("forecast"))
        if alarms and manifest.ALARMS_PAGE in names:
            write_alarms(alarms, str(table.source), staging / manifest.ALARMS_PAGE)

    summary = Record()
    summary.format_version, summary.kind = manifest.FORMAT_VERSION, "applied"
    table.add_to(summary)
    summary.warnings, summary.mtp2_version = terminal.warnings, __version__
    with terminal.listening():
        replace_result(folder, [*names, manifest.SUMMARY], vars(summary), write)
    for line in laid_out(
        [*_entries(tables), ("Written", wrapped([f"{', '.join(names)} in {folder}"]))]
    ):
        terminal.say(line)
    return 0


def _warn_of_open_alarms(alarms: Alarms) -> None:
    is_open = [span.stop == len(span.rows) for span in alarms.spans]
    if len(names := alarms.table["variable"][np.array(is_open, bool)].unique()):
        warn(
            f"The forecasts rest on {listing(names)}, whose alarm lasts to the last row. If those "
            "values are wrong, empty them in the file."
        )


def _read_like(graph: Graph, numbers: list[str], arguments: argparse.Namespace) -> Dataset:
    defaults = reading.options(reading.defaults())
    given = {k: v for k, v in reading.options(arguments).items() if v != defaults[k]}
    with warnings.catch_warnings():
        if graph.edge_tests is not None:  # `learn` has dealt with both
            warnings.simplefilter("ignore", PriceWarning)
            if record_of(graph).did("codes"):
                warnings.simplefilter("ignore", MissingCodeWarning)
        table = read_like(arguments.file, record_of(graph), numbers, given)
    if arguments.partial and (absent := [name for name in numbers if name not in table.content]):
        table.content = table.content.reindex(columns=[*table.content, *absent])
        table.note(f"Took the absent column(s) {listing(absent)} as gaps.")
    return table


def _tables(
    predictor: Predictor, rows: pd.DataFrame, arguments: argparse.Namespace
) -> dict[str, pd.DataFrame]:
    """By their files' names."""
    filled, std = predictor.impute(rows, True, arguments.memory)
    given, scores = predictor.scores(rows)
    residuals = predictor.residuals(rows, "off")
    columns = {"log_density": scores.log_density, "tail_probability": scores.tail_probability}
    found = filled, std, residuals, pd.DataFrame(columns, given.labels)
    tables = dict(zip(manifest.APPLIED_FILES, found, strict=False))
    may_differ = predictor.has_memory and arguments.memory != "off"
    if may_differ and not (in_time := predictor.residuals(rows, arguments.memory)).equals(
        residuals
    ):
        tables[manifest.RESIDUALS_IN_TIME] = in_time
    if arguments.forecast:
        ahead = predictor.forecast(rows, arguments.forecast, True)
        tables |= dict(zip(manifest.FORECASTS, ahead, strict=True))
    return tables


def _entries(tables: dict[str, pd.DataFrame]) -> Iterator[Entry]:
    _, std, residuals, scores, *_ = tables.values()
    yield from _counts(std, scores, manifest.RESIDUALS_IN_TIME in tables)
    yield "Furthest", _furthest(residuals, "the rest of its row predicts")
    if (in_time := tables.get(manifest.RESIDUALS_IN_TIME)) is not None:
        yield "Sudden", _furthest(in_time, "its row and those around it predict")
    yield "Alarms", _alarms(tables.get(manifest.ALARMS))
    if (ahead := tables.get(manifest.FORECASTS[0])) is not None:
        yield "Forecast", [f"{len(ahead):,} row(s), up to {printable(label_text(ahead.index[-1]))}"]


def _alarms(table: pd.DataFrame | None) -> Iterator[str]:
    if table is None:
        yield "not checked: the graph has no limits, which this version's mtp2 learn finds in rows"
        return
    yield f"{len(table):,}" + f", of which the {_MOST_CELLS} largest are" * (
        len(table) > _MOST_CELLS
    )
    for _, alarm in (
        table.loc[table["size"].abs().nlargest(_MOST_CELLS).index].sort_index().iterrows()
    ):
        yield (
            f"{printable(alarm['variable'])}: {alarm['kind']} {printable(period_of(alarm))}, "
            f"{alarm['size']:+.1f} deviations"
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
