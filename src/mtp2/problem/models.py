"""The three models, as what the driver and the solvers need of each."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..linalg import Factor, Plan, Symmetric
from ..linalg.laplacian import Grounded, log_sizes
from . import blocks
from .blocks import Block
from .certificate import Certificate, certify
from .laplacian import assembly, optimality
from .signed import bounds
from .signed import optimality as signed
from .starts import definite
from .target import Candidates, Target


class Model(NamedTuple):
    """The objective on a pattern is tr(X costs) - factor.factorise(X), plus the constant."""

    costs: Callable[[Target, Symmetric], np.ndarray]  # on the pattern of X
    factor: Callable[[Plan, np.ndarray], Factor]  # for matrices with about this diagonal
    constant: Callable[[Target], float]
    cold_start: Callable[[Target], tuple[Symmetric, float]]  # with its objective
    forest_solution: Callable[[Candidates], tuple[Symmetric, float]]
    share: Callable[[Symmetric, Target, list[Block]], list[Symmetric]]
    assemble: Callable[[Candidates, list[Block], list[Symmetric]], Symmetric]
    # With the certificate comes each X_ii W_ii, by which rounding errors are magnified.
    certify: Callable[[Target, Symmetric, float, int | None], tuple[Certificate, np.ndarray]]
    strengths: Callable[[Target, Symmetric], np.ndarray]  # of the edges, from 0 to 1


def _costs(target: Target, X: Symmetric) -> np.ndarray:
    return target.at(X.pattern)


_MODELS = {
    "mtp2": Model(
        costs=_costs,
        factor=lambda plan, _: plan.factor(),
        constant=lambda _: 0.0,
        cold_start=lambda target: (Symmetric.identity(target.size), float(target.size)),
        forest_solution=blocks.forest_solution,
        share=partial(blocks.share, costs=_costs),
        assemble=blocks.assemble,
        certify=lambda target, X, tol, n_jobs: (certify(target, X, tol, n_jobs), X.diagonal),
        strengths=lambda _, X: np.abs(X.partial_correlations()),
    ),
    "laplacian": Model(
        costs=lambda target, L: assembly.costs(target, L.pattern),
        factor=lambda plan, diagonal: Grounded(plan.factor(), diagonal),
        constant=lambda target: -log_sizes(assembly.forest_of(target).pattern),
        cold_start=lambda target: assembly.forest_solution(assembly.forest_of(target)),
        forest_solution=assembly.forest_solution,
        share=assembly.share,
        assemble=assembly.assemble,
        certify=optimality.certify,
        strengths=lambda target, L: -L.pairs / target.at(L.pattern)[target.size :],
    ),
}
MODELS = tuple(_MODELS)
_MODELS["signed"] = _MODELS["mtp2"]._replace(  # chosen by `negative_alpha`, not by name
    costs=bounds.costs,
    share=lambda X, target, parts: [*map(definite, blocks.share(X, target, parts, bounds.costs))],
    certify=signed.certify,
)


def model_of(target: Target) -> Model:
    return _MODELS[target.model]
