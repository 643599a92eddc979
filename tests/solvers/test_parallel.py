import joblib
import pytest
from threadpoolctl import threadpool_limits

from mtp2.parallel import each, thread_count


def test_overlapping_calls_give_blas_its_threads_back():
    thread_count()  # loads SciPy's BLAS, so that the limit below reaches it
    with threadpool_limits(2, "blas"):
        first, second = (each(abs, [(-1,), (-2,)], 2) for _ in range(2))
        assert (next(first), next(second), list(first)) == (1, 1, [2])
        assert thread_count() == 1
        assert list(second) == [2]
        assert thread_count() == 2


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
def test_every_backend_keeps_the_order(backend):
    with joblib.parallel_config(backend=backend):
        assert list(each(pow, [(2, n) for n in range(5)], 2)) == [1, 2, 4, 8, 16]
