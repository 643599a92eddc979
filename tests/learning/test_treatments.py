"""A known graph, seen through each kind of trouble."""

import numpy as np
import pytest
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_barabasi_albert


def student(rows, rng):
    return rows / np.sqrt(rng.chisquare(3, (len(rows), 1)))


def wild_cells(rows, rng):
    return rows + 50 * (rng.random(rows.shape) < 0.002)


def concentrations(rows, rng):
    return np.exp(1.5 * rows)


def two_lags(rows, rng):
    return lfilter([1], [1, -1.2, 0.7], rows, axis=0)


def seasons(rows, rng):
    return lfilter([1], [1, *[0] * 11, -0.8], rows, axis=0)


def some_prices(rows, rng):
    return np.where(np.arange(rows.shape[1]) % 3, rows, np.exp(0.02 * rows.cumsum(axis=0)))


def three_factors(rows, rng):
    return rows + rng.standard_normal((len(rows), 3)) @ rng.normal(0.3, 0.6, (3, rows.shape[1]))


def holes(rows, rng):
    return np.where(rng.random(rows.shape) < 0.2, np.nan, rows)


def ratings(rows, rng):
    return np.digitize(rows + rng.normal(0, 0.5, rows.shape[1]), [-1, -0.3, 0.3, 1]) + 1.0


def coded_ratings(rows, rng):
    return np.where(rng.random(rows.shape) < 0.02, -99, ratings(rows, rng))


def sensors(rows, rng):
    series = lfilter([1], [1, -0.8], rows, axis=0)
    return np.where(rng.random(rows.shape) < 0.1, np.nan, series)


def questionnaire(rows, rng):
    trait = rng.standard_normal((len(rows), 1)) * rng.uniform(0.4, 1, rows.shape[1])
    answers = ratings((rows + trait) / 1.25, rng)
    return np.where(rng.random(rows.shape) < 0.05, np.nan, answers)


def sorted_rows(rows, rng):
    return rows[np.argsort(rows[:, 3])]


def odd_units(rows, rng):
    return rows * 10.0 ** rng.integers(-8, 8, rows.shape[1])


def shares(rows, rng):
    amounts = np.exp(rows * rng.uniform(0.4, 1.5, rows.shape[1]) + rng.normal(0, 2, rows.shape[1]))
    return amounts / amounts.sum(axis=1, keepdims=True)


def less_their_mean(rows, rng):
    return rows - rows.mean(axis=1, keepdims=True)


def each_row_twice(rows, rng):
    return np.repeat(rows, 2, axis=0)


def names_of(graph):
    return {treatment["name"] for treatment in graph.summary["treatments"]}


@pytest.mark.parametrize(
    ("trouble", "treatments", "least"),
    [
        (student, {"margins", "row_scale"}, 0.96),
        (wild_cells, {"margins"}, 0.96),
        (concentrations, {"margins"}, 0.96),
        (two_lags, {"memory"}, 0.96),
        (seasons, {"memory"}, 0.96),
        (some_prices, {"memory"}, 0.96),
        (three_factors, {"factors"}, 0.96),
        (holes, {"missing"}, 0.96),
        (ratings, {"margins"}, 0.96),
        (coded_ratings, {"codes", "margins", "missing"}, 0.96),
        (sensors, {"memory", "missing"}, 0.96),
        (questionnaire, {"factors", "margins", "missing"}, 0.9),
        (shares, {"factors", "margins"}, 0.96),
        (less_their_mean, {"factors"}, 0.96),
        (each_row_twice, {"memory"}, 0.96),
        (sorted_rows, set(), 0.96),
        (odd_units, set(), 0.96),
    ],
)
@pytest.mark.filterwarnings("error")
def test_each_trouble_gets_its_own_treatment(grid, trouble, treatments, least):
    graph = mtp2.learn(trouble(grid.rows, np.random.default_rng(1)))
    f_score, false = grid.score(graph)
    assert names_of(graph) == treatments
    assert f_score >= least
    assert false <= 0.07
    assert graph.summary["converged"]
    assert graph.summary["kkt"] <= 1e-8


@pytest.mark.parametrize(
    ("trouble", "switch"),
    [
        (student, "row_scale"),
        (concentrations, "margins"),
        (two_lags, "memory"),
        (three_factors, "factors"),
        (less_their_mean, "factors"),
        (each_row_twice, "memory"),
        (coded_ratings, "codes"),
    ],
)
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_each_treatment_can_be_turned_off(known, trouble, switch):
    rows = trouble(known(25, 500).rows, np.random.default_rng(1))
    assert switch in names_of(mtp2.learn(rows))
    assert switch not in names_of(mtp2.learn(rows, **{switch: "off"}))


def test_forced_treatments_do_little_harm(grid):
    forced = dict.fromkeys(["memory", "margins", "row_scale", "background"], "on")
    graph = mtp2.learn(grid.rows, factors=1, **forced)
    assert names_of(graph) == {"factors", *forced}
    assert grid.score(graph)[0] > 0.9


def test_factors_are_counted_and_their_loadings_found(grid):
    rng = np.random.default_rng(2)
    loadings = rng.uniform(0.3, 1.5, 49)
    graph = mtp2.learn(grid.rows + rng.standard_normal((1200, 1)) * loadings)
    assert graph.summary["n_factors"] == 1
    expected = loadings / np.sqrt(1 + loadings**2)
    assert np.abs(graph.nodes()["factor_1"].to_numpy() - expected).max() < 0.1


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_shares_of_few_variables_give_the_graph_of_their_amounts(known):
    scores = []
    for small in (known(16, 2000, seed) for seed in range(6)):
        rows = shares(small.rows, np.random.default_rng(3))
        scores.append([small.score(mtp2.learn(rows, factors=k))[0] for k in ("auto", 0)])
    with_level, without = np.mean(scores, axis=0)
    assert with_level > max(0.92, without + 0.05)


def test_the_level_put_back_is_not_in_the_covariance(grid):
    rows = less_their_mean(grid.rows, None)
    assert np.abs(np.asarray(mtp2.learn(rows).covariance()) - np.cov(rows.T)).max() < 0.2


def test_copied_rows_change_nothing_and_chance_repeats_stay(known):
    rng, rows = np.random.default_rng(0), known(9, 800).rows
    copied = mtp2.learn(np.r_[rows, rows[rng.integers(800, size=2000)]])
    assert copied.summary["treatments"][0]["measurement"] == {"repeated_rows": 2000}
    assert abs(copied.precision - mtp2.learn(rows).precision).max() < 1e-6
    for discrete in (rows > 0, np.maximum(rows - 1, 0)):
        assert mtp2.learn(discrete.astype(float)).summary["n_samples"] == 800


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_batches_among_few_variables_become_factors(known):
    rng, small = np.random.default_rng(1), known(25, 1500)
    rows = small.rows + rng.normal(0, 1, (5, 25))[rng.integers(5, size=1500)]
    graph, without = (mtp2.learn(rows, margins="off", factors=k) for k in ("auto", 0))
    assert graph.summary["n_factors"] == 4
    assert small.score(graph)[0] > small.score(without)[0] + 0.2


def test_traits_with_reversed_items_stay_edges():
    rng, trait = np.random.default_rng(0), np.repeat(np.arange(5), 5)
    loadings = np.eye(5)[:, trait] * rng.uniform(0.5, 0.8, 25) * rng.choice([1, 1, -1], 25)
    loadings += rng.normal(0, 0.1, loadings.shape)
    answers = rng.normal(size=(2500, 5)) @ loadings + 0.7 * rng.normal(size=(2500, 25))
    with pytest.warns(mtp2.DataWarning, match="reversed"):
        assert mtp2.learn(answers).summary["n_factors"] == 0


def test_three_crashes_among_many_variables_make_no_edges(known):
    large = known(400, 2000)
    large.rows[[5, 700, 1500]] -= 15
    graph = mtp2.learn(large.rows)
    assert {"margins"} <= names_of(graph) <= {"margins", "row_scale"}
    assert large.score(graph)[1] < 0.04


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
@pytest.mark.parametrize(
    ("size", "degree", "draws", "most_wrong"), [(30, 2, 8, 0.1), (16, 1, 8, 0.2), (14, 2, 48, 0.3)]
)
def test_a_factor_is_told_from_the_hubs_of_a_small_graph(size, degree, draws, most_wrong):
    """Among so few variables the search sometimes ends in a local optimum."""
    found, true = [], []
    for seed in range(draws):
        rows, precision = make_barabasi_albert(size, 2000, degree=degree, random_state=seed)
        rng = np.random.default_rng([1, seed])
        rows += rng.standard_normal((2000, 1)) * rng.uniform(0.6, 1.4, size)
        found.append(mtp2.learn(rows).precision.toarray() < 0)
        true.append(precision.toarray() < 0)
    assert np.not_equal(found, true).sum() < most_wrong * np.sum(true)


def test_ratings_give_polychoric_correlations():
    rng = np.random.default_rng(0)
    rows = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 100_000)
    answers = np.c_[np.digitize(rows[:, 0], [0.5, 1.2]), np.digitize(rows[:, 1], [-1, -0.2])]
    edge = mtp2.learn(answers).to_frame().iloc[0]
    assert np.corrcoef(answers.T)[0, 1] < 0.45
    assert edge["partial_correlation"] == pytest.approx(0.7, abs=0.02)


def test_ratings_with_a_strong_factor_and_many_gaps_stay_finite(grid):
    rng = np.random.default_rng(0)
    answers = ratings(grid.rows + 1.3 * rng.standard_normal((1200, 1)), rng)
    graph = mtp2.learn(np.where(rng.random(answers.shape) < 0.3, np.nan, answers))
    assert graph.summary["converged"]
    assert grid.score(graph)[0] > 0.7


def test_independent_walks_have_no_edges_and_no_advice(recwarn):
    graph = mtp2.learn(np.random.default_rng(0).standard_normal((500, 25)).cumsum(axis=0))
    assert graph.summary["n_edges"] == 0
    assert not recwarn.list


def test_marks_listed_roughly_by_their_total_are_no_time_series(known):
    case, rng = known(9, 300), np.random.default_rng(0)
    graph = mtp2.learn(case.rows[np.argsort(case.rows @ rng.uniform(0.7, 1.3, 9))])
    assert names_of(graph) == set()
    assert case.score(graph)[0] > 0.9


def test_the_traits_of_a_questionnaire_stay_in_the_graph():
    rng, trait = np.random.default_rng(0), np.arange(25) // 5
    loadings = 0.6 * np.eye(5)[trait] + rng.normal(0, 0.1, (25, 5))
    specific = np.eye(25) + rng.normal(0, 0.04, (25, 25))
    rows = (
        rng.standard_normal((3000, 5)) @ loadings.T + 0.7 * rng.normal(size=(3000, 25)) @ specific
    )
    graph = mtp2.learn(ratings(rows, rng))
    edges = graph.to_frame()
    within = trait[edges["source"].astype(int)] == trait[edges["target"].astype(int)]
    assert graph.summary["n_factors"] == 0
    assert within.sum() >= 30
    assert within.mean() > 0.7
