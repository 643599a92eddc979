"""The treatments of dense samples that need no model, in their order.

A column with many ties is ranked once, before anything is subtracted from it. Ranking it later
would spread its ties by whatever was subtracted, which two such columns have in common.
"""

import warnings

import numpy as np

from ...errors import listing
from ...samples.correlations import standardised
from ...samples.rows import FEWEST_ROWS, Samples, for_spans
from ...samples.weights import effective_rows
from ...tables import MissingCodeWarning, missing_codes
from ...tables.values.missing import code_warning
from . import in_time, memory, totals
from .duplicates import repeated_rows, repeats
from .holding import Held, hold_fixed, what_is_held
from .margins import COARSE, Scores, margins_finding
from .record import Treatment, counted, picture
from .treated import AsGiven, Scored, SetAside, Treated
from .working import ROUNDING, Columns, Roles, Switches

_RANKS_DIFFER_FROM = 30  # rows; on fewer, two columns can have the same ranks by chance


def treat_columns(samples: Samples, roles: Roles, switches: Switches) -> Treated:
    table = Columns(samples, roles)
    size, may_rank = table.size, switches.margins != "off"
    codes = _blank_codes(table, switches.codes)
    table.keep_rows(~np.isnan(table.values[:size]).all(axis=0))
    if switches.memory != "off":
        _drop_repeated_rows(table)
    varies = table.moments()[1] > 0
    table.values[:size][~varies] *= 0.0
    aside, fixed = _redundant(table, varies, may_rank)
    aside = aside if switches.seeks_totals else aside._replace(totals={})
    is_ordered = in_time.is_ordered(table, switches)
    last, kinds = _last_known(table.values), np.zeros(len(table.values), int)
    if switches.memory != "off" and is_ordered:
        kinds = in_time.difference(table, np.array(roles.is_labelled, bool))
    held = (
        what_is_held(table, roles.is_labelled) if roles.is_labelled or roles.has_subject else None
    )
    as_given = _as_given(table, held, kinds, last, codes)
    mean, std = as_given.mean[:size].copy(), as_given.std[:size].copy()
    std *= (table.scores.tie_loss[:size] < 1) & (table.scores.observed[:size] >= FEWEST_ROWS)
    active = np.setdiff1d(np.flatnonzero(std), [*aside.twins, *aside.totals])
    table.keep_columns(active)
    ranked = Scores(*(part[: table.size] for part in table.scores))
    is_coarse = ranked.tie_loss > COARSE
    level = _level(table, fixed, ranked) if switches.level and len(active) == varies.sum() else None
    if may_rank and is_coarse.any():
        table.values[: table.size][is_coarse] = ranked.Z[is_coarse]
    if held:
        std[active] *= np.sqrt(hold_fixed(table, held, may_rank))
    tie_loss, kept = ranked.tie_loss * (is_coarse & may_rank), memory.Memory()
    is_whitened = np.zeros(table.size, bool)
    if switches.memory != "off" and is_ordered:
        is_whitened, kept = in_time.treat_memory(table, is_coarse, switches)
        tie_loss[is_whitened] = 0.0
    if not (kinds.any() or is_whitened.any() or kept.spectra is not None):
        as_given = as_given._replace(timeline=None)
    if switches.volatility != "off" and is_ordered:
        in_time.treat_volatility(table, is_coarse, kept, switches)
    Z, is_ranked = _margins(table, is_coarse, ranked, switches.margins)
    if not (
        left := (np.fmax.reduce(Z, axis=1, initial=0) > 0) & (table.scores.observed >= FEWEST_ROWS)
    ).all():
        std[active[~left]], level = 0.0, None
        kept = memory.Memory(None if kept.spectra is None else kept.spectra[left])
        active, Z, is_coarse, tie_loss = active[left], Z[left], is_coarse[left], tie_loss[left]
    _note_gaps(table, Z)
    if fixed and level is not None and switches.level:
        table.treatments.append(fixed.record(switches.level))
    lost = held.design.n_coefficients if held else 0
    n = effective_rows(table.weights) * (1 - lost / len(table.weights))
    rows = Scored(Z, table.weights, n, kept, is_coarse, tie_loss, is_ranked, level)
    twins = {j: twin for j, twin in aside.twins.items() if std[j] and std[twin[0]]}
    std[list(aside.twins.keys() - twins.keys())] = 0.0
    return Treated(rows, active, mean, std, aside._replace(twins=twins), table.treatments, as_given)


def _blank_codes(table: Columns, switch: str) -> list[tuple[int, float]]:
    found = [] if switch == "off" else missing_codes(table.values.T)
    codes = [code for code in found if code.unmistakable or switch == "on"]
    if doubtful := [code for code in found if code not in codes]:
        message = code_warning(doubtful, table.names, "--codes on (codes='on')")
        warnings.warn(message, MissingCodeWarning, stacklevel=2)
    for code in codes:
        column = table.values[code.column]
        column[column == code.value] = np.nan
    if codes:
        cells, values = sum(code.count for code in codes), sorted({code.value for code in codes})
        columns = list(dict.fromkeys(table.names[code.column] for code in codes))
        text = (
            f"Took {', '.join(f'{value:g}' for value in values[:8])} as a code for missing, far "
            f"outside all other values: {counted(cells, 'cell')} in {listing(columns)}."
        )
        table.treatments.append(Treatment("codes", text, {"values": values, "cells": cells}))
    return [(code.column, code.value) for code in codes]


def _last_known(values: np.ndarray) -> np.ndarray:
    return values[np.arange(len(values)), -1 - np.isnan(values[:, ::-1]).argmin(axis=1)]


def _as_given(
    table: Columns,
    held: Held | None,
    kinds: np.ndarray,
    last: np.ndarray,
    codes: list[tuple[int, float]],
) -> AsGiven:
    kept = np.flatnonzero(np.r_[np.ones(table.size, bool), ~held.is_category if held else []])
    Z, (mean, std) = np.empty((len(kept), len(table.weights)), np.float32), np.empty((2, len(kept)))

    def standardise(span: slice) -> None:
        Z[span], mean[span], std[span] = standardised(table.values[kept[span]], table.weights)

    for_spans(Z.shape, standardise)
    std *= std > ROUNDING * np.abs(mean)
    known = [(np.searchsorted(kept, j), value) for j, value in codes if j in kept]
    parts = kinds[kept], last[kept], np.array(known, float).reshape(-1, 2)
    design, levels = held and held.design, table.levels[np.isin(np.flatnonzero(kinds), kept)]
    table.levels = np.empty((0, len(table.weights)))
    return AsGiven(Z, mean, std, table.weights, design, kept, *parts, levels, table.timeline)


def _drop_repeated_rows(table: Columns) -> None:
    repeated = repeated_rows(table.values)
    if count := int(repeated.sum()):
        table.keep_rows(~repeated)
        text = f"Left out {counted(count, 'exact repeat')} of earlier rows: no new evidence."
        table.treatments.append(Treatment("memory", text, {"repeated_rows": count}))


def _redundant(
    table: Columns, varies: np.ndarray, may_rank: bool
) -> tuple[SetAside, totals.FixedTotal | None]:
    twins = repeats(table.values[: table.size])
    if may_rank and len(table.weights) >= _RANKS_DIFFER_FROM:
        twins = repeats(table.scores.Z[: table.size], is_standardised=True) | twins
    own = np.setdiff1d(np.flatnonzero(varies), list(twins))
    found, fixed = totals.relations_in(
        table.values if len(own) == len(table.values) else table.values[own]
    )
    sums = {int(own[total]): own[parts].tolist() for total, parts in found.items()}
    return SetAside(dict(sorted(twins.items())), sums), fixed


def _level(table: Columns, fixed: totals.FixedTotal | None, ranked: Scores) -> np.ndarray | None:
    if fixed is None:
        return None
    values = table.values[: table.size]
    if np.nanmin(values) >= 0:  # shares, whose level multiplies
        fixed = fixed._replace(spreads=totals.log_spreads(values, ranked.Z))
    return fixed.level() if fixed.spreads.all() else None


def _margins(
    table: Columns, is_coarse: np.ndarray, first: Scores, switch: str
) -> tuple[np.ndarray, bool]:
    """`first` are the scores from when the coarse columns were ranked."""
    finding = None
    if switch != "off" and table.size:
        pairs = zip(first[1:], table.scores[1:], strict=True)
        scores = Scores(table.scores.Z, *(np.where(is_coarse, *pair) for pair in pairs))
        finding = margins_finding(scores, switch == "on" or bool(is_coarse.any()))
    table.treatments += [finding] if finding else []
    Z = table.as_tested(is_coarse, True) if finding else table.values
    for_spans(Z.shape, lambda span: np.copyto(Z[span], standardised(Z[span], table.weights)[0]))
    return Z, bool(finding)


def _note_gaps(table: Columns, Z: np.ndarray) -> None:
    gaps = np.isnan(Z)
    if count := int(np.count_nonzero(gaps)):
        columns = int(gaps.any(axis=1).sum())
        text = (
            f"{counted(count, 'cell')} ({100 * count / gaps.size:.2g}%) are missing, in "
            f"{counted(columns, 'column')}. Estimated around them by EM, and tested each pair on "
            "the rows that it has."
        )
        drawn = picture("Row", "Share of columns missing", missing=gaps.mean(axis=0))
        table.treatments.append(
            Treatment("missing", text, {"cells": count, "columns": columns}, drawn)
        )
