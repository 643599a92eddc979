"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import scipy.sparse as sp


class Progress(NamedTuple):
    """One row of a history, and what a callback receives.

    Attributes
    ----------
    iteration, seconds
        The work so far.
    objective : float
        In the caller's units, and NaN during `auto`'s sweeps, which do not compute it.
    kkt : float
        The solver's own view of the residual until the last row, which is the certificate's.
    """

    iteration: int
    seconds: float
    objective: float
    kkt: float


@dataclass(frozen=True, eq=False)
class Result:
    """A precision matrix with its certificate.

    Attributes
    ----------
    precision : scipy.sparse.csr_array
        A positive definite M-matrix or a Laplacian, exactly symmetric, with exact zeros.
    objective : float
        Its objective value.
    kkt : float
        The largest violation of the optimality conditions, on the correlation scale. For a
        Laplacian it is relative: effective resistance over Gamma, less 1.
    gap : float
        A proven bound on `objective` minus the optimum. It is finite, however early the run
        stopped.
    converged : bool
        Whether `status` is "converged" or "rounding_floor".
    status : str
        One of those two, or "max_iter", "max_time", "stopped" (on request) or "stalled".
    solver : str
    n_iter : int
        The most iterations spent on one block.
    seconds : float
    history : tuple of Progress
    """

    precision: sp.csr_array = field(repr=False)
    objective: float
    kkt: float
    gap: float
    converged: bool
    status: str
    solver: str
    n_iter: int
    seconds: float
    history: tuple[Progress, ...] = field(repr=False)
