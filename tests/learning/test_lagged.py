"""Lagged edges: against ordinary regression, against the truth, and where there is none."""

import networkx
import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, lfilter, sosfiltfilt

import mtp2
from mtp2.datasets import make_diary, make_grid, make_series
from mtp2.graph import load, save
from mtp2.learning.lagged.regressions import Regressions, Regressors, Series, regress
from mtp2.learning.lagged.screening import best_sources

pytestmark = pytest.mark.filterwarnings("error::mtp2.DataWarning")


def arrows(table):
    rows = table[["source", "target", "lag"]].astype(int).itertuples(index=False, name=None)
    return {row for row in rows if row[0] != row[1]}


def scores(graph, effects):
    found, true = arrows(graph.lagged()), arrows(effects)
    return len(found & true) / len(true), len(found - true) / max(len(found), 1)


@pytest.fixture(scope="module")
def series():
    return make_series(16, 1500, lags=2, random_state=0)


@pytest.fixture(scope="module")
def graph(series):
    return mtp2.learn(series[0], lags="auto")


def test_the_statistics_are_those_of_weighted_least_squares():
    rng = np.random.default_rng(0)
    Z, weights = rng.standard_normal((4, 300)), rng.uniform(0.5, 2, 300)
    Z[0, 1:] += 0.4 * Z[1, :-1] * (1 + rng.standard_normal(299))
    sources, lags = np.array([[0, 1, 2]]), np.array([[1, 1, 2]])
    included = np.array([[True, True, False]])
    fits = Regressions.empty((1, 3), 300)
    regress(Series(Z, 2, 4), Regressors(sources, lags, included, included), weights, np.r_[0], fits)
    past = np.c_[Z[0, :-1], Z[1, :-1], np.r_[0, Z[2, :-2]], np.ones(299)]
    for place, columns in ((1, [0, 1, 3]), (2, [0, 1, 2, 3])):
        A, y = (np.sqrt(weights[1:]) * part.T for part in (past[:, columns], Z[0, 1:]))
        solver = np.linalg.pinv(A.T)
        error = np.linalg.norm(solver[place] * (y - solver @ y @ A))
        assert fits.slope[0, place] == pytest.approx((solver @ y)[place], rel=1e-6)
        assert error <= fits.error[0, place] <= 1.1 * error


def test_the_screen_finds_the_largest_lagged_products():
    rng = np.random.default_rng(0)
    Z, E = rng.standard_normal((2, 150, 80))
    barred = rng.random((150, 150)) < 0.2
    products = np.abs([E[:, lag:] @ Z[:, :-lag].T for lag in (1, 2, 3)]) * ~barred
    sources, lags = best_sources(Z, E, np.arange(150), 3, lambda some: barred[some], 1, 2)
    found = products[lags[:, 0] - 1, np.arange(150), sources[:, 0]]
    assert found == pytest.approx(products.max(axis=(0, 2)), rel=1e-3)


def test_both_graphs_are_found_with_the_order(series, graph):
    rows, precision, effects = series
    found, false = scores(graph, effects)
    assert found > 0.9
    assert false < 0.12
    assert graph.summary["lags"] == 2
    assert ((graph.precision != 0) != (precision != 0)).nnz <= 4
    assert graph.summary["converged"]
    table = graph.lagged().astype({"source": int, "target": int})
    both = table.merge(effects, on=["source", "target", "lag"], suffixes=("", "_true"))
    true = both["coefficient_true"] * rows.std(0)[both["source"]] / rows.std(0)[both["target"]]
    assert ((both["coefficient_low"] < true) & (true < both["coefficient_high"])).mean() > 0.85
    cross = table.query("source != target")
    sums = cross["coefficient"].abs().groupby(cross["target"]).sum()
    assert graph.nodes()["in_strength"][sums.index].to_numpy() == pytest.approx(sums.to_numpy())


def test_fdr_only_cuts_the_list(series, graph):
    strict = mtp2.learn(series[0], lags="auto", fdr=1e-8).lagged()
    cut = graph.lagged().query("q_value <= 1e-8").reset_index(drop=True)
    assert 0 < len(strict) < len(graph.lagged())
    pd.testing.assert_frame_equal(strict, cut)


def drifting(rng, shape, memory=0.8):
    return lfilter([1], [1, -memory], rng.standard_normal(shape), axis=0)


TROUBLES = {
    "skew": lambda rows, rng: np.exp(rows),
    "gaps": lambda rows, rng: np.where(rng.random(rows.shape) < 0.1, np.nan, rows),
    "outliers": lambda rows, rng: rows + 30 * (rng.random(rows.shape) < 0.003),
    "a market": lambda rows, rng: rows + 0.5 * drifting(rng, (len(rows), 1)),
    "levels": lambda rows, rng: rows.cumsum(axis=0),
}


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_troubles(trouble):
    rows, _, effects = make_series(36, 1500, random_state=1)
    found, false = scores(
        mtp2.learn(TROUBLES[trouble](rows, np.random.default_rng(0)), lags=1), effects
    )
    # Over shocks that are much alike a market is measured with error, which others then make up.
    assert found > 0.85
    assert false < (0.2 if trouble == "a market" else 0.13)


NULLS = {
    "band-passed": lambda rng: sosfiltfilt(
        butter(4, [0.04, 0.3], "band", output="sos"), rng.standard_normal((600, 12)), axis=0
    )[100:-100],
    "a shared season": lambda rng: (
        rng.standard_normal((500, 16))
        + 2 * np.sin(np.arange(500)[:, None] / 8 + rng.uniform(0, 6, 16))
    ),
    "storms": lambda rng: (
        drifting(rng, (500, 12), 0.3) * np.exp(0.2 * drifting(rng, (500, 1), 0.95))
    ),
}


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_series_that_follow_no_other(null):
    graphs = (mtp2.learn(NULLS[null](np.random.default_rng(k)), lags=2) for k in range(20))
    assert sum(graph.summary["n_lagged_edges"] > 0 for graph in graphs) <= 3


def test_a_leader_of_all_is_no_common_component():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((1000, 16)) + rng.standard_normal((1000, 1))
    rows[1:, 1:] += 0.4 * rows[:-1, :1]
    with pytest.warns(mtp2.DataWarning, match="1 unseen factor"):
        found = arrows(mtp2.learn(rows, lags=1).lagged())
    assert {(0, target, 1) for target in range(1, 16)} <= found
    assert len(found) <= 17


def test_short_subjects_have_no_negative_own_lags():
    rows = make_grid(9, 6000, random_state=0)[0]
    graph = mtp2.learn(rows, subject=np.arange(6000) // 15, lags=1)
    assert len(graph.lagged()) <= 1


def test_given_columns_and_pairs_that_are_ruled_out(series, graph):
    rows, _, effects = series
    table = (
        pd.DataFrame(rows).rename(columns=str).assign(heat=drifting(np.random.default_rng(0), 1500))
    )
    table.iloc[:, :16] += 2 * table[["heat"]].to_numpy()
    (i, j, _), *_ = sorted(arrows(effects))
    found = arrows(
        mtp2.learn(
            table, lags=2, given="heat", forbidden=[(str(j), str(i))], negative="keep"
        ).lagged()
    )
    assert all({source, target} != {i, j} for source, target, _ in found)
    assert len(found & arrows(effects)) >= 27
    assert len(found) <= 35
    only = mtp2.learn(rows, lags=2, allowed=[(i, j)], negative="keep").lagged()
    assert {frozenset(edge[:2]) for edge in arrows(only)} == {frozenset((i, j))}


def test_without_lags_a_warning_names_them():
    rows = np.random.default_rng(0).standard_normal((500, 6))
    rows[1:, 3] += 0.8 * rows[:-1, 1]
    with pytest.warns(mtp2.DataWarning, match="'1' predicts '3' 1 row.*lags='auto'"):
        graph = mtp2.learn(rows)
    with pytest.raises(mtp2.InputError, match="lags='auto'"):
        graph.lagged()
    mtp2.learn(rows, memory="off")
    mtp2.learn(lfilter([1], [1, -0.8], make_grid(16, 1500, random_state=0)[0], axis=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": -1}, "lags is -1"),
        ({"lags": "many"}, "Use 'auto'"),
        ({"lags": 12}, "Too few rows for 12 lags.*at most 9"),
        ({"lags": 2, "subject": np.arange(100) // 2}, "0 rows lie 2 steps after another"),
        ({"lags": 1, "time": "when"}, "time names 'when'"),
        ({"lags": 1, "time": np.arange(100) // 2}, "same time.*subject.*time=False"),
        ({"lags": 1, "time": ["noon"] * 100}, "'noon', which is no number"),
        ({"lags": 1, "time": np.arange(99)}, "one label for each of the 100 rows"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mtp2.InputError, match=message):
        mtp2.learn(make_grid(4, 100, random_state=0)[0], **options)


def test_rows_with_no_order():
    rows = make_grid(9, 400, random_state=0)[0]
    (record,) = mtp2.learn(rows, lags=1).summary["treatments"]
    assert "No column depends on earlier rows" in record["text"]
    with pytest.warns(mtp2.DataWarning) as caught:
        mtp2.learn(rows[rows.sum(axis=1).argsort()], lags=1)
    assert "look sorted" in str(caught[0].message)


def test_the_folder_and_the_exports(graph, tmp_path):
    names = save(graph, tmp_path, report=False, export=["graphml", "gexf"])
    assert "lagged.csv" in names
    again = load(tmp_path)
    assert again.summary["format_version"] == 5
    pd.testing.assert_frame_equal(again.lagged(), graph.lagged())
    assert "Granger" in graph.methods()
    assert "need not cause" in again.methods()
    wanted = sorted(graph.lagged()[["source", "target", "lag"]].itertuples(index=False, name=None))
    assert sorted(graph.to_networkx(lagged=True).edges) == wanted
    for read, kind in ((networkx.read_graphml, "graphml"), (networkx.read_gexf, "gexf")):
        network = read(tmp_path / f"lagged.{kind}")
        assert network.is_directed()
        assert sorted(network.edges.data("lag")) == wanted


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_groups_and_windows(tmp_path):
    diary, people = make_diary(24, 10, random_state=0)
    options = {"subject": "id", "time": ["day", "prompt"], "lags": 1}
    by = people["group"][diary["id"]].to_numpy()
    graphs = mtp2.learn_each(diary, by=by, share="off", **options)
    alone = mtp2.learn(diary[by == "treated"], **options)
    pd.testing.assert_frame_equal(graphs[1].lagged(), alone.lagged())
    save(graphs, tmp_path, report=False, export=["graphml"])
    pd.testing.assert_frame_equal(load(tmp_path).lagged(), graphs.lagged())
    assert list(pd.read_csv(tmp_path / "lagged.csv")) == list(graphs.lagged())
    rows = make_series(9, 1200, random_state=0)[0]
    order = np.random.default_rng(0).permutation(1200)
    windows = mtp2.learn_each(rows[order], window=600, lags=1, time=order)
    pd.testing.assert_frame_equal(windows[0].lagged(), mtp2.learn(rows[:600], lags=1).lagged())
