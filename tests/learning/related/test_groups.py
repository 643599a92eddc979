import io

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import mtp2
from mtp2 import DataWarning, InputError, learn_each
from mtp2.learning.inference.fdr import BenjaminiHochberg, PairWeights
from mtp2.linalg import Pattern

LABELS = np.repeat(["b", "a"], 80)


@pytest.fixture(scope="module")
def table(sim):
    return pd.DataFrame(sim.draw(sim.grid(9), 160, np.random.default_rng(0))).add_prefix("v")


def test_related_groups_gain_from_each_other_and_keep_their_false_share(sim):
    rng, by = np.random.default_rng(0), np.repeat(range(4), 150)
    truths = [sim.without(sim.grid(100), 10, rng) for _ in range(4)]
    X = np.vstack([sim.draw(truth, 150, rng) for truth in truths])
    shared, alone = learn_each(X, by=by), learn_each(X, by=by, share=False)
    together, apart = (np.mean(list(map(sim.f_score, g, truths))) for g in (shared, alone))
    assert together >= max(0.85, apart + 0.1)
    found = [(sim.edges(g.precision), sim.edges(t)) for g, t in zip(shared, truths, strict=True)]
    assert np.mean([len(edges - true) / len(edges) for edges, true in found]) <= 0.05
    for graph in shared:
        assert graph.summary["treatments"][-1]["name"] == "share"
        assert graph.summary["converged"]


def test_unrelated_groups_get_the_graphs_that_they_have_alone(sim):
    rng, truth = np.random.default_rng(0), sim.grid(36)
    parts = [sim.draw(truth, 150, rng)[:, rng.permutation(36)] for _ in range(3)]
    graphs = learn_each(np.vstack(parts), by=np.repeat(range(3), 150))
    sim.assert_same(graphs, [mtp2.learn(part) for part in parts])


def test_weighted_q_values_are_those_of_the_weighted_p_values():
    from scipy.stats import false_discovery_control, norm

    pairs = Pattern.from_keys(5, np.array([1, 2, 3, 7]))
    z, expected = (
        np.array([2.0, 3.5, 4.0, 2.5]),
        PairWeights(pairs.subset([0, 3]), np.r_[4, 2], 0.5),
    )
    p = np.r_[2 * norm.sf(z) / [4, 0.5, 0.5, 2], np.ones(6)]
    q = BenjaminiHochberg(10, weights=expected).q_values(pairs, z)
    np.testing.assert_allclose(q, false_discovery_control(p)[:4])


@pytest.mark.parametrize("form", ["column", "series", "index", "file", "open file", "sparse"])
def test_each_way_to_give_the_groups(sim, table, form, tmp_path):
    data, by = table.assign(arm=LABELS), "arm"
    if form == "series":
        data, by = table, pd.Series(LABELS)[::-1]
    elif form == "index":
        data = data.set_index("arm")
    elif form == "file":
        data.to_csv(data := tmp_path / "trial.csv", index=False)
    elif form == "open file":
        data = io.StringIO(data.to_csv(index=False))
    elif form == "sparse":
        data, by = sp.coo_array(table.to_numpy()), list(LABELS)
    graphs = learn_each(data, by=by, share="off")
    assert graphs.labels == ["a", "b"]
    for graph, rows in zip(graphs, (table[80:], table[:80]), strict=True):
        expected = mtp2.learn(rows).precision.toarray()
        np.testing.assert_allclose(graph.precision.toarray(), expected, atol=1e-6)


def test_the_options_of_learn_reach_each_group(sim, table, tmp_path):
    data = table.assign(site=np.tile(["x", "y"], 80), weight=np.tile([1.0, 2, 3, 4], 40))
    data.assign(arm=np.repeat([10, 9], 80)).to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "pairs.csv").write_text("v0,v1\n")
    options = {"given": "site", "sample_weight": "weight", "forbidden": tmp_path / "pairs.csv"}
    options |= {"model": "laplacian", "n_clusters": 2}
    graphs = learn_each(tmp_path / "trial.csv", by="arm", share=False, **options)
    assert graphs.labels == [9, 10]
    expected = mtp2.learn(data[80:], **options).precision.toarray()
    np.testing.assert_allclose(graphs[0].precision.toarray(), expected, atol=1e-6)


def test_a_small_group_is_named_and_skipped(table, tmp_path):
    by = LABELS.astype(object)
    by[:4], by[4:6] = "rare", None
    with pytest.warns(DataWarning, match="Skipped 1 group.*'rare'.*found 4"):
        graphs = learn_each(table, by=by)
    assert graphs.labels == ["a", "b"]
    assert [entry["label"] for entry in graphs.summary["skipped"]] == ["rare"]
    assert "Left out 2 row(s) that have no group." in graphs.summary["notes"]
    assert graphs[1].summary["n_samples"] == 74


def test_like_warnings_are_given_once_with_the_groups_named(table):
    with pytest.warns(DataWarning) as caught:
        graphs = learn_each(table.assign(flat=1.0), by=np.arange(160) % 6, factors=0)
    assert [str(warning.message) for warning in caught] == graphs.summary["warnings"]
    assert len(caught) == 1
    assert str(caught[0].message).startswith("In groups 0, 1, 2, 3 and 2 more: Set aside 1 const")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either by"),
        ({"by": LABELS, "window": 50}, "either by"),
        ({"by": LABELS, "step": 50}, "either by"),
        ({"by": "v11"}, "not a column. Did you mean 'v1'"),
        ({"by": LABELS[1:]}, "one label for each of the 160 rows"),
        ({"by": [None] * 160}, "No row has a group"),
        ({"by": "v0"}, "No group gives a graph.*found 1"),
        ({"by": LABELS, "share": 0.5}, "setting of share"),
        ({"by": LABELS, "fdrr": 0.1}, "Unknown parameter 'fdrr'"),
        ({"by": LABELS, "signs": ["v99"]}, "^signs names 'v99'"),
        ({"by": LABELS, "covariance": "precomputed"}, "need the samples"),
        ({"by": LABELS, "checkpoint": 3}, "checkpoint is 3"),
        ({"window": 161}, "longer than the table"),
        ({"window": "1Y"}, "need dated rows"),
        *(({"window": bad}, "positive number of rows") for bad in (0, -5, 2.5, True, "6m", "0D")),
    ],
)
def test_bad_input_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        learn_each(table, **options)


def test_a_fault_in_one_group_is_refused_and_not_skipped(table):
    faulty = table.copy()
    faulty.iloc[100, 2] = np.inf
    with pytest.raises(InputError, match=r"infinity in column 'v2', first in row 100"):
        learn_each(faulty, by=LABELS)
    faulty.iloc[100, 2] = np.nan
    with pytest.raises(InputError, match="In group 'a': There are missing values"):
        learn_each(faulty, by=LABELS, missing="raise")


def test_a_factor_too_weak_for_some_groups_is_found_in_all_together(sim):
    rng, truth = np.random.default_rng(0), sim.grid(100)
    X = sim.draw(truth, 600, rng) + rng.standard_normal((600, 1)) * np.linspace(0.33, 0.8, 100)
    with pytest.warns(DataWarning, match="learned alone.*1 latent factor"):
        learn_each(X, by=np.arange(600) % 4, share=False)
    graphs = learn_each(X, by=np.arange(600) % 4)
    assert [graph.summary["n_factors"] for graph in graphs] == [1] * 4
    found = [sim.edges(graph.precision) for graph in graphs]
    assert np.mean([len(edges - sim.edges(truth)) / len(edges) for edges in found]) <= 0.07
