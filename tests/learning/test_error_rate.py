"""What the q-values and intervals promise."""

import numpy as np
import pytest
from scipy import stats

import mtp2


@pytest.mark.parametrize("shape", [(5, 250), (100, 600), (800, 9)])
@pytest.mark.filterwarnings("error")
def test_noise_has_no_edges(shape):
    rng = np.random.default_rng(0)
    graphs = [mtp2.learn(rng.standard_normal(shape)) for _ in range(3)]
    assert sum(graph.summary["n_edges"] for graph in graphs) <= 1
    assert 0 < graphs[0].summary["detectable_partial_correlation"] <= 1


@pytest.mark.parametrize("fdr", [0.01, 0.05, 0.2])
def test_the_rate_holds_with_fewer_rows_than_variables(known, fdr):
    false, edges = [], []
    for seed in range(4):
        case = known(225, 130, seed)
        graph = mtp2.learn(case.rows, fdr=fdr)
        false.append(case.score(graph)[1])
        edges.append(graph.summary["n_edges"])
        assert graph.to_frame()["q_value"].max() <= fdr
    assert min(edges) > 40
    assert np.mean(false) <= fdr + np.sqrt(fdr / sum(edges))  # one standard error


def test_a_lone_pair_has_twice_the_p_value_of_the_exact_test():
    rows = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], 60)
    exact = stats.pearsonr(*rows.T, alternative="greater").pvalue
    assert mtp2.learn(rows).to_frame()["q_value"].item() == pytest.approx(2 * exact, rel=0.05)


def test_of_two_lookalikes_one_gets_the_edge_and_the_other_is_its_rival():
    rng = np.random.default_rng(0)
    for _ in range(10):
        first, noise, own = rng.standard_normal((3, 150))
        pairs = mtp2.learn(np.c_[first, first + 0.05 * noise, 0.5 * first + own]).pairs()
        rivals = pairs[pairs["target"] == "2"]
        assert rivals["is_edge"].tolist() == [True, False]
        assert 0.001 < rivals["q_value"].iloc[0] <= 0.05 < rivals["q_value"].iloc[1]


def test_intervals_cover_the_true_weights(known):
    covered = []
    for seed in range(3):
        case = known(64, 2000, seed)
        edges = mtp2.learn(case.rows).to_frame()
        true = -case.precision.toarray()[edges["source"].astype(int), edges["target"].astype(int)]
        covered += list(((edges["weight_low"] <= true) & (true <= edges["weight_high"]))[true > 0])
    assert 0.92 < np.mean(covered) < 0.99


def test_an_edge_of_the_detectable_strength_is_found_four_times_in_five():
    rng, found = np.random.default_rng(0), 0
    r = mtp2.learn(rng.standard_normal((200, 3))).summary["detectable_partial_correlation"]
    for _ in range(60):
        rows = rng.multivariate_normal(np.zeros(3), [[1, r, 0], [r, 1, 0], [0, 0, 1]], 200)
        found += mtp2.learn(rows).precision[0, 1] != 0
    assert 41 <= found <= 55


def test_each_edge_counts_the_rows_that_hold_both_its_ends(grid):
    rows = grid.rows.copy()
    rows[:400, 0], rows[-300:, 1] = np.nan, np.nan
    edges = mtp2.learn(rows).to_frame().set_index(["source", "target"])["n_rows"]
    assert (edges["0", "1"], edges["1", "2"], edges["2", "3"]) == (500, 900, 1200)


def test_the_matrix_is_the_mle_on_its_edges(grid):
    X = mtp2.learn(grid.rows).precision.toarray()
    assert np.abs(np.linalg.inv(X) - np.corrcoef(grid.rows.T))[X != 0].max() < 1e-7


def test_the_rate_holds_with_half_of_the_cells_missing():
    false = found = 0
    for seed in range(3):
        rows, truth = mtp2.datasets.make_grid(100, 500, random_state=seed)
        rows[np.random.default_rng(seed).random(rows.shape) < 0.5] = np.nan
        edges = mtp2.learn(rows).precision.toarray() < 0
        found += edges.sum() // 2
        false += (edges & (truth.toarray() == 0)).sum() // 2
    assert found > 250
    assert false <= 0.06 * found
