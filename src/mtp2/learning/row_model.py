"""From a study to the model of its rows, in the user's own columns and units."""

from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtr, ndtri

from ..detectors.outliers import winsorised
from ..gaussian.definite import Sparse
from ..graph.covariance import DENSE_UP_TO, CovarianceModel, Deferred, Dynamics, Effects, Margins
from ..graph.prediction.levels import on_additive_scale
from ..graph.prediction.limits import limits_of, longest_repeats
from ..graph.prediction.student import Student
from ..inputs.pairs import Permitted
from ..problem.screening import Names
from ..samples.correlations import standardised
from ..samples.rows import FEWEST_ROWS
from ..samples.weights import effective_rows
from ..significance import SEARCH_RATE
from ..solvers.driver import Settings
from ..solving import warn_about
from .inference.evidence import Evidence
from .model.appended import regression, with_regression
from .model.dynamics import fit_autoregression
from .model.likelihood import Ties
from .model.observations import MomentsOnly, Observations, ScoredRows
from .model.predictive import RowFit, Structures, fit_rows
from .preprocessing.covariates import Design, centred_within, held_fixed
from .preprocessing.treated import AsGiven, Scored
from .selection.choice import Selection
from .study import Study, threads_for

_MOST_QUANTILES, _QUANTILE_CELLS = 129, 4_000_000
_MOST_EXPLAINED = 64  # components of what is held fixed
#: Where the past explains less of the mean variable, the shocks are correlated like the rows.
_OWN_LAW_FROM = 0.2
_MOST_ROWS = 500  # from which a ratio of variances is taken


@dataclass(frozen=True)
class _Layout:
    """How the graph's variables are modelled, which is the same for rows, levels and shocks."""

    modelled: np.ndarray  # the active variables, and then those that are made of others
    parts: list[np.ndarray]  # of each of the latter, among the modelled
    source: np.ndarray  # each variable is this modelled one,
    signs: np.ndarray  # times this
    shapes: Structures
    pairs: Permitted | None  # for the MLE
    settings: Settings
    names: Names

    def fit(
        self, observations: Observations, shapes: Structures, untamed: np.ndarray | None = None
    ) -> RowFit:
        found = fit_rows(observations, shapes, self.settings, untamed)
        warn_about(found.outcome, self.settings, self.names, "The model of the rows")
        return found

    def model(self, found: RowFit, std: np.ndarray, margins: Margins) -> CovarianceModel:
        (X, L), certificate = found.mixture, np.array(found.outcome.certificate[1:])
        scale = self.signs * std[: len(self.signs)]
        margins = margins._replace(certificate=certificate)
        limits = None
        if found.held_out is not None:
            margins = margins._replace(tails=np.array(Student.fitted_to(found.held_out)))
            limits = limits_of(found.held_out, len(L), found.n) if len(L) else None
        return CovarianceModel(
            X.to_sparse(), L, np.zeros(len(L)), self.source, scale, margins, limits
        )


def row_model(study: Study, selection: Selection, evidence: Evidence) -> Deferred[CovarianceModel]:
    """It holds on to the rows as given, and to nothing else that is large."""
    treated, layout = study.treated, _layout(study, selection, evidence)
    if treated.as_given is None:
        plain = cast(MomentsOnly, selection.search.observations).without_level()
        return Deferred(
            partial(_of_moments, layout, plain, np.nan_to_num(treated.mean), treated.std)
        )
    tested = np.empty((0, 3), int)
    if treated.lagged:
        edges = treated.lagged.table.query(f"q_value <= {SEARCH_RATE}")
        tested = np.c_[layout.source[edges["i"]], layout.source[edges["j"]], edges["lag"]]
    has_subjects = study.choices.subject is not None
    places = study.column_places()
    return Deferred(partial(_of_rows, layout, treated.as_given, places, tested, has_subjects))


def _layout(study: Study, selection: Selection, evidence: Evidence) -> _Layout:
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
    source, signs = np.zeros(size, int), np.zeros(size)
    source[modelled], signs[modelled] = np.arange(len(modelled)), 1.0
    signs[active] = selection.signs
    parts = [source[[i for i in own if signs[i]]] for own in derived.values()]
    for j, (i, sign) in twins.items():
        source[j], signs[j] = source[i], sign * signs[i]
    settings = Settings(tol=search.settings.tol, n_jobs=search.settings.n_jobs)
    shapes = Structures(Ties.in_matrix(evidence.model.X), count, None)
    return _Layout(modelled, parts, source, signs, shapes, pairs, settings, study.active_names())


def _of_moments(
    layout: _Layout, observations: Observations, mean: np.ndarray, std: np.ndarray
) -> CovarianceModel:
    margins = Margins.gaussian(mean, observations.size, np.array(Student()))
    return layout.model(layout.fit(observations, layout.shapes), std, margins)


def _of_rows(
    layout: _Layout, given: AsGiven, places: np.ndarray, tested: np.ndarray, has_subjects: bool
) -> CovarianceModel:
    model = _with_quantiles(_fitted(layout, given), given)
    assert model.margins
    kept = {"kinds": given.kinds, "last": given.last, "codes": given.codes}
    model = model._replace(margins=model.margins._replace(columns=places[given.columns], **kept))
    if model.limits is not None:
        repeats = longest_repeats(np.unpackbits(given.repeats[layout.modelled], axis=1) > 0)
        model = model._replace(limits=np.c_[model.limits, repeats])
    if given.timeline is None or not len(layout.modelled):
        return model
    in_time = partial(_dynamics, layout, given, model, tested, has_subjects)
    return model._replace(dynamics=Deferred(in_time))


def _fitted(layout: _Layout, given: AsGiven) -> CovarianceModel:
    size, weights, design = len(layout.source), given.weights, given.design
    Z = given.Z[layout.modelled].astype(float) * layout.signs[layout.modelled, None]
    explained = np.empty((len(Z), 0))
    if design is not None:
        design = design._replace(has_own_slopes=None)  # new rows may be of new subjects
        residuals = held_fixed(Z, design, weights, may_rank=False)[0]
        fitted = np.nan_to_num(np.r_[Z - residuals, given.Z[size:]]) * np.sqrt(
            weights / weights.sum()
        )
        directions, sizes, _ = np.linalg.svd(fitted, full_matrices=False)
        Z, count = residuals, min(design.n_coefficients, _MOST_EXPLAINED)
        explained = (directions * sizes)[:, :count]
    count, n = len(Z) - len(layout.parts), effective_rows(weights)
    left, none = np.maximum(standardised(Z[:count], weights)[2], 1e-6), np.zeros(count)
    rows = Scored(winsorised(Z[:count], weights), weights, n, None, none > 0, none, none > 0)
    shapes = layout.shapes._replace(all_pairs=layout.pairs and layout.pairs.listed(count))
    with threads_for(Z.T.shape):
        found = layout.fit(ScoredRows(rows, hold=False), shapes, Z[:count] / left[:, None])
    mixture = found.mixture.scaled(left)
    for y, parts in zip(Z[count:], layout.parts, strict=True):
        mixture = with_regression(mixture, Z, parts, y)
    margins = Margins.gaussian(given.mean, len(Z), np.array(Student()))
    margins = margins._replace(given_std=given.std[size:], explained=explained)
    return layout.model(found._replace(mixture=mixture), given.std, margins)


def _dynamics(
    layout: _Layout, given: AsGiven, model: CovarianceModel, tested: np.ndarray, has_subjects: bool
) -> Dynamics:
    assert given.timeline
    size, ages, weights = len(layout.source), given.timeline.ages(), given.weights
    variables = np.r_[layout.modelled, size : len(given.Z)].astype(int)
    signs = np.r_[layout.signs, np.ones(len(given.Z) - size)]
    Y = given.Z[variables] * signs[variables, None]
    if has_subjects and given.design:
        Y = centred_within(Y, given.design.categories[0], weights)
    with threads_for(Y.T.shape):
        effects, errors = fit_autoregression(Y, weights, ages, tested)
    effects = _with_totals(layout, Y, effects, errors)
    early = _early_weights(effects, Y, ages, given.kinds[variables] > 0, errors)
    has_past = ~np.isnan(errors).all(axis=0)
    shocks = _shock_law(layout, given, model, errors, has_past)
    return Dynamics(
        effects, early, shocks, _level_law(layout, given) if given.kinds.any() else None
    )


def _with_totals(layout: _Layout, Y: np.ndarray, effects: Effects, errors: np.ndarray) -> Effects:
    """A total's past and shock are those of its parts, as far as it is made of them."""
    if not layout.parts:
        return effects
    made_of, first = sp.eye_array(len(Y), format="lil"), len(layout.modelled) - len(layout.parts)
    for j, parts in enumerate(layout.parts, first):
        slopes = regression(Y, parts, Y[j])[0]
        made_of[[j]] = sp.csr_array(slopes[None]) @ made_of.tocsr()[parts]
        errors[j] = Y[j] - slopes @ (Y[parts] - errors[parts])
    own, left, right = effects
    return Effects(sp.csr_array(made_of @ own), made_of @ left, right)


def _early_weights(
    effects: Effects, Y: np.ndarray, ages: np.ndarray, is_level: np.ndarray, errors: np.ndarray
) -> np.ndarray:
    """Before its first row a series is taken to have stood still, which adds to the next shocks."""
    order = effects.own.shape[1] // len(Y)
    rows, known = np.flatnonzero(ages >= order)[-_MOST_ROWS:], np.nan_to_num(Y)
    variances, weights = np.nansum(errors[:, rows] ** 2, axis=1) + 1e-300, []
    past = np.array([known.take(rows - lag, axis=1) for lag in range(1, order + 1)])
    for age in range(order):
        unseen = past - past[age] * ~is_level[:, None]
        unseen[:age] = 0.0
        lost = effects.times(unseen.reshape(order * len(Y), -1))
        added = np.square(lost * ~np.isnan(errors[:, rows])).sum(axis=1) / variances
        weights.append(1 / (1 + added.mean()))
    return np.array(weights)


def _shock_law(
    layout: _Layout, given: AsGiven, model: CovarianceModel, errors: np.ndarray, rows: np.ndarray
) -> CovarianceModel:
    if rows.sum() < FEWEST_ROWS:
        return model
    size, count, weights = len(layout.source), len(layout.modelled), given.weights[rows]
    Z, _, ratios = standardised(errors[:, rows], weights)
    ratios = np.maximum(np.nan_to_num(ratios), 1e-6)
    source = np.r_[layout.source, count : len(errors)].astype(int)
    signs = np.r_[layout.signs, np.ones(len(errors) - count)]
    std, mean = given.std * ratios[source], np.zeros(len(source))
    design = Design(np.nan_to_num(Z[count:]), []) if len(Z) > count else None
    has_own_law = given.design or (count <= DENSE_UP_TO and np.mean(ratios**2) < 1 - _OWN_LAW_FROM)
    if has_own_law:
        own = Z[source] * signs[:, None]
        return _fitted(
            layout, given._replace(Z=own, mean=mean, std=std, weights=weights, design=design)
        )
    # Slightly other scales would only spoil what the law knows of near copies.
    std = np.where(ratios[source] ** 2 < 0.5, std, given.std)
    Z *= np.where(ratios**2 < 0.5, 1, ratios)[:, None]
    # The law has seen these rows, so its held-out tails are only stretched, from them to the
    # shocks.
    shape = Sparse(model.precision, model.loadings)
    tails = Student(*cast(Margins, model.margins).tails)
    seen = (given.Z[layout.modelled] * layout.signs[layout.modelled, None])[:, rows]
    before, after = (np.nan_to_num(each[:, -_MOST_ROWS:]) for each in (seen, Z))
    stretch = float(
        np.sum(after * shape.times(after)) / (np.sum(before * shape.times(before)) + 1e-300)
    )
    margins = Margins.gaussian(mean, count, np.array(tails._replace(spread=tails.spread * stretch)))
    limits = None if model.limits is None else model.limits * np.sqrt(stretch)
    return model._replace(scale=layout.signs * std[:size], margins=margins, limits=limits)


def _level_law(layout: _Layout, given: AsGiven) -> CovarianceModel:
    is_level, Z, mean, std = given.kinds > 0, given.Z.copy(), given.mean.copy(), given.std.copy()
    levels = on_additive_scale(given.levels, given.kinds[is_level, None])
    Z[is_level], mean[is_level], std[is_level] = standardised(levels, given.weights)
    design = given.design and given.design._replace(measured=Z[len(layout.source) :].astype(float))
    given = given._replace(Z=Z, mean=mean, std=std, design=design)
    return _with_quantiles(_fitted(layout, given), given)


def _with_quantiles(model: CovarianceModel, given: AsGiven) -> CovarianceModel:
    """Of the weighted rows, at evenly spaced normal scores, so that the tails get their share."""
    assert model.margins
    (p, n), std = given.Z.shape, given.std[:, None]
    count = int(np.clip(_QUANTILE_CELLS // p, 9, _MOST_QUANTILES))
    probabilities = ndtr(np.linspace(1, -1, count) * ndtri(0.5 / n))
    ordered, seen = np.sort(given.Z, axis=1), np.count_nonzero(~np.isnan(given.Z), axis=1)
    ranks = (probabilities * seen[:, None]).astype(int)
    for j in range(p if np.ptp(given.weights) else 0):
        shares = np.cumsum(given.weights[np.argsort(given.Z[j])[: max(seen[j], 1)]])
        ranks[j] = np.searchsorted(shares, probabilities * shares[-1])
    scores = np.take_along_axis(ordered, ranks, axis=1)
    values = given.mean[:, None] + std * scores
    # Single precision has blurred whole numbers.
    is_whole = np.abs(values - values.round()) < 1e-6 * std * (1 + np.abs(scores))
    values = np.nan_to_num(np.where(is_whole, values.round(), values))
    has_ties = (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1) > seen / 2
    kept = {"probabilities": probabilities, "quantiles": values, "is_stepped": has_ties}
    return model._replace(margins=model.margins._replace(**kept))
