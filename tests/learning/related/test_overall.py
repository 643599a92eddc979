"""The test of whether groups differ at all."""

import numpy as np
import pytest

from mtp2 import learn_each
from mtp2.inputs.choices import Choices
from mtp2.inputs.table import Dataset
from mtp2.learning.related import overall
from mtp2.learning.related.pooling import Group
from mtp2.learning.related.tasks import Job, learn_alone


def group_of(rows):
    learned, search, _ = learn_alone(
        Job(Dataset(rows), Choices(factors=0, row_scale=True), None, None), None, False
    )
    return Group(search, learned.part)


def test_its_permutation_p_values_are_uniform_with_heavy_tails(sim, monkeypatch):
    from scipy.stats import kstest

    monkeypatch.setattr(overall, "_PERMUTATIONS", 199)
    rng, truth, p_values = np.random.default_rng(0), sim.grid(9), []
    for _ in range(20):
        X = sim.draw(truth, 400, rng) / np.sqrt(rng.chisquare(4, (400, 1)))
        groups = [group_of(X[:150]), group_of(X[150:])]
        p_values.append(overall._permutation_p_value(overall.PooledRows.of(groups), True, rng))
    assert kstest(p_values, "uniform").pvalue > 0.05


def test_many_small_changes_add_up(sim):
    rng, truth = np.random.default_rng(0), sim.grid(64)
    moves = np.triu(truth, 1) * rng.choice([-0.2, 0.2], truth.shape)
    moved = truth + moves + moves.T - np.diag((moves + moves.T).sum(axis=1))
    X = np.vstack([sim.draw(truth, 800, rng), sim.draw(moved, 800, rng)])
    graphs = learn_each(X, by=np.repeat([0, 1], 800))
    assert graphs.summary["difference_p_value"] < 0.01 < graphs.differences["q_value"].min()


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_gaps_and_absent_variables_in_one_group_are_no_difference(sim):
    rng = np.random.default_rng(0)
    X = sim.draw(sim.grid(16), 6000, rng)
    X[:3000, 5], X[:2000, [9, 10]] = np.nan, np.nan
    assert learn_each(X, by=np.repeat([0, 1], 3000)).summary["difference_p_value"] > 0.05
    assert learn_each(X[-100:], by=[0] * 100).summary["difference_p_value"] is None
