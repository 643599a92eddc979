"""The bootstrap of `learn`."""

import joblib
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import mtp2
from mtp2 import InputError, learn, progress, stopping
from mtp2.datasets import make_grid
from mtp2.graph import save
from mtp2.inputs.choices import Choices
from mtp2.inputs.table import Dataset
from mtp2.learning import study as studies
from mtp2.learning.stability import units_of

SAMPLES = make_grid(9, 400, random_state=0)[0]


def test_resamples_vary_as_new_samples_do():
    rows = make_grid(16, 300 * 21, random_state=0)[0].reshape(21, 300, 16)
    graph, others = learn(rows[0], bootstrap=30), [learn(sample) for sample in rows[1:]]
    nodes, edges = graph.nodes(), graph.to_frame()
    spread = np.std([other.nodes()["strength"] for other in others], axis=0).mean()
    width = (nodes["strength_high"] - nodes["strength_low"]).mean()
    assert width == pytest.approx(2 * 1.96 * spread, rel=0.3)
    i, j = edges["source"].astype(int), edges["target"].astype(int)
    again = np.mean([other.precision.toarray()[i, j] != 0 for other in others], axis=0)
    assert edges["frequency"].mean() == pytest.approx(again.mean(), abs=0.1)
    assert np.corrcoef(edges["frequency"], again)[0, 1] > 0.3
    assert 0 < graph.summary["strength_stability"] < 1


def test_it_changes_no_estimate_is_seeded_and_is_stored(tmp_path):
    table = pd.DataFrame(SAMPLES * np.r_[-1, np.ones(8)]).assign(site=np.arange(400) % 3)
    options = {"signs": "auto", "given": "site", "sample_weight": 1 + np.arange(400) % 2}
    plain, graph = learn(table, **options).to_frame(), learn(table, bootstrap=4, **options)
    pd.testing.assert_frame_equal(graph.to_frame().drop(columns="frequency"), plain)
    assert graph.to_frame()["frequency"][:6].tolist() == [1] * 6
    with joblib.parallel_config(backend="threading"):
        threaded = learn(table, bootstrap=4, n_jobs=2, **options)
    save(graph, tmp_path, report=False)
    for other in (threaded, mtp2.load(tmp_path)):
        pd.testing.assert_frame_equal(other.nodes(), graph.nodes())
        pd.testing.assert_frame_equal(other.to_frame(), graph.to_frame())
        assert other.methods() == graph.methods()
    assert "4 Bayesian bootstrap samples of rows" in graph.methods()
    assert not learn(table, bootstrap=4, random_state=1, **options).nodes().equals(graph.nodes())


def test_prices_keep_their_order_in_time():
    prices = pd.DataFrame(SAMPLES.cumsum(axis=0), pd.date_range("2020-01-01", periods=400))
    graph = learn(prices.sample(frac=1, random_state=0), bootstrap=4)
    assert (graph.summary["resampled"], graph.summary["block"]) == ("blocks", 8)
    assert graph.to_frame()["frequency"][:6].tolist() == [1] * 6
    assert graph.bootstrap["frequency"].sum() < 1.3 * graph.summary["n_edges"]


def test_subjects_and_blocks_share_a_weight():
    def drawn(data, **options):
        return units_of(studies.study_of(Dataset(data), Choices(bootstrap=2, **options))).drawn(0)

    subject = np.arange(400) % 20
    by_subject = pd.Series(drawn(SAMPLES, subject=subject))
    assert by_subject.nunique() == 20
    assert (by_subject.groupby(subject).nunique() == 1).all()
    assert len(np.unique(drawn(SAMPLES, subject=subject % 2))) == 400
    dated = pd.DataFrame(SAMPLES, pd.date_range("2020-01-01", periods=400))
    shuffled = dated.sample(frac=1, random_state=0)
    in_time = pd.Series(drawn(shuffled, block=20), shuffled.index).sort_index()
    assert set(np.diff(np.flatnonzero(np.diff(in_time)))) == {20}


def test_samples_that_stay_sparse(monkeypatch):
    monkeypatch.setattr(studies, "_DENSE_UP_TO", 0)
    graph = learn(sp.csr_array(SAMPLES * (SAMPLES > 0)), bootstrap=3)
    assert graph.to_frame()["frequency"][0] == 1
    assert (graph.nodes()["strength_high"] > graph.nodes()["strength_low"]).any()


@pytest.mark.parametrize(
    "options", [{"by": np.arange(400) % 2}, {"window": 200}, {"window": 200, "share": True}]
)
def test_each_of_many_graphs_is_resampled(options):
    plain, graphs = (mtp2.learn_each(SAMPLES, bootstrap=b, **options) for b in (None, 2))
    assert [graph.summary["n_bootstrap"] for graph in graphs] == [2, 2]
    pd.testing.assert_frame_equal(graphs.to_frame().drop(columns="frequency"), plain.to_frame())


def test_a_request_to_stop_keeps_the_finished_resamples():
    def stop(text):
        if text == "resamples: 2 of 50":
            stopping.request()

    try:
        with pytest.warns(mtp2.ConvergenceWarning, match="2 of 50"), progress.listening(stop):
            graph = learn(SAMPLES, bootstrap=50)
    finally:
        stopping.clear()
    assert (graph.summary["n_bootstrap"], graph.summary["status"]) == (2, "stopped")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bootstrap": 1}, "bootstrap"),
        ({"block": 5}, "Add bootstrap"),
        ({"bootstrap": 5, "block": 100}, "10 blocks of 100 row"),
        ({"bootstrap": 5, "covariance": "precomputed", "n_samples": 9}, "needs the samples"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        learn(SAMPLES, **options)


def test_differences_are_those_of_the_resamples(tmp_path):
    save(learn(SAMPLES, bootstrap=12), tmp_path, report=False)
    graph = mtp2.load(tmp_path)
    drawn = np.zeros((12, 9, 9))
    for resample, i, j, value in graph.resamples.itertuples(index=False):
        drawn[resample, i, j] = drawn[resample, j, i] = value
    for of, values in (
        ("edges", lambda label: drawn[:, int(label[0]), int(label[-1])]),
        ("strength", lambda label: drawn[:, int(label)].sum(axis=1)),
    ):
        table = graph.differences(of)
        ends = zip(table["first"], table["second"], strict=True)
        expected = np.array([np.quantile(values(a) - values(b), [0.025, 0.975]) for a, b in ends])
        np.testing.assert_allclose(
            table[["difference_low", "difference_high"]], expected, atol=1e-6
        )
        assert table["differ"].tolist() == (expected.prod(axis=1) > 0).tolist()
        assert (table["difference"] >= 0).all()
    assert len(table) == 36
    with pytest.raises(InputError, match="holds no resamples"):
        learn(SAMPLES).differences()


def test_strengths_that_differ_survive_dropping_cases_and_equal_ones_do_not():
    ring = np.roll(np.eye(10), 1, axis=1)
    found = []
    for links in (np.linspace(0.1, 0.5, 10), np.full(10, 0.3)):
        covariance = np.linalg.inv(np.eye(10) - ring * links - (ring * links).T)
        rows = np.random.default_rng(0).multivariate_normal(np.zeros(10), covariance, 2000)
        graph = learn(rows, bootstrap=40, drop_cases=True, factors=0)
        found.append(graph.summary["stability_coefficient"])
    assert found[0] == 0.75 > 0.6 > found[1]
    assert "Epskamp et al., 2018" in graph.methods()
    with pytest.raises(InputError, match="drop_cases needs"):
        learn(rows, drop_cases=True)
