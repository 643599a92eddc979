"""Real signals to real processes. Each process waits at a chosen report until it is signalled."""

import os
import signal
import subprocess
import sys

import pandas as pd
import pytest
import reference

import mtp2
from mtp2 import progress, stopping
from mtp2.datasets import make_barabasi_albert

pytestmark = pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
TABLE = pd.DataFrame(make_barabasi_albert(30, 400, degree=2, random_state=0)[0]).add_prefix("x")
WAITING = """
import sys
from mtp2 import progress
from mtp2.cli import main

def wait(activity, moments=[sys.argv[1]]):
    if moments and moments[0] in activity:
        print(moments.pop(), flush=True)
        sys.stdin.read()

with progress.listening(wait):
    sys.exit(main([*sys.argv[2:], "data.csv", "--out", "out", "--no-report", "--quiet"]))
"""
SIGNALLED_AT_AN_EVENT = """
import atexit, os, runpy, signal, sys

event, ending = sys.argv.pop(1), sys.argv.pop(1)
moments = [event]

def signal_once(name, details):
    if name in moments and str(details[0]).endswith(ending):
        moments.clear()
        os.kill(os.getpid(), signal.SIGINT)

sys.addaudithook(signal_once)
atexit.register(sys.audit, "exit", "")
runpy.run_module("mtp2", run_name="__main__")
"""


def signalled_at(event, ending, *arguments):
    call = [sys.executable, "-c", SIGNALLED_AT_AN_EVENT, event, ending, *map(str, arguments)]
    ended = subprocess.run(call, capture_output=True, text=True)
    return ended.returncode, ended.stderr.strip()


@pytest.fixture
def interrupted(tmp_path):
    TABLE.to_csv(tmp_path / "data.csv", index=False)

    def run(flags, moment, *signals):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(
            [sys.executable, "-c", WAITING, moment, *flags.split()],
            cwd=tmp_path,
            text=True,
            start_new_session=True,
            **pipes,
        ) as process:
            assert process.stdout.readline().strip() == moment
            heard = ""
            for number in signals:
                os.killpg(process.pid, number)  # as a terminal does, to the workers too
                heard += process.stderr.readline() + process.stderr.readline()
            process.stdin.close()
            heard += process.stderr.read()
        return process.returncode, heard

    return run


def test_sigterm_writes_an_iterate_that_resumes(interrupted, command):
    status, text = interrupted("fit --solver fpn", "iteration 5,", signal.SIGTERM)
    first = mtp2.load("out").summary
    assert (status, first["status"], first["converged"]) == (143, "stopped", False)
    assert "Resume with --init out" in text
    assert command("fit", "data.csv", "--solver fpn --init out --no-report")[0] == 0
    resumed = mtp2.load("out")
    assert resumed.history.objective[0] == pytest.approx(first["objective"])
    assert 0 < first["objective"] - resumed.summary["objective"] <= first["gap"]
    assert reference.kkt(resumed.precision, reference.correlation(TABLE)) < 2e-8


def test_a_converged_folder_is_never_replaced(interrupted, command, tmp_path):
    for name in ("out", "out-unfinished"):
        assert command("fit", "data.csv", f"--no-report --out {name}")[0] == 0
    before = {file: file.read_bytes() for file in tmp_path.glob("out*/*")}
    status, text = interrupted("learn", "searching", signal.SIGINT)
    assert (status, "is in out-unfinished-2, and out is as it was" in text) == (130, True)
    assert {file: file.read_bytes() for file in before} == before
    assert mtp2.load("out-unfinished-2").summary["status"] == "stopped"


def test_windows_resume_from_the_graphs_that_were_finished(interrupted, command, tmp_path):
    assert interrupted("learn --window 100", "2 of 4", signal.SIGINT)[0] == 130
    assert (len(mtp2.load("out")), mtp2.load("out").summary["converged"]) == (2, False)
    status, text = command("learn", "data.csv", "--window 100 --no-report")
    assert (status, len(mtp2.load("out")), "Took 2 finished graph(s)" in text) == (0, 4, True)
    assert not (tmp_path / "out" / ".unfinished").exists()


def test_the_bootstrap_keeps_the_resamples_that_its_workers_finished(interrupted, tmp_path):
    status, text = interrupted("fit --bootstrap 500 --jobs 2", "resample 4 of", signal.SIGINT)
    graph = mtp2.load(tmp_path / "out")
    assert (status, graph.summary["n_bootstrap"], graph.summary["converged"]) == (130, 3, False)
    assert set((3 * graph.to_frame().frequency).round(9)) <= {0, 1, 2, 3}
    assert "Stopped after 3 of 500 resamples" in text


@pytest.mark.parametrize(("moment", "count"), [("iteration 1,", 2), ("correlating", 1)])
def test_it_leaves_at_once_when_asked_twice_or_before_any_solve(
    interrupted, tmp_path, moment, count
):
    status, text = interrupted("fit", moment, *[signal.SIGINT] * count)
    assert (status, text.strip().endswith("mtp2: interrupted")) == (130, True)
    assert not (tmp_path / "out").exists()


def test_the_first_and_last_instants_print_no_traceback():
    for module in ("typing", "argparse"):
        assert signalled_at("import", module, "--version") == (-signal.SIGINT, "")
    assert signalled_at("exit", "", "--version") == (-signal.SIGINT, "")
    assert signalled_at("import", "numpy", "apply", "a", "b", "--out", "c") == (
        130,
        "mtp2: interrupted",
    )


def test_an_interrupted_apply_clears_its_files_away(command, tmp_path):
    assert command("fit", TABLE, "--no-report")[0] == 0
    arguments = "apply", "out", "data.csv", "--out", "applied", "--quiet"
    assert signalled_at("open", "residuals.csv", *arguments) == (130, "mtp2: interrupted")
    assert not (tmp_path / "applied").exists()


@pytest.mark.parametrize(
    ("options", "moment"),
    [
        ({}, "iteration 2,"),
        ({}, "alpha 12 of"),
        ({}, "scoring"),
        ({"penalty": "l1"}, "alpha 7 of"),
        ({"criterion": "cv"}, "fold 1 of"),
        ({"criterion": "stars"}, "subsample 2 of"),
        ({"bootstrap": 5}, "resample 1 of"),
    ],
)
def test_choosing_alpha_stops_soon_with_a_graph(options, moment):
    late = []

    def listen(activity):
        if stopping.requested() and activity.endswith("certifying"):
            late.append(activity)
        if moment in activity:
            stopping.request()

    try:
        with progress.listening(listen), pytest.warns(mtp2.ConvergenceWarning):
            graph = mtp2.fit(TABLE, "auto", **options)
    finally:
        stopping.clear()
    assert (graph.summary["status"], graph.summary["converged"]) == ("stopped", False)
    assert graph.summary["n_edges"] > 20
    assert len(late) <= 2
    assert mtp2.fit(TABLE, "auto", init=graph).summary["converged"]
