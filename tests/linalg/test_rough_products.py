import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mtp2.linalg import rough_products
from mtp2.linalg.rough_products import RoughRows, error_bound


@pytest.fixture(params=[True, False], ids=["integers", "single precision"])
def either_method(request, monkeypatch):
    monkeypatch.setattr(rough_products, "IN_INTEGERS", request.param)


def relative_errors(A, B):
    lengths = np.outer(np.linalg.norm(A, axis=1), np.linalg.norm(B, axis=1))
    found = RoughRows.of(A).times(RoughRows.of(B))
    return np.abs(found - A @ B.T) / np.where(lengths > 0, lengths, 1.0)


@given(st.integers(1, 20), st.integers(1, 140), st.integers(1, 70), st.integers(0, 99))
def test_products_of_any_shape_and_scale_are_within_the_bound(height, width, n, seed):
    rng = np.random.default_rng(seed)
    A, B = (rng.standard_t(2, (k, n)) * 10 ** rng.uniform(-6, 6, (k, 1)) for k in (height, width))
    A[rng.random(height) < 0.1] = 0.0
    assert relative_errors(A, B).max() <= error_bound(n)


@pytest.mark.parametrize("n", [2, 499, 20_000])
def test_no_sum_overflows_and_the_worst_rounding_is_within_the_bound(either_method, n):
    A = np.array([np.ones(n), -np.ones(n), np.eye(1, n)[0], -np.eye(1, n)[0]])
    assert relative_errors(A, A).max() <= error_bound(n) < 0.01


def test_rows_from_another_kind_of_machine_are_matched(either_method, monkeypatch):
    A = np.random.default_rng(0).standard_normal((7, 10))
    theirs = RoughRows.of(A)
    monkeypatch.setattr(rough_products, "IN_INTEGERS", not rough_products.IN_INTEGERS)
    np.testing.assert_allclose(theirs.times(RoughRows.of(A, theirs)), A @ A.T, atol=0.005)


def test_slices_multiply_as_their_rows_do(either_method):
    A = np.random.default_rng(0).standard_normal((300, 33))
    rough = RoughRows.of(A)
    found = rough[293:400].times(rough[5:72])
    np.testing.assert_allclose(found, A[293:] @ A[5:72].T, atol=33 * error_bound(33))
