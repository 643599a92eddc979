"""The benchmarks' own yardsticks are right."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import mtp2


@pytest.fixture
def reference(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return runpy.run_module("benchmarks.reference")


@pytest.fixture
def S():
    return np.corrcoef(mtp2.datasets.make_grid(9, 200, random_state=0)[0].T)


def test_the_check_passes_the_optimum_and_nothing_else(reference, S):
    X = mtp2.solve(S).precision.toarray()
    reference["require_optimal"](X, S)
    for wrong in (1.000001 * X, np.eye(9), np.linalg.inv(S)):
        with pytest.raises(AssertionError, match="The result is not"):
            reference["require_optimal"](wrong, S)


def test_plain_fpn_takes_as_many_steps_as_the_solver_of_that_name(reference, S):
    goal = mtp2.solve(S).objective + 1e-6
    history = mtp2.solve(S, solver="fpn").history
    steps = next(step.iteration for step in history if step.objective <= goal)
    run = reference["plain_fpn"](S, goal, 60)
    assert (run.reached, run.iterations) == (True, pytest.approx(steps, rel=0.25))
