"""The rounds of `newton`.

Each round descends on the working set (`descent`), drops the pairs that stay at zero, and
admits each node's worst violators among all pairs. Only the working set is ever factored, so time
and memory follow the graph.
"""

from collections.abc import Generator, Iterator

import numpy as np

from ...linalg import Plan
from ...problem.laplacian.assembly import forest_of
from ...problem.scan import scan
from ...problem.signed.bounds import Bounds
from ...problem.target import Candidates
from ..base import Iterate, Patience, Task
from .descent import Descent
from .start import descent_from, first_descent

# All are empirical. They trade scans of all pairs against steps, and do not change the answer.
_FEW_PER_NODE = 5  # so few candidates are all taken at once, and never scanned
_FIRST_PER_NODE = 8  # a node's strongest pairs, which make the first working set
_ADMITTED_PER_NODE = 6  # more fill the factor with pairs that the others make needless
_NEARLY_VIOLATED = 0.02  # a pair this near its bound is kept, or it would soon be back
# A round ends when the decrement has fallen to this share, with many or with few pairs missing.
_ROUGHLY, _CLOSELY = 0.12, 0.02
_NODES_PER_MISSING_PAIR = 20  # "few" is one violated pair for this many nodes
_FAR = 0.3  # a decrement or residual above this is outside the quadratic model's reach
_IDLE_ROUNDS, _IDLE_STEPS = 3, 25  # without progress, after which the method is stuck


def newton(task: Task) -> Iterator[Iterate]:
    yield from rounds(task, first_plan(task))


def has_few_candidates(task: Task) -> bool:
    target = task.target
    return isinstance(target, Candidates) and len(target.pairs) <= _FEW_PER_NODE * target.size


def is_complete(task: Task, plan: Plan) -> bool:
    """Whether the working set holds every candidate, and none of them may yet change its sign."""
    target = task.target
    if isinstance(target, Bounds) and np.isfinite(target.upper - target.lower).any():
        return False
    return isinstance(target, Candidates) and len(plan.pattern.rows) == len(target.pairs)


def first_plan(task: Task) -> Plan:
    if has_few_candidates(task):
        return task.target.explicit().plan
    if task.start:
        return Plan(task.start.pattern)
    strongest = task.target.strongest(_FIRST_PER_NODE)
    if task.target.model == "laplacian":  # whose working set must be connected
        return Plan(strongest.union(forest_of(task.target).pattern))
    return Plan(strongest)


def rounds(task: Task, plan: Plan, costliest: float = np.inf) -> Generator[Iterate, None, bool]:
    """Returns False, unfinished, if a working set's factor would cost more than `costliest`."""
    target, size = task.target, task.target.size
    descent = yield from first_descent(task, plan)
    reduction, outside, patience = _ROUGHLY, 0.0, Patience(_IDLE_ROUNDS)
    while True:
        complete = is_complete(task, plan)
        yield Iterate(descent.objective, max(descent.kkt, outside), descent.matrix)
        largest = yield from _descend(task, descent, 0.0 if complete else reduction)
        if complete:
            return True
        X, margin = descent.matrix, min(_NEARLY_VIOLATED, descent.decrement)
        held, scoring = descent.scoring(_ADMITTED_PER_NODE, -margin)
        found = scan(target, held, descent.factor, scoring, task.n_jobs)
        outside, gain = found.worst, float(np.square(np.maximum(found.scores, 0)).sum())
        nothing_outside = outside <= task.goal(descent.stiffness) and gain <= task.negligible(
            descent.objective
        )
        if nothing_outside and (_arrived(task, descent) or not reduction):
            return True
        if patience.exhausted(descent.objective, max(outside, descent.kkt)):
            return True
        # The fewer pairs are missing, the further it pays to descend before looking again.
        many = found.total > size / _NODES_PER_MISSING_PAIR
        reduction = _ROUGHLY if many else _CLOSELY if largest > _FAR else 0.0
        kept = X.pattern.subset((X.pairs != 0) | descent.near_bound(_NEARLY_VIOLATED))
        del descent
        plan = Plan(kept.union(found.pattern))
        if plan.cost > costliest:
            return False
        factor, x = task.model.factor(plan, X.diagonal), X.on(plan.pattern)
        descent = descent_from(task, factor, x, factor.factorise(x))


def _arrived(task: Task, descent: Descent) -> bool:
    """A small residual is not enough where correlations are within it of 1."""
    if descent.decrement**2 > task.negligible(descent.objective):
        return False
    return descent.kkt <= task.goal(descent.stiffness)


def _descend(task: Task, descent: Descent, reduction: float) -> Generator[Iterate, None, float]:
    """Step until the decrement is `reduction` times its largest value, which is returned."""
    patience, largest = Patience(_IDLE_STEPS), 0.0
    while not _arrived(task, descent) and descent.advance():
        yield Iterate(descent.objective, descent.kkt, descent.matrix)
        largest = max(largest, descent.decrement)
        # A W of the wrong scale would point at the wrong pairs.
        if descent.decrement < reduction * largest and descent.kkt < _FAR:
            break
        if patience.exhausted(descent.objective, descent.kkt):
            break
    return largest
