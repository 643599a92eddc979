"""The law of a row, behind `covariance`, `impute` and the scores.

The tested graph is too sparse to predict with, and it describes treated rows. So this law is fitted
to the columns as given. Its covariance is (1 - s) G + s L L', where G is that of a graph and L L'
the leading part of the sample covariance. Held-out rows choose the share s, and whether the graph
is the unpenalised MLE or the tested one. They also give the tails, and the limits of alarms.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ... import progress
from ...errors import InputError
from ...gaussian.definite import Dense, Sparse
from ...graph.prediction.student import Completed, completed
from ...linalg import Pattern, Symmetric
from ...samples.blocks import equal_blocks
from ...samples.scatter import Scatter
from ...solvers.driver import SETTLED, Outcome, Settings
from ..preprocessing.treated import Scored
from .likelihood import Ties, approximate_mle, certified_mle
from .observations import Observations, ScoredRows
from .parameters import Parameters

_SHARES = np.r_[0.0, expit(np.linspace(-4.5, 9.5, 141))]  # so close that the choice is continuous
# Folds are consecutive. The last is held out, and earlier ones until there are enough rows.
_FOLDS, _ENOUGH_ROWS, _MOST_ROWS = 5, 25, 5000
# So few cells hardly reveal a row's scale, and one calm fold would hide how much it varies. Every
# fold is then held out, which costs little at this size.
_FEW_VARIABLES = 64
_FEWEST_ROWS = 12
_COMPONENTS, _ROWS_A_COMPONENT, _MOST_CELLS = 64, 20, 400_000  # of L
#: The tested edges were chosen on the held-out rows too, which flatters those with a z under 5.
#: Each pays this much of twice the log likelihood of all rows. `benchmarks.rows price` varies it.
WEAK_TIE_PRICE, _WEAK_Z = 8.0, 5.0
_EM_STEPS = 2
_STEPS_A_DIGIT = 200  # of a solve with negative ties; sound ones take about ten
_DENSE_UP_TO = 300  # variables, for a law that meets only a few rows


class Mixture(NamedTuple):
    """inv(X) + L L'."""

    X: Symmetric
    L: np.ndarray

    def gaussian(self) -> Dense | Sparse:
        if len(self.L) > _DENSE_UP_TO:
            return Sparse(self.X.to_sparse(), self.L)
        return Dense(np.linalg.inv(self.X.to_dense()) + self.L @ self.L.T)

    def scaled(self, scale: np.ndarray) -> "Mixture":
        """Of the variables times this."""
        return Mixture(self.X.scaled(1 / scale), self.L * scale[:, None])


class Structures(NamedTuple):
    """What the graph may be."""

    ties: Ties
    n_factors: int
    all_pairs: Pattern | None  # for the MLE, where that is affordable


class _Candidates:
    """The two graphs and the sample covariance of some rows."""

    def __init__(
        self,
        observations: Observations,
        shapes: Structures,
        settings: Settings,
        near: "_Candidates | None",
    ) -> None:
        self._shapes, self._settings = shapes, settings
        size, none = observations.size, Parameters.independent(observations.size)
        self._tested: Parameters = near._tested if near else none
        self._mle: Symmetric = near._mle if near else none.X
        if observations.gaps and not near:
            self._S = observations.scatter(none)
            self._fit_tested(1)
        self._S = observations.scatter(self._tested)
        self._formed = self._S if shapes.all_pairs is None else self._S.formed()
        if self._tested.n_factors:  # those of other rows may not fit into S
            self._tested = self._tested.with_best_factors(self._S, 1)
        rank = max(_COMPONENTS, observations.n_rows // _ROWS_A_COMPONENT)
        quicker = self._formed if observations.n_rows > max(size, rank) else self._S
        self.L = quicker.leading(min(rank, max(_MOST_CELLS // max(size, 1), 8)))

    def _fit_tested(self, steps: int) -> None:
        model, count = self._tested, self._shapes.n_factors
        model = model.with_factors(count, self._S, 4) if model.n_factors < count else model
        for _ in range(steps):
            try:
                model = model.with_best_ties(self._S, self._shapes.ties, self._settings)
            except InputError:  # ties of both signs can have no optimum
                ties = Ties.only_positive(self._shapes.ties.positive)
                model = model.with_best_ties(self._S, ties, self._settings)
            model = model.with_best_factors(self._S, 2) if count else model
        self._tested = model

    def _all_ties(self) -> Ties:
        assert self._shapes.all_pairs is not None
        return Ties.only_positive(self._shapes.all_pairs)

    def rough(self, is_mle: bool) -> Mixture:
        if is_mle:
            S, ties = self._formed, self._all_ties()
            self._mle = approximate_mle(S, ties, self._settings, self._mle, "auto")
            return Mixture(self._mle, self.L[:, :0])
        self._fit_tested(_EM_STEPS if self._shapes.n_factors else 1)
        return Mixture(self._tested.X, self._tested.B)

    def certified(self, is_mle: bool) -> tuple[Mixture, Outcome]:
        if is_mle:  # a fold's MLE is a worse start than the solver's own
            outcome, scale = certified_mle(self._formed, self._all_ties(), self._settings, None)
            return Mixture(outcome.X.scaled(scale), self.L[:, :0]), outcome
        self._fit_tested(_EM_STEPS * (self._shapes.n_factors > self._tested.n_factors))
        B, start = self._tested.B, self._tested.X
        outcome, scale = _with_signs_if_sound(
            self._S.less(B), self._shapes.ties, self._settings, start
        )
        return Mixture(outcome.X.scaled(scale), B), outcome

    def mixed(self, graph: Mixture, share: float) -> Mixture:
        """With the sample's variances, part of which L may lack."""
        if not share:
            return graph
        X = Symmetric(graph.X.pattern, graph.X.values / (1 - share))
        mixture = Mixture(X, np.c_[np.sqrt(1 - share) * graph.L, np.sqrt(share) * self.L])
        held = np.square(self.L).sum(axis=1) / self._S.diagonal()
        return mixture.scaled((1 - share + share * held) ** -0.5)


def _with_signs_if_sound(
    S: Scatter, ties: Ties, settings: Settings, start: Symmetric
) -> tuple[Outcome, np.ndarray]:
    """Ties of both signs can have no optimum, or a nearly singular one. Positive ties cannot."""
    if len(ties.negative.rows):
        limited = replace(settings, max_iter=round(-_STEPS_A_DIGIT * np.log10(settings.tol)))
        with suppress(InputError):
            outcome, scale = certified_mle(S, ties, limited, start)
            if outcome.status in SETTLED:
                return outcome, scale
    return certified_mle(S, Ties.only_positive(ties.positive), settings, start)


class RowFit(NamedTuple):
    mixture: Mixture
    outcome: Outcome  # the certified solve behind it
    held_out: Completed | None  # spells of rows, each under a fit to the others
    n: float  # the rows that it is worth


@progress.within("modelling whole rows")
def fit_rows(
    observations: Observations, shapes: Structures, settings: Settings, untamed: np.ndarray | None
) -> RowFit:
    """With no rows it is the tested graph. Rows are held out `untamed`, as new ones will come."""
    is_mle, share, held_out, near = False, 0.0, None, None
    if untamed is not None and observations.n_rows >= _FEWEST_ROWS:
        assert isinstance(observations, ScoredRows)
        is_mle, share, held_out, near = _validated(observations, shapes, settings, untamed)
    candidates = _Candidates(observations, shapes, settings, near)
    graph, outcome = candidates.certified(is_mle)
    return RowFit(candidates.mixed(graph, share), outcome, held_out, observations.n)


def _validated(
    observations: ScoredRows, shapes: Structures, settings: Settings, untamed: np.ndarray
) -> tuple[bool, float, Completed, _Candidates]:
    rows, kinds = observations.rows, [False] + [True] * (shapes.all_pairs is not None)
    folds, losses, near = [], [], None
    starts = equal_blocks(np.array([observations.n_rows]), np.array([_FOLDS]))[0]
    for fold in np.split(np.arange(observations.n_rows), starts[1:])[::-1]:
        kept, centre = _without(rows, fold)
        near = _Candidates(ScoredRows(kept, hold=False), shapes, settings, near)
        Z, graphs = rows.Z[:, fold[-_MOST_ROWS:]] - centre, [near.rough(each) for each in kinds]
        losses.append(_losses(graphs, near.L, Z))
        folds.append((near, graphs, untamed[:, fold[-_MOST_ROWS:]] - centre))
        if len(Z) > _FEW_VARIABLES and sum(Z.shape[1] for _, _, Z in folds) >= _ENOUGH_ROWS:
            break
    z = np.abs(graphs[0].X.partial_correlations()) * np.sqrt(observations.n)
    total, held = np.sum(losses, axis=0), sum(Z.shape[1] for _, _, Z in folds) / observations.n_rows
    flattery = WEAK_TIE_PRICE * np.count_nonzero(z < _WEAK_Z) * (1 - _SHARES)
    total[0] += flattery * held
    kind, best = np.unravel_index(total.argmin(), total.shape)
    is_mle, share = bool(kind), float(_SHARES[best])
    stretch = np.sqrt(1 + (not is_mle) * flattery[best] / max(rows.Z.size, 1))
    parts = [
        completed(own.mixed(graphs[is_mle], share).gaussian(), stretch * Z, True)
        for own, graphs, Z in folds[::-1]
    ]
    together = Completed(*(np.concatenate(part, axis=-1) for part in zip(*parts, strict=True)))
    return is_mle, share, together, folds[0][0]


def _without(rows: Scored, fold: np.ndarray) -> tuple[Scored, np.ndarray]:
    """Centred again, with that centre. A column that is left constant gets noise, which ties it to
    none."""
    is_kept = ~np.isin(np.arange(len(rows.weights)), fold)
    Z, weights = rows.Z.compress(is_kept, axis=1), rows.weights[is_kept]
    centre = (np.nan_to_num(Z) @ weights / np.maximum(~np.isnan(Z) @ weights, 1e-300))[:, None]
    Z -= centre
    is_flat = np.nansum(Z * Z, axis=1) < 1e-6 * Z.shape[1]
    Z[is_flat] = np.random.default_rng(0).standard_normal((is_flat.sum(), Z.shape[1]))
    return rows._replace(Z=Z, weights=weights, n=rows.n * is_kept.mean()), centre


def _losses(graphs: list[Mixture], L: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """For each graph and share: minus twice the log likelihood, each row at its best scale.

    In the eigenvectors of L' inv(G) L, Woodbury's identity gives all shares at once.
    """
    if np.isnan(Z).any():  # filled once, by a model that favours no share
        halfway = Mixture(graphs[-1].X, np.c_[graphs[-1].L, L])
        Z = completed(halfway.gaussian(), Z, False).Z
    odds, losses = _SHARES / (1 - _SHARES), []
    for graph in graphs:
        shape = Sparse(graph.X.to_sparse(), graph.L)
        values, turn = np.linalg.eigh(L.T @ (pulled := shape.times(L)))
        lifts = 1 + odds[:, None] * np.maximum(values, 0)
        whole = np.einsum("ij,ij->j", Z, shape.times(Z))
        distances = whole - odds[:, None] / lifts @ np.square(turn.T @ (pulled.T @ Z))
        logs = np.log(np.maximum(distances, 1e-12 * whole + 1e-300))
        loss = len(Z) * logs + np.log(lifts).sum(axis=1)[:, None] - shape.log_det()
        losses.append(loss @ (whole > 0))
    return np.array(losses)
