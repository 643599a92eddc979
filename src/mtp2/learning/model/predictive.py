"""The model of rows behind `covariance`, `impute` and the scores.

The tested graph is too sparse to predict with, and it describes treated rows. So this model is
fitted to the columns as given. It mixes a graph with Ledoit and Wolf's covariance. Held-out rows
choose the share, and whether the graph is the tested one, fitted again, or the unpenalised MLE.
They also give the tails and the size of the errors.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ... import progress
from ...errors import InputError
from ...graph.covariance import DENSE_UP_TO, inverse
from ...graph.prediction.gaussians import Dense, Sparse
from ...graph.prediction.student import Completed, Student, completed
from ...linalg import Pattern, Symmetric
from ...linalg.dense import cholesky
from ...samples.scatter import Scatter
from ...solvers.driver import SETTLED, Outcome, Settings
from ..preprocessing.treated import Scored
from .em import e_step, m_step
from .gaussian import Gaussian
from .likelihood import Ties, certified_mle
from .observations import Observations, ScoredRows

SHARES = (0.0, 0.1, 0.25, 0.5, 0.75, 0.95)
# Folds are consecutive. The last is held out, and earlier ones until there are enough rows. They
# are small unless the rows are many, so that each fit is like the one on all rows.
_SMALL_FOLDS, _LARGE_FOLDS, _MANY_ROWS_A_VARIABLE = 10, 4, 15
_ENOUGH_ROWS, _MOST_ROWS = 60, 2000
# So few cells hardly reveal a row's scale, and one calm fold would hide how much it varies. Every
# fold is then held out, which costs little at this size.
_FEW_VARIABLES = 64
_FEWEST_ROWS = 12
_MOST_COMPONENTS = 64  # of the covariance; the rest of it is kept as variances
_EM_STEPS = 3
_ROUGH_TOL = 1e-4
_STEPS_A_DIGIT = 200  # of a solve with negative ties; sound ones take about ten

Shrunk = tuple[np.ndarray, np.ndarray]  # Ledoit and Wolf's covariance, as loadings and variances


class Mixture(NamedTuple):
    """inv(X) + L L' + diag(own)."""

    X: Symmetric
    L: np.ndarray
    own: np.ndarray

    def gaussian(self) -> Dense | Sparse:
        if len(self.own) > DENSE_UP_TO:
            return Sparse(self.X.to_sparse(), self.L)
        return Dense(self.covariance())

    def covariance(self) -> np.ndarray:
        return inverse(self.X.to_sparse(), False) + self.L @ self.L.T + np.diag(self.own)

    def mixed(self, shrunk: Shrunk | None, share: float) -> "Mixture":
        """Of a graph alone, which has no variances of its own."""
        if not share or shrunk is None:
            return self
        X, (L, own) = Symmetric(self.X.pattern, self.X.values / (1 - share)), shrunk
        return Mixture(X, np.c_[np.sqrt(1 - share) * self.L, np.sqrt(share) * L], share * own)


class Structures(NamedTuple):
    """What the graph may be."""

    ties: Ties
    n_factors: int
    all_pairs: Pattern | None  # for the MLE, where that is affordable


class _Candidates:
    def __init__(self, observations: Observations, shapes: Structures, settings: Settings) -> None:
        self._shapes, self._settings, self._n = shapes, settings, observations.n
        model = Gaussian.independent(observations.size)
        S = observations.scatter(model)
        model = model.with_factors(shapes.n_factors, S, 4) if shapes.n_factors else model
        for _ in range(_EM_STEPS if shapes.n_factors or observations.gaps else 0):
            model, S = e_step(observations, m_step(model, S, shapes.ties, settings))
        self._model, self._S = model, S if shapes.all_pairs is None else S.formed()
        self.shrunk = None if shapes.all_pairs is None else _ledoit_wolf(self._S, observations)

    def graph(self, is_mle: bool) -> tuple[Mixture, Outcome]:
        B = self._model.B[:, : 0 if is_mle else None]
        pairs = self._shapes.all_pairs
        ties = Ties.only_positive(pairs) if is_mle and pairs else self._shapes.ties
        outcome, scale = _with_signs_if_sound(self._S.less(B), ties, self._settings)
        return Mixture(outcome.X.scaled(scale), B, np.zeros(len(B))), outcome


def _with_signs_if_sound(S: Scatter, ties: Ties, settings: Settings) -> tuple[Outcome, np.ndarray]:
    """Ties of both signs can have no optimum, or a nearly singular one. Positive ties cannot."""
    if len(ties.negative.rows):
        limited = replace(settings, max_iter=round(-_STEPS_A_DIGIT * np.log10(settings.tol)))
        with suppress(InputError):
            outcome, scale = certified_mle(S, ties, limited, None)
            if outcome.status in SETTLED:
                return outcome, scale
    return certified_mle(S, Ties.only_positive(ties.positive), settings, None)


def _ledoit_wolf(S: Scatter, observations: Observations) -> Shrunk:
    """The noise of each entry is that of Gaussian rows."""
    R = S.to_dense()
    noise = (np.square(R).sum() + R.trace() ** 2) / observations.n_rows
    shrinkage = min(noise / max(np.square(R - np.diag(R.diagonal())).sum(), 1e-300), 1.0)
    values, vectors = (part[..., -_MOST_COMPONENTS:] for part in np.linalg.eigh(R))
    L = vectors * np.sqrt((1 - shrinkage) * np.maximum(values, 0))
    return L, np.maximum(R.diagonal() - np.square(L).sum(axis=1), 1e-9)


@progress.within("modelling whole rows")
def fit_rows(
    observations: Observations, shapes: Structures, settings: Settings
) -> tuple[Mixture, Student, Outcome]:
    """With the certified solve behind the mixture. With no rows it is the tested graph."""
    is_mle, share, law = False, 0.0, Student()
    if isinstance(observations, ScoredRows) and observations.n_rows >= _FEWEST_ROWS:
        is_mle, share, law = _validated(observations, shapes, replace(settings, tol=_ROUGH_TOL))
    candidates = _Candidates(observations, shapes, settings)
    graph, outcome = candidates.graph(is_mle)
    return graph.mixed(candidates.shrunk, share), law, outcome


def _validated(
    observations: ScoredRows, shapes: Structures, settings: Settings
) -> tuple[bool, float, Student]:
    rows, n = observations.rows, observations.n_rows
    options = [(False, 0.0)]
    if shapes.all_pairs is not None:
        options = [(is_mle, share) for is_mle in (False, True) for share in SHARES]
    losses, held, results = np.zeros(len(options)), [], []
    count = _LARGE_FOLDS if n >= _MANY_ROWS_A_VARIABLE * observations.size else _SMALL_FOLDS
    for fold in np.array_split(np.arange(n), count)[::-1]:
        candidates = _Candidates(observations.with_rows(_without(rows, fold)), shapes, settings)
        graphs = {is_mle: candidates.graph(is_mle)[0] for is_mle in dict(options)}
        kept = np.delete(rows.Z, fold, axis=1)
        centre = np.nansum(kept, axis=1) / np.maximum((~np.isnan(kept)).sum(axis=1), 1)
        Z = rows.Z[:, fold[:: len(fold) // _MOST_ROWS + 1]] - centre[:, None]
        if candidates.shrunk is not None:
            losses += _losses([*graphs.values()], candidates.shrunk, Z)
        held.append(Z)
        results.append((graphs, candidates.shrunk))
        if observations.size > _FEW_VARIABLES and sum(Z.shape[1] for Z in held) >= _ENOUGH_ROWS:
            break
    is_mle, share = options[int(losses.argmin())]
    chosen = (graphs[is_mle].mixed(shrunk, share) for graphs, shrunk in results)
    parts = [completed(m.gaussian(), Z, True) for m, Z in zip(chosen, held, strict=True)]
    together = Completed(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))
    return is_mle, share, Student.fitted_to(together)


def _without(rows: Scored, fold: np.ndarray) -> Scored:
    """Centred again. A column that is left constant gets noise, which ties it to none."""
    Z, weights = np.delete(rows.Z, fold, axis=1), np.delete(rows.weights, fold)
    Z -= (np.nan_to_num(Z) @ weights / np.maximum(~np.isnan(Z) @ weights, 1e-300))[:, None]
    is_flat = np.nansum(Z * Z, axis=1) < 1e-6 * Z.shape[1]
    Z[is_flat] = np.random.default_rng(0).standard_normal((is_flat.sum(), Z.shape[1]))
    return rows._replace(Z=Z, weights=weights, n=rows.n * len(weights) / len(rows.weights))


def _losses(graphs: list[Mixture], shrunk: Shrunk, Z: np.ndarray) -> np.ndarray:
    """Of each graph at each share: minus twice the log likelihood, each row at its best scale."""
    Z, (L, own) = Z[:, np.nansum(Z * Z, axis=0) > 0], shrunk
    pure, other = [graph.covariance() for graph in graphs], L @ L.T + np.diag(own)
    if np.isnan(Z).any():  # filled once, by a model halfway, which favours neither end
        Z = completed(Dense((pure[-1] + other) / 2), Z, False).Z
    losses = []
    for C, share in product(pure, SHARES):
        log_det = cholesky(root := C + share * (other - C))
        white = solve_triangular(root.T, Z, lower=True, check_finite=False)
        loss = len(Z) * np.log(np.square(white).sum(axis=0)).sum() + Z.shape[1] * log_det
        losses.append(loss if np.isfinite(log_det) else np.inf)
    return np.array(losses)
