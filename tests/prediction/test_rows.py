"""`impute`, `residuals`, `score_samples`, `tail_probability` and `sample`, as a user calls them."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mtp2
from mtp2.datasets import make_grid
from mtp2.graph import save

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
CLEAN, PRECISION = make_grid(25, 3000, random_state=0)
UNITS, ORIGINS = np.geomspace(1e-3, 1e3, 25), np.linspace(-300, 300, 25)
TABLE = pd.DataFrame(CLEAN * UNITS + ORIGINS).add_prefix("v")
PAST, LATER = TABLE[:1000], TABLE[1000:]
HIDDEN = np.random.default_rng(0).random(LATER.shape) < 0.2


@pytest.fixture(scope="module")
def learned():
    return mtp2.learn(PAST)


@pytest.fixture(scope="module", params=["learn", "fit", "laplacian", "matrix"])
def graph(request, learned):
    if request.param == "matrix":
        found = mtp2.learn(PAST.cov(), covariance="precomputed", n_samples=1000)
        found.covariance_model = found.covariance_model.resolved()
        return found
    if request.param == "laplacian":
        return mtp2.learn(PAST, model="laplacian")
    return learned if request.param == "learn" else mtp2.fit(PAST, alpha=0.0)


def origin_of(graph):
    """A matrix has no means, so its rows are centred."""
    return ORIGINS * np.isnan(graph.mean)


def test_fills_are_near_those_of_the_true_model_and_intervals_hold(graph):
    rows = LATER - origin_of(graph)
    filled, std = graph.impute(rows.mask(HIDDEN), return_std=True)
    K, best = PRECISION.toarray(), []
    for z, gaps in zip(CLEAN[1000:], HIDDEN, strict=True):
        best += [*(z[gaps] + np.linalg.solve(K[gaps][:, gaps], K[gaps][:, ~gaps] @ z[~gaps]))]
    errors = (filled - rows).to_numpy()
    assert np.square(errors / UNITS)[HIDDEN].mean() < 1.03 * np.square(best).mean()
    assert 0.93 < (np.abs(errors) < 1.96 * std.to_numpy())[HIDDEN].mean() < 0.97
    assert not errors[~HIDDEN].any()
    assert not std.to_numpy()[~HIDDEN].any()


def test_a_stored_graph_answers_alike(graph, tmp_path):
    save(graph, tmp_path)
    again, rows = mtp2.load(tmp_path), LATER.mask(HIDDEN)[:20] - origin_of(graph)
    for method in ("impute", "residuals", "score_samples", "tail_probability"):
        np.testing.assert_allclose(getattr(again, method)(rows), getattr(graph, method)(rows))
    np.testing.assert_allclose(again.sample(5, 1), graph.sample(5, 1))


def test_the_score_of_a_fit_is_its_gaussian_density():
    graph, rows = mtp2.fit(PAST, alpha=0.05), LATER.mask(HIDDEN)[:9].to_numpy()
    C = graph.covariance() / np.outer(UNITS, UNITS)
    for row, score in zip(rows, graph.score_samples(rows), strict=True):
        seen = ~np.isnan(row)
        law = stats.multivariate_normal(cov=C[seen][:, seen])
        expected = law.logpdf(((row - graph.mean) / UNITS)[seen]) - np.log(UNITS[seen]).sum()
        assert score == pytest.approx(expected, abs=1e-3)


def test_rows_come_back_in_the_form_that_they_came_in(learned):
    rows = LATER.mask(HIDDEN)[:4]
    expected, before = learned.impute(rows), rows.copy()
    pd.testing.assert_frame_equal(learned.impute(rows.iloc[:, ::-1]), expected.iloc[:, ::-1])
    np.testing.assert_allclose(learned.impute(rows.to_numpy()), expected)
    np.testing.assert_allclose(learned.impute(rows.to_numpy()[1]), expected.iloc[1])
    pd.testing.assert_series_equal(learned.impute(rows.iloc[1]), expected.iloc[1])
    np.testing.assert_allclose(learned.impute(rows.to_numpy().tolist()), expected)
    np.testing.assert_allclose(learned.impute(rows.to_dict("list")), expected)
    assert learned.score_samples(rows).index.equals(rows.index)
    assert learned.residuals(rows).isna().equals(rows.isna())
    pd.testing.assert_frame_equal(rows, before)


def test_a_stress_scenario_is_a_regression_on_the_shock(learned):
    shocked = pd.Series(np.nan, PAST.columns)
    shocked["v7"] = learned.mean[7] - 3 * learned.std[7]
    C = learned.covariance()
    expected = learned.mean - 3 * learned.std[7] * C[7] / C[7, 7]
    np.testing.assert_allclose(learned.impute(shocked), expected, rtol=1e-6)
    assert np.isnan(learned.score_samples(shocked * np.nan))


def test_a_fault_has_the_largest_residual_though_it_is_within_its_columns_range(learned):
    rows, at = LATER[:500].to_numpy().copy(), np.arange(500) % 25
    rows[np.arange(500), at] += 6 * (UNITS / np.sqrt(PRECISION.diagonal()))[at]
    found = np.abs(learned.residuals(rows)).argmax(axis=1)
    plain = np.abs((rows - learned.mean) / learned.std).argmax(axis=1)
    assert (found == at).mean() > 0.97 > (plain == at).mean()
    assert learned.residuals(LATER).stack().std() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("freedom", [4, 1000])
def test_the_rate_of_unusual_rows_holds_with_heavy_tails(freedom):
    rows = make_grid(25, 8000, random_state=1)[0]
    rows /= np.sqrt(np.random.default_rng(0).chisquare(freedom, (8000, 1)) / freedom)
    graph = mtp2.learn(rows[:2000])
    assert 0.004 < (graph.tail_probability(rows[2000:]) < 0.01).mean() < 0.02
    distances = ((rows[2000:] @ np.linalg.inv(graph.covariance())) * rows[2000:]).sum(axis=1)
    assert ((stats.chi2(25).sf(distances) < 0.01).mean() > 0.05) == (freedom == 4)


def test_a_calm_season_at_the_end_does_not_narrow_the_intervals():
    rows = make_grid(9, 1800, random_state=0)[0]
    rows[np.arange(1800) % 600 >= 450] *= 0.3
    graph, later, hidden = mtp2.learn(rows[:600]), rows[600:], HIDDEN[:1200, :9]
    filled, std = graph.impute(np.where(hidden, np.nan, later), return_std=True)
    assert 0.92 < (np.abs(filled - later) < 1.96 * std)[hidden].mean() < 0.98
    assert (graph.tail_probability(later) < 0.01).mean() < 0.02


def test_an_empty_row_is_as_uncertain_as_its_columns_though_they_are_nearly_collinear():
    rng = np.random.default_rng(0)
    curves = rng.standard_normal((900, 2)) @ [np.ones(12), np.linspace(-0.5, 0.5, 12)]
    curves += 0.01 * rng.standard_normal(curves.shape)
    filled, std = mtp2.learn(curves[:300]).impute(np.full((1, 12), np.nan), return_std=True)
    assert 0.9 < (np.abs(filled - curves[300:]) < 1.96 * std).mean() < 0.98


def test_samples_keep_the_margins_the_tails_and_the_factor():
    rng = np.random.default_rng(0)
    rows = (CLEAN / CLEAN.std(0) + rng.standard_normal((3000, 1))) / np.sqrt(
        rng.chisquare(5, (3000, 1)) / 5
    )
    table = pd.DataFrame(rows).add_prefix("v")
    table["v0"], table["v1"] = np.exp(table["v0"] / 4), np.digitize(table["v1"], [-1, 0, 2]) + 1
    graph = mtp2.learn(table)
    drawn = graph.sample(6000, random_state=0)
    assert set(drawn["v1"]) == {1, 2, 3, 4}
    assert max(stats.ks_2samp(drawn[name], table[name]).statistic for name in table) < 0.035
    assert np.abs(drawn.corr("spearman") - table.corr("spearman")).stack().mean() < 0.025
    together = [part.iloc[:, 2:].abs().corr().stack().mean() for part in (drawn, table)]
    assert together[0] == pytest.approx(together[1], abs=0.08)
    assert graph.sample(3, 7).equals(graph.sample(3, 7))


def test_prices_are_taken_and_returned_as_prices():
    dates = pd.bdate_range("2010-01-01", periods=3000)
    prices = pd.DataFrame(50 * np.exp(np.cumsum(0.01 * CLEAN, axis=0)), dates).add_prefix("v")
    graph, later = mtp2.learn(prices[:1000]), prices[1000:]
    filled, std = graph.impute(later.mask(HIDDEN), return_std=True)
    straight = later.mask(HIDDEN).interpolate(limit_direction="both")
    errors = [np.log(guess / later).to_numpy()[HIDDEN].std() for guess in (filled, straight)]
    assert errors[0] < 0.95 * errors[1]
    assert 0.9 < ((filled - later).abs() < 1.96 * std).to_numpy()[HIDDEN].mean() < 0.98
    pd.testing.assert_frame_equal(graph.impute(later.mask(HIDDEN)[::-1]), filled[::-1])
    np.testing.assert_allclose(graph.sample(2, 0).iloc[0], prices.iloc[999], rtol=0.1)
    with pytest.raises(mtp2.InputError, match="Give levels, not their changes"):
        graph.residuals(later.pct_change())


def test_rows_with_memory_have_the_covariance_of_the_rows():
    slow = pd.DataFrame(np.random.default_rng(0).standard_normal(3000)).ewm(alpha=0.1).mean()
    rows = pd.DataFrame(CLEAN).ewm(alpha=0.3).mean() + 3 * slow.to_numpy() + 280
    ratios = mtp2.learn(rows, memory="on").covariance() / rows.cov().to_numpy()
    assert np.abs(ratios - 1).mean() < 0.05


def test_given_columns_have_betas_and_can_be_added_back():
    market, betas = 3 * np.random.default_rng(0).standard_normal(3000), np.linspace(0.5, 1.5, 25)
    table = pd.DataFrame(CLEAN + np.outer(market, betas)).add_prefix("v").assign(market=market)
    graph, stocks = mtp2.learn(table, given="market"), table.drop(columns="market")
    np.testing.assert_allclose(graph.nodes()["beta_market"], betas, atol=0.04)
    assert graph.covariance(include_given=True).mean() == pytest.approx(
        stocks.mean(axis=1).var(), rel=0.01
    )
    assert graph.covariance().mean() == pytest.approx(CLEAN.mean(axis=1).var(), rel=0.15)
    crash = graph.impute(pd.Series(np.nan, table.columns).fillna({"market": -10.0}))
    np.testing.assert_allclose(crash[:25], -10 * betas, atol=0.4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (LATER.assign(extra=1.0), "no column 'extra'"),
        (LATER.drop(columns="v3"), "lack the column.*'v3'"),
        (np.zeros((2, 24)), "24 columns.*25"),
        (LATER.assign(v3="high"), "'v3'"),
        (LATER.assign(v3=np.inf), "'v3'"),
    ],
)
def test_wrong_columns_are_named(learned, rows, message):
    with pytest.raises(mtp2.InputError, match=message):
        learned.impute(rows)


def test_a_large_field_is_filled_without_a_dense_matrix():
    rows, truth = make_grid(6400, 60, random_state=0)
    graph = mtp2.learn(rows[:50], allowed=truth != 0, factors=0)
    hidden = np.random.default_rng(0).random((10, 6400)) < 0.01
    tracemalloc.start()
    filled = graph.impute(np.where(hidden, np.nan, rows[50:]), return_std=True)[0]
    graph.sample(2, 0), graph.score_samples(filled)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6400**2 / 5
    assert (filled - rows[50:])[hidden].std() < rows[50:][hidden].std()


def test_older_folders_do_what_their_contents_allow():
    stored = Path(__file__).parents[1] / "graph"
    with pytest.raises(mtp2.InputError, match="does not know the deviations"):
        mtp2.load(stored / "format_1").sample(1)
    graph = mtp2.load(stored / "format_2")
    row, C = np.nan_to_num(graph.mean) + graph.std, graph.covariance()
    rest = np.flatnonzero(graph.std)[1:]
    expected = graph.mean[0] + C[0, rest] @ np.linalg.solve(C[np.ix_(rest, rest)], graph.std[rest])
    assert graph.impute(np.r_[np.nan, row[1:]])[0] == pytest.approx(expected)


WORDS = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
POINTS = np.digitize(CLEAN[:500, :6] / CLEAN[:, :6].std(axis=0), [-1.2, -0.4, 0.4, 1.2])


def test_answers_keep_their_numbers_in_any_batch(tmp_path):
    answers = pd.DataFrame(WORDS[POINTS], columns=list("abcdef")).replace(
        {"a": {WORDS[0]: WORDS[1]}}
    )
    save(mtp2.learn(answers), tmp_path, report=False)
    graph, row = mtp2.load(tmp_path), ["strongly disagree", "AGREE", 3, "Don't know", None, "Agree"]
    new = pd.DataFrame([row], columns=list("abcdef"))
    assert graph.impute(new)[list("abcf")].to_numpy().tolist() == [[1, 4, 3, 4]]
    assert graph.score_samples(new)[0] == graph.score_samples(pd.concat([new, answers])).iloc[0]
    with pytest.raises(mtp2.InputError, match="'b' has the answer 'Often'"):
        graph.impute(new.assign(b="Often"))


def test_a_stray_cell_is_moved_in_and_a_heavy_tail_is_not(learned):
    table = PAST.copy()
    table.iloc[7, 2], table["v9"] = 1e9, np.exp(1.5 * CLEAN[:1000, 9] / CLEAN[:, 9].std())
    graph, rows = mtp2.learn(table), LATER.assign(v2=np.nan, v9=np.nan)
    errors = [(each.impute(rows) - LATER)["v2"].std() for each in (graph, learned)]
    assert errors[0] < 1.03 * errors[1]
    expected = [PAST["v2"].var(), table["v9"].var()]
    np.testing.assert_allclose(graph.covariance().diagonal()[[2, 9]], expected, rtol=0.03)
    assert graph.std[2] == pytest.approx(table["v2"].std(ddof=0))
    assert mtp2.learn(table, margins="off").covariance()[2, 2] == pytest.approx(graph.std[2] ** 2)


def test_samples_follow_the_weights():
    rows = CLEAN[:2000, :9] * np.where(np.arange(2000) < 1700, 1, 4)[:, None]
    drawn = mtp2.learn(rows, half_life=50).sample(5000, random_state=0)
    assert np.quantile(drawn, 0.01) == pytest.approx(np.quantile(rows[1700:], 0.01), rel=0.15)


def test_clean_rows_of_a_wide_table_are_seldom_unusual():
    rows = make_grid(1600, 400, random_state=0)[0]
    chances = mtp2.learn(rows[:150]).tail_probability(rows[150:])
    assert (chances < 0.01).mean() < 0.03
    assert 0.2 < np.median(chances) < 0.9


def test_fills_and_samples_stay_in_range_unless_the_row_itself_leaves_it():
    table = np.clip(40 * CLEAN[:, :9] + 30, 0, 100)
    graph = mtp2.learn(table[:1000])
    filled = graph.impute(np.where(HIDDEN[:, :9], np.nan, table[1000:]))
    for values in (filled, graph.sample(2000, random_state=0)):
        assert (values.min(), values.max()) == (0, 100)
    assert graph.impute([np.nan, *[-200.0] * 8])[0] < -50


def test_a_scenario_may_name_only_what_is_known(learned):
    expected = learned.impute(pd.Series({"v7": 1.0}).reindex(PAST.columns))
    pd.testing.assert_series_equal(
        learned.impute({"v7": 1.0}, partial=True)[PAST.columns], expected
    )
    with pytest.raises(mtp2.InputError, match="partial=True"):
        learned.impute({"v7": 1.0})
    with pytest.raises(mtp2.InputError, match="no column 'v77'"):
        learned.impute({"v77": 1.0}, partial=True)


def test_one_more_day_hardly_moves_a_portfolio(data_dir):
    returns = np.log(pd.read_csv(data_dir / "sp500_prices.csv", index_col=0)).diff().to_numpy()
    covariances = (mtp2.learn(returns[end - 252 : end]).covariance() for end in range(401, 405))
    weights = np.array([np.linalg.solve(C, np.ones(211)) for C in covariances])
    assert np.abs(np.diff(weights / weights.sum(axis=1)[:, None], axis=0)).sum(axis=1).max() < 0.4
