"""Timing methods to one relative error of the objective, against a tight reference."""

import functools
import math
import os
import platform
from collections.abc import Sequence

import numpy as np
import pandas as pd

import mtp2
from mtp2.problem.blocks import split
from mtp2.problem.reduction import reduce
from mtp2.solvers.driver import Settings, minimise
from mtp2.solving import objective_offset

from .cases import Case, Problem, edge_count, problem_of
from .methods import find_method, warm_up
from .store import Record, Store
from .study import Study

GOAL = 1e-8
_REFERENCE_TOL = 1e-10
_REPEATED_UNDER = 1.0
_CURVE_POINTS = 300
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def race(
    study: Study, label: str, cases: Sequence[Case], cap: float, methods: Sequence[str] = ()
) -> pd.DataFrame:
    """One row for each draw (a case) and method. Only runs that are not stored are made."""
    rows, repeats = [], study.design.repeats
    for draw, case in enumerate(cases):
        facts = study.store.record(
            "references", case.key(), functools.partial(_reference, case, study.store)
        )
        for method in methods or study.methods:
            key = case.key() | {"method": method, "cap": cap, "goal": GOAL, "repeats": repeats}
            make = functools.partial(_best_run, study, label, case, method, cap, facts["optimum"])
            run = study.store.record("runs", key | _machine(), make, method in study.redo)
            row = {"problem": label, "draw": draw, "sigma": case.sigma, **facts}
            rows.append(row | {"method": method, "cap": cap} | run)
    return pd.DataFrame(rows)


def _machine() -> Record:
    threads = [os.environ.get(name) for name in _THREAD_LIMITS]
    return {"machine": [platform.system(), platform.machine(), os.cpu_count()], "threads": threads}


def _reference(case: Case, store: Store) -> Record:
    S, penalty, forbidden = problem_of(case, store)
    result = mtp2.solve(S, penalty, forbidden=forbidden, tol=_REFERENCE_TOL)
    if not result.gap <= GOAL / 100 * abs(result.objective):
        raise RuntimeError(f"The reference of {case} is too loose: its gap is {result.gap:.1e}.")
    _, blocks = split(reduce(S, penalty, forbidden, None)[0], 0)
    return {
        "optimum": result.objective,
        "edges": edge_count(result.precision),
        "nonzeros": int(result.precision.nnz),
        "largest_block": max((len(block.nodes) for block in blocks), default=0),
    }


def _best_run(
    study: Study, label: str, case: Case, method: str, cap: float, optimum: float
) -> Record:
    warm_up(method)
    problem = problem_of(case, study.store)
    runs = [_run(problem, method, cap, optimum)]
    if runs[0]["seconds"] < _REPEATED_UNDER:
        runs += [_run(problem, method, cap, optimum) for _ in range(study.design.repeats - 1)]
    best = min(runs, key=lambda run: (run["status"] != "reached", run["seconds"]))
    outcome = f"{best['status']}, error {best['error']:.1e} after {best['seconds']:.3g} s"
    print(f"  ran {method} on {label}: {outcome}", flush=True)
    return best


def _run(problem: Problem, method: str, cap: float, optimum: float) -> Record:
    """The clock covers the shared reduction, and stops at the first iterate that meets the goal.

    A method that does not know its objective on the way, as `auto` in its sweeps, runs to its own
    tolerance and is charged for the certificate too.
    """
    curve: list[tuple[float, float]] = []

    def error_of(objective: float) -> float:
        return abs(objective - optimum) / abs(optimum)

    def watch(row: mtp2.Progress) -> bool:
        if math.isfinite(row.objective):
            curve.append((row.seconds, error_of(row.objective)))
        return error_of(row.objective) <= GOAL

    settings = Settings(find_method(method), max_time=cap, callback=watch)
    target, scale = reduce(*problem, None)
    reduction_seconds = settings.elapsed()
    outcome = minimise(target, settings, None, objective_offset(scale))
    # The verdict rests on the certificate's objective, not on what the method says of itself.
    last = outcome.history[-1]
    error = error_of(last.objective)
    if not (curve and max(error, curve[-1][1]) <= GOAL):
        curve.append((last.seconds, error))
    missed = "capped" if outcome.status == "max_time" else "stalled"
    kept = np.unique(np.geomspace(1, len(curve), _CURVE_POINTS).round().astype(int)) - 1
    return {
        "status": "reached" if error <= GOAL else missed,
        "seconds": curve[-1][0],
        "error": error,
        "iterations": outcome.n_iter,
        "reduction_seconds": reduction_seconds,
        "curve": [curve[index] for index in kept],
    }
