import numpy as np
import pytest

from mtp2.samples.correlations import SampleCorrelations
from mtp2.samples.rows import Samples


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall"])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_counted_rows_correlate_as_repeated_ones_do(kind, has_gaps):
    rng = np.random.default_rng(0)
    X, index = rng.integers(9, size=(70, 5)).astype(float), rng.integers(70, size=70)
    X[:30, 0] = np.nan if has_gaps else X[:30, 0]
    samples = Samples(X, None, rng.uniform(0.5, 2, 70))
    counted, repeated = samples.resampled(index), samples.rows(index)
    assert (counted.n_rows == 70) == has_gaps
    found, expected = (SampleCorrelations(s, kind).block(0, 5) for s in (counted, repeated))
    np.testing.assert_allclose(found, expected, atol=1e-12)
