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
        assert rivals["q_value"].iloc[0] <= 0.05 < rivals["q_value"].iloc[1]
        assert 0.01 < rivals["swap_probability"].iloc[0] <= 0.5


def test_a_q_value_belongs_to_its_pair_and_fdr_only_cuts_the_list():
    rows = mtp2.datasets.make_market(60, 300, random_state=0)[0]
    graphs = {fdr: mtp2.learn(rows, fdr=fdr, negative="keep") for fdr in (0.001, 0.05, 0.3)}
    tables = {
        fdr: g.pairs().set_index(["source", "target"]).sort_index() for fdr, g in graphs.items()
    }
    q = tables[0.05]["q_value"]
    assert len(q) == 60 * 59 // 2
    for fdr, table in tables.items():
        np.testing.assert_array_equal(table["q_value"], q)
        assert (table["is_edge"] != (q <= fdr)).sum() <= 0.02 * table["is_edge"].sum()
    counts = [graph.summary["n_edges"] for graph in graphs.values()]
    assert counts[0] < counts[1] < counts[2]
    assert q[q <= 0.05].nunique() > 0.8 * counts[1]


def test_the_swap_probability_says_how_often_a_rival_is_the_true_edge():
    rng, stated, is_wrong = np.random.default_rng(0), [], []
    for _ in range(150):
        first, noise, own = rng.standard_normal((3, 150))
        edges = mtp2.learn(np.c_[first, first + 0.2 * noise, 0.5 * first + own]).to_frame()
        edges = edges[edges["target"] == "2"]
        stated += [*edges["swap_probability"]]
        is_wrong += [*(edges["source"] == "1")]
    assert np.mean(is_wrong) > 0.15
    assert np.mean(stated) == pytest.approx(np.mean(is_wrong), abs=0.08)


def test_pairs_that_fail_are_ranked_better_than_by_correlation(known):
    from sklearn.metrics import average_precision_score

    case = known(49, 60)
    pairs = mtp2.learn(case.rows).pairs()
    i, j = (pairs[end].astype(int) for end in ("source", "target"))
    ours = average_precision_score(case.edges[i, j], -np.arange(len(pairs)))
    assert len(pairs) == 49 * 48 // 2
    assert pairs["is_edge"].sum() < 0.5 * case.edges.sum()
    assert ours > average_precision_score(case.edges[i, j], np.abs(np.corrcoef(case.rows.T))[i, j])


def test_the_stated_power_holds_under_an_empirical_null():
    rng, found = np.random.default_rng(0), []
    trait = np.arange(20) // 5
    loadings = np.eye(4)[trait] * rng.uniform(0.5, 1.5, (20, 1)) + rng.normal(0, 0.15, (20, 4))
    specific = np.eye(20) + rng.normal(0, 0.04, (20, 20))
    K = np.linalg.inv(C := loadings @ loadings.T + 0.5 * specific @ specific.T)
    true = np.triu(-K / np.sqrt(np.outer(K.diagonal(), K.diagonal())), 1)
    for _ in range(6):
        graph = mtp2.learn(
            rng.multivariate_normal(np.zeros(20), C, 3000), negative="keep", factors=0
        )
        claim = graph.summary["detectable_partial_correlation"]
        assert graph.summary["null_spread"] > 1.3
        found += [*(graph.precision.toarray()[(claim <= true) & (true < 1.4 * claim)] != 0)]
    assert len(found) > 15
    assert np.mean(found) >= 0.8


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
