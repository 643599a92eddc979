"""The treatments of dense samples that need no model, in their order."""

from collections.abc import Callable

import numpy as np

from ...detectors.autocorrelation import Autocorrelations, is_autocorrelated
from ...errors import TooFewRowsError, counted
from ...graph.record import Treatment
from ...samples.correlations import standardised
from ...samples.rows import FEWEST_ROWS, for_spans
from ...samples.weights import effective_rows
from ..lagged.warning import warn_if_lags_matter
from .as_given import as_given, note_last_values, note_repeats
from .autoregression import AutoregressiveFilter
from .blanks import MissingCodes, RepeatedRows
from .filled import FilledValues
from .holding import HeldFixed, find_held, hold_fixed
from .levels import Differences
from .pictures import picture
from .ranks import NormalScores
from .redundant import read_order, set_copies_aside, set_functions_aside
from .shocks import LaggedEffects
from .subjects import ShortSeries, SubjectScales
from .totals import FixedTotal, log_spreads
from .treated import Scored, Treated
from .volatility import LocalVolatility
from .working import WorkingTable


def _test_autocorrelation(table: WorkingTable) -> None:
    if table.choices.memory != "off" and not table.is_sorted:
        held = None if table.lags else table.fitted.get(HeldFixed)
        groups = next(iter(held.design.categories), None) if held else None
        table.is_autocorrelated = is_autocorrelated(table.as_ranked(), table.timeline, groups)


#: The model of rows is fitted to the columns as these leave them,
CLEANING: list[Callable[[WorkingTable], None]] = [
    MissingCodes.treat,
    set_copies_aside,
    RepeatedRows.treat,
    read_order,
    set_functions_aside,
    note_repeats,
    FilledValues.treat,
    note_last_values,
    Differences.treat,
    ShortSeries.treat,
    find_held,
]
#: and the graph after these too.
FOR_THE_GRAPH: list[Callable[[WorkingTable], None]] = [
    WorkingTable.rank_coarse_columns,
    SubjectScales.treat,
    hold_fixed,
    LaggedEffects.treat,
    _test_autocorrelation,
    AutoregressiveFilter.treat,
    LocalVolatility.treat,
    NormalScores.treat,
]


def treat_columns(table: WorkingTable) -> Treated:
    for step in CLEANING:
        step(table)
    given, mean, std = as_given(table)
    fixed, option = table.fitted.get(FixedTotal), table.choices.level_option
    is_whole = (std[table.active] > 0).all()
    table.keep_columns(active := np.flatnonzero(table.active & (std > 0)))
    level = _level(table, fixed) if fixed and option and is_whole else None
    for step in FOR_THE_GRAPH:
        step(table)

    (rows, left), lagged = _scored(table), LaggedEffects.of(table)
    std[active] *= np.sqrt(table.variance_left) * left
    _note_gaps(table, rows.Z, bool(lagged))
    if not lagged and table.is_ordered and table.choices.memory != "off" and left.sum() > 1:
        inflation = rows.autocorrelations.typical() if rows.autocorrelations else 1.0
        names = [table.names[j] for j in np.flatnonzero(left)]
        warn_if_lags_matter(table.timeline.spaced(rows.Z), inflation, names)
    if fixed and option and level is not None and left.all():
        rows = rows._replace(level=level)
        table.treatments.append(fixed.record(option))
    in_time = Differences, LaggedEffects, AutoregressiveFilter
    if not (table.is_autocorrelated or any(kind.of(table) for kind in in_time)):
        given = given._replace(timeline=None)
    aside = table.set_aside
    for twin in [j for j, (i, _) in aside.twins.items() if not (std[j] and std[i])]:
        std[twin] = 0.0
        del aside.twins[twin]
    tests = lagged.tests.of_variables(active) if lagged else None
    return Treated(rows, active[left], mean, std, aside, table.treatments, given, tests)


def _level(table: WorkingTable, fixed: FixedTotal) -> np.ndarray | None:
    values = table.values[: table.size]
    if np.nanmin(values) >= 0:  # shares, whose level multiplies
        fixed = fixed._replace(spreads=log_spreads(values, table.scores.Z[: table.size]))
    return fixed.level() if fixed.spreads.all() else None


def _scored(table: WorkingTable) -> tuple[Scored, np.ndarray]:
    """The standardised rows, and which of the variables still vary in them."""
    Z, weights = table.values, table.weights
    ranks, held = NormalScores.of(table), table.fitted.get(HeldFixed)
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
