"""`solve`: the problem as the caller states it, in the caller's units."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .errors import require_choice, warn
from .problem.arguments import column_names
from .problem.models import MODELS
from .problem.reduction import reduce
from .problem.screening import Names, label
from .problem.starts import repaired_start
from .result import Progress, Result
from .solvers import SOLVERS, allows_negative_ties, require_support
from .solvers.driver import SETTLED, Outcome, Settings, minimise

_REASONS = {
    "max_iter": "it reached max_iter. Raise the limit",
    "max_time": "it reached max_time. Raise the limit, or resume from this result",
    "stopped": "it was asked to stop. Resume from this result to go on",
    "stalled": "it made no more progress. Use solver 'auto', or a larger tol",
}


def solve(
    S: Any,
    alpha: Any = 0.0,
    *,
    negative_alpha: Any = None,
    forbidden: Any = None,
    allowed: Any = None,
    model: str = "mtp2",
    solver: str = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    max_time: float | None = None,
    init: Any = None,
    callback: Callable[[Progress], object] | None = None,
    n_jobs: int | None = None,
) -> Result:
    """Minimise -log det X + tr(XS) + sum of alpha_ij |X_ij| (i != j) over M-matrices X.

    Whatever has labels is matched to the columns of S by them. Labels that differ are an error.

    Parameters
    ----------
    S : array, sparse array or DataFrame of shape (p, p)
        A covariance or correlation matrix. It need not be positive semidefinite.
    alpha : float or matrix, default 0
        The penalty, in the units of S. A matrix's diagonal is ignored.
    negative_alpha : float or matrix, optional
        Allows negative ties, X_ij > 0, and puts this penalty on them in place of `alpha`. Equal to
        `alpha` it gives the graphical lasso. By default, and where it is infinite, there are none.
        Its solvers are "auto", "sweep" and "newton".
    forbidden : boolean mask or list of pairs, optional
        Pairs that may not be edges: column numbers, or names if S is a DataFrame.
    allowed : boolean mask or list of pairs, optional
        The only pairs that may be edges, unless they are forbidden. The mask may be sparse.
    model : {"mtp2", "laplacian"}, default "mtp2"
        "laplacian" also makes every row of X sum to zero, and takes the determinant of X + 11'/p.
        Units then matter, and S may be a variogram or squared distances, with a zero diagonal.
        Its solvers are "auto", "sweep" and "newton".
    solver : str, default "auto"
        "auto", "fpn", "sweep", "newton", "pgd", "apgd", "pqn-lbfgs", "bcd", "optgl", "ggl", "ppa".
    tol : float, default 1e-8
        The KKT residual and relative gap to reach, on the correlation scale.
    max_iter : int, optional
        Iterations allowed for each block.
    max_time : float, optional
        Seconds after which no further iteration starts. The certificate still follows.
    init : matrix, Result or Graph, optional
        Where to start. An infeasible start is repaired.
    callback : function, optional
        Receives a `Progress` at every iteration. A true return value stops the run.
    n_jobs : int, optional
        joblib workers for independent blocks and for checking all pairs.

    Returns
    -------
    Result
        The best iterate with its certificate. If it did not converge there is also a
        `ConvergenceWarning`.

    Examples
    --------
    >>> result = solve([[1.0, 0.5], [0.5, 1.0]])
    >>> result.status, (3 * result.precision.toarray()).round(6).tolist()
    ('converged', [[4.0, -2.0], [-2.0, 4.0]])
    """
    require_choice("solver", solver, SOLVERS)
    require_choice("model", model, MODELS)
    require_support(solver, model, allows_negative_ties(negative_alpha))
    settings = Settings(solver, tol, max_iter, max_time, callback, n_jobs)
    names = column_names(S)
    target, scale = reduce(S, alpha, forbidden, names, allowed, model, n_jobs, negative_alpha)
    start = None if init is None else repaired_start(init, target, scale, names)
    offset = objective_offset(scale[1:] if model == "laplacian" else scale)  # its rank is p - 1
    outcome = minimise(target, settings, start, offset)
    warn_about(outcome, settings, names)
    return as_result(outcome, settings, scale, offset)


def objective_offset(scale: np.ndarray) -> float:
    """The objective in the caller's units, less that on the correlation scale."""
    return -2 * float(np.log(scale).sum())


def as_result(
    outcome: Outcome, settings: Settings, scale: np.ndarray, offset: float | None = None
) -> Result:
    offset = objective_offset(scale) if offset is None else offset
    objective, kkt, gap = outcome.certificate
    return Result(
        precision=outcome.X.scaled(scale).to_sparse(),
        objective=float(objective) + offset,
        kkt=float(kkt),
        gap=float(gap),
        converged=outcome.status in SETTLED,
        status=outcome.status,
        solver=str(settings.solver),
        n_iter=outcome.n_iter,
        seconds=settings.elapsed(),
        history=outcome.history,
    )


def warn_about(outcome: Outcome, settings: Settings, names: Names, what: str = "The fit") -> None:
    _, kkt, gap = outcome.certificate
    if outcome.status not in SETTLED:
        figures = f"KKT residual {kkt:.1e}, gap {gap:.1e}"
        warn_not_converged(f"{what} did not converge ({figures}): {_REASONS[outcome.status]}.")
    elif outcome.status == "rounding_floor":
        X, cause = outcome.X, ""
        if len(X.pairs):
            e = np.abs(X.pairs).argmax()
            pair = f"{label(names, X.pattern.rows[e])} and {label(names, X.pattern.cols[e])}"
            cause = f" It is set by the most tightly linked columns, {pair}; drop one to lower it."
        warn(
            f"{what} stopped at the rounding floor of float64, with a KKT residual of {kkt:.1e} "
            f"and a gap of {gap:.1e} where tol is {settings.tol:g}.{cause}"
        )


def warn_not_converged(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and seldom needed

    warn(message, ConvergenceWarning)
