"""The one way from a table to a penalised graph: table, samples, moments, graph.

`fit`, `path`, `bootstrap`, the estimators and the command all go through these steps.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .. import stopping
from ..caught import keeping_warnings
from ..graph.model import Graph
from ..graph.record import Record
from ..graph.solved import history_of, summary_of
from ..inputs.options import FitOptions
from ..inputs.pairs import Permitted
from ..inputs.sampling import samples_of
from ..inputs.table import Dataset, resumed
from ..linalg import Pattern, Symmetric
from ..problem.arguments import square
from ..problem.held import Held
from ..problem.reduction import negative_penalty
from ..samples.cleaning import Source, clean_moments
from ..samples.moments import Moments, ReadyMatrix, moments_of
from ..samples.rows import Samples, require_variation
from ..solvers.driver import Outcome
from ..solving import warn_about
from .checks import Use, check_assumptions
from .fitter import Fitter, settings_of
from .models import SparseDistances, distance_moments
from .selection import Criterion, choose


class Cleaning(NamedTuple):
    """Asks for constant and duplicated columns to be dropped or, if strict, refused together."""

    strict: bool
    alpha: float | Criterion  # what will be fitted, which decides the first pass


class Fit(NamedTuple):
    alpha: float
    outcome: Outcome
    graph: Graph


def fitter_of(
    data: Source, options: FitOptions, cleaning: Cleaning | None = None, earlier: Any = None
) -> Fitter:
    """From samples to moments, ready to be fitted at any alpha. The clock starts here."""
    settings = settings_of(options)
    permitted = Permitted.of(options.forbidden, options.allowed, data.size, data.names)
    if permitted.allowed is not None:
        permitted = Permitted.every(data.size)._replace(allowed=permitted.listed(data.size))

    negative = negative_penalty(options.negative_alpha, np.ones(data.size), data.names)

    def measure(data: Source) -> Moments:
        return moments_of(data, options.correlation, options.n_jobs)

    if isinstance(data, ReadyMatrix) and _are_distances(data.values, options):
        moments, permitted = distance_moments(data, permitted)
    elif cleaning:
        level = _first_level(options, cleaning.alpha, permitted)
        moments, kept = clean_moments(data, measure, level, cleaning.strict)
        permitted = permitted.among(kept)
        negative = negative[np.ix_(kept, kept)] if isinstance(negative, np.ndarray) else negative
    else:
        if isinstance(data, Samples):
            require_variation(data)
        moments = measure(data)
    start = None if earlier is None else resumed(earlier, moments.labels())
    return Fitter(moments, replace(options, negative_alpha=negative), settings, permitted, start)


@keeping_warnings
def penalised_graph(fitter: Fitter, alpha: float | Criterion) -> Fit:
    """From moments to the graph at a given or a chosen alpha, with warnings about both."""
    moments, options, scores = fitter.moments, fitter.options, None
    if isinstance(alpha, Criterion):
        criterion = alpha
        alpha, outcome, scores = choose(fitter, alpha)
    else:
        outcome = fitter.fit(alpha)
    warn_about_data(fitter, outcome, alpha)
    warn_about(outcome, fitter.settings, moments.names)
    settings = Record()
    settings.alpha, settings.model, settings.penalty = alpha, options.model, options.penalty
    settings.forbid_below, settings.refit = options.forbid_below, options.refit
    settings.correlation, settings.missing = options.correlation, options.missing
    if scores is not None:
        settings.criterion = criterion.name
        if criterion.name == "ebic":
            settings.ebic_gamma = criterion.gamma
    if (negative := options.negative_alpha) is not None:
        settings.negative_alpha = negative if isinstance(negative, float) else "a matrix"
    if fitter.permitted.allowed is not None:
        settings.n_allowed_pairs = len(fitter.permitted.allowed.rows)
    summary = summary_of(outcome, fitter.settings, moments.n_samples, settings)
    history = history_of(outcome, fitter.model.offset)
    precision, std = outcome.X.to_sparse(), moments.std
    if isinstance(moments.screener.source, Held):  # distances, which say nothing of variances
        std = np.full(moments.size, np.nan)
    graph = Graph(moments.labels(), precision, moments.mean, std, summary, None, history, scores)
    return Fit(alpha, outcome, graph)


def warn_about_data(fitter: Fitter, outcome: Outcome | None = None, alpha: float = 0.0) -> None:
    """Given a fit, also about the evidence for its edges."""
    if stopping.requested():
        return
    options, edges = fitter.options, outcome and outcome.X.pattern
    use = Use(options.correlation, fitter.is_laplacian, fitter.permitted.allowed, edges, alpha > 0)
    use = use._replace(allows_negative=options.negative_alpha is not None)
    check_assumptions(fitter.moments, use)


def prepared(table: Dataset, options: FitOptions) -> Fitter:
    """The first steps in one, with nothing dropped."""
    return fitter_of(source_of(table, options), options)


def source_of(table: Dataset, options: FitOptions, half_life: Any = None) -> Source:
    """`samples_of` by these options. Distances may be sparse, which other matrices may not."""
    content = table.content
    if sp.issparse(content) and table.weights is None and _are_distances(content, options):
        return SparseDistances(square(content, "The matrix"), None, options.n_samples)
    return samples_of(
        table, options.missing, bool(options.covariance), options.n_samples, half_life
    )


def _are_distances(matrix: Any, options: FitOptions) -> bool:
    """Whether this is a variogram Gamma, squared distances, or -Gamma / 2."""
    return bool(options.covariance and options.model == "laplacian" and not matrix.diagonal().any())


def _first_level(
    options: FitOptions, alpha: float | Criterion, permitted: Permitted
) -> float | Pattern:
    """Where to look for duplicates: among the allowed pairs, or above the first solve's penalty."""
    if options.model == "laplacian":  # nowhere: it can fit a multiple, and names identical columns
        return Symmetric.identity(permitted.forbidden.size).pattern
    if permitted.allowed is not None:
        return permitted.allowed
    piloted = options.penalty == "adaptive" or options.forbid_below
    return 0.0 if piloted or isinstance(alpha, Criterion) else alpha
