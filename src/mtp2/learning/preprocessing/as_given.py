"""The columns as they stand after cleaning, which the model of rows is fitted to."""

import numpy as np

from ...detectors.outliers import without_strays
from ...samples.correlations import standardised
from ...samples.rows import FEWEST_ROWS, for_spans, spans
from .blanks import MissingCodes
from .holding import HeldFixed
from .levels import Differences
from .treated import AsGiven
from .working import ROUNDING, WorkingTable

_SCALE_COLUMNS = 50  # that tell whether a whole row is large
_MEDIAN_SIZE = 0.6745  # of a standard Gaussian


def note_repeats(table: WorkingTable) -> None:
    values = table.values[: table.size]
    table.repeats = np.packbits(values[:, 1:] == values[:, :-1], axis=1)


def note_last_values(table: WorkingTable) -> None:
    values = table.values
    table.last = values[np.arange(len(values)), -1 - np.isnan(values[:, ::-1]).argmin(axis=1)]


def as_given(table: WorkingTable) -> tuple[AsGiven, np.ndarray, np.ndarray]:
    """With the variables' means, and deviations that are 0 where too few values vary."""
    given, scores, size = _standardised(table), table.scores, table.size
    varies = (scores.tie_loss[:size] < 1) & (scores.observed[:size] >= FEWEST_ROWS)
    mean, std = given.mean[:size].copy(), given.std[:size] * varies
    if table.choices.margins != "off":
        _move_strays_in(table, given)
    return given, mean, std


def _standardised(table: WorkingTable) -> AsGiven:
    held, codes = table.fitted.get(HeldFixed), MissingCodes.of(table)
    kept = np.flatnonzero(np.r_[np.ones(table.size, bool), ~held.is_category if held else []])
    Z, (mean, std) = np.empty((len(kept), len(table.weights)), np.float32), np.empty((2, len(kept)))

    def standardise(span: slice) -> None:
        Z[span], mean[span], std[span] = standardised(table.values[kept[span]], table.weights)

    for_spans(Z.shape, standardise)
    std *= std > ROUNDING * np.abs(mean)
    std[table.set_aside.counters] = 0.0
    kinds = found.kinds if (found := Differences.of(table)) else np.zeros(len(table.last), int)
    known = [
        (kept.searchsorted(j), code) for j, code in (codes.codes if codes else ()) if j in kept
    ]
    parts = kinds[kept], table.last[kept], np.array(known, float).reshape(-1, 2)
    design, levels = held and held.design, table.levels[np.isin(np.flatnonzero(kinds), kept)]
    table.levels = np.empty((0, len(table.weights)))
    return AsGiven(
        Z, mean, std, table.weights, design, kept, *parts, levels, table.timeline, table.repeats
    )


def _move_strays_in(table: WorkingTable, given: AsGiven) -> None:
    wild = np.flatnonzero((table.scores.wild[given.columns] > 0) & (given.std > 0))
    if not len(wild):
        return
    some = table.scores.Z[: table.size : table.size // _SCALE_COLUMNS + 1]
    sizes = (np.abs(np.nan_to_num(some[:, span])) for span in spans(*some.shape[::-1]))
    scales = np.concatenate([np.median(part, axis=0) for part in sizes]) / _MEDIAN_SIZE
    scales = np.maximum(scales * (len(some) > 4), 1)

    def move(span: slice) -> None:
        at = wild[span]
        values = without_strays(table.values[given.columns[at]], scales)
        given.Z[at], given.mean[at], given.std[at] = standardised(values, table.weights)

    for_spans((len(wild), len(table.weights)), move)
    given.levels[:] = without_strays(given.levels)
