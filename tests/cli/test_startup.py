"""What keeps the first run short."""

import numpy as np
import pytest

import mtp2
from mtp2.linalg import Plan
from mtp2.linalg.dense import DenseFactor
from mtp2.linalg.frugal import frugal
from mtp2.problem import scan
from mtp2.solvers.newton.ahead import compile_ahead
from mtp2.solvers.newton.direction import direction
from mtp2.solvers.newton.frame import orient


@pytest.mark.parametrize("model", ["mtp2", "laplacian"])
def test_a_frugal_solve_needs_no_sweeps_or_sparse_factor_and_is_the_same(monkeypatch, model):
    S = np.corrcoef(mtp2.datasets.make_grid(144, 100, random_state=0)[0].T)
    usual, factor, kinds = mtp2.solve(S, model=model), Plan.factor, set()
    monkeypatch.setattr("mtp2.solvers.auto.Sweeps", None)
    monkeypatch.setattr(Plan, "factor", lambda plan: kinds.add(type(f := factor(plan))) or f)
    with frugal(True):
        result = mtp2.solve(S, model=model)
    assert kinds == {DenseFactor}
    assert result.converged
    assert abs(result.precision - usual.precision).max() < 1e-6


def test_compiling_ahead_makes_the_very_kernels_that_a_solve_uses():
    mtp2.solve(np.corrcoef(np.random.default_rng(0).random((30, 50))), solver="newton")
    kernels = [direction, orient, scan._score]
    before = [list(kernel.signatures) for kernel in kernels]
    compile_ahead()
    assert [kernel.signatures for kernel in kernels] == before
