"""From T to a certified X: blocks, limits, history and the verdict, the same for every solver."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import progress, stopping
from ...linalg import Symmetric
from ...parallel import each, worker_count
from ...problem.blocks import split
from ...problem.certificate import Certificate, rounding_floor
from ...problem.laplacian.conductances import Conductances
from ...problem.models import model_of
from ...problem.signed.bounds import bounds_on
from ...problem.starts import feasible_part
from ...problem.target import Candidates, Target
from ...result import Progress
from .. import find_solver, require_support
from ..base import Iterate, Solver, Task
from .history import History
from .settings import Settings
from .verdict import is_at_floor, is_closer, status_of

_POOLED_BELOW = 300
_ATTEMPTS = 4
_Certified = tuple[Symmetric, Certificate, np.ndarray]  # and the stiffness


class Outcome(NamedTuple):
    """On the correlation scale, but for the history."""

    X: Symmetric
    certificate: Certificate
    status: str
    n_iter: int
    history: tuple[Progress, ...]


class _Run(NamedTuple):
    X: Symmetric
    steps: int
    limit: str | None
    objective: float = math.nan
    kkt: float = math.nan


def minimise(
    target: Target, settings: Settings, start: Symmetric | None = None, offset: float = 0.0
) -> Outcome:
    """Solve and certify. `start` is feasible; `offset` turns objectives into the caller's units."""
    require_support(settings.solver, target.model)
    model = model_of(target)
    bridges, blocks = split(target, _POOLED_BELOW if settings.solver == "auto" else 0)
    base = model.forest_solution(bridges)[1] + model.constant(target) + offset
    history = History(settings, base, blocks)
    starts = model.share(start, target, blocks) if start else [None] * len(blocks)
    steps = [0] * len(blocks)
    # The errors of blocks add up where they meet.
    tol = settings.tol * (1.0 if len(blocks) == 1 else 0.5)
    best: _Certified | None = None
    for attempt in range(_ATTEMPTS):
        tasks = [
            Task(block.target, own, tol, settings.n_jobs if len(blocks) == 1 else 1, attempt > 0)
            for block, own in zip(blocks, starts, strict=True)
        ]
        runs = _run_blocks(tasks, settings, steps, history)
        steps = [done + run.steps for done, run in zip(steps, runs, strict=True)]
        limit = next((run.limit for run in runs if run.limit), None)
        X = model.assemble(bridges, blocks, [run.X for run in runs])
        progress.report("certifying")
        certificate, stiffness = model.certify(target, X, settings.tol, settings.n_jobs)
        at_floor = is_at_floor(stiffness, certificate, settings.tol, rounding_floor(stiffness))
        if (
            best is None
            or at_floor
            or certificate.holds(settings.tol)
            or is_closer(certificate, best[1])
        ):
            best = X, certificate, stiffness
        if certificate.holds(settings.tol) or at_floor or limit or not blocks:
            break
        starts, tol = [run.X for run in runs], tol / 4 ** (attempt + 1)
    assert best
    X, certificate, stiffness = best
    if certificate.holds(settings.tol) and not limit:
        X, certificate, stiffness = _without_dust(target, X, settings) or best
    status = status_of(stiffness, certificate, settings.tol, limit)
    rows = history.rows[:-1]
    last = Progress(len(rows), settings.elapsed(), certificate.objective + offset, certificate.kkt)
    return Outcome(X, certificate, status, max(steps, default=0), (*rows, last))


def approach(target: Target, settings: Settings, start: Symmetric | None = None) -> Outcome:
    """For the inner steps of a search: a feasible X that the solver takes to be within `tol`, or
    what it has after `max_iter` iterations.

    The certificate is skipped unless the solver falls short, so X must not reach a user. It is
    not for Laplacians.
    """
    model = model_of(target)
    progress.report("solving")
    bridges, blocks = split(target, _POOLED_BELOW)
    starts = model.share(start, target, blocks) if start else [None] * len(blocks)
    tasks = (Task(b.target, own, settings.tol) for b, own in zip(blocks, starts, strict=True))
    most = math.inf if settings.max_iter is None else settings.max_iter
    runs = [_run(settings.method(), task, most, settings.deadline) for task in tasks]
    X = model.assemble(bridges, blocks, [run.X for run in runs])
    if not all(run.limit or run.kkt <= settings.tol for run in runs):
        return minimise(target, settings, X)
    limit = next((run.limit for run in runs if run.limit), "converged")
    objective = model.forest_solution(bridges)[1] + model.constant(target)  # NaN after sweeps
    objective += sum(run.objective - len(b.nodes) for run, b in zip(runs, blocks, strict=True))
    return Outcome(X, Certificate(objective, math.nan, math.inf), limit, 0, ())


def _without_dust(target: Target, X: Symmetric, settings: Settings) -> _Certified | None:
    """X without its negligible edges, if they stand apart and the certificate holds without them.

    Where S is exactly the inverse of a sparse M-matrix, every other pair is tight too, and any
    method leaves some of them with a weight of about tol.
    """
    model = model_of(target)
    strengths = model.strengths(target, X)
    dust = strengths < min(100 * settings.tol, 1e-5)
    if 2 * dust.sum() <= (strengths < min(1e4 * settings.tol, 1e-3)).sum():
        return None
    X = X.subset(~dust)
    if target.model == "signed":
        support: Candidates = bounds_on(target, X.pattern)
    else:
        kind = Conductances if target.model == "laplacian" else Candidates
        support = kind(X.pattern, target.at(X.pattern)[target.size :])
    task = Task(support, feasible_part(X, support), settings.tol / 100)
    X = _run(find_solver("newton"), task, math.inf, settings.deadline).X.support()
    certificate, stiffness = model.certify(target, X, settings.tol, settings.n_jobs)
    return (X, certificate, stiffness) if certificate.holds(settings.tol) else None


def _run_blocks(
    tasks: list[Task], settings: Settings, steps: list[int], history: History
) -> list[_Run]:
    method = settings.method()
    allowed = [math.inf if settings.max_iter is None else settings.max_iter - n for n in steps]
    runs: list[_Run] = []
    if len(tasks) > 1 and not settings.callback and worker_count(settings.n_jobs) > 1:
        deadline = settings.deadline
        calls = [(method, task, most, deadline) for task, most in zip(tasks, allowed, strict=True)]
        for block, run in enumerate(each(_run, calls, settings.n_jobs)):
            history.add(block, settings.elapsed(), run.objective, run.kkt)
            runs.append(run)
        return runs
    for block, (task, most) in enumerate(zip(tasks, allowed, strict=True)):
        if runs and runs[-1].limit in ("max_time", "stopped"):
            runs.append(_Run(task.first()[0], 0, runs[-1].limit))
            continue

        def record(iterate: Iterate, block: int = block) -> bool:
            return history.add(block, settings.elapsed(), iterate.objective, iterate.kkt)

        runs.append(_run(method, task, most, settings.deadline, record))
    return runs


def _run(
    method: Solver,
    task: Task,
    most: float,
    deadline: float,
    record: Callable[[Iterate], bool] | None = None,
) -> _Run:
    best, limit = None, None
    for steps, latest in enumerate(method(task)):
        if best is None or not latest.objective > best.objective + 1e-7 * (1 + abs(best.objective)):
            best = latest if not math.isnan(latest.objective) else best
        if (record and record(latest)) or stopping.requested():
            limit = "stopped"
        elif steps >= most:
            limit = "max_iter"
        elif time.time() >= deadline:
            limit = "max_time"
        if limit:
            break
    if limit and math.isnan(latest.objective):  # an early sweep can be worse than its start
        known = [latest.built(), best and best.built(), task.start]
        return _Run(min(filter(None, known), key=task.objective), steps, limit)
    chosen = latest if best is None or math.isnan(latest.objective) else best
    return _Run(chosen.built(), steps, limit, chosen.objective, chosen.kkt)
