"""Making a feasible start out of any matrix."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..linalg import Plan, Symmetric
from .arguments import square
from .labels import is_graph
from .laplacian import assembly
from .screening import Names
from .signed.bounds import costs
from .target import Target


def repaired_start(init: Any, target: Target, scale: np.ndarray, names: Names = None) -> Symmetric:
    """A feasible X on the correlation scale, near a matrix, an earlier result or a Graph."""
    if is_graph(init):  # which is on the correlation scale already
        scale = np.ones(target.size)
    elif not hasattr(init, "index"):  # a frame may have a column of this name
        init = getattr(init, "precision", init)
    matrix = square(init, "init", target.size, names)
    if not np.isfinite(matrix if isinstance(matrix, np.ndarray) else matrix.data).all():
        raise InputError("init holds NaN or infinity. Give a finite matrix, or no init.")
    with np.errstate(over="ignore"):
        X = Symmetric.from_matrix(matrix / 2 + matrix.T / 2).scaled(1 / scale)
    X = feasible_part(X, target)
    return X if target.model == "laplacian" else definite(X)


def definite(X: Symmetric) -> Symmetric:
    """X, with its diagonal raised if it is not positive definite."""
    if not np.abs(X.values).max() < 1e17:  # no minimiser is that large
        return Symmetric.identity(X.pattern.size)
    if X.diagonal.min() < 1e-6 or Plan(X.pattern).factor().factorise(X.values) == -np.inf:
        X.diagonal[:] = np.maximum(X.diagonal, 1 + 1.001 * X.pattern.node_sums(np.abs(X.pairs)))
    return X


def feasible_part(X: Symmetric, target: Target) -> Symmetric:
    """X without its positive pairs and those that are no candidates. An M-matrix stays one.

    For the Laplacian model, what is left is made a Laplacian that connects the variables. Where
    ties may be negative, only those go whose sign is ruled out.
    """
    if target.model == "laplacian":
        return assembly.feasible_part(X, target)
    if target.model == "signed":
        return definite(X.subset((X.pairs != 0) & np.isfinite(costs(target, X)[target.size :])))
    kept = X.subset((X.pairs < 0) & (target.at(X.pattern)[target.size :] > 0))
    return definite(kept) if (X.pairs > 0).any() else kept
