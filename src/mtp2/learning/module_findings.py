"""What `learn` keeps for modules, and what it adds when they are asked for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from ..detectors.autocorrelation import Autocorrelations, is_autocorrelated
from ..detectors.margins import scores_alone
from ..detectors.timeline import Timeline
from ..graph.model import Graph
from ..graph.record import record_of
from ..inputs.table import Dataset
from ..modules.roots import roots_of
from ..samples.scatter import Scatter
from ..significance import q_values
from .inference.evidence import Evidence
from .study import Study


def correlation_roots(
    study: Study, evidence: Evidence, signs: np.ndarray
) -> Callable[[], np.ndarray]:
    """Of all variables as they were given. They are made when first used."""
    source, scale = np.zeros(len(study.names), int), np.zeros(len(study.names), np.float16)
    source[study.treated.active], scale[study.treated.active] = np.arange(len(signs)), signs
    for j, (i, sign) in study.treated.set_aside.twins.items():
        source[j], scale[j] = source[i], sign * scale[i]
    return partial(_roots, evidence.S, evidence.search.observations.n_rows, source, scale)


def _roots(S: Scatter, rows: int, source: np.ndarray, scale: np.ndarray) -> np.ndarray:
    return roots_of(S, rows)[source] * scale[:, None]


def add_modules(graph: Graph, table: Dataset, study: Study) -> None:
    """Their members and, where there are rows, their scores and how those go with the traits."""
    count = study.choices.modules
    members = graph.module_members(None if count == "auto" else count)
    assert graph.node_details is not None
    graph.node_details = graph.node_details.join(members.drop(columns="name"))
    record_of(graph).n_modules = int(members["module"].max()) + 1
    if study.choices.covariance:
        return
    scores = graph.module_scores(table.content)
    labels = [", ".join(map(str, row)) for row in scores.index.to_frame().astype(str).to_numpy()]
    graph.row_scores = scores.add_prefix("module_").rename_axis(columns=None).reset_index(drop=True)
    graph.row_scores.insert(0, "row", np.array(labels, object))
    if study.row_traits:
        traits = pd.DataFrame({name: own.array for name, own in study.row_traits.items()})
        subjects = study.table.content.iloc[:, -1].to_numpy() if study.subjects else None
        record_of(graph).module_traits = _against_traits(scores, traits, subjects, study.times)


def _against_traits(
    scores: pd.DataFrame, traits: pd.DataFrame, subjects: np.ndarray | None, times: Any
) -> list[dict[str, Any]]:
    """Correlations of normal scores: of the subjects' means, or else of the rows, which Bartlett's
    formula counts. Each label of a trait in words is set against the others."""
    words = [name for name, own in traits.infer_objects().items() if own.dtype.kind not in "biuf"]
    numbers = traits.drop(columns=words).astype(float)
    for name in words:
        levels = sorted(traits[name].dropna().unique(), key=str)
        for level in levels[len(levels) == 2 :]:
            numbers[f"{name}={level}"] = (
                (traits[name] == level).astype(float).where(traits[name].notna())
            )
    both = pd.DataFrame(np.c_[scores, numbers])
    if subjects is not None:
        both = both.groupby(subjects).mean()
    elif times is not None:
        both = both.take(np.argsort(times))
    Z, timeline = scores_alone(both.to_numpy().T), Timeline(len(both))
    own, theirs = np.split(Z, [scores.shape[1]])
    inflation = 1.0
    if subjects is None and is_autocorrelated(own, timeline):
        terms = (Autocorrelations.of(part, timeline).terms for part in (own, theirs))
        inflation = np.maximum(next(terms) @ next(terms).T, 1)
    r = pd.DataFrame(Z.T).corr().to_numpy()[: len(own), len(own) :]
    rows = (~np.isnan(own)).astype(int) @ ~np.isnan(theirs).T
    freedom = np.maximum(rows / inflation - 2, 1e-3)
    t = np.abs(np.nan_to_num(r)) * np.sqrt(freedom / np.maximum(1 - np.nan_to_num(r) ** 2, 1e-12))
    p_values = 2 * stdtr(freedom, -t).ravel()
    module, trait = np.divmod(np.arange(r.size), r.shape[1])
    table = pd.DataFrame(
        {"module": module, "trait": numbers.columns[trait], "correlation": r.ravel()}
    )
    table = table.assign(n=rows.ravel(), q_value=q_values(p_values, r.size))
    records: Any = table.take(np.argsort(p_values, kind="stable")).to_dict("records")
    return records
