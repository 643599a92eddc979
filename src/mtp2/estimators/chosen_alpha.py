"""The scikit-learn estimator that chooses alpha."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..fitting.pipeline import Fit
from ..fitting.selection import Criterion
from ..inputs.options import EBIC_GAMMA
from .penalised import PenalisedEstimator


@dataclass(eq=False, repr=False, kw_only=True)
class MTP2CovarianceCV(PenalisedEstimator):
    """`MTP2Covariance` with alpha chosen from the data.

    Parameters
    ----------
    criterion : {"ebic", "cv", "stars"}, default "ebic"
        The extended BIC of the refitted model, the held-out likelihood, or the densest graph
        that is stable across subsamples.
    alphas : int or sequence, default 20
        The alphas to try, or how many. With a count, EBIC adds four more around its best.
    gamma : float, default 0.2
        EBIC charges log n + 4 gamma log p for an edge.
    cv : int or splitter, default 5
        The folds of "cv". A number makes consecutive folds.
    random_state : int, Generator or None, default 0
        Seeds the subsamples of "stars".
    penalty, forbidden, negative_alpha, allowed, model, forbid_below, refit, correlation, missing,
    covariance, n_samples, solver, tol, max_iter, max_time, n_jobs
        As in `MTP2Covariance`.

    Attributes
    ----------
    alpha_ : float
    alphas_, scores_ : ndarray
        From the largest alpha down. Lower scores are better; for "stars" they are instabilities.
    cv_results_ : dict of ndarray
        `alpha`, `n_edges` and `score`.
    precision_, covariance_, location_, result_, graph_, n_iter_, n_features_in_, feature_names_in_
        As in `MTP2Covariance`.
    """

    criterion: str = field(default="ebic", kw_only=False)
    alphas: Any = 20
    gamma: float = EBIC_GAMMA
    cv: Any = 5
    random_state: Any = 0
    penalty: str = "adaptive"
    forbidden: Any = None

    def _wanted_alpha(self) -> Criterion:
        return Criterion(self.criterion, self.alphas, self.gamma, self.cv, self.random_state)

    def _keep(self, fit: Fit) -> None:
        self.alpha_, scores = fit.alpha, fit.graph.path  # there are none after a request to stop
        self.cv_results_ = {
            name: np.empty(0) if scores is None else scores[name].to_numpy()
            for name in ("alpha", "n_edges", "score")
        }
        self.alphas_, self.scores_ = self.cv_results_["alpha"], self.cv_results_["score"]
