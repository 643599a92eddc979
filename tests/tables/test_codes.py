import numpy as np
import pytest
from sklearn.datasets import load_digits

from mtp2.tables import missing_codes


def scale(rng, shape, points, lowest=1):
    centres = (points - 1) / 2 + rng.normal(0, points / 10, shape[1])
    return np.clip(np.round(rng.normal(centres, points / 4, shape)), 0, points - 1) + lowest


CLEAN = {
    "poisson": lambda rng, shape: rng.poisson(np.exp(rng.normal(0, 1.5, shape[1])), shape),
    "overdispersed": lambda rng, shape: rng.negative_binomial(0.3, rng.random(shape[1]), shape),
    "mostly zero": lambda rng, shape: rng.poisson(6, shape) * (rng.random(shape) < 0.1),
    "power law": lambda rng, shape: rng.zipf(2, shape),
    "skewed": lambda rng, shape: np.round(rng.lognormal(2, 1.3, shape)),
    "heavy tails": lambda rng, shape: np.round(rng.standard_t(2, shape)),
    "nine points": lambda rng, shape: scale(rng, shape, 9),
    "around zero": lambda rng, shape: scale(rng, shape, 7, -3),
    "signs": lambda rng, shape: rng.choice([-1, 1], shape),
    "percentiles": lambda rng, shape: rng.integers(0, 100, shape),
    "ceiling": lambda rng, shape: np.minimum(99, np.round(rng.lognormal(3, 1, shape))),
}


@pytest.mark.parametrize("kind", CLEAN)
def test_clean_data_raises_no_suspicion(kind):
    rng = np.random.default_rng(0)
    for shape in [(30, 5), (60, 40), (400, 12), (50, 500)] * 2:
        assert missing_codes(CLEAN[kind](rng, shape)) == []


def test_pixels_raise_no_suspicion():
    assert missing_codes(load_digits().data) == []


@pytest.mark.parametrize("code", [9, -9, 99, -99, 999, 9999, -999.9, float(np.float32(-99.99))])
def test_a_code_on_a_short_scale(code):
    rng = np.random.default_rng(1)
    X = scale(rng, (300, 10), 5)
    X.flat[rng.choice(X.size, 11, replace=False)] = code
    X[0, X[0] != code] = np.nan
    counts = np.count_nonzero(code == X, axis=0)
    assert missing_codes(X) == [(at, code, counts[at], True) for at in np.flatnonzero(counts)]


def test_a_code_is_real_where_the_column_reaches_it():
    rng = np.random.default_rng(2)
    X = np.column_stack([scale(rng, (200, 4), 5), rng.integers(0, 10, 200)])
    X[:4, :4] = [[9], [9], [9], [8]]
    found = [(code.column, code.value) for code in missing_codes(X)]
    assert found == [(column, value) for column in range(4) for value in (8, 9)]


def test_a_code_among_measurements():
    X = np.random.default_rng(3).normal(size=(100, 50))
    X[7, 3] = -999
    assert missing_codes(X) == [(3, -999, 1, True)]


@pytest.mark.parametrize("code", [-200, -32767, 6999, 65535, -888.8])
@pytest.mark.parametrize("rows", [slice(40, 52), [3, 50, 77, 120, 160]])
def test_a_code_with_any_digits(code, rows):
    X = np.random.default_rng(4).uniform([0, 5, 20, 600], [12, 40, 90, 2000], (200, 4)).round(1)
    X[rows] = code
    assert missing_codes(X) == [(at, code, len(X[rows]), True) for at in range(4)]


@pytest.mark.parametrize("code", [-200, 6999])
def test_any_digits_in_one_column_or_on_a_short_scale(code):
    rng = np.random.default_rng(5)
    for X in (rng.uniform(50, 600, (200, 3)), scale(rng, (200, 3), 5)):
        X[::30, 1] = code
        assert missing_codes(X) == [(1, code, 7, False)]
