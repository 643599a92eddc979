"""`learn`: treat the data, and keep the edges that the evidence supports."""

import inspect
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import progress
from ..errors import InputError
from ..graph.edges import Edges, edges_of
from ..graph.model import Graph, flipped_names
from .between import SubjectMeans
from .caught import catching, keeping_warnings
from .clusters.connecting import clustered, require_room
from .emptiness import warn_if_emptied
from .findings import graph_of
from .inference.estimate import estimate, solve_on
from .inference.evidence import Evidence, evidence_for
from .inference.fdr import BenjaminiHochberg
from .inference.search import Search, Structure
from .inputs.choices import Choices
from .inputs.covariates import as_list, positions_of
from .inputs.table import Dataset, reading_options
from .model.gaussian import Gaussian
from .model.likelihood import Ties
from .model.observations import Correlations, ScoredRows
from .preprocessing import row_scale
from .selection import factors
from .selection.choice import Selection
from .selection.signs import orientation, proposed_signs
from .selection.starts import up_to
from .stability import add_stability
from .study import Study, study_of, table_for, threads_for


@keeping_warnings
def learn(
    data: Any,
    *,
    fdr: float = 0.05,
    given: Any = None,
    subject: Any = None,
    lags: int | str | None = None,
    time: Any = None,
    participants: Any = None,
    trait: Any = None,
    population: bool | str = "auto",
    signs: Any = "keep",
    negative: str = "report",
    factors: int | str = "auto",
    memory: bool | str = "auto",
    volatility: bool | str = "auto",
    margins: bool | str = "auto",
    row_scale: bool | str = "auto",
    codes: bool | str = "auto",
    filled: bool | str = "auto",
    missing: str = "auto",
    background: bool | str = "auto",
    forbidden: Any = None,
    allowed: Any = None,
    model: str = "mtp2",
    n_clusters: int | None = None,
    sides: Any = None,
    sample_weight: Any = None,
    half_life: Any = None,
    groups: Any = None,
    bootstrap: int | None = None,
    block: int | None = None,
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
        Rows in time order, if they have one. NaN is a gap. Subjects may also come each in a table of
        their own: as a list or a dict of tables, a 3-D array, or a folder of files.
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
        A row for each subject, by id. `trait`, `given` and `learn_each`'s `by` may name its columns.
    trait : column names, optional
        Traits of the subjects, such as age, to test the edges against as in `Graph.associations`.
        They are adjusted for the `given` columns that are constant within subjects.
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
        The treatments of levels and autocorrelation; of each column's own calm and wild spells; of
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
    given_values = locals()
    options: dict[str, Any] = {field.name: given_values[field.name] for field in fields(Choices)}
    if reading.get("matrix"):
        options["covariance"] = "precomputed"
    choices = Choices(**options)
    reading = reading_options(reading, list(inspect.signature(learn).parameters)[1:-1])
    table, choices = table_for(data, sample_weight, choices, reading)
    shape: tuple[int, ...] = getattr(table.content, "shape", ())
    if choices.n_clusters and shape:
        require_room(choices.n_clusters, shape[-1])
    with threads_for(shape):
        as_given = replace(table)  # a study moves its columns
        study = study_of(table, choices)
        selection = select(study)
        return finish(as_given, study, selection)[0]


class Settled(NamedTuple):
    """What was chosen with other rows too, and is not chosen again."""

    signs: tuple[float, ...]  # of all variables
    n_factors: int
    least_spread: float = 1.0


class Earlier(NamedTuple):
    """A model of like rows, whose signs and number of factors are kept."""

    model: Gaussian
    signs: np.ndarray
    has_same_variables: bool


def start_of(
    study: Study, earlier: Earlier | None, settled: Settled | None = None
) -> tuple[Search, np.ndarray, np.ndarray, Structure]:
    """The search on rows of one scale, the signs to report, its own signs, and its first round.

    The search starts from positive ties. Where both signs are edges, it flips the variables for
    itself, so that it does not matter which way they were scored.
    """
    signs = np.array(settled.signs) if settled else np.ones(len(study.names))
    if not isinstance(study.choices.signs, str):
        signs[positions_of(study.choices.signs, study.names, "signs")] = -1
    own = signs = earlier.signs if earlier else signs[study.treated.active]
    if study.choices.negative == "keep":
        own = orientation(study.search)
    search = study.search.flipped(own)
    if earlier:
        model = earlier.model.flipped(own * signs)
        search = _with_even_rows(study, search, model) or search
        S = search.observations.scatter(model)
        first = search.round(model.with_best_factors(S, 3) if model.n_factors else model)
        return search, signs, own, first
    first = _first_round(search)
    if even := _with_even_rows(study, search, first.model):
        search, first = even, _first_round(even)
    return search, signs, own, first


def select(
    study: Study, earlier: Earlier | None = None, settled: Settled | None = None
) -> Selection:
    """The number of factors, the signs, and then the ties until they stand."""
    choices, (search, signs, own, first) = study.choices, start_of(study, earlier, settled)
    if settled:
        search = replace(search, least_spread=settled.least_spread)
        choices = replace(choices, factors=min(settled.n_factors, factors.most_factors(search)))
    choice = factors.FactorChoice(first) if earlier else _with_factors(choices, search, first)
    flips, are_the_cause = proposed_signs(search, choice.structure)
    may_flip = choices.signs == "auto" and not (earlier or settled)
    if (flips < 0).any() and (may_flip or (choices.negative == "keep" and not earlier)):
        with progress.within("signs"):
            search, own = search.flipped(flips), own * flips
            choice = _with_factors(choices, search, _first_round(search))
    advice = flips if choices.signs == "keep" and are_the_cause else np.ones(len(flips))
    if not (earlier and earlier.has_same_variables):
        choice = choice._replace(structure=search.run(choice.structure))
    choice = factors.unless_emptied(search, choice, choices.background)
    selection = Selection(search, own, choice, advice, earlier is not None)
    if choices.negative != "keep":
        return selection
    selection = selection.with_signs(signs)
    if may_flip:
        return selection.with_signs(proposed_signs(selection.search, selection.structure)[0])
    return selection


def _first_round(search: Search) -> Structure:
    """A level that was put back is a factor from the start."""
    return up_to(search, int(search.observations.level is not None))


def _with_even_rows(study: Study, search: Search, model: Gaussian) -> Search | None:
    """Where the rows differ in scale, as a rough model measures them. It records the treatment."""
    observations, switch = search.observations, study.choices.row_scale
    if switch == "off" or not isinstance(observations, ScoredRows):
        return None
    rows = observations.rows
    with progress.within("measuring the rows"):
        if switch == "auto" and not (
            row_scale.is_measurable(rows) and row_scale.is_uneven(*observations.residuals(model))
        ):
            return None
        even, record = row_scale.with_even_rows(
            rows, lambda Z: observations.of_some(Z).distances(model)
        )
    study.treated.treatments.append(record)
    return replace(search, observations=observations.with_rows(even))


def _with_factors(choices: Choices, search: Search, first: Structure) -> factors.FactorChoice:
    # With two sides, a factor would stand in for the smaller one.
    count = choices.n_factors or 0 if choices.sides is not None else choices.n_factors
    if count is None:
        choice = factors.choose_factors(search, first)
        return choice._replace(structure=factors.restarted(search, choice.structure))
    if count > (most := factors.most_factors(search)):
        size, n = search.observations.size, search.observations.n
        raise InputError(
            f"factors is {count}, but {size:,} variables and {n:,.0f} rows can hold at most "
            f"{most}. Use fewer, or 'auto'."
        )
    structure = search.run(up_to(search, count, first), 2)
    return factors.FactorChoice(factors.restarted(search, structure))


def conclude(study: Study, selection: Selection) -> tuple[Graph, Evidence]:
    """The last tests, and the certified graph."""
    choices, search, structure = study.choices, selection.search, selection.structure
    if k := choices.n_clusters:
        require_room(k, len(study.treated.active), "that are not given or set aside")
        evidence, outcome, clusters = clustered(search, structure, choices, study.active_names())
    else:
        evidence, clusters = evidence_for(search, structure, choices.background), None
        ties = evidence.ties(choices.fdr)
        edges = ties if choices.negative == "keep" else Ties.only_positive(ties.positive)
        outcome = solve_on(evidence, edges, choices.model)
    result = estimate(evidence, outcome, choices.fdr)
    return graph_of(study, selection, evidence, result, clusters), evidence


def finish(table: Dataset, study: Study, selection: Selection) -> tuple[Graph, Evidence]:
    """`conclude`, and then what needs the table as it was given to be learned again."""
    graph, evidence = conclude(study, selection)

    def without_memory() -> Graph:
        with progress.muted(), catching(lambda _: None):
            choices = replace(study.choices, memory="off")
            other = study_of(replace(table, notes=[]), choices)
            return conclude(other, select(other))[0]

    warn_if_emptied(graph, study, selection, evidence, without_memory)
    if study.choices.bootstrap:
        _resample(graph, table, study, selection)
    if study.subjects and (given := study.treated.as_given):
        means = SubjectMeans.of(given, len(study.names))
        graph.between_graph = partial(_between, means, study.names, _for_means(study, graph))
        _test_traits(graph, as_list(study.choices.trait))
    return graph, evidence


def _test_traits(graph: Graph, names: list[str]) -> None:
    """Each is adjusted for the given columns that are traits."""
    held = [name for name in graph.summary.get("traits", ()) if name not in map(str, names)]
    for name in names:
        table = graph.associations(str(name), held)
        count = int(np.count_nonzero(table["q_value"] <= graph.summary["fdr"]))
        graph.summary.setdefault("associations", []).append({**table.attrs, "n_edges": count})


def _for_means(study: Study, graph: Graph) -> Choices:
    """What the user chose of the graph holds between subjects too."""
    own, names = study.choices, study.names
    kept = {name: getattr(own, name) for name in ("fdr", "negative", "model", "tol", "background")}
    kept |= {
        "signs": sorted(flipped_names(graph)),
        "forbidden": own.forbidden,
        "allowed": own.allowed,
    }
    labels = {"groups": study.groups, "sides": study.sides}
    return Choices(
        **kept, **{key: dict(zip(names, v, strict=True)) for key, v in labels.items() if v}
    )


def _between(means: SubjectMeans, names: list[str], choices: Choices) -> Graph:
    found, texts = means.corrected(), list[str]()
    choices = replace(choices, covariance="precomputed", n_samples=found.n_subjects - found.n_held)
    with progress.muted(), catching(lambda warning: texts.append(str(warning))):
        study = study_of(Dataset(pd.DataFrame(found.covariance, names, names)), choices)
        rows: Any = study.treated.data._replace(
            n_rows=found.n_subjects, noise=found.noise[study.treated.active]
        )
        study.search = replace(study.search, observations=Correlations(rows))
        study.treated.mean = found.mean
        study.treated.treatments.insert(0, found.record)
        graph = conclude(study, select(study))[0]
    graph.summary["warnings"] = texts
    return graph


def _resample(graph: Graph, table: Dataset, study: Study, selection: Selection) -> None:
    """Adds the graph's stability.

    Resamples add their noise to the data's, and would take it for factors or for an empirical
    null. So those are decided as they were.
    """
    background = study.choices.background if graph.summary["null_spread"] > 1 else "off"
    choices = replace(study.choices, background=background, n_jobs=1, max_time=None)
    choices.lags = graph.summary.get("lags")
    choices.population = "on" if graph.summary.get("units") == "subjects" else "off"
    signs = np.ones(len(study.names))
    signs[study.treated.active] = selection.signs
    settled = Settled(tuple(signs), selection.structure.model.n_factors)
    held = settled, selection.search.rule._replace(orientation=None), study.treated.data.n
    add_stability(graph, study, partial(_edges_again, table, choices, *held))


def _edges_again(
    table: Dataset,
    choices: Choices,
    settled: Settled,
    rule: BenjaminiHochberg,
    n: float,
    weights: np.ndarray,
) -> Edges:
    """On rows with these weights, which count as `n` rows like the unweighted ones."""
    with progress.muted(), catching(lambda _: None), threads_for(np.shape(table.content)):
        study = study_of(replace(table, weights=weights, notes=[]), choices)
        rows: Any = study.treated.data._replace(n=n)
        if subjects := getattr(rows, "subjects", None):
            rows = rows._replace(subjects=subjects._replace(worth=n / study.treated.data.n))
        own = study.search.observations
        own = own.with_rows(rows) if isinstance(own, ScoredRows) else Correlations(rows)
        study.search = replace(study.search, observations=own, rule=rule)
        return edges_of(conclude(study, select(study, settled=settled))[0].precision)
