"""The one way from a table to a graph: table, samples, moments, graph.

`fit`, `path`, `bootstrap`, the estimators and the command all go through these steps.
"""

from typing import Any, NamedTuple

import numpy as np

from .. import stopping
from ..errors import InputError
from ..graph.model import Graph
from ..samples.checks import check_assumptions
from ..samples.cleaning import Source, clean_moments
from ..samples.moments import Moments, ReadyMatrix, moments_of
from ..samples.objects import numbers_of, oldest_first
from ..samples.rows import Samples, checked_samples, require_variation
from ..samples.weights import checked_weights
from ..solvers.driver import Outcome
from ..solving import warn_about
from .inputs import Table, resumed
from .options import Options
from .pairs import Permitted
from .penalised.fitter import Fitter, settings_of
from .penalised.selection import Criterion, choose
from .summary import history_of, summary_of


class Cleaning(NamedTuple):
    """Asks for constant and duplicated columns to be dropped or, if strict, refused together."""

    strict: bool
    alpha: float | Criterion  # what will be fitted, which decides the first pass


class Fit(NamedTuple):
    alpha: float
    outcome: Outcome
    graph: Graph


def samples_of(
    table: Table, missing: str, matrix: bool, n_samples: int | None, in_time: bool = False
) -> Source:
    """From a table to checked samples, or to the ready matrix that stands in for them.

    `in_time` puts dated rows in the order of their dates.
    """
    if matrix:
        if table.weights is not None:
            raise InputError("Sample weights need the samples, not a ready matrix. Leave them out.")
        return ReadyMatrix.of(table.content, n_samples)
    numbers = numbers_of(table.content)
    weights = checked_weights(table.weights, numbers.values.shape[0], numbers.row_labels)
    if in_time:
        numbers, weights = oldest_first(numbers, weights)
    samples = checked_samples(numbers, weights, missing, numbers.notes)
    table.note(*numbers.notes)
    return samples


def fitter_of(
    data: Source, options: Options, cleaning: Cleaning | None = None, earlier: Any = None
) -> Fitter:
    """From samples to moments, ready to be fitted at any alpha. The clock starts here."""
    settings = settings_of(options)
    permitted = Permitted.of(options.forbidden, None, data.size, data.names)

    def measure(data: Source) -> Moments:
        return moments_of(data, options.correlation, options.n_jobs)

    if cleaning:
        level = _first_level(options, cleaning.alpha)
        moments, kept = clean_moments(data, measure, level, cleaning.strict)
        permitted = permitted.among(kept)
    else:
        if isinstance(data, Samples):
            require_variation(data)
        moments = measure(data)
    start = None if earlier is None else resumed(earlier, moments.labels())
    return Fitter(moments, options, settings, permitted, start)


def penalised_graph(fitter: Fitter, alpha: float | Criterion) -> Fit:
    """From moments to the graph at a given or a chosen alpha, with warnings about both."""
    moments, options, scores, chosen_by = fitter.moments, fitter.options, None, {}
    if isinstance(alpha, Criterion):
        name = alpha.name
        alpha, outcome, scores = choose(fitter, alpha)
        chosen_by = {} if scores is None else {"criterion": name}
    else:
        outcome = fitter.fit(alpha)
    if not stopping.requested():
        check_assumptions(moments, options.correlation)
    warn_about(outcome, fitter.settings, moments.names)
    named = ("penalty", "forbid_below", "refit", "correlation", "missing")
    settings = {"alpha": alpha} | {name: getattr(options, name) for name in named} | chosen_by
    summary = summary_of(outcome, fitter.settings, moments.n_samples, settings)
    history = history_of(outcome, fitter.offset)
    precision = outcome.X.to_sparse()
    graph = Graph(
        moments.labels(), precision, moments.mean, moments.std, summary, None, history, scores
    )
    return Fit(alpha, outcome, graph)


def prepared(table: Table, options: Options) -> Fitter:
    """The first steps in one, with nothing dropped."""
    data = samples_of(table, options.missing, bool(options.covariance), options.n_samples)
    return fitter_of(data, options)


def column_labels(data: Source) -> list[str]:
    return data.labels(np.arange(data.size))


def _first_level(options: Options, alpha: float | Criterion) -> float:
    """The flat penalty of the first solve, which is the MLE wherever a pilot is needed."""
    piloted = options.penalty == "adaptive" or options.forbid_below
    return 0.0 if piloted or isinstance(alpha, Criterion) else alpha
