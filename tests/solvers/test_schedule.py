import numpy as np
import pytest
import reference

import mtp2
from mtp2.solvers.sweep import dual, schedule


def test_tasks_cover_each_column_and_row_once_and_wait_for_the_phase_before():
    batches = [(0, 1), (1, 12), (12, 30)]
    tasks = schedule.tasks_in_batches(batches, threads=3)
    phases = np.split(tasks, np.flatnonzero(np.diff(tasks[:, schedule.KIND])) + 1)
    spans = [span for batch in batches for span in (batch, batch, (0, 30))]
    done = 0
    for phase, span in zip(phases, spans, strict=True):
        shares = phase[:, [schedule.LOW, schedule.HIGH]]
        assert [k for share in shares for k in range(*share)] == [*range(*span)]
        assert (phase[:, schedule.AFTER] == done).all()
        done += len(phase)


def solved_on(threads, monkeypatch, model, room):
    S, reserve, rooms = np.corrcoef(reference.factor_samples(300, 500).T), dual.Dual._reserve, []

    def with_that_room_at_first(self, capacity):
        rooms.append(capacity if self._supports.size else room)
        reserve(self, rooms[-1])

    with monkeypatch.context() as patch:
        patch.setattr(dual.Dual, "_reserve", with_that_room_at_first)
        patch.setattr(dual, "thread_count", lambda: threads)
        for name, value in {
            "_BATCHES_FROM": 0,
            "_BATCHED_WORK": 0,
            "_COLUMNS_AT_ONCE": 110,
        }.items():
            patch.setattr(dual, name, value)
        result = mtp2.solve(S, solver="sweep", model=model)
    assert result.converged
    return result.precision, max(rooms)


@pytest.mark.parametrize("model", ["mtp2", "laplacian"])
def test_threads_give_the_same_bits_and_go_on_after_room_has_run_out(monkeypatch, model):
    alone = solved_on(1, monkeypatch, model, 300)[0]
    assert (solved_on(2, monkeypatch, model, 300)[0] != alone).nnz == 0
    cramped, room = solved_on(2, monkeypatch, model, 4)
    assert room >= 16
    assert abs(cramped - alone).max() < 1e-6
