"""The parts of `learn`, each against its formula or its law."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

from mtp2.datasets import make_barabasi_albert
from mtp2.detectors.autocorrelation import Autocorrelations, is_autocorrelated
from mtp2.detectors.timeline import Timeline
from mtp2.learning.inference.empirical_null import spread_of
from mtp2.learning.inference.fdr import BenjaminiHochberg
from mtp2.learning.inference.pair_tests import PairTests, pair_table
from mtp2.learning.model.missing import Gaps
from mtp2.learning.model.observations import ScoredRows
from mtp2.learning.model.parameters import Parameters
from mtp2.learning.preprocessing.treated import Scored
from mtp2.linalg import Pattern, Symmetric
from mtp2.samples.scatter import Scatter, pair_products
from mtp2.significance import q_values


def all_pairs(size):
    return Pattern(size, *(ends.astype(np.int32) for ends in np.triu_indices(size, 1)))


def model_of(precision, loadings):
    return Parameters(
        Symmetric.from_matrix(precision), loadings.shape[1], loadings, np.full(loadings.shape[1], 2)
    )


@pytest.mark.parametrize("n_factors", [0, 2])
def test_the_e_step_is_the_dense_formula(n_factors):
    rng, (rows, precision) = np.random.default_rng(0), make_barabasi_albert(12, 400, random_state=0)
    B = rng.normal(0, 0.7, (12, n_factors))
    rows = rows + rng.standard_normal((400, n_factors)) @ B.T
    rows[rng.random(rows.shape) < 0.3] = np.nan
    rows -= np.nanmean(rows, axis=0)
    gaps, model = Gaps(rows.T.copy(), np.full(400, 1 / 400)), model_of(precision, B)
    for _ in range(8):  # the means settle
        Y, extra = gaps.expected(model)
    centred = rows - np.nanmean(rows - Y[:, :400].T * 20, axis=0)
    C, expected, unseen = np.linalg.inv(precision.toarray()) + B @ B.T, 0, np.zeros((12, 12))
    for row, gap in zip(centred, np.isnan(rows), strict=True):
        slopes = C[gap][:, ~gap] @ np.linalg.inv(C[~gap][:, ~gap])
        row[gap] = slopes @ row[~gap]
        unseen[np.ix_(gap, gap)] += (C[gap][:, gap] - slopes @ C[~gap][:, gap]) / 400
        expected += np.outer(row, row) / 400
    np.testing.assert_allclose(Y[:, :400].T * 20, centred, atol=0.01)
    error = Y @ Y.T + extra.to_dense() - expected - unseen
    assert np.linalg.norm(error) < 0.05 * np.linalg.norm(unseen)


@pytest.mark.parametrize("order", "CF")
def test_a_few_gaps_get_their_conditional_means_and_nothing_else_moves(order):
    rng, (rows, precision) = np.random.default_rng(1), make_barabasi_albert(30, 500, random_state=1)
    B = rng.normal(0, 0.7, (30, 1))
    rows = rows + rng.standard_normal((500, 1)) @ B.T
    rows[[3, 3, 3, 250, 499], [0, 1, 29, 7, 7]] = np.nan
    rows -= np.nanmean(rows, axis=0)
    gaps = Gaps(np.array(rows.T, order=order), np.full(500, 1 / 500))
    filled = gaps.completed(model_of(precision, B)).T
    C = np.linalg.inv(precision.toarray()) + B @ B.T
    for row, gap in zip(rows, np.isnan(rows), strict=True):
        row[gap] = C[gap][:, ~gap] @ np.linalg.solve(C[~gap][:, ~gap], row[~gap])
    np.testing.assert_allclose(filled, rows - rows.mean(axis=0), atol=0.005)


def test_the_best_factors_are_the_leading_generalised_eigenvectors():
    rng, (rows, precision) = np.random.default_rng(0), make_barabasi_albert(20, 500, random_state=0)
    S = np.cov((rows + rng.standard_normal((500, 2)) @ rng.standard_normal((2, 20))).T)
    model = model_of(precision, np.empty((20, 0))).with_factors(2, Scatter.of_matrix(S, 0.0), 30)
    root = np.linalg.cholesky(precision.toarray())
    values, vectors = (part[..., -2:] for part in np.linalg.eigh(root.T @ S @ root))
    B = np.linalg.solve(root.T, vectors * np.sqrt(values - 1))
    np.testing.assert_allclose(model.B @ model.B.T, B @ B.T, atol=1e-8)
    C = np.linalg.inv(precision.toarray()) + B @ B.T
    loss = np.linalg.slogdet(C)[1] + np.trace(np.linalg.solve(C, S))
    assert model.loss(Scatter.of_matrix(S, 0.0)) == pytest.approx(loss)


@pytest.mark.parametrize(("n", "gaps", "memory"), [(30, 0, 0), (600, 0.2, 0), (2000, 0, 0.7)])
def test_the_statistic_of_a_pair_with_no_tie_is_standard_normal(n, gaps, memory):
    found, pairs = [], all_pairs(20)
    for seed in range(12):
        rows, precision = make_barabasi_albert(20, n, degree=1, random_state=seed)
        Z = stats.zscore(lfilter([1], [1, -memory], rows, axis=0)).T.copy()
        Z[np.random.default_rng(seed).random(Z.shape) < gaps] = np.nan
        kept, none = Autocorrelations.of(Z, Timeline(n)) if memory else None, np.zeros(20)
        observations = ScoredRows(Scored(Z, np.ones(n), n, kept, none > 0, none, none > 0), True)
        model = model_of(precision, np.empty((20, 0)))
        tests = PairTests(observations.scatter(model), pairs, observations.recounted(model), model)
        tests.impose(is_tie := pairs.is_in(model.X.pattern))
        found += [*tests.z[~is_tie]]
    assert np.mean(found) == pytest.approx(0, abs=3 / n + 0.05)
    assert np.std(found) == pytest.approx(1, abs=0.07)
    assert 0.03 < np.mean(np.abs(found) > 1.96) < 0.07


def test_pairs_can_be_tested_alone_on_arrays():
    rows, precision = make_barabasi_albert(12, 400, degree=1, random_state=0)
    R, every, truth = np.corrcoef(rows.T), np.ones((12, 12), bool), precision.toarray() != 0
    plain = pair_table(R, 400, every, ~every)
    expected = [stats.pearsonr(*rows.T[[i, j]]).pvalue for i, j in plain[["i", "j"]].to_numpy()]
    is_weak = np.array(expected) > 1e-3
    np.testing.assert_allclose(plain["p_value"][is_weak], np.array(expected)[is_weak], rtol=0.02)
    table = pair_table(R, 400, every, truth)
    is_tie = truth[table["i"], table["j"]]
    assert ((q_values(table["p_value"].to_numpy(), 66) < 0.01) == is_tie).all()
    assert spread_of(table["z"][~is_tie], 11) == 1 < spread_of(plain["z"][~is_tie], 11)


def test_q_values_are_benjamini_and_hochbergs_in_each_family():
    z = np.random.default_rng(0).normal(0, 3, 45)
    q = BenjaminiHochberg(45).q_values(all_pairs(10), z)
    for sign in (1, -1):
        expected = stats.false_discovery_control(np.minimum(2 * stats.norm.sf(sign * z), 1))
        np.testing.assert_allclose(q[sign * z > 0], expected[sign * z > 0])


def test_the_empirical_null_is_1_for_chance_and_the_scale_otherwise():
    draws = np.random.default_rng(0).standard_normal((200, 300))
    assert np.mean([spread_of(z, 0) > 1 for z in draws]) < 0.05
    assert np.mean([spread_of(3 * z, 0, is_forced=True) for z in draws]) == pytest.approx(3, 0.02)


def test_the_correlogram_is_its_sums_within_runs_and_between_gaps():
    rng, who = np.random.default_rng(0), np.repeat([0, 1, 2], [50, 20, 30])
    Z = np.where(rng.random((3, 100)) < [[0], [0.1], [0.3]], np.nan, rng.standard_normal((3, 100)))
    timeline = Timeline(100, who)
    for z, r in zip(Z, timeline.correlogram(Z), strict=True):
        for lag in (1, 2, 7, timeline.reach):
            products = (z[lag:] * z[:-lag])[who[lag:] == who[:-lag]]
            share = np.isfinite(products).sum() / np.isfinite(z).sum()
            expected = np.nansum(products) / np.nansum(z * z) / np.sqrt(share)
            assert r[lag - 1] == pytest.approx(expected, abs=1e-5)


def test_bartletts_inflation_of_two_autoregressions_is_its_closed_form():
    noise = np.random.default_rng(0).standard_normal((2, 200_000))
    Z = np.array([lfilter([1], [1, -a], row) for a, row in zip((0.8, 0.5), noise, strict=True)])
    found = Autocorrelations.of(Z, Timeline(200_000)).inflation(all_pairs(2))
    assert found.item() == pytest.approx((1 + 0.4) / (1 - 0.4), rel=0.02)


@pytest.mark.parametrize("run", [5, 30, 600])
def test_centring_each_run_is_not_taken_for_autocorrelation(run):
    noise = np.random.default_rng(0).standard_normal((20, 40, 600 // run, run))
    timeline = Timeline(600, np.arange(600) // run)

    def alarms(tables):
        centred = (tables - tables.mean(axis=3, keepdims=True)).reshape(20, 40, 600)
        return sum(is_autocorrelated(Z, timeline) for Z in centred)

    assert alarms(noise) == 0
    assert alarms(lfilter([1], [1, -0.2], noise)) == 20


def test_a_scatter_reads_rows_in_any_order_of_memory():
    Y = np.asfortranarray(np.random.default_rng(0).standard_normal((5, 40)))
    pairs = Pattern(5, *(ends.astype(np.int32) for ends in np.triu_indices(5, 1)))
    found = pair_products(Y, pairs)[5:]
    np.testing.assert_allclose(found, (Y @ Y.T)[pairs.rows, pairs.cols])
