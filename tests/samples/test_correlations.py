import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import factor_samples

import mtp2
from mtp2.linalg import Pattern
from mtp2.samples.correlations import SampleCorrelations
from mtp2.samples.rows import Samples

TRANSFORMS = {
    "pearson": lambda r: r,
    "spearman": lambda r: 2 * np.sin(np.pi / 6 * r),
    "kendall": lambda r: np.sin(np.pi / 2 * r),
}


def upper(values, kind, weights=None):
    n, p = values.shape
    source = SampleCorrelations(
        Samples(values, None, np.ones(n) if weights is None else weights), kind
    )
    rows, cols = np.triu_indices(p, 1)
    block = source.block(0, p)[rows, cols]
    pattern = Pattern(p, rows.astype(np.int32), cols.astype(np.int32))
    np.testing.assert_allclose(source.at(pattern), block, atol=1e-13)
    return block


def untidy(seed, gaps, ties):
    values = factor_samples(6, 90, seed)
    values[:, :4][np.random.default_rng(seed).random((90, 4)) < gaps] = np.nan
    return values.round() if ties else values


@pytest.mark.parametrize("kind", TRANSFORMS)
@given(seed=st.integers(0, 999), gaps=st.sampled_from([0, 0.1, 0.45]), ties=st.booleans())
def test_agrees_with_pandas(kind, seed, gaps, ties):
    values = untidy(seed, gaps, ties)
    expected = TRANSFORMS[kind](
        pd.DataFrame(values).corr(kind, min_periods=30).fillna(0).to_numpy()
    )
    np.testing.assert_allclose(upper(values, kind), expected[np.triu_indices(6, 1)], atol=1e-12)


@pytest.mark.parametrize("kind", TRANSFORMS)
@given(seed=st.integers(0, 999), gaps=st.sampled_from([0, 0.1]), ties=st.booleans())
def test_whole_weights_repeat_rows(kind, seed, gaps, ties):
    values, counts = untidy(seed, gaps, ties), np.random.default_rng(seed).integers(1, 4, 90)
    repeated = upper(values.repeat(counts, axis=0), kind)
    np.testing.assert_allclose(upper(values, kind, counts * 1.0), repeated, atol=1e-12)


def test_extreme_units_change_nothing():
    values = factor_samples(4, 50)
    moved = values * [1e-200, 1e200, 1, 1] + [0, 0, 1e6, 0]
    np.testing.assert_allclose(upper(moved, "pearson"), upper(values, "pearson"), atol=1e-9)


def test_pairwise_products_agree_with_pandas_where_a_mean_would_cancel():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 6)) + rng.standard_normal((200, 1))
    X[rng.random(X.shape) < 0.2] = np.nan
    X[:100, 0] += 1e6  # so on column 1's rows, column 0 is nearly constant
    X[100:, 1] = np.nan
    block = mtp2.MTP2Covariance(missing="pairwise").fit(X).covariance_
    std = np.sqrt(block.diagonal())
    edges = mtp2.MTP2Covariance(missing="pairwise").fit(X).precision_ < 0
    assert edges[0, 1]
    assert (block / std / std[:, None] - pd.DataFrame(X).corr().to_numpy())[edges] == pytest.approx(
        0, abs=1e-7
    )
