"""From a study to the model of its rows, in the user's own columns and units."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
from scipy.special import ndtr, ndtri

from ..graph.covariance import DENSE_UP_TO, CovarianceModel, Deferred, Margins
from ..problem.screening import Names
from ..samples.correlations import standardised
from ..samples.weights import effective_rows
from ..solvers.driver import Settings
from ..solving import warn_about
from .inference.evidence import Evidence
from .inputs.pairs import Permitted
from .model.appended import with_regression
from .model.likelihood import Ties
from .model.observations import Correlations, Observations, ScoredRows
from .model.predictive import Mixture, Structures, fit_rows
from .preprocessing.covariates import held_fixed
from .preprocessing.margins import tamed
from .preprocessing.other_form import in_other_form, is_persistent
from .preprocessing.treated import AsGiven, Scored
from .selection.choice import Selection
from .study import Study, threads_for

_MOST_QUANTILES, _QUANTILE_CELLS = 129, 4_000_000
_MOST_EXPLAINED = 64  # components of what is held fixed


def row_model(study: Study, selection: Selection, evidence: Evidence) -> Deferred:
    """It holds on to the rows as given, and to nothing else that is large."""
    treated, search, size = study.treated, selection.search, len(study.names)
    twins, derived = treated.set_aside.twins, {}
    if treated.as_given:  # totals, and twins that only rank alike, are variables of their own
        Z = treated.as_given.Z
        twins = {
            j: (i, s) for j, (i, s) in twins.items() if not (abs(Z[j] - s * Z[i]) > 1e-4).any()
        }
        derived = {j: parts for j, parts in treated.set_aside.sources().items() if j not in twins}
    active, modelled = treated.active, np.r_[treated.active, list(derived)].astype(int)
    pairs = search.permitted if treated.as_given and 1 < len(active) <= DENSE_UP_TO else None
    count = evidence.model.n_factors - (search.observations.level is not None)
    source, scale = np.zeros(size, int), np.zeros(size)
    source[modelled], scale[modelled] = np.arange(len(modelled)), 1.0
    scale[active] = selection.signs
    sources = [source[[i for i in parts if scale[i]]] for parts in derived.values()]
    for j, (i, sign) in twins.items():
        source[j], scale[j] = source[i], sign * scale[i]
    settings = Settings(tol=search.settings.tol, n_jobs=search.settings.n_jobs)
    shapes = Structures(Ties.in_matrix(evidence.model.X), count, None)
    names = study.active_names()
    if treated.as_given is None:
        plain = cast(Correlations, search.observations).without_level()
        return Deferred(
            partial(
                _of_moments,
                plain,
                shapes,
                settings,
                names,
                source,
                scale * treated.std,
                np.nan_to_num(treated.mean),
            )
        )
    fit = partial(_fitted, modelled, sources, shapes, pairs, settings, names, source, scale)
    return Deferred(partial(_of_rows, treated.as_given, fit, study.column_places()))


def _of_moments(
    observations: Observations,
    shapes: Structures,
    settings: Settings,
    names: Names,
    source: np.ndarray,
    scale: np.ndarray,
    mean: np.ndarray,
) -> CovarianceModel:
    mixture, law, outcome = fit_rows(observations, shapes, settings)
    warn_about(outcome, settings, names, "The model of the rows")
    margins = Margins.gaussian(mean, len(mixture.own), np.array(law))
    margins = margins._replace(certificate=np.array(outcome.certificate[1:]))
    return CovarianceModel(mixture.X.to_sparse(), mixture.L, mixture.own, source, scale, margins)


def _of_rows(
    given: AsGiven, fit: Callable[[AsGiven], CovarianceModel], places: np.ndarray
) -> CovarianceModel:
    model = fit(given)
    assert model.margins is not None
    probabilities, quantiles, is_stepped = _quantiles(given)
    margins = model.margins._replace(
        columns=places[given.columns],
        kinds=given.kinds,
        last=given.last,
        codes=given.codes,
        probabilities=probabilities,
        quantiles=quantiles,
        is_stepped=is_stepped,
    )
    companion = Deferred(lambda: fit(in_other_form(given))) if is_persistent(given) else None
    return model._replace(margins=margins, companion=companion)


def _fitted(
    modelled: np.ndarray,
    sources: list[np.ndarray],
    shapes: Structures,
    pairs: Permitted | None,
    settings: Settings,
    names: Names,
    source: np.ndarray,
    signs: np.ndarray,
    given: AsGiven,
) -> CovarianceModel:
    """The last of the modelled variables are made of their `sources` among the others."""
    size, weights, design = len(source), given.weights, given.design
    Z, explained = (
        given.Z[modelled].astype(float) * signs[modelled, None],
        np.empty((len(modelled), 0)),
    )
    if design is not None:
        design = design._replace(has_own_slopes=None)  # new rows may be of new subjects
        residuals = held_fixed(Z, design, weights, may_rank=False)[0]
        fitted = np.r_[np.nan_to_num(Z - residuals), given.Z[size:]] * np.sqrt(
            weights / weights.sum()
        )
        directions, sizes, _ = np.linalg.svd(fitted, full_matrices=False)
        Z, explained = (
            residuals,
            (directions * sizes)[:, : min(design.n_coefficients, _MOST_EXPLAINED)],
        )
    count, n = len(Z) - len(sources), effective_rows(weights)
    left, none = np.maximum(standardised(Z[:count], weights)[2], 1e-6), np.zeros(count)
    rows = Scored(tamed(Z[:count], weights), weights, n, None, none > 0, none, none > 0)
    shapes = shapes._replace(all_pairs=pairs and pairs.listed(count))
    with threads_for(Z.T.shape):
        mixture, law, outcome = fit_rows(ScoredRows(rows, pairs is not None), shapes, settings)
    warn_about(outcome, settings, names, "The model of the rows")
    mixture = Mixture(mixture.X.scaled(1 / left), mixture.L * left[:, None], mixture.own * left**2)
    for y, own in zip(Z[count:], sources, strict=True):
        mixture = with_regression(mixture, Z, own, y)
    margins = Margins.gaussian(given.mean, len(Z), np.array(law))._replace(
        given_std=given.std[size:],
        explained=explained,
        certificate=np.array(outcome.certificate[1:]),
    )
    X, scale = mixture.X.to_sparse(), signs * given.std[:size]
    return CovarianceModel(X, mixture.L, mixture.own, source, scale, margins)


def _quantiles(given: AsGiven) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At evenly spaced normal scores, so that the tails get their share."""
    p, n = given.Z.shape
    count = int(np.clip(_QUANTILE_CELLS // p, 9, _MOST_QUANTILES))
    probabilities = ndtr(np.linspace(1, -1, count) * ndtri(0.5 / n))
    ordered, seen = np.sort(given.Z, axis=1), np.count_nonzero(~np.isnan(given.Z), axis=1)
    ranks = (probabilities * seen[:, None]).astype(int)
    values = given.mean[:, None] + given.std[:, None] * np.take_along_axis(ordered, ranks, axis=1)
    # Single precision has blurred whole numbers.
    is_whole = (np.abs(values - values.round()) < 1e-5 * given.std[:, None]).all(axis=1)
    values[is_whole] = values[is_whole].round()
    has_ties = (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1) > seen / 2
    return probabilities, np.nan_to_num(values), has_ties
