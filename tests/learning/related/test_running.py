import joblib
import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2 import learn_each, progress, stopping
from mtp2.learning.related import tasks

pytestmark = pytest.mark.filterwarnings("ignore:In (window|group).*Set aside:mtp2.DataWarning")
WINDOWS = {"window": 120, "step": 45}
GROUPS = {"by": np.arange(300) // 100}


class KilledError(Exception):
    pass


@pytest.fixture(scope="module", params=[WINDOWS, GROUPS], ids=["windows", "groups"])
def straight(request, market):
    return request.param, learn_each(market, **request.param)


@pytest.fixture
def learned(monkeypatch):
    """The rows of each part that is learned anew."""
    seen, original = [], tasks._selected
    monkeypatch.setattr(tasks, "_selected", lambda job: seen.append(job.table) or original(job))
    return seen


def test_threads_give_the_results_and_warnings_of_one_worker(sim, market, straight):
    options, expected = straight
    with joblib.parallel_config(backend="threading"):
        graphs = learn_each(market, n_jobs=2, **options)
    sim.assert_same(graphs, expected)
    pd.testing.assert_frame_equal(graphs.differences, expected.differences)
    assert graphs.summary["warnings"] == expected.summary["warnings"] != []


def test_a_killed_run_resumes_with_the_same_results(sim, market, straight, tmp_path, learned):
    options, expected = straight
    learn_each(market, **options)
    in_one_run = len(learned)  # some groups are learned again, with the others' treatments
    learned.clear()

    def kill(text):
        if ": 2 of" in text:
            raise KilledError

    with pytest.raises(KilledError), progress.listening(kill):
        learn_each(market, checkpoint=tmp_path, **options)
    assert len(learned) == len(list(tmp_path.iterdir())) == 2
    for _ in range(2):
        graphs = learn_each(market, checkpoint=tmp_path, **options)
        assert len(learned) == in_one_run
        sim.assert_same(graphs, expected)
        pd.testing.assert_frame_equal(graphs.differences, expected.differences)
        assert graphs.summary["warnings"] == expected.summary["warnings"]


def test_a_checkpoint_serves_only_the_same_rows_and_options(market, tmp_path, learned):
    def relearned(table, **options):
        learned.clear()
        learn_each(table.iloc[:, 4:9], window=100, checkpoint=tmp_path, **options)
        return len(learned)

    changed = market.copy()
    changed.iloc[150, 5] += 1e-9
    assert [relearned(market[:200]), relearned(market), relearned(changed)] == [2, 1, 1]
    for file in tmp_path.glob("*/state.npz"):
        file.write_bytes(file.read_bytes()[:100])
    assert [relearned(market), relearned(market), relearned(market, fdr=0.1)] == [3, 0, 3]


def test_a_request_to_stop_returns_what_is_finished(market, tmp_path):
    def stop(text):
        if text == "windows: 2 of 5":
            stopping.request()

    try:
        with pytest.warns(mtp2.ConvergenceWarning, match="2 of 5"), progress.listening(stop):
            graphs = learn_each(market, checkpoint=tmp_path, **WINDOWS)
    finally:
        stopping.clear()
    assert (len(graphs), len(graphs.summary["skipped"])) == (2, 3)
    assert (graphs.summary["converged"], graphs.summary["status"]) == (False, "stopped")


def test_a_graph_that_met_a_limit_says_so_and_is_not_kept(market, tmp_path):
    with pytest.warns(mtp2.ConvergenceWarning, match="In groups 0, 1, 2"):
        graphs = learn_each(market, max_time=0, checkpoint=tmp_path, **GROUPS)
    assert not graphs.summary["converged"]
    assert not list(tmp_path.iterdir())
