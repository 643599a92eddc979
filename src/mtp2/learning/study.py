"""The steps of `learn` from a table to what its tests rest on."""

import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataWarning, InputError, listing
from ..parallel import one_blas_thread
from ..samples.cleaning import Source, described_twins
from ..samples.moments import ReadyMatrix
from ..samples.rows import Samples
from ..samples.scatter import Scatter
from ..samples.treatments.columns import Switches, Treated, treat_columns
from ..samples.treatments.without_rows import treat_matrix, treat_sparse
from ..solvers.driver import Settings
from ..tables import LOOK_LIKE_PRICES, MissingCodeWarning, answers_as_numbers
from .choices import Choices
from .deciding.evening import observations_of
from .held_fixed import as_list, move_given, positions_of
from .inputs import Table, labels_by_name, matched_groups, table_of
from .latent.observations import Observations, SparseRows, rank_resolution
from .pairs import Permitted
from .penalised.resampling import generator
from .pipeline import column_labels, samples_of
from .tested.discovery import Rule
from .tested.search import Search

_DENSE_UP_TO = 4_000_000  # cells; sparse samples this small get every treatment
_THREADS_FROM = 1e9  # products in the table's covariance; two threads did not pay below it


@dataclass(eq=False)
class Study:
    """All that is known before any edge is tested. The search covers the active variables."""

    table: Table
    choices: Choices
    names: list[str]
    n_samples: int | None
    treated: Treated
    search: Search
    groups: list[str | None] | None
    sides: list[str] | None
    rng: np.random.Generator

    def active_names(self) -> list[str]:
        return [self.names[j] for j in self.treated.active]


def threads_for(shape: tuple[int, ...]) -> AbstractContextManager[None]:
    return one_blas_thread(len(shape) == 2 and shape[1] ** 2 * max(shape) < _THREADS_FROM)


def settings_for(choices: Choices) -> Settings:
    limits = choices.max_iter, choices.max_time
    return Settings(choices.solver, choices.tol, *limits, n_jobs=choices.n_jobs)


@contextmanager
def quiet_about_what_is_treated(choices: Choices) -> Iterator[None]:
    """The reader's warnings about what a treatment will mend, and report."""
    with warnings.catch_warnings():
        if choices.codes != "off":
            warnings.simplefilter("ignore", MissingCodeWarning)
        if choices.memory != "off":
            warnings.filterwarnings("ignore", LOOK_LIKE_PRICES, DataWarning)
        yield


def table_for(data: Any, weights: Any, choices: Choices, reading: dict[str, Any]) -> Table:
    """Read a file, with its given columns even if they hold text, and take answers as numbers."""
    settings_for(choices)  # checks the limits before any file is read
    reading = reading | ({"matrix": True} if choices.covariance else {})
    with quiet_about_what_is_treated(choices):
        table = table_of(data, weights, reading, labels=as_list(choices.given))
    frame = table.content
    if isinstance(frame, pd.DataFrame) and not choices.covariance and not table.source:
        table.content, notes = answers_as_numbers(frame)
        table.note(*notes)
    return table


def study_of(table: Table, choices: Choices) -> Study:
    settings, rng = settings_for(choices), generator(choices.random_state)
    given, matrix = as_list(choices.given), bool(choices.covariance)
    labelled = [] if matrix else move_given(table, given)
    rule = "pairwise" if choices.missing == "auto" else choices.missing
    data = samples_of(table, rule, matrix, choices.n_samples, in_time=choices.memory != "off")
    known = column_labels(data)
    held = (
        positions_of(given, known, "given")
        if matrix
        else [*range(data.size - len(labelled), data.size)]
    )
    nodes = np.delete(np.arange(data.size), held)
    names = data.labels(nodes)
    permitted = Permitted.of(choices.forbidden, choices.allowed, data.size, data.names, nodes)
    sides = None if choices.sides is None else _sides(choices.sides, names)
    if sides:
        permitted = permitted._replace(parts=np.unique(sides, return_inverse=True)[1], across=True)
    named = None if choices.groups is None else labels_by_name(choices.groups, names, "groups")
    groups = matched_groups(named, names, known) if named else None

    treated, R = _treated(data, held, labelled, choices)
    _name_idle_columns(treated, names, choices.strict)
    permitted, size = permitted.among(treated.active), len(treated.active)
    n_samples: int | None
    if R is None:
        seed = int(rng.integers(2**31))
        observations: Observations = observations_of(
            treated, choices.row_scale, permitted, settings, seed
        )
        n_samples = len(treated.weights)
    elif isinstance(data, ReadyMatrix):
        S, n_samples = Scatter.of_matrix(R, rank_resolution(treated.n)), data.n_samples
        observations = Observations(S, treated.n, n_samples or 0)
    else:
        observations, n_samples = SparseRows(R, treated), data.n_rows
    search = Search(observations, permitted, Rule(choices.fdr, permitted.count(size)), settings)
    return Study(table, choices, names, n_samples, treated, search, groups, sides, rng)


def _treated(
    data: Source, held: list[int], labelled: list[bool], choices: Choices
) -> tuple[Treated, np.ndarray | None]:
    """With the correlations, where there are no dense rows to keep."""
    if isinstance(data, ReadyMatrix):
        return treat_matrix(data, held)
    if data.is_sparse and data.n_rows * data.size > _DENSE_UP_TO:
        for name in (name for name in ("memory", "row_scale") if getattr(choices, name) == "on"):
            raise InputError(f"{name} needs dense samples. Make them dense, or leave it at 'auto'.")
        return treat_sparse(data, choices.margins)
    dense: Samples = replace(data, values=data.values.toarray()) if data.is_sparse else data
    # The level that fixed totals get back is a factor. A Laplacian has its own way with them.
    totals = choices.n_factors is None and choices.sides is None and choices.model == "mtp2"
    switches = Switches(choices.codes, choices.memory, choices.margins, totals)
    return treat_columns(dense, labelled, switches), None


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
    flat = [names[j] for j in np.flatnonzero(treated.std == 0)]
    twins = {j: i for j, (i, _) in treated.twins.items()}
    for count, kind, which in (
        (len(flat), "constant or empty", listing(flat)),
        (len(twins), "duplicate (perfectly correlated)", described_twins(twins, names)),
    ):
        if count and (strict or not len(treated.active)):
            remedy = "Remove them, or leave out --strict" if strict else "Give columns that vary"
            raise InputError(f"{count:,} column(s) are {kind}: {which}. {remedy}.")
        if count:
            message = f"Set aside {count:,} {kind} column(s), which get no edges: {which}."
            warnings.warn(message, DataWarning, stacklevel=5)
