"""The treatments of dense samples that need no model, in their order."""

import numpy as np

from ...detectors.autocorrelation import Autocorrelations, is_autocorrelated
from ...detectors.outliers import without_strays
from ...errors import TooFewRowsError, counted
from ...graph.record import Treatment
from ...samples.correlations import standardised
from ...samples.rows import FEWEST_ROWS, Samples, for_spans, spans
from ...samples.weights import effective_rows
from ..lagged.warning import warn_if_lags_matter
from .autoregression import AutoregressiveFilter
from .blanks import MissingCodes, RepeatedRows
from .filled import FilledValues
from .holding import HeldFixed, hold_fixed, what_is_held
from .levels import Differences
from .pictures import picture
from .ranks import NormalScores
from .redundant import read_order, set_copies_aside, set_functions_aside
from .shocks import LaggedEffects
from .subjects import ShortSeries, SubjectScales
from .totals import FixedTotal, log_spreads
from .treated import AsGiven, Scored, Treated
from .volatility import LocalVolatility
from .working import ROUNDING, Roles, Switches, WorkingTable

_SCALE_COLUMNS = 50  # that tell whether a whole row is wild
_MEDIAN_SIZE = 0.6745  # of a standard Gaussian


def treat_columns(samples: Samples, roles: Roles, switches: Switches) -> Treated:
    table = WorkingTable(samples, roles, switches)
    codes = MissingCodes.treat(table)
    set_copies_aside(table)
    table.drop_empty_rows()
    RepeatedRows.treat(table)
    read_order(table)
    fixed = set_functions_aside(table)
    repeats = np.packbits(table.values[: table.size, 1:] == table.values[: table.size, :-1], axis=1)
    if FilledValues.treat(table):
        table.drop_empty_rows()
    last, differences = _last_known(table.values), Differences.treat(table)
    ShortSeries.treat(table)
    held = what_is_held(table) if roles.is_labelled or roles.has_subject else None

    # The model of rows is fitted to the columns as they are here, and the graph to what follows.
    given = _as_given(table, held, differences, last, codes)._replace(repeats=repeats)
    mean, std, is_wanted = given.mean[: table.size].copy(), _deviations(table, given), table.active
    if switches.margins != "off":
        _move_strays_in(table, given)
    active = np.flatnonzero(is_wanted & (std > 0))
    table.keep_columns(active)
    level = _level(table, fixed) if switches.level and len(active) == is_wanted.sum() else None
    table.rank_coarse_columns()
    SubjectScales.treat(table)
    if held:
        std[active] *= np.sqrt(hold_fixed(table, held))
    lagged = LaggedEffects.treat(table)
    if switches.memory != "off" and not table.is_sorted:
        groups = next(iter(held.design.categories), None) if held and not lagged else None
        table.is_autocorrelated = is_autocorrelated(table.as_ranked(), table.timeline, groups)
    is_filtered = bool(lagged or AutoregressiveFilter.treat(table))
    LocalVolatility.treat(table)
    ranks = NormalScores.treat(table)

    rows, left = _scored(table, ranks, held)
    std[active[~left]] = 0.0
    _note_gaps(table, rows.Z, bool(lagged))
    if not lagged and table.is_ordered and switches.memory != "off" and left.sum() > 1:
        inflation = rows.autocorrelations.typical() if rows.autocorrelations else 1.0
        names = [table.names[j] for j in np.flatnonzero(left)]
        warn_if_lags_matter(table.timeline.spaced(rows.Z), inflation, names)
    if fixed and level is not None and left.all() and switches.level:
        rows = rows._replace(level=level)
        table.treatments.append(fixed.record(switches.level))
    if not (differences or is_filtered or table.is_autocorrelated):
        given = given._replace(timeline=None)
    aside = table.set_aside
    for twin in [j for j, (i, _) in aside.twins.items() if not (std[j] and std[i])]:
        std[twin] = 0.0
        del aside.twins[twin]
    tests = lagged.tests.of_variables(active) if lagged else None
    return Treated(rows, active[left], mean, std, aside, table.treatments, given, tests)


def _last_known(values: np.ndarray) -> np.ndarray:
    return values[np.arange(len(values)), -1 - np.isnan(values[:, ::-1]).argmin(axis=1)]


def _as_given(
    table: WorkingTable,
    held: HeldFixed | None,
    differences: Differences | None,
    last: np.ndarray,
    codes: MissingCodes | None,
) -> AsGiven:
    kept = np.flatnonzero(np.r_[np.ones(table.size, bool), ~held.is_category if held else []])
    Z, (mean, std) = np.empty((len(kept), len(table.weights)), np.float32), np.empty((2, len(kept)))

    def standardise(span: slice) -> None:
        Z[span], mean[span], std[span] = standardised(table.values[kept[span]], table.weights)

    for_spans(Z.shape, standardise)
    std *= std > ROUNDING * np.abs(mean)
    std[table.set_aside.counters] = 0.0
    kinds = differences.kinds if differences else np.zeros(len(last), int)
    known = [
        (kept.searchsorted(j), code) for j, code in (codes.codes if codes else ()) if j in kept
    ]
    parts = kinds[kept], last[kept], np.array(known, float).reshape(-1, 2)
    design, levels = held and held.design, table.levels[np.isin(np.flatnonzero(kinds), kept)]
    table.levels = np.empty((0, len(table.weights)))
    return AsGiven(Z, mean, std, table.weights, design, kept, *parts, levels, table.timeline)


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


def _deviations(table: WorkingTable, given: AsGiven) -> np.ndarray:
    """Of the variables, and 0 for those with too few values to vary."""
    scores, size = table.scores, table.size
    return given.std[:size] * (scores.tie_loss[:size] < 1) * (scores.observed[:size] >= FEWEST_ROWS)


def _level(table: WorkingTable, fixed: FixedTotal | None) -> np.ndarray | None:
    if fixed is None:
        return None
    values = table.values[: table.size]
    if np.nanmin(values) >= 0:  # shares, whose level multiplies
        fixed = fixed._replace(spreads=log_spreads(values, table.scores.Z[: table.size]))
    return fixed.level() if fixed.spreads.all() else None


def _scored(
    table: WorkingTable, ranks: NormalScores | None, held: HeldFixed | None
) -> tuple[Scored, np.ndarray]:
    """The standardised rows, and which of the variables still vary in them."""
    Z, weights = table.values, table.weights
    for_spans(Z.shape, lambda span: np.copyto(Z[span], standardised(Z[span], weights)[0]))
    left = (np.fmax.reduce(Z, axis=1, initial=0) > 0) & (table.scores.observed >= FEWEST_ROWS)
    Z, is_ranked = Z if left.all() else Z[left], ranks.columns if ranks else left & False
    spent, subjects = held.design.n_coefficients if held else 0, table.units()
    if held and subjects:  # those whose rows a filter took cost nothing
        spent -= int(held.design.categories[0].max()) + 1 - len(subjects.numbers)
    if len(weights) - spent < FEWEST_ROWS:
        raise TooFewRowsError(
            f"Too few rows: {len(weights):,} have the earlier rows that they need, and what is "
            f"held fixed takes {spent:,}. Give longer series, or check time."
        )
    n = effective_rows(weights) * (1 - spent / len(weights))
    own = Autocorrelations.of(Z, table.timeline) if table.is_autocorrelated else None
    kinds = table.is_coarse[left], table.tie_loss[left], is_ranked[left]
    return Scored(Z, weights, n, own, *kinds, subjects=subjects), left


def _note_gaps(table: WorkingTable, Z: np.ndarray, is_lagged: bool) -> None:
    gaps = np.isnan(Z)
    if count := int(np.count_nonzero(gaps)):
        columns = int(gaps.any(axis=1).sum())
        state = ("is" if count == 1 else "are") + " missing" + " or without a past" * is_lagged
        text = (
            f"{counted(count, 'cell')} ({100 * count / gaps.size:.2g}%) {state}, in "
            f"{counted(columns, 'column')}. Estimated around them by EM, and tested each pair on "
            "the rows that it has."
        )
        drawn = picture("Row", "Share of columns missing", missing=gaps.mean(axis=0))
        table.treatments.append(
            Treatment("missing", text, {"cells": count, "columns": columns}, drawn)
        )
