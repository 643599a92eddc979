import signal

import pytest
import scipy.sparse as sp
from reference import correlation, factor_samples

import mtp2
from mtp2 import stopping


@pytest.fixture(autouse=True)
def interrupts_ask_to_stop():
    earlier = signal.signal(signal.SIGINT, lambda *_: stopping.request())
    yield
    signal.signal(signal.SIGINT, earlier)
    stopping.clear()


@pytest.mark.parametrize("solver", ["auto", "newton", "fpn"])
def test_a_signal_ends_the_run_with_an_iterate_worth_resuming(solver):
    def interrupt(step):
        if step.iteration == 4:
            signal.raise_signal(signal.SIGINT)

    S = correlation(factor_samples(40, 90))
    with pytest.warns(mtp2.ConvergenceWarning, match="asked to stop"):
        stopped = mtp2.solve(S, solver=solver, callback=interrupt)
    assert (stopped.status, stopped.n_iter, stopping.requested()) == ("stopped", 4, True)
    stopping.clear()
    resumed = mtp2.solve(S, solver=solver, init=stopped)
    assert resumed.converged
    assert 0 < stopped.objective - resumed.objective <= stopped.gap < 40


def test_a_standing_request_reaches_parallel_blocks():
    S = sp.block_diag(
        [sp.coo_array(correlation(factor_samples(40, 90, seed))) for seed in range(3)]
    )
    stopping.request()
    with pytest.warns(mtp2.ConvergenceWarning):
        result = mtp2.solve(S, n_jobs=2)
    assert (result.status, result.n_iter) == ("stopped", 0)
