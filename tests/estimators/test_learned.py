import numpy as np
import pytest
import sklearn
from scipy.stats import multivariate_normal
from sklearn.covariance import LedoitWolf
from sklearn.utils.estimator_checks import check_estimator

import mtp2
from mtp2 import MTP2LearnedCovariance
from mtp2.datasets import make_market

RETURNS = make_market(18, 700, random_state=0)[0]
pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")


def test_passes_the_estimator_checks():
    results = check_estimator(MTP2LearnedCovariance(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 30


def test_it_is_the_covariance_of_learn():
    model = MTP2LearnedCovariance(0.01, factors=1).fit(RETURNS)
    expected = mtp2.learn(RETURNS, fdr=0.01, factors=1)
    np.testing.assert_allclose(model.covariance_, expected.covariance())
    np.testing.assert_allclose(model.precision_ @ model.covariance_, np.eye(18), atol=1e-9)
    np.testing.assert_allclose(model.location_, RETURNS.mean())
    assert model.to_frame().equals(expected.to_frame())


def test_the_score_is_the_density_of_the_cells_seen():
    model, rows = MTP2LearnedCovariance().fit(RETURNS), RETURNS[::50]
    densities = [
        multivariate_normal(model.location_[seen], model.covariance_[seen][:, seen]).logpdf(
            row[seen]
        )
        for row, seen in zip(rows.to_numpy(), rows.notna().to_numpy(), strict=True)
    ]
    assert model.score(rows) == pytest.approx(np.mean(densities))


def test_idle_columns_give_a_pseudo_inverse():
    table = RETURNS.assign(unlisted=np.nan, copy=2 * RETURNS.iloc[:, 0])
    model = MTP2LearnedCovariance().fit(table)
    expected = np.linalg.pinv(model.covariance_, 1e-10)
    np.testing.assert_allclose(model.precision_, expected, atol=1e-8 * expected.max())
    gaussian = multivariate_normal(model.location_, model.covariance_, allow_singular=True)
    assert model.score(table[-5:]) == pytest.approx(gaussian.logpdf(table[-5:].fillna(0)).mean())


def test_its_portfolio_beats_that_of_the_complete_rows():
    risks = []
    for seed in range(4):
        returns = make_market(48, 5000, late=0, random_state=seed)[0].to_numpy()
        past = returns[:200].copy()
        past[:130, ::4] = np.nan
        for model in (MTP2LearnedCovariance().fit(past), LedoitWolf().fit(past[130:])):
            weights = model.precision_.sum(axis=1)
            risks.append((returns[200:] @ weights / weights.sum()).std())
    assert np.mean(risks[::2]) < 0.95 * np.mean(risks[1::2])


@pytest.mark.filterwarnings("ignore:More than 5% of the return scenarios")
def test_skfolio_optimises_with_gaps():
    from skfolio.moments import EWMu
    from skfolio.optimization import MeanRisk
    from skfolio.prior import EmpiricalPrior

    from mtp2.integrations import skfolio

    twin = skfolio.MTP2LearnedCovariance()
    prior = EmpiricalPrior(mu_estimator=EWMu(), covariance_estimator=twin)
    optimiser = MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None)
    expected = MTP2LearnedCovariance().fit(RETURNS).precision_.sum(axis=1)
    np.testing.assert_allclose(
        optimiser.fit(RETURNS).weights_, expected / expected.sum(), atol=1e-4
    )
    unknown = np.isnan(twin.fit(RETURNS.assign(unlisted=np.nan)).covariance_)
    assert (unknown.sum(), unknown[-1].all()) == (37, True)


def test_given_columns_count_in_the_risk():
    returns = make_market(18, 700, late=0, random_state=0)[0]
    table = returns.iloc[:, 6:].assign(index=returns.iloc[:, :6].mean(axis=1))
    model = MTP2LearnedCovariance(given="index").fit(table)
    assert model.covariance_.mean() == pytest.approx(
        table.iloc[:, :12].mean(axis=1).var(), rel=0.05
    )
    assert model.score(table) > MTP2LearnedCovariance(given="index").fit(table[:40]).score(table)


def test_levels_are_scored_as_changes_and_that_is_said():
    changes = make_market(18, 700, late=0, random_state=0)[0].to_numpy()
    with pytest.warns(mtp2.DataWarning, match="those of their changes"):
        model = MTP2LearnedCovariance().fit(levels := changes.cumsum(axis=0))
    expected = MTP2LearnedCovariance().fit(changes[1:]).score(changes[1:])
    assert model.score(levels) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("name", ["MTP2Covariance", "MTP2LearnedCovariance"])
def test_skfolio_routes_weights_to_the_wrappers(name):
    from skfolio.prior import EmpiricalPrior

    from mtp2.integrations import skfolio

    returns, weights = RETURNS.dropna(), 0.99 ** np.arange(len(RETURNS.dropna()))[::-1]
    with sklearn.config_context(enable_metadata_routing=True):
        wrapper = getattr(skfolio, name)().set_fit_request(sample_weight=True)
        prior = EmpiricalPrior(covariance_estimator=wrapper).fit(returns, sample_weight=weights)
    expected = getattr(mtp2, name)().fit(returns, sample_weight=weights).covariance_
    np.testing.assert_allclose(prior.return_distribution_.covariance, expected)
