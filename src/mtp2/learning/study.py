"""The steps of `learn` from a table to what its tests rest on."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import progress
from ..errors import InputError, TooFewRowsError, listing, require_choice, warn
from ..inputs.choices import OPTIONS, Choices
from ..inputs.covariates import Moved, as_list, move_covariates, positions_of
from ..inputs.lengths import half_life_of
from ..inputs.opening import opened
from ..inputs.pairs import Permitted
from ..inputs.sampling import column_labels, samples_of
from ..inputs.seeds import generator
from ..inputs.table import READING, Dataset, labels_by_name, matched_groups
from ..inputs.times import times_of
from ..parallel import one_blas_thread
from ..samples.cleaning import Source
from ..samples.moments import ReadyMatrix
from ..samples.rows import FEWEST_ROWS, Samples
from ..samples.weights import effective_rows
from ..solvers.driver import Settings
from .inference.fdr import BenjaminiHochberg
from .inference.search import Search
from .lagged.edges import LagChoices
from .model.observations import MomentsOnly, Observations, ScoredRows
from .preprocessing.columns import treat_columns
from .preprocessing.redundant import idle_columns
from .preprocessing.treated import Scored, Treated
from .preprocessing.without_rows import treat_matrix, treat_sparse
from .preprocessing.working import Roles, WorkingTable

_DENSE_UP_TO = 4_000_000  # cells; sparse samples this small get every treatment
_THREADS_FROM = 1e9  # products in the table's covariance; two threads did not pay below it


@dataclass(eq=False)
class Study:
    """All that is known before any edge is tested. The search covers the active variables."""

    table: Dataset
    choices: Choices
    names: list[str]
    treated: Treated
    search: Search
    groups: list[str | None] | None
    sides: list[str] | None
    moved_columns: list[str]  # the samples' columns, with the given ones and the subject last
    times: np.ndarray | None  # the step of each of the table's rows, where that matters
    subjects: Sequence[Any]  # their labels
    traits: Mapping[str, list[Any]]
    row_traits: Mapping[str, pd.Series]

    def column_places(self) -> np.ndarray:
        """Of the samples' columns in the table as it was given. A subject's labels have none."""
        if self.table.columns is None:
            return np.arange(len(self.moved_columns))
        place = {name: j for j, name in enumerate(self.table.columns)}
        return np.array([place.get(name, -1) for name in self.moved_columns])

    def active_names(self) -> list[str]:
        return [self.names[j] for j in self.treated.active]


def threads_for(shape: tuple[int, ...]) -> AbstractContextManager[None]:
    return one_blas_thread(len(shape) == 2 and shape[0] * shape[1] ** 2 < _THREADS_FROM)


def settings_for(choices: Choices) -> Settings:
    limits = choices.max_iter, choices.max_time
    return Settings(choices.solver, choices.tol, *limits, n_jobs=choices.n_jobs)


def sorted_options(options: dict[str, Any], *others: str) -> tuple[Choices, dict[str, Any]]:
    """As the choices, and how to read a file. The caller has taken the `others` out."""
    own = {name: value for name, value in options.items() if name in OPTIONS}
    reading = {name: value for name, value in options.items() if name not in OPTIONS}
    if reading.get("matrix"):
        own["covariance"] = "precomputed"
    for name in reading:
        require_choice("parameter", name, [*others, *OPTIONS, "sample_weight", *READING])
    return Choices(**own), reading


def table_for(
    data: Any, weights: Any, choices: Choices, reading: dict[str, Any], by: Any = None
) -> tuple[Dataset, Choices]:
    settings_for(choices)  # checks the limits before any file is read
    half_life_of(choices.half_life)
    return opened(data, weights, choices, reading, by)


def study_of(table: Dataset, choices: Choices, parts: np.ndarray | None = None) -> Study:
    """`parts` number each row's group. A subject then counts as another in each of them."""
    settings, matrix = settings_for(choices), bool(choices.covariance)
    generator(choices.random_state)  # checks it
    moved = Moved([], {}) if matrix else move_covariates(table, choices)
    is_labelled, labels = moved.is_labelled, moved.times
    if parts is not None:
        table.content.isetitem(
            table.content.shape[1] - 1, table.content.iloc[:, -1] * (parts.max() + 1) + parts
        )
    roles = Roles(is_labelled, choices.subject is not None)
    gaps = "pairwise" if choices.missing == "auto" else choices.missing
    times = None if matrix else times_of(table, choices, labels)
    in_time = (choices.memory, choices.volatility) != ("off", "off") and choices.time is not False
    data = samples_of(
        table, gaps, matrix, choices.n_samples, choices.half_life, in_time, roles.has_subject, times
    )
    if isinstance(data, Samples) and times is not None:
        own = times if data.counted is None else times[data.counted]
        order = np.argsort(own)[: np.count_nonzero(~np.isnan(own))]
        data, roles = data.rows(order), roles._replace(times=own[order])
    if isinstance(data, Samples) and round(n := effective_rows(data.weights)) < FEWEST_ROWS:
        raise TooFewRowsError(
            f"With these weights the rows are worth {n:.1f}, and correlations need {FEWEST_ROWS}. "
            "Use weights that differ less, or a longer half_life."
        )
    known = column_labels(data)
    held = [*range(data.size - len(is_labelled) - roles.has_subject, data.size)]
    held = positions_of(as_list(choices.given), known, "given") if matrix else held
    nodes = np.delete(np.arange(data.size), held)
    names = data.labels(nodes)
    permitted = Permitted.of(choices.forbidden, choices.allowed, data.size, data.names, nodes)
    sides = None if choices.sides is None else _sides(choices.sides, names)
    if sides:
        permitted = permitted._replace(parts=np.unique(sides, return_inverse=True)[1], across=True)
    named = None if choices.groups is None else labels_by_name(choices.groups, names, "groups")
    groups = matched_groups(named, names, known) if named else None

    progress.report("preparing the columns")
    wanted = LagChoices(choices.lags, permitted, choices.n_factors, choices.background, settings)
    treated = _treated(data, held, roles, choices, wanted if choices.lags else None)
    _name_idle_columns(treated, names, choices.strict)
    permitted = permitted.among(treated.active)
    if isinstance(treated.data, Scored):
        observations: Observations = ScoredRows(treated.data, hold=permitted.allowed is None)
    else:
        observations = MomentsOnly(treated.data)
    rule = BenjaminiHochberg(permitted.count(len(treated.active)), choices.negative != "ignore")
    search = Search(observations, permitted, rule, settings)
    of_subjects = moved.subjects, moved.traits, moved.row_traits
    return Study(table, choices, names, treated, search, groups, sides, known, times, *of_subjects)


def _treated(
    data: Source, held: list[int], roles: Roles, choices: Choices, lags: LagChoices | None
) -> Treated:
    if isinstance(data, ReadyMatrix):
        return treat_matrix(data, held, choices)
    needs_rows = lags or set(choices.forced_on_rows()) - {"margins"}
    if data.is_sparse and data.n_rows * data.size > _DENSE_UP_TO and not needs_rows:
        return treat_sparse(data, choices.margins)
    dense: Samples = replace(data, values=data.values.toarray()) if data.is_sparse else data
    return treat_columns(WorkingTable(dense, roles, choices, lags))


def _sides(given: Any, names: list[str]) -> list[str]:
    labels = labels_by_name(given, names, "sides")
    if absent := [name for name in names if name not in labels]:
        where = f" in {os.fspath(given)}" if isinstance(given, str | os.PathLike) else ""
        raise InputError(f"{listing(absent)} have no side{where}. Give each variable one.")
    sides = [labels[name] for name in names]
    if len(kinds := sorted(set(sides))) == 1:
        raise InputError(
            f"Every variable is on the side {kinds[0]!r}, so the other side is empty. "
            "Put at least one variable on each of two sides."
        )
    if len(kinds) > 2:
        raise InputError(f"There are {len(kinds)} sides: {listing(kinds)}. Use exactly two.")
    return sides


def _name_idle_columns(treated: Treated, names: list[str], strict: bool) -> None:
    for count, kind, which in idle_columns(treated, names):
        if count and (strict or not len(treated.active)):
            remedy = "Remove them, or leave out --strict" if strict else "Give columns that vary"
            raise InputError(f"{count:,} column(s) are {kind}: {which}. {remedy}.")
        if count:
            message = f"Set aside {count:,} {kind} column(s), which get no edges: {which}."
            warn(message)
