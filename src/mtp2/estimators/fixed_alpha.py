"""The scikit-learn estimator at a given alpha."""

from dataclasses import dataclass
from typing import Any

from ..problem.arguments import penalty_number
from .penalised import PenalisedEstimator


@dataclass(eq=False, repr=False)
class MTP2Covariance(PenalisedEstimator):
    """A Gaussian model whose partial correlations are all nonnegative.

    Parameters
    ----------
    alpha : float, default 0
        The strength of the penalty, on the correlation scale. 0 is the MLE, which is sparse too.
    penalty : {"adaptive", "l1", "scad", "mcp"}, default "adaptive"
        "adaptive" is alpha / (|MLE_ij| + 0.001). "scad" and "mcp" reweight the l1 fit until it
        settles; the certificate is that of the last weighted problem.
    forbidden : boolean mask or list of pairs, optional
        Pairs that may not be edges, by column name or number.
    negative_alpha : float or matrix, optional
        Allows negative ties, at this l1 penalty on the correlation scale. With `penalty="l1"` and
        the value of `alpha` it gives the graphical lasso. By default there are none.
    allowed : boolean mask or list of pairs, optional
        The only pairs that may be edges, and the only ones computed. See `grid_pairs`.
    model : {"mtp2", "laplacian"}, default "mtp2"
        A Laplacian's rows sum to zero. It models the differences between variables, so units
        matter, and weights stay in them. `covariance_` is its pseudo-inverse.
    forbid_below : float, optional
        Also forbid the pairs whose weight in the MLE's `to_frame` is under this.
    refit : bool, default False
        Estimate the weights of the selected edges again with no penalty.
    correlation : {"pearson", "spearman", "kendall"}, default "pearson"
        The rank correlations, with their sine transforms, withstand heavy tails.
    missing : {"raise", "pairwise", "drop"}, default "raise"
        What NaN does: an error, each pair on its common rows, or complete rows only.
    covariance : "precomputed", optional
        `fit` receives a covariance or correlation matrix in place of samples. For a Laplacian it
        may be a variogram or squared distances, with a zero diagonal.
    n_samples : int, optional
        The sample size behind that matrix.
    solver, tol, max_iter, max_time, n_jobs
        As in `solve`. `max_time` is for the whole fit, the pilot MLE included.

    Attributes
    ----------
    precision_, covariance_ : ndarray of shape (p, p)
        In the units of the data. They are built on first use.
    location_ : ndarray of shape (p,)
    result_ : Result
        The sparse precision matrix with its certificate.
    graph_ : Graph
        The named graph, on the correlation scale unless it is a Laplacian.
    n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> from mtp2.datasets import make_barabasi_albert
    >>> samples, truth = make_barabasi_albert(20, 5000, random_state=0)
    >>> model = MTP2Covariance(alpha=0.005).fit(samples)
    >>> model.result_.converged, bool(((model.precision_ != 0) == (truth.toarray() != 0)).all())
    (True, True)
    """

    alpha: float = 0.0
    penalty: str = "adaptive"
    forbidden: Any = None

    def _wanted_alpha(self) -> float:
        return penalty_number(self.alpha)
