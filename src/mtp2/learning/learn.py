"""`learn`: treat the data, and keep the edges that the evidence supports."""

import inspect
from typing import Any

from ..graph.model import Graph
from .by_model import decide_by_model
from .choices import Choices
from .clusters.connecting import clustered, require_room
from .findings import graph_of
from .inputs import Table, reading_options
from .study import study_of, table_for, threads_for
from .tested.finishing import finished


def learn(
    data: Any,
    *,
    fdr: float = 0.05,
    given: Any = None,
    signs: Any = "keep",
    factors: int | str = "auto",
    memory: bool | str = "auto",
    margins: bool | str = "auto",
    row_scale: bool | str = "auto",
    codes: bool | str = "auto",
    missing: str = "auto",
    background: bool | str = "auto",
    forbidden: Any = None,
    allowed: Any = None,
    model: str = "mtp2",
    n_clusters: int | None = None,
    sides: Any = None,
    sample_weight: Any = None,
    groups: Any = None,
    covariance: str | None = None,
    n_samples: int | None = None,
    strict: bool = False,
    solver: str = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    max_time: float | None = None,
    n_jobs: int | None = None,
    random_state: Any = 0,
    **reading: Any,
) -> Graph:
    """Learn the graph of positive dependence, with a stated share of false edges.

    Parameters
    ----------
    data : path, array or table of shape (n_samples, n_variables)
        Rows in time order, if they have one. NaN is a gap.
    fdr : float, default 0.05
        Bounds the expected share of false edges.
    given : column names or numbers, optional
        Columns to hold fixed. They are regressed out, and are not nodes.
    signs : "keep", "auto" or column names, default "keep"
        Whether to flip reversed variables, or which.
    factors : "auto" or int, default "auto"
        The number of unseen factors.
    memory, margins, row_scale, codes, background : {"auto", "on", "off"}, default "auto"
        The treatments of levels and autocorrelation; of skew, wild cells and ratings; of heavy
        tails and shared volatility; of codes for missing; and of dense weak dependence.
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
        no factors and no background.
    sample_weight : array, Series, column name or path, optional
    groups : mapping, Series, sequence or path, optional
        Each variable's group, for colours and modularity.
    covariance : "precomputed", optional
        The data is a covariance or correlation matrix of `n_samples` rows.
    strict : bool, default False
        Refuse constant and duplicated columns, which otherwise become nodes with no edges.
    solver, tol, max_iter, max_time, n_jobs
        As in `solve`, for the last solve. `max_time` covers the search too.
    random_state : int or Generator, default 0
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
    choices = Choices(
        fdr=fdr,
        given=given,
        signs=signs,
        factors=factors,
        memory=memory,
        margins=margins,
        row_scale=row_scale,
        codes=codes,
        missing=missing,
        background=background,
        forbidden=forbidden,
        allowed=allowed,
        model=model,
        n_clusters=n_clusters,
        sides=sides,
        groups=groups,
        covariance="precomputed" if reading.get("matrix") else covariance,
        n_samples=n_samples,
        strict=strict,
        solver=solver,
        tol=tol,
        max_iter=max_iter,
        max_time=max_time,
        n_jobs=n_jobs,
        random_state=random_state,
    )
    reading = reading_options(reading, list(inspect.signature(learn).parameters)[1:-1])
    return learned_graph(table_for(data, sample_weight, choices, reading), choices)


def learned_graph(table: Table, choices: Choices) -> Graph:
    """Table, treated samples, edges, certified matrix."""
    shape: tuple[int, ...] = getattr(table.content, "shape", ())
    if choices.n_clusters and shape:
        require_room(choices.n_clusters, shape[-1])
    with threads_for(shape):
        return _steps(table, choices)


def _steps(table: Table, choices: Choices) -> Graph:
    k = choices.n_clusters
    study = study_of(table, choices)
    if k:
        require_room(k, len(study.treated.active), "that are not given or set aside")
    decided = decide_by_model(study)
    if k:
        return graph_of(study, decided, *clustered(study, decided, k))
    return graph_of(study, decided, finished(decided.search, decided.found, choices.model))
