"""`fit`, `path` and `bootstrap`: the functions that do exactly what their arguments say."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..caught import keeping_warnings
from ..errors import InputError, require_count
from ..graph.model import Graph
from ..graph.record import record_of
from ..inputs.options import FitOptions
from ..inputs.sampling import column_labels
from ..inputs.table import READING, Dataset, earlier_graph, labels_by_name, matched_groups, table_of
from ..linalg import Pattern
from ..problem.arguments import penalty_number
from ..result import Result
from ..samples.cleaning import Source
from ..samples.rows import Samples
from ..solving import warn_about, warn_not_converged
from .fitter import settings_of
from .grid import alpha_grid, walk, warn_about_worst
from .pipeline import Cleaning, fitter_of, penalised_graph, prepared, source_of, warn_about_data
from .resampling import Resamples, edge_stability
from .selection import Criterion


@keeping_warnings
def fit(
    data: Any,
    alpha: float | str | None = None,
    *,
    criterion: str | None = None,
    sample_weight: Any = None,
    half_life: Any = None,
    groups: Any = None,
    init: Any = None,
    bootstrap: int | None = None,
    block: int | None = None,
    strict: bool = False,
    random_state: Any = 0,
    **parameters: Any,
) -> Graph:
    """The penalised graph of a file or a table, as `mtp2 fit` computes it.

    Parameters
    ----------
    data : path, array or table of shape (n_samples, n_variables)
    alpha : float or "auto", optional
        The strength of the penalty. By default 0, the MLE, or "auto" if there is a criterion.
    criterion : {"ebic", "cv", "stars"}, optional
        How "auto" chooses; by default "ebic".
    sample_weight : array, Series, column name or path, optional
    half_life : number, str or Timedelta, optional
        Halve a row's weight for each such age: in rows, or in calendar time ("6M", "90D").
    groups : mapping, Series, sequence or path, optional
        Each variable's group, for colours and modularity.
    init : Graph or its folder, optional
        Where to resume from, matched by name.
    bootstrap : int, optional
        The number of resamples behind `graph.bootstrap`.
    block : int, optional
        Resample runs of this many consecutive rows, for a time series.
    strict : bool, default False
        Refuse constant and duplicated columns, which are otherwise dropped with a warning.
    random_state : int, default 0
    **parameters
        Those of `MTP2Covariance`, where `missing` defaults to "pairwise" and `forbidden` and
        `allowed` may be files, and for a path those of `read_table`.

    Returns
    -------
    Graph
        `mtp2.graph.save` writes it.
    """
    reading = {name: parameters.pop(name) for name in READING if name in parameters}
    if reading.get("matrix") or parameters.get("covariance"):
        reading["matrix"], parameters = True, {"covariance": "precomputed"} | parameters
    options = FitOptions.from_keywords({"missing": "pairwise"} | parameters)
    settings_of(options)  # checks the limits before any file is read
    wanted = _wanted_alpha(alpha, criterion, random_state)
    resamples = Resamples(bootstrap or 0, block, random_state)
    if block is not None and bootstrap is None:
        raise InputError("--block sets the bootstrap's blocks. Add --bootstrap, or leave it out.")
    if bootstrap is not None:
        require_count("bootstrap", bootstrap, 2)
        if options.covariance:
            raise InputError("--bootstrap needs the samples, not a ready matrix. Leave it out.")

    table = table_of(data, sample_weight, reading)
    samples = source_of(table, options, half_life)
    if isinstance(samples, Samples):
        resamples.require_room(samples.n_rows)
    table.note(*_about_gaps(samples, table, options.missing))
    known = column_labels(samples)
    named = None if groups is None else labels_by_name(groups, known, "groups")
    fitter = fitter_of(samples, options, Cleaning(strict, wanted), earlier_graph(init))
    own_groups = matched_groups(named, fitter.moments.labels(), known) if named else None
    chosen, outcome, graph = penalised_graph(fitter, wanted)

    graph.groups = own_groups
    table.columns = known if len(known) > len(graph.names) else None
    table.add_to(summary := record_of(graph))
    if bootstrap:
        stability, done = edge_stability(fitter, chosen, outcome.X, resamples)
        graph.bootstrap, summary.n_bootstrap = stability if done else None, done
        summary.seed = random_state if isinstance(random_state, int) else None
        if block:
            summary.block = int(block)
        if done < bootstrap:
            summary.converged, summary.status = False, "stopped"
    return graph


def _wanted_alpha(alpha: Any, criterion: str | None, random_state: Any) -> float | Criterion:
    if (isinstance(alpha, str) and alpha == "auto") or (criterion and alpha is None):
        return Criterion(criterion or "ebic", random_state=random_state)
    if criterion:
        raise InputError("--criterion chooses alpha. Use it with --alpha auto, not with a number.")
    return 0.0 if alpha is None else penalty_number(alpha)


def _about_gaps(samples: Source, table: Dataset, rule: str) -> list[str]:
    if not isinstance(samples, Samples):
        return []
    if rule == "drop" and samples.counted is not None:
        cause = "a gap" if table.weights is None else "a gap or no weight"
        return [f"Dropped the {np.count_nonzero(~samples.counted):,} rows that have {cause}."]
    if not samples.has_gaps:
        return []
    gaps = samples.n_rows - samples.observed
    return [
        f"{gaps.sum():,} values ({100 * gaps.mean() / samples.n_rows:.2g}%) are missing, in "
        f"{np.count_nonzero(gaps):,} of {samples.size:,} variables. Each pair uses the rows that "
        "both have."
    ]


@dataclass(frozen=True, eq=False)
class Path:
    """Fits from the largest alpha to the smallest.

    Attributes
    ----------
    alphas, n_edges : ndarray
    results : tuple of Result
        Each with its certificate, in the units of the data.
    """

    alphas: np.ndarray
    n_edges: np.ndarray
    results: tuple[Result, ...] = field(repr=False)


def path(X: Any, alphas: Any = 20, *, sample_weight: Any = None, **parameters: Any) -> Path:
    """Fit `MTP2Covariance` at many alphas, each from the fit before it.

    Parameters
    ----------
    X : array or DataFrame of shape (n_samples, n_variables)
    alphas : int or sequence, default 20
        The alphas, or how many to space between the empty graph and the level of sampling noise.
    sample_weight : array of shape (n_samples,), optional
    **parameters
        Those of `MTP2Covariance`, such as `penalty`. `max_time` is for the whole path.
    """
    options = FitOptions.from_keywords(parameters)
    fitter = prepared(Dataset(X, sample_weight), options)
    grid, outcomes, results = alpha_grid(fitter, alphas), [], []
    for outcome in walk(fitter, grid):
        outcomes.append(fitter.refitted(outcome) if options.refit else outcome)
        results.append(fitter.result(outcomes[-1]))
    if len(outcomes) < len(grid):
        warn_not_converged(f"The path was stopped after {len(outcomes)} of {len(grid)} alphas.")
        grid = grid[: len(outcomes)]
    warn_about_data(fitter)
    warn_about_worst(fitter, grid, outcomes)
    return Path(grid, np.array([len(outcome.X.pairs) for outcome in outcomes]), tuple(results))


def bootstrap(
    X: Any,
    n_resamples: int = 100,
    *,
    alpha: float = 0.0,
    block: int | None = None,
    confidence: float = 0.95,
    random_state: Any = 0,
    sample_weight: Any = None,
    **parameters: Any,
) -> pd.DataFrame:
    """How often each edge is selected when the rows are resampled, and an interval for its weight.

    Parameters
    ----------
    X : array or DataFrame of shape (n_samples, n_variables)
    n_resamples : int, default 100
    alpha, **parameters
        Those of `MTP2Covariance`. `n_jobs` spreads the resamples.
    block : int, optional
        Resample runs of this many consecutive rows, for a time series.
    confidence : float, default 0.95
        The share of the resamples' weights inside the interval.
    random_state : int, Generator or None, default 0
    sample_weight : array of shape (n_samples,), optional

    Returns
    -------
    DataFrame
        `source`, `target`, `weight` (in the fit of all rows), `frequency`, `weight_low` and
        `weight_high` for each pair that any fit selected, the most frequent first. Weights are
        -X_ij on the correlation scale or, for a Laplacian, in the units of the data.
    """
    options, alpha = FitOptions.from_keywords(parameters), penalty_number(alpha)
    require_count("n_resamples", n_resamples, 2)
    resamples = Resamples(n_resamples, block, random_state, confidence)
    fitter = prepared(Dataset(X, sample_weight), options)
    resamples.require_room(fitter.moments.rows("The bootstrap").n_rows)
    outcome = fitter.fit(alpha)
    warn_about_data(fitter)
    warn_about(outcome, fitter.settings, fitter.moments.names)
    table = edge_stability(fitter, alpha, outcome.X, resamples)[0]
    i, j, names = table.pop("i"), table.pop("j"), np.array(fitter.moments.labels(), dtype=object)
    pattern = Pattern(len(names), i.to_numpy(), j.to_numpy())
    first = {"source": names[i], "target": names[j]}
    first["weight"] = 0.0 - outcome.X.on(pattern)[len(names) :]
    table = pd.concat([pd.DataFrame(first), table], axis=1)
    return table.sort_values(["frequency", "weight"], ascending=False, ignore_index=True, key=abs)
