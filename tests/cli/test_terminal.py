import threading

import numpy as np

import mtp2
from mtp2 import progress
from mtp2.cli import main, terminal


def test_a_step_that_reports_nothing_more_is_shown_again_and_again(monkeypatch, capsys):
    shown = threading.Semaphore(0)
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "_LOGGED_SECONDS", 0.01)
    monkeypatch.setattr(terminal, "with_bar", lambda text: (shown.release(), text)[1])
    threads = threading.active_count()
    with terminal.Terminal(quiet=False).listening():
        progress.report("thinking")
        while shown.acquire(blocking=False):
            pass
        assert all(shown.acquire(timeout=60) for _ in range(3))
    assert capsys.readouterr().err.count("] thinking\n") >= 2
    assert threading.active_count() <= threads


def test_every_stage_of_a_command_names_itself(tmp_path):
    np.save(tmp_path / "X.npy", mtp2.datasets.make_grid(16, 200, random_state=0)[0])
    heard = []
    with progress.listening(heard.append):
        assert (
            main(["learn", str(tmp_path / "X.npy"), "--out", str(tmp_path / "g"), "--quiet"]) == 0
        )
    stages = "reading", "preparing", "screening", "testing", "certifying", "modelling", "drawing"
    firsts = [next(k for k, text in enumerate(heard) if stage in text) for stage in stages]
    assert firsts == sorted(firsts)
