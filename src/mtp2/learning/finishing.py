"""What `learn` adds by learning again: without a step, on resamples, and on the subjects' means."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import progress
from ..caught import catching
from ..graph.columns import flipped_names
from ..graph.edges import edges_of
from ..graph.model import Graph
from ..graph.record import record_of
from ..inputs.choices import Choices
from ..inputs.covariates import as_list
from ..inputs.table import Dataset
from .between import SubjectMeans
from .emptiness import warn_if_emptied
from .inference.evidence import Evidence
from .inference.fdr import BenjaminiHochberg
from .model.observations import MomentsOnly, ScoredRows
from .module_findings import add_modules
from .selection.choice import Selection
from .stability import Resample, add_stability
from .steps import SharedChoices, conclude, select
from .study import Study, study_of, threads_for


def finish(table: Dataset, study: Study, selection: Selection) -> tuple[Graph, Evidence]:
    """`conclude`, and then what needs the table as it was given to be learned again."""
    graph, evidence = conclude(study, selection)

    def without_memory() -> Graph:
        with progress.muted(), catching(lambda _: None):
            choices = replace(study.choices, memory="off")
            other = study_of(replace(table, notes=[]), choices)
            return conclude(other, select(other))[0]

    warn_if_emptied(graph, study, selection, evidence, without_memory)
    if study.choices.modules:
        add_modules(graph, table, study)
    if study.choices.bootstrap:
        _resample(graph, table, study, selection)
    if study.subjects and (given := study.treated.as_given):
        means = SubjectMeans.of(given, len(study.names))
        graph.between_graph = partial(_between, means, study.names, _for_means(study, graph))
        _test_traits(graph, as_list(study.choices.traits))
    return graph, evidence


def _test_traits(graph: Graph, names: list[str]) -> None:
    """Each is adjusted for the given columns that are traits."""
    summary = record_of(graph)
    held = [name for name in summary.traits if name not in map(str, names)]
    for name in names:
        table = graph.associations(str(name), held)
        record: Any = table.attrs
        count = int(np.count_nonzero(table["q_value"] <= summary.fdr))
        summary.associations = [*summary.associations, record | {"n_edges": count}]


def _for_means(study: Study, graph: Graph) -> Choices:
    """What the user chose of the graph holds between subjects too."""
    kept = "fdr", "negative", "model", "tol", "background"
    options: dict[str, Any] = {name: getattr(study.choices, name) for name in kept}
    for key, labels in (("groups", study.groups), ("sides", study.sides)):
        options[key] = labels and dict(zip(study.names, labels, strict=True))
    names, permitted = np.array(study.active_names(), object), study.search.permitted
    for key, pairs in (("forbidden", permitted.forbidden), ("allowed", permitted.allowed)):
        options[key] = pairs and list(zip(names[pairs.rows], names[pairs.cols], strict=True))
    return Choices(signs=sorted(flipped_names(graph)), **options)


def _between(means: SubjectMeans, names: list[str], choices: Choices) -> Graph:
    found, texts = means.corrected(), list[str]()
    choices = replace(choices, covariance="precomputed", n_samples=found.n_subjects - found.n_held)
    with progress.muted(), catching(lambda warning: texts.append(str(warning))):
        study = study_of(Dataset(pd.DataFrame(found.covariance, names, names)), choices)
        rows: Any = study.treated.data
        rows = rows._replace(n_rows=found.n_subjects, noise=found.noise[study.treated.active])
        study.search = replace(study.search, observations=MomentsOnly(rows))
        study.treated.mean = found.mean
        study.treated.treatments.insert(0, found.record)
        graph = conclude(study, select(study))[0]
    record_of(graph).warnings = texts
    return graph


def _resample(graph: Graph, table: Dataset, study: Study, selection: Selection) -> None:
    """Adds the graph's stability.

    Resamples add their noise to the data's, and would take it for factors or for an empirical
    null. So those are decided as they were.
    """
    summary = record_of(graph)
    background = study.choices.background if summary.null_spread > 1 else "off"
    choices = replace(study.choices, background=background, n_jobs=1, max_time=None)
    choices.lags, choices.modules = summary.lags or None, summary.n_modules or choices.modules
    choices.population = "on" if summary.units == "subjects" else "off"
    signs = np.ones(len(study.names))
    signs[study.treated.active] = selection.signs
    settled = SharedChoices(tuple(signs), selection.structure.model.n_factors)
    held = settled, selection.search.rule._replace(orientation=None), study.treated.data.n
    add_stability(graph, study, partial(_edges_again, table, choices, *held))


def _edges_again(
    table: Dataset,
    choices: Choices,
    settled: SharedChoices,
    rule: BenjaminiHochberg,
    n: float,
    weights: np.ndarray,
    is_subset: bool,
) -> Resample:
    """On rows with these weights. They count as `n` rows, unless they only leave some out."""
    with progress.muted(), catching(lambda _: None), threads_for(np.shape(table.content)):
        study = study_of(replace(table, weights=weights, notes=[]), choices)
        if is_subset:
            n, choices = study.treated.data.n, replace(choices, modules=None)
        rows: Any = study.treated.data._replace(n=n)
        if subjects := getattr(rows, "subjects", None):
            rows = rows._replace(subjects=subjects._replace(worth=n / study.treated.data.n))
        own = study.search.observations
        own = own.with_rows(rows) if isinstance(own, ScoredRows) else MomentsOnly(rows)
        study.search = replace(study.search, observations=own, rule=rule)
        graph = conclude(study, select(study, settled=settled))[0]
        count = None if choices.modules == "auto" else choices.modules
        return Resample(
            edges_of(graph.precision), graph.modules(count).to_numpy() if choices.modules else None
        )
