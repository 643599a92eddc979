from concurrent.futures import ThreadPoolExecutor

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


def test_another_thread_may_be_the_last_to_end():
    before = thread_count()
    first, second = (each(abs, [(-1,), (-2,)], 2) for _ in range(2))
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        assert one.submit(next, first).result() == other.submit(next, second).result() == 1
        assert one.submit(list, first).result() == other.submit(list, second).result() == [2]
        assert thread_count() == before
        with threadpool_limits(before + 1, "blas"):  # nor are the user's own limits ignored
            assert thread_count() == before + 1


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["threading", "multiprocessing", "sequential"])
def test_every_backend_keeps_the_order(backend):
    with joblib.parallel_config(backend=backend):
        assert list(each(pow, [(2, n) for n in range(5)], 2)) == [1, 2, 4, 8, 16]
