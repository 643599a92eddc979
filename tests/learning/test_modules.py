"""Modules against planted ones, and their scores against principal components."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import mtp2
from benchmarks.modules import planted
from mtp2.cli import main
from mtp2.graph import save

X, TRUE = planted([20, 14, 10, 6], 400, seed=0)
TABLE = pd.DataFrame(X).add_prefix("g")


@pytest.fixture(scope="module")
def graph():
    return mtp2.learn(TABLE, modules="auto")


def test_planted_modules_are_found_largest_first_and_noise_is_left_out(graph):
    assert graph.modules().tolist() == graph.nodes()["module"].tolist() == TRUE.tolist()
    assert graph.modules().index.tolist() == graph.names
    assert graph.modules(min_size=8).tolist() == np.where(TRUE == 2, -1, TRUE).tolist()
    assert (mtp2.learn(X[:, :20]).modules() == -1).all()


@pytest.mark.parametrize("count", [1, 2, 5, 17, 50])
def test_the_tree_can_be_cut_at_any_number(graph, count):
    assert set(graph.modules(count)) - {-1} == set(range(count))


def test_facets_lie_inside_their_domains():
    items, facet = planted([0, *[4] * 9], 1500, seed=1, domain=3)
    graph = mtp2.learn(items)
    assert adjusted_rand_score(facet, graph.modules(9)) == 1
    assert adjusted_rand_score(facet // 3, graph.modules(3)) == 1


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_signs_copies_and_constants():
    graph = mtp2.learn(TABLE.assign(g20=-TABLE["g20"], copy=TABLE["g35"], flat=1.0))
    members = graph.module_members().set_index("name")
    assert members["module"].tolist() == [*TRUE, 1, -1]
    assert members["membership"]["g20"] < -0.3 < 0.3 < members["membership"]["g21"]


def test_scores_are_first_components_and_membership_their_correlations(graph):
    scores, members = graph.module_scores(TABLE), graph.module_members()
    for k in range(3):
        Z = stats.zscore(X[:, k == TRUE])
        component = np.linalg.svd(Z, full_matrices=False)[0][:, 0] * 20
        component *= np.sign(component @ Z.sum(axis=1))
        np.testing.assert_allclose(scores[k], component, atol=0.02)
        own = members[k == TRUE]
        np.testing.assert_allclose(own["membership"], component @ Z / 400, atol=0.01)
        assert set(own.query("is_hub").index) == set(own["membership"].nlargest(3).index)
    pd.testing.assert_frame_equal(graph.module_scores(TABLE.iloc[5:7, ::-1]), scores[5:7])
    gappy = graph.module_scores(
        TABLE.assign(g21=np.nan, **{f"g{j}": np.nan for j in range(44, 50)})
    )
    assert gappy[2].isna().all()
    assert gappy[0].corr(scores[0]) > 0.98
    assert graph.module_scores(TABLE, {"g20": "a", "g21": "a"}).columns.tolist() == ["a"]


def test_it_all_works_after_load_and_after_a_fit(graph, tmp_path):
    save(graph, tmp_path, report=False)
    for again in (mtp2.load(tmp_path), pickle.loads(pickle.dumps(graph))):
        pd.testing.assert_series_equal(again.modules(5), graph.modules(5))
        pd.testing.assert_frame_equal(again.module_scores(TABLE), graph.module_scores(TABLE))
        pd.testing.assert_frame_equal(again.nodes(), graph.nodes())
    stored = pd.read_csv(tmp_path / "module_scores.csv", index_col="row")
    np.testing.assert_allclose(stored, graph.module_scores(TABLE))
    assert adjusted_rand_score(TRUE[20:], mtp2.fit(TABLE).modules(3)[20:]) == 1


def test_traits_from_a_file_are_matched_by_label(tmp_path, capsys):
    table = TABLE.set_axis([f"mouse{k}" for k in range(400)]).rename_axis("id")
    weight = X[:, TRUE == 1].mean(axis=1) + np.random.default_rng(1).standard_normal(400)
    traits = pd.DataFrame({"weight": weight, "sex": ["f", "m"] * 200}, table.index)
    table.to_csv(tmp_path / "genes.csv")
    traits[::-1].to_csv(tmp_path / "traits.csv")
    files = [str(tmp_path / name) for name in ("genes.csv", "traits.csv", "out")]
    assert main(["learn", files[0], "--modules", "--traits", files[1], "--out", files[2]]) == 0
    assert "module 1 and weight: correlation" in capsys.readouterr().out
    tests, graph = pd.read_csv(tmp_path / "out/module_traits.csv"), mtp2.load(files[2])
    assert tests.query("q_value <= 0.05")[["module", "trait"]].to_numpy().tolist() == [
        [1, "weight"]
    ]
    assert set(tests["trait"]) == {"weight", "sex=m"}
    expected = stats.pearsonr(graph.module_scores(table)[1], weight)
    assert tests["correlation"][0] == pytest.approx(expected.statistic, abs=0.01)
    assert np.log(tests["q_value"][0] / 6) == pytest.approx(np.log(expected.pvalue), rel=0.05)
    assert "Pons & Latapy" in graph.methods()


def test_a_subject_counts_once_in_the_tests_of_traits():
    who = np.arange(400) // 20
    graph = mtp2.learn(TABLE.assign(id=who, age=who**2), subject="id", modules=3, traits="age")
    assert {test["n"] for test in graph.summary["module_traits"]} == {20}


def test_resamples_keep_a_clear_member_in_its_module():
    table = TABLE.iloc[:, 20:].assign(
        torn=X[:, TRUE == 1].mean(axis=1) + X[:, TRUE == 2].mean(axis=1) + X[:, 0]
    )
    stability = mtp2.learn(table, modules=3, bootstrap=6).nodes()["module_stability"]
    assert stability[:-1].mean() > 0.98


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda graph: graph.modules(51), "50 variables that vary cannot make 51"),
        (lambda graph: graph.modules(5, 20), "cannot make 5 module.* of at least 20"),
        (lambda graph: graph.modules(2.5), "whole number"),
        (lambda graph: graph.module_scores(TABLE, [0, 1]), "a label for each of the 50"),
        (lambda graph: graph.module_scores(TABLE, {"x": 0}), "'x', which the graph lacks"),
        (lambda _: mtp2.learn(TABLE, modules=51), "cannot make 51"),
        (lambda _: mtp2.fit(np.corrcoef(X.T), covariance="precomputed").modules(), "has no model"),
    ],
)
def test_errors(graph, call, message):
    with pytest.raises(mtp2.InputError, match=message):
        call(graph)
