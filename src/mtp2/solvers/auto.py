"""`auto`: sweeps where the factor is dense or they are quick, `newton` everywhere else.

Costs are in flops at the speed of a large matrix product, like those of `linalg.Plan`. They
depend on the data alone, never on a clock, so the route is the same on every run.
"""

import math
from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from ..linalg import Plan, Symmetric, dense_cost
from ..linalg.frugal import spares_kernels
from ..linalg.memory import fits
from ..problem.laplacian.assembly import forest_of
from .base import Iterate, Task
from .newton.full_hessian import MOST_UNKNOWNS, cost_of, full_hessian
from .newton.working_set import first_plan, has_few_candidates, is_complete, newton, rounds
from .sweep.relaxation import DENSE_ARRAYS, Sweeps, sweep

_SWEEPS_FIRST_UP_TO = 1500
_WEAK = 0.2  # mean T of the candidates
_NEWTON_STEPS = 45  # typical, from a good start
_STEP_OVERHEAD = 3e6
_LOOKS_APART = 40  # sweeps with negative ties; most problems need fewer


def auto(task: Task) -> Iterator[Iterate]:
    size = task.target.size
    can_sweep = fits(8.0 * DENSE_ARRAYS * size**2)
    if can_sweep and task.target.model == "signed":
        yield from _with_negative_ties(task)
        return
    can_sweep = can_sweep and not (task.polishing or spares_kernels(size))
    if can_sweep and task.target.model == "laplacian":  # between pieces its dual has no maximum
        can_sweep = len(forest_of(task.target).pairs) == size - 1
    if not can_sweep:
        yield from newton(task)
        return
    if (costliest := _newton_budget(task)) and (plan := first_plan(task)).cost <= costliest:
        # A working set's cost may grow before it settles.
        finished = yield from rounds(task, plan, 4 * costliest)
        if finished:
            return
    handed = yield from _sweep_while_quick(task)
    if handed:
        yield from rounds(task._replace(start=handed[0]), handed[1])


def _with_negative_ties(task: Task) -> Iterator[Iterate]:
    """Sweeps mind correlations near 1 less than `newton` does."""
    size = task.target.size
    steps, may_be_sparse = 0, has_few_candidates(task) or size > _SWEEPS_FIRST_UP_TO
    if may_be_sparse and not task.polishing:  # `newton` gets the time that sweeps would take
        plan = first_plan(task)
        steps = int(8 * dense_cost(size) / (plan.cost + _STEP_OVERHEAD))
        steps = max(steps, 2 * _NEWTON_STEPS * spares_kernels(size))
    if steps >= _NEWTON_STEPS:
        for iterate in islice(rounds(task, plan, 4 * plan.cost + _STEP_OVERHEAD), steps):
            yield iterate
        if iterate.kkt <= task.tol and is_complete(task, plan):
            return
        X = iterate.built()
        if task.model.certify(task.target, X, task.tol, task.n_jobs)[0].holds(task.tol):
            return
        task = task._replace(start=X)
    yield from _sweep_signed(task)


def _sweep_signed(task: Task) -> Iterator[Iterate]:
    """Sweeps, until those still needed would cost more than steps with the whole Hessian."""
    size, residuals = task.target.size, []
    for iterate in sweep(task, measured=False):
        yield iterate
        residuals.append(max(iterate.kkt, 1e-300))
        if len(residuals) % _LOOKS_APART:
            continue
        X = iterate.built()
        if (unknowns := len(X.values)) > MOST_UNKNOWNS:
            continue
        rate = (residuals[-1] / residuals[1 - _LOOKS_APART]) ** (1 / _LOOKS_APART)
        left = max(math.log(task.tol / residuals[-1]) / math.log(min(rate, 0.999)), len(residuals))
        if left * (_sweep_cost(X.pattern.degrees()) + 500.0 * size**2) > cost_of(unknowns):
            break
    else:
        X = iterate.built()
        if iterate.kkt <= task.goal(X.diagonal) or len(X.values) > MOST_UNKNOWNS:
            return
    start = min(X, task.first()[0], key=task.objective)
    yield from full_hessian(task._replace(start=start))


def _newton_budget(task: Task) -> float:
    """The cost of a first factor up to which `newton` beats sweeps; 0 if it is not worth a look."""
    size = task.target.size
    # On a dense factor, sweeps take about eight inversions in all.
    budget = 8 * dense_cost(size) / _NEWTON_STEPS
    if not has_few_candidates(task):
        return budget / 2 if size > (600 if task.start else _SWEEPS_FIRST_UP_TO) else 0.0
    candidates = task.target.explicit()
    if size <= 150 and len(candidates.pairs) > 2 * size:
        return 0.0
    if candidates.model == "mtp2" and candidates.pairs.mean() < _WEAK:
        # Then a dozen sweeps do, or two dozen steps.
        sweeps = 12 * _sweep_cost(candidates.pattern.degrees()) + 500.0 * size**2
        budget = min(budget, sweeps / 24)
    return max(budget, 1e7)


def _sweep_while_quick(task: Task) -> Generator[Iterate, None, tuple[Symmetric, Plan] | None]:
    """Returns what `newton` should go on from, or None if the sweeps reached the goal."""
    size = task.target.size
    first, objective = task.first()
    yield Iterate(objective, np.nan, first)
    sweeps, next_look = Sweeps(task), 10
    while sweeps.advance():
        residual, goal = sweeps.residual(), sweeps.goal()
        yield Iterate(np.nan, residual, sweeps.dual.primal)
        if residual <= goal or sweeps.changes[-1] < 1e-15:
            return None
        if len(sweeps.changes) < next_look:
            continue
        next_look += max(5, next_look // 3)
        rate = min(sweeps.contraction(4), max(sweeps.omega - 1, 0.5) ** 1.3)
        if len(sweeps.changes) > 25:  # omega has settled: believe what is seen
            rate = min(sweeps.contraction(10), 0.999)
        left = math.log(goal / residual) / math.log(rate) * _sweep_cost(sweeps.dual.counts)
        edges = float(sweeps.dual.counts.sum()) / 2
        if left > _newton_cost(0, size, edges):
            X = sweeps.dual.primal()
            plan = Plan(X.pattern)
            if left > _newton_cost(plan.cost, size, edges):
                return X, plan
    return task.model.cold_start(task.target)[0], first_plan(task)


def _sweep_cost(counts: np.ndarray) -> float:
    k = counts.astype(float)
    return float((len(k) * (50 + 5 * k) + 25 * k * k + k**3 / 2 + 5000).sum())


def _newton_cost(factor: float, size: int, edges: float) -> float:
    return _NEWTON_STEPS * (factor + 2000 * edges + _STEP_OVERHEAD) + 2000.0 * size**2
