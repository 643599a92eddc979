import numpy as np
import pandas as pd
import pytest
import reference
from scipy.spatial.distance import cdist
from sklearn.base import clone

import mtp2
from mtp2.datasets import make_grid
from mtp2.samples.correlations import SampleCorrelations

SAMPLES = make_grid(36, 300, random_state=0)[0]
GRID = mtp2.grid_pairs((6, 6), 8)


@pytest.mark.parametrize(
    ("shape", "neighbours", "reach"),
    [
        ((5,), None, 1),
        ((3, 4), 4, 1),
        ((4, 3), 8, 2),
        ((1, 4), 8, 2),
        ((3, 2, 4), 18, 2),
        ((3, 2, 4), 26, 3),
    ],
)
def test_a_grid_joins_the_cells_that_are_near(shape, neighbours, reach):
    cells = np.argwhere(np.ones(shape))
    squares = cdist(cells, cells, "sqeuclidean")
    expected = (squares > 0) & (squares <= reach)
    np.testing.assert_array_equal(mtp2.grid_pairs(shape, neighbours).toarray(), expected)
    region = np.random.default_rng(0).random(shape) < 0.7
    inside = np.ix_(region.ravel(), region.ravel())
    np.testing.assert_array_equal(mtp2.grid_pairs(region, neighbours).toarray(), expected[inside])


def test_the_nearest_pairs():
    points = np.random.default_rng(0).random((30, 3))
    ranks = cdist(points, points).argsort(axis=1).argsort(axis=1)
    near = (ranks > 0) & (ranks <= 4)
    np.testing.assert_array_equal(mtp2.nearest_pairs(points, 4).toarray(), near | near.T)
    coinciding = mtp2.nearest_pairs(np.zeros((9, 2)), 2).toarray()
    assert (coinciding.diagonal().any(), coinciding.sum(axis=1).min() >= 2) == (False, True)


@pytest.mark.parametrize("prefix", ["s", "0"])
def test_coordinates_are_matched_by_name(prefix, tmp_path):
    table, rng = pd.DataFrame(SAMPLES).add_prefix(prefix), np.random.default_rng(0)
    places = pd.DataFrame(rng.random((36, 2)), table.columns.rename("station"), ["x", "y"])
    by_position = mtp2.fit(table, allowed=mtp2.nearest_pairs(places.to_numpy(), 3))
    shuffled = places.sample(frac=1, random_state=0)
    shuffled.to_csv(tmp_path / "places.csv")
    for coordinates in (shuffled, shuffled.reset_index(), tmp_path / "places.csv"):
        model = clone(mtp2.MTP2Covariance(allowed=mtp2.nearest_pairs(coordinates, 3)))
        assert abs(model.fit(table).graph_.precision - by_position.precision).max() < 1e-12
    with pytest.raises(mtp2.InputError, match=f"missing: '{prefix}0'"):
        mtp2.fit(table, allowed=mtp2.nearest_pairs(places[1:], 3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mtp2.grid_pairs((3, 3), 6), "use 4 or 8"),
        (lambda: mtp2.grid_pairs((3, 0)), "positive whole numbers"),
        (lambda: mtp2.grid_pairs((10**6, 10**6)), "GB of memory"),
        (lambda: mtp2.nearest_pairs([[0, 1], [np.nan, 2]], 1), "of 1 are missing"),
        (lambda: mtp2.nearest_pairs(pd.Series([1, 2], ["a", "a"]), 1), "repeat 'a'"),
        (lambda: mtp2.nearest_pairs([[0], [1]], 0), "k is 0"),
        (lambda: mtp2.fit(SAMPLES, allowed=mtp2.grid_pairs((5, 5))), "must be 36 × 36"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(mtp2.InputError, match=message):
        call()


@pytest.mark.parametrize("options", [{}, {"alpha": 0.01}, {"alpha": 0.1, "penalty": "mcp"}])
def test_allowing_is_forbidding_the_rest(options):
    X = mtp2.fit(SAMPLES, allowed=GRID, forbidden=[(0, 1)], **options).precision
    others = ~GRID.toarray()
    others[0, 1] = True
    np.testing.assert_allclose(
        X.toarray(), mtp2.fit(SAMPLES, forbidden=others, **options).precision.toarray(), atol=1e-4
    )
    if not options:
        assert (
            reference.kkt(
                X, reference.correlation(SAMPLES), (others | others.T) ^ np.eye(36, dtype=bool)
            )
            < 2e-8
        )


@pytest.mark.parametrize("model", ["mtp2", "laplacian"])
@pytest.mark.filterwarnings("ignore:The best alpha")
def test_no_other_pair_is_ever_computed(model, monkeypatch):
    at, asked = SampleCorrelations.at, []

    def recorded(self, pattern):
        asked.extend(GRID.toarray()[pattern.rows, pattern.cols])
        return at(self, pattern)

    monkeypatch.setattr(SampleCorrelations, "at", recorded)
    monkeypatch.delattr(SampleCorrelations, "block")
    monkeypatch.delattr("mtp2.fitting.checks.overlap._thin_pairs")
    X, options = SAMPLES.copy(), {"allowed": GRID, "model": model, "missing": "pairwise"}
    X[:140, 0] = X[150:, 1] = X[150:, 30] = np.nan
    with pytest.warns(mtp2.DataWarning, match="^1 pair.s. overlap"):
        mtp2.fit(X, "auto", bootstrap=2, **options)
    for criterion in ("cv", "stars"):
        mtp2.MTP2CovarianceCV(criterion, alphas=3, **options).fit(SAMPLES)
    mtp2.path(SAMPLES, 3, penalty="l1", **options)
    mtp2.bootstrap(SAMPLES, 2, **options)
    assert set(asked) == {True}


def test_cleaning_and_checks_see_the_allowed_pairs():
    X = SAMPLES.copy()
    X[:, 3], X[:, 11], X[:, 20] = 1.0, X[:, 10], -X[:, 20]
    with pytest.warns(mtp2.DataWarning) as caught:
        graph = mtp2.fit(X, allowed=GRID)
    for warning, text in zip(caught, ["'3'", "'11' (same as '10')", "sign of '20'"], strict=True):
        assert text in str(warning.message)
    edges = graph.to_frame()
    assert GRID.toarray()[edges.source.astype(int), edges.target.astype(int)].all()
