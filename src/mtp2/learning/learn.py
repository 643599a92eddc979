"""`learn`: treat the data, and keep the edges that the evidence supports."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..caught import keeping_warnings
from ..graph.model import Graph
from ..inputs.choices import Choices
from .clusters.connecting import require_room
from .finishing import finish
from .steps import select
from .study import sorted_options, study_of, table_for, threads_for


def _with_options(function: Callable[..., Graph]) -> Callable[..., Graph]:
    """So that `help` and notebooks list them by name, with their defaults."""
    data, weights, rest = (signature := inspect.signature(function)).parameters.values()
    named = (p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(Choices).parameters.values())
    parameters = [data, *named, weights, rest.replace(name="reading")]
    vars(function)["__signature__"] = signature.replace(parameters=parameters)
    return function


@keeping_warnings
@_with_options
def learn(data: Any, *, sample_weight: Any = None, **options: Any) -> Graph:
    """Learn the graph of positive dependence, with a stated share of false edges.

    Parameters
    ----------
    data : path, array or table of shape (n_samples, n_variables)
        Rows in time order, if they have one. NaN is a gap. Subjects may also come each in a table
        of their own: as a list or a dict of tables, a 3-D array, or a folder of files.
    fdr : float, default 0.05
        The nominal share of false edges. The pairs with a q-value up to it become edges, and the
        q-values do not depend on it.
    given : column names or numbers, optional
        Columns to hold fixed. They are regressed out, and are not nodes.
    subject : column name, or one label for each row, optional
        Repeated measures or stacked runs. Each subject's means are removed, and no lag runs from
        one subject to the next. The graph is that within subjects.
    lags : int or "auto", optional
        Also learn directed edges from each row to the next so many, for `Graph.lagged`. The usual
        edges are then those of the shocks, which the earlier rows do not predict.
    time : column name, a list of them, one label for each row, or False, optional
        The rows' times: dates or numbers, or two columns such as a day and the prompt within it.
        No lag runs over a skipped step, or from one such day to the next. With `lags` the default
        is the rows' dates or a file's counters. False takes the rows as they stand, one step apart.
    participants : path or DataFrame, optional
        A row for each subject, by id. `traits`, `given` and `learn_each`'s `by` may name its
        columns.
    traits : column names, path or DataFrame, optional
        Traits such as age. With `subject` the edges are tested against each, as in
        `Graph.associations`, beside the `given` columns that are constant within subjects. With
        `modules` their scores are. A table has a row for each subject, or else for each row.
    population : {"auto", "on", "off"}, default "auto"
        Whether the subjects are the units of the tests, which then speak of their population.
        "auto" needs six subjects and "on" three. Otherwise the units are the rows.
    negative : {"report", "keep", "ignore"}, default "report"
        Negative ties are held fixed while the others are tested, and listed in `pairs()`. "keep"
        makes them edges too. "ignore" never seeks them.
    signs : "keep", "auto" or column names, default "keep"
        Whether to flip reversed variables, or which.
    factors : "auto" or int, default "auto"
        The number of unseen factors.
    memory, volatility, margins, row_scale, codes, filled, background : {"auto", "on", "off"}
        The treatments of levels and autocorrelation; of each column's own changes of volatility; of
        skew, outliers and ratings; of heavy tails and shared volatility; of codes for missing; of
        values that were filled in; and of weak ties around the edges, by an empirical null. Each
        is "auto" by default.
    missing : {"auto", "drop", "raise"}, default "auto"
        Estimate around gaps, use complete rows only, or refuse gaps.
    forbidden, allowed : mask, list of pairs or path, optional
        Pairs that may not be edges, and the only pairs that may.
    model : {"mtp2", "laplacian"}, default "mtp2"
        "laplacian" makes every row sum to zero. Each connected piece has its own Laplacian.
    n_clusters : int, optional
        Make the graph fall into exactly this many connected components, none a single node.
        An edge that only connects a cluster has a q-value above `fdr`.
    sides : mapping, Series, sequence or path, optional
        One of two labels for each variable. Edges then run only between the two, and "auto" means
        no factors.
    sample_weight : array, Series, column name or path, optional
    half_life : number, str or Timedelta, optional
        Halve a row's weight for each such age: in rows, or in calendar time ("6M", "90D").
    groups : mapping, Series, sequence or path, optional
        Each variable's group, for colours and modularity.
    bootstrap : int, optional
        Learn the graph again on this many resamples, such as 200, for each edge's `frequency` and
        an interval for each node's strength. `n_jobs` spreads them.
    block : int, optional
        Resample runs of this many consecutive rows. By default subjects are resampled whole, and
        rows that depend on earlier ones in blocks.
    drop_cases : bool, default False
        Learn it as many times again on ever fewer rows, for `summary["stability_coefficient"]`.
    modules : int or "auto", optional
        Store this many modules, as of `Graph.modules`, in `nodes()`, with the rows' scores.
    covariance : "precomputed", optional
        The data is a covariance or correlation matrix of `n_samples` rows.
    strict : bool, default False
        Refuse constant and duplicated columns, which otherwise become nodes with no edges, and a
        ready matrix that is not positive semidefinite, which is otherwise repaired.
    solver, tol, max_iter, max_time, n_jobs
        As in `solve`, for the last solve. `max_time` covers the search too.
    random_state : int or Generator, default 0
        Seeds the search for clusters and the bootstrap. Nothing else depends on it.
    **reading
        For a path, the parameters of `read_table`, such as `prices=True`.

    Returns
    -------
    Graph
        Its `summary["treatments"]` says what was done to the data, and why.

    Examples
    --------
    >>> from mtp2.datasets import make_grid
    >>> samples, truth = make_grid(9, 2000, random_state=0)
    >>> graph = learn(samples, fdr=0.01)
    >>> bool(((graph.precision != 0) != (truth != 0)).nnz == 0), graph.summary["treatments"]
    (True, [])
    """
    choices, reading = sorted_options(options)
    table, choices = table_for(data, sample_weight, choices, reading)
    shape: tuple[int, ...] = getattr(table.content, "shape", ())
    if choices.n_clusters and shape:
        require_room(choices.n_clusters, shape[-1])
    with threads_for(shape):
        as_given = replace(table)  # a study moves its columns
        study = study_of(table, choices)
        selection = select(study)
        return finish(as_given, study, selection)[0]
