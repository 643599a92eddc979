"""Where `newton` begins on its first working set."""

from collections.abc import Generator

import numpy as np

from ...linalg import Factor, Plan, Symmetric
from ...linalg.laplacian import Grounded, laplacian, pieces
from ...linalg.symmetric import inner
from ...problem.blocks import spanning_forest
from ...problem.signed.bounds import bounds_on
from ...problem.target import Candidates
from ..base import Iterate, Task
from .descent import Descent
from .laplacian import LaplacianDescent
from .signed import SignedDescent

# Empirical, from smooth fields on grids: below either, a Laplacian's steps cost what they save.
_LARGE, _SMOOTH = 4000, 0.72  # variables, and the mean T on their spanning forest
# The Laplacian is near enough once a step changes it by no more than a few single modes would.
_NEAR_DECREMENT, _MOST_STEPS = 3.0, 12


def first_descent(task: Task, plan: Plan) -> Generator[Iterate, None, Descent]:
    """From the given start, or from the best spanning forest if that is better."""
    pattern, target, model, start = plan.pattern, task.target, task.model, task.start
    if target.model == "signed":
        own: Candidates = bounds_on(target, pattern)
    else:
        own = Candidates(pattern, target.at(pattern)[pattern.size :])
    forest = spanning_forest(own)
    tree, to_beat = model.forest_solution(forest)
    factor = model.factor(plan, (start or tree).diagonal)
    large = not start and target.model == "mtp2" and pattern.size >= _LARGE
    if large and forest.pairs.mean() > _SMOOTH:
        start = yield from _near_laplacian(factor, own, forest, Iterate(to_beat, np.nan, tree))
    if start:
        X = Symmetric(pattern, start.on(pattern))
        log_det = factor.factorise(X.values)
        if inner(pattern.size, X.values, model.costs(target, X)) - log_det < to_beat:
            return descent_from(task, factor, X.values, log_det)
    x = tree.on(pattern)
    return descent_from(task, factor, x, factor.factorise(x))


def descent_from(task: Task, factor: Factor, x: np.ndarray, log_det: float) -> Descent:
    """`factor` holds the X of `x` already."""
    if task.target.model == "signed":
        return SignedDescent(task.target, factor, x, log_det)
    kind = LaplacianDescent if task.target.model == "laplacian" else Descent
    return kind(factor, x, task.model.costs(task.target, Symmetric(factor.pattern, x)), log_det)


def _near_laplacian(
    factor: Factor, own: Candidates, forest: Candidates, meanwhile: Iterate
) -> Generator[Iterate, None, Symmetric]:
    """A rough Laplacian for Gamma = 2 (1 - T), with a little added to its diagonal.

    The row sums of a large smooth field's X are tiny beside the first changes of its pairs, which
    would throw its smoothest modes about for dozens of steps. A Laplacian has no such freedom.
    """
    size, pattern = own.size, own.pattern
    x = laplacian(forest.pattern, 0.5 / (1 - forest.pairs)).on(pattern)
    grounded = Grounded(factor, x[:size])
    costs = np.concatenate([np.zeros(size), own.pairs - 1])
    descent = LaplacianDescent(grounded, x, costs, grounded.factorise(x))
    for _ in range(_MOST_STEPS):
        yield meanwhile
        if not descent.advance() or descent.decrement < _NEAR_DECREMENT:
            break
    X, labels = Symmetric(pattern, descent.x.copy()), pieces(pattern)[1]
    X.diagonal[:] += 2 / np.bincount(labels)[labels]  # a constant then has half the variance
    return X
