"""What `learn` takes, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mtp2


def same_edges(first, second):
    return ((first.precision != 0) != (second.precision != 0)).nnz == 0


def named(rows):
    return pd.DataFrame(rows).add_prefix("v")


@pytest.mark.parametrize("from_file", [False, True])
def test_given_columns_are_held_fixed_and_are_no_nodes(grid, tmp_path, from_file):
    rng = np.random.default_rng(0)
    age, site = rng.uniform(20, 70, 1200), rng.integers(3, size=1200)
    table = named(grid.rows + age[:, None] / 15 + rng.normal(0, 1, (3, 49))[site])
    table.insert(0, "age", age)
    table.insert(5, "site", np.array(["north", "east", "west"])[site])
    table.to_csv(tmp_path / "t.csv", index=False)
    graph = mtp2.learn(tmp_path / "t.csv" if from_file else table, given=["age", "site"], factors=0)
    assert graph.names == [f"v{j}" for j in range(49)]
    assert grid.score(graph)[0] > 0.96


def test_reversed_columns_are_advised_and_flipped(grid):
    signs = np.where(np.arange(49) % 6 == 1, -1, 1)
    with pytest.warns(mtp2.DataWarning, match="'v1', 'v7'.*signs='auto'"):
        mtp2.learn(named(grid.rows * signs))
    graph = mtp2.learn(named(grid.rows * signs), signs="auto")
    assert graph.nodes()["sign"].tolist() == signs.tolist()
    assert grid.score(graph)[0] > 0.96
    assert graph.covariance()[0, 1] < -0.1
    by_name = mtp2.learn(named(grid.rows * signs), signs=[f"v{j}" for j in range(1, 49, 6)])
    assert same_edges(graph, by_name)


def test_a_ready_matrix_gives_the_graph_of_its_rows(grid):
    ready = mtp2.learn(np.cov(grid.rows.T), covariance="precomputed", n_samples=1200)
    assert abs(ready.precision - mtp2.learn(grid.rows).precision).max() < 1e-6


def test_rows_of_weight_zero_do_not_count(grid):
    rows = np.r_[grid.rows, np.random.default_rng(0).standard_normal((300, 1)) * np.ones(49)]
    weighted = mtp2.learn(rows, sample_weight=np.arange(1500) < 1200)
    assert abs(weighted.precision - mtp2.learn(grid.rows).precision).max() < 1e-6


def test_uneven_weights_are_worth_fewer_rows(grid):
    weights = np.tile([1.0, 3.0], 600)
    graph = mtp2.learn(grid.rows, sample_weight=weights)
    assert graph.summary["effective_samples"] == pytest.approx(960)


def test_forbidden_and_allowed_pairs(grid):
    assert mtp2.learn(named(grid.rows), forbidden=[("v1", "v0")]).precision[0, 1] == 0
    graph = mtp2.learn(grid.rows, allowed=mtp2.grid_pairs((7, 7), 8))
    assert graph.summary["n_tested_pairs"] == 84 + 72
    assert grid.score(graph)[0] > 0.97


def test_constant_and_duplicated_columns_are_named(grid):
    table = named(grid.rows).assign(flat=2.0, copy=-3 * grid.rows[:, 4])
    with pytest.warns(mtp2.DataWarning) as caught:
        graph = mtp2.learn(table)
    assert ["'flat'" in str(caught[0].message), "'copy'" in str(caught[1].message)] == [True] * 2
    assert graph.summary["set_aside"] == ["flat", "copy"]
    C = graph.covariance()
    assert C[50, 4] == pytest.approx(-3 * C[4, 4])
    with pytest.raises(mtp2.InputError, match="flat"):
        mtp2.learn(table, strict=True)


@pytest.mark.parametrize("dense_up_to", [0, 10**9])
def test_sparse_counts(grid, monkeypatch, dense_up_to):
    monkeypatch.setattr("mtp2.learning.study._DENSE_UP_TO", dense_up_to)
    f_score, false = grid.score(mtp2.learn(sp.csr_array(np.maximum(grid.rows - 0.3, 0))))
    assert f_score > 0.85
    assert false < (0.07 if dense_up_to else 0.15)  # only dense rows are corrected for their ties


def test_the_covariance_is_in_the_datas_units_with_its_factor(grid):
    rng = np.random.default_rng(0)
    units, loadings = rng.uniform(0.01, 100, 49), rng.uniform(0.5, 1, 49)
    rows = (grid.rows + rng.standard_normal((1200, 1)) * loadings) * units
    true = np.linalg.inv(grid.precision.toarray()) + np.outer(loadings, loadings)

    def divergence(C):
        ratios = np.linalg.eigvals(np.linalg.solve(C / np.outer(units, units), true)).real
        return (ratios - np.log(ratios) - 1).sum()

    assert divergence(mtp2.learn(rows).covariance()) < 0.3 * divergence(np.cov(rows.T))


def test_unheld_moments_give_the_same_edges(grid, monkeypatch):
    held = mtp2.learn(grid.rows)
    monkeypatch.setattr("mtp2.samples.scatter.HELD_UP_TO", 0)
    assert same_edges(held, mtp2.learn(grid.rows))


def test_running_out_of_time_is_a_status_and_a_warning(grid):
    with pytest.warns(mtp2.ConvergenceWarning):
        graph = mtp2.learn(grid.rows, max_time=1e-9)
    assert (graph.summary["converged"], graph.summary["status"]) == (False, "max_time")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 5}, "between 0 and 1"),
        ({"memory": "yes"}, "auto.*on.*off"),
        ({"signs": "flip"}, "keep.*auto"),
        ({"factors": 40}, "at most 24"),
        ({"given": ["v100"]}, "v100.*not a column"),
        ({"alpha": 0.1}, "alpha.*fdr"),
        ({"covariance": "precomputed"}, "n_samples"),
        ({"prices": True}, "apply to a file"),
    ],
)
def test_bad_options_name_the_good_ones(grid, options, message):
    with pytest.raises(mtp2.InputError, match=message):
        mtp2.learn(named(grid.rows), **options)


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
@settings(max_examples=60)
@given(
    n=st.integers(3, 70),
    p=st.integers(1, 14),
    shared=st.sampled_from([0, 1, 30]),
    gaps=st.sampled_from([0, 0, 0.1, 0.6]),
    shape=st.sampled_from([np.positive, np.round, np.sign, np.exp, lambda x: x.cumsum(axis=0)]),
    seed=st.integers(0, 1000),
)
def test_any_small_table_gives_a_certified_graph_or_a_clear_error(n, p, shared, gaps, shape, seed):
    rng = np.random.default_rng(seed)
    rows = shape(rng.standard_normal((n, p)) + shared * rng.standard_normal((n, 1)))
    try:
        graph = mtp2.learn(np.where(rng.random((n, p)) < gaps, np.nan, rows))
    except mtp2.InputError:
        assert n < 15 or gaps or shared > 1
        return
    assert graph.summary["converged"]
    assert np.linalg.eigvalsh(graph.precision.toarray())[0] > 0
    assert np.isfinite(graph.covariance()).all()


@pytest.mark.filterwarnings("error")
def test_a_file_of_prices_gets_log_returns_and_no_warning(grid, tmp_path):
    prices = named(100 * np.exp(0.002 * grid.rows.cumsum(axis=0)))
    prices.set_index(pd.bdate_range("2020-01-01", periods=1200)).to_csv(tmp_path / "p.csv")
    graph = mtp2.learn(tmp_path / "p.csv")
    assert "Took their log differences" in graph.summary["treatments"][0]["text"]
    assert np.sqrt(graph.covariance().diagonal()) == pytest.approx(0.002, rel=0.1)
