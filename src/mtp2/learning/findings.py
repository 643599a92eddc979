"""The last step of `learn`: its findings as a Graph over all the variables."""

from typing import Any

import numpy as np
import pandas as pd

from ..graph.covariance import CovarianceModel
from ..graph.model import Graph
from ..linalg import Pattern, Symmetric
from ..samples.scatter import HELD_UP_TO
from ..samples.treatments.record import Treatment, counted
from ..solving import warn_about
from .clusters.connecting import Clusters
from .deciding.procedure import Decided
from .latent.gaussian import Gaussian
from .latent.observations import ScoredRows
from .latent.portfolio import Parts, blended_parts, plain_parts
from .study import Study
from .summary import history_of, summary_of
from .tested.finishing import Finished


def graph_of(
    study: Study, decided: Decided, done: Finished, clusters: Clusters | None = None
) -> Graph:
    choices, treated, settings = study.choices, study.treated, decided.search.settings
    size, active, X = len(study.names), treated.active, done.outcome.X
    warn_about(done.outcome, settings, study.active_names())
    loadings = _loadings(done)
    treatments = [*treated.treatments, *_factors_record(loadings, done.model), *decided.treatments]
    treatments += [clusters.record()] if clusters else []
    # A variable that was set aside is a node with no edges.
    diagonal = np.full(size, float(choices.model == "mtp2"))
    diagonal[active] = X.diagonal
    ends = active[X.pattern.rows].astype(np.int32), active[X.pattern.cols].astype(np.int32)
    precision = Symmetric(Pattern(size, *ends), np.r_[diagonal, X.pairs]).to_sparse()
    covariance = _covariance_model(study, decided, done)
    more: dict[str, Any] = {
        "n_variables": size,
        "model": choices.model,
        "fdr": choices.fdr,
        "n_tested_pairs": decided.search.rule.n_pairs,
        "effective_samples": float(treated.n),
        "detectable_partial_correlation": done.detectable,
        "n_factors": done.model.n_factors,
        "treatments": [treatment.as_json() for treatment in treatments],
        "pictures": {t.name: t.picture for t in treatments if t.picture},
        "set_aside": [study.names[j] for j in np.delete(np.arange(size), active)],
        "source": study.table.source,
        "notes": study.table.notes,
    }
    details = np.zeros((size, 1 + loadings.shape[1]))
    details[:, 0], details[active] = 1.0, np.c_[decided.signs, loadings]
    columns = ["sign", *(f"factor_{k + 1}" for k in range(loadings.shape[1]))]
    nodes = pd.DataFrame(details, columns=columns).astype({"sign": int})
    if study.sides:
        more["sides"], nodes["side"] = (
            part.tolist() for part in np.unique(study.sides, return_inverse=True)
        )
    if clusters:
        more["n_clusters"], more["n_connecting_edges"] = choices.n_clusters, clusters.n_connecting
        labels = np.full(size, -1)
        labels[active] = clusters.labels
        nodes["cluster"] = labels
    return Graph(
        study.names,
        precision,
        treated.mean,
        treated.std,
        summary_of(done.outcome, settings, study.n_samples, more),
        study.groups,
        history_of(done.outcome),
        edge_tests=done.tests.assign(i=ends[0].astype(int), j=ends[1].astype(int)),
        node_details=nodes,
        covariance_model=covariance,
    )


def _loadings(done: Finished) -> np.ndarray:
    """Correlations with uncorrelated factors, the one that explains most first."""
    B = done.model.B / np.sqrt(done.S.at(Symmetric.identity(done.S.size).pattern))[:, None]
    B = B @ np.linalg.eigh(B.T @ B)[1][:, ::-1]
    return B * np.where(B.sum(axis=0) < 0, -1, 1)


def _factors_record(loadings: np.ndarray, model: Gaussian) -> list[Treatment]:
    if not (k := model.n_factors):
        return []
    shares = (loadings**2).mean(axis=0)
    text = (
        f"{counted(k, 'unseen factor')} with {shares.sum():.0%} of the variance "
        f"{'moves' if k == 1 else 'move'} many columns at once. The edges are what is left."
    )
    return [Treatment("factors", text, {"factors": k, "explained": shares})]


def _covariance_model(study: Study, decided: Decided, done: Finished) -> CovarianceModel:
    treated, size = study.treated, len(study.names)
    unit = np.ones(done.S.size)
    if study.choices.model == "laplacian":
        # Scaling its rows would spoil a Laplacian, so it keeps its own unit.
        unit = np.sqrt(done.S.less(done.model.B).at(Symmetric.identity(done.S.size).pattern))
        X, loadings, own = done.outcome.X, done.model.B / unit[:, None], np.zeros(len(unit))
    else:
        X, loadings, own = _covariance_parts(study, decided, done)
    source, scale = np.zeros(size, int), np.zeros(size)
    source[treated.active], scale[treated.active] = np.arange(len(own)), decided.signs * unit
    for j, (i, sign) in treated.twins.items():
        source[j], scale[j] = source[i], sign * scale[i]
    return CovarianceModel(X.to_sparse(), loadings, own, source, scale * treated.std)


def _covariance_parts(study: Study, decided: Decided, done: Finished) -> Parts:
    treated, search, model = study.treated, decided.search, done.model
    may_skip = search.must_stop() and treated.level_spreads is None  # a level is not the data's
    if done.S.size > HELD_UP_TO or done.S.size < 3 or may_skip:
        return plain_parts(model.X, model)
    plain = search.observations
    if treated.plain is not None:
        Z, none = treated.plain * decided.signs[:, None], np.zeros(done.S.size)
        plain = ScoredRows(Z, treated.weights, treated.n, none, 0, hold=False)
    edges = model.X.pattern
    return blended_parts(model, plain, lambda m, S: search.refit(m, S, edges), study.rng)
