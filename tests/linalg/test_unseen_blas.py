"""Threads where threadpoolctl finds no BLAS, as with Accelerate on macOS."""

import joblib
import pytest
from threadpoolctl import ThreadpoolController

from mtp2 import parallel
from mtp2.parallel import each, one_blas_thread, thread_count


@pytest.fixture(autouse=True)
def eight_cores_and_no_blas(monkeypatch):
    nothing = ThreadpoolController().select(user_api=[])
    monkeypatch.setattr(parallel, "_blas", lambda: nothing)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 8),
        ({"OMP_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "2", "VECLIB_MAXIMUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": "64"}, 8),
        ({"OMP_NUM_THREADS": "many", "VECLIB_MAXIMUM_THREADS": "0"}, 8),
    ],
)
def test_all_cores_are_used_unless_the_environment_says_fewer(monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert thread_count() == expected


def test_workers_share_the_cores_and_give_them_back():
    assert list(each(thread_count, [(), ()], 2)) == [4, 4]
    with one_blas_thread(True):
        assert thread_count() == 1
    assert thread_count() == 8
