"""A real cluster of worker processes on this machine, started here."""

import os
import signal

import joblib
import numpy as np
import pandas as pd
import pytest
import reference
from distributed import Client, LocalCluster

import mtp2
from mtp2 import progress
from mtp2.cli import main
from mtp2.problem.streaming import Screener
from mtp2.samples import moments

SAMPLES = reference.factor_samples(400, 60)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_command_streams_tiles_through_a_scheduler(client, tmp_path, monkeypatch):
    monkeypatch.setattr(moments, "Screener", lambda source, _, *rest: Screener(source, 10, *rest))
    np.save(tmp_path / "X.npy", SAMPLES)
    fit, before = ["fit", str(tmp_path / "X.npy"), "--solver", "newton", "--out"], tasks_run(client)
    assert main([*fit, str(tmp_path / "here")]) == 0
    assert main([*fit, str(tmp_path / "there"), "--scheduler", client.scheduler.address]) == 0
    assert tasks_run(client) > before
    here, there = (mtp2.load(tmp_path / name).precision.toarray() for name in ("here", "there"))
    np.testing.assert_array_equal(here != 0, there != 0)
    np.testing.assert_allclose(here, there, atol=1e-7)


def test_a_worker_killed_mid_run_changes_nothing(client):
    X, killed = SAMPLES[:, :60], []
    victim = next(iter(client.run(os.getpid).values()))

    def kill_once(text):
        if text.startswith("resample 3 ") and not killed:
            os.kill(victim, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
            killed.append(victim)

    with joblib.parallel_config(backend="dask", n_jobs=-1), progress.listening(kill_once):
        spread = mtp2.bootstrap(X, 40)
    assert killed
    pd.testing.assert_frame_equal(spread, mtp2.bootstrap(X, 40))


def test_windows_survive_the_death_of_a_worker(client, tmp_path):
    X, killed = mtp2.datasets.make_grid(16, 480, random_state=0)[0], []
    client.wait_for_workers(2, timeout=60)
    victim = next(iter(client.run(os.getpid).values()))

    def kill_once(text):
        if "windows: 1 of" in text and not killed:
            os.kill(victim, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
            killed.append(victim)

    with joblib.parallel_config(backend="dask", n_jobs=-1), progress.listening(kill_once):
        spread = mtp2.learn_each(X, window=120, step=60, checkpoint=tmp_path)
    assert killed
    assert len(list(tmp_path.iterdir())) == len(spread) == 7
    here = mtp2.learn_each(X, window=120, step=60)
    pd.testing.assert_frame_equal(spread.to_frame(), here.to_frame(), rtol=1e-9)
    pd.testing.assert_frame_equal(spread.differences, here.differences, rtol=1e-9)


def test_learn_screens_on_the_cluster_and_finds_the_same_graph(client, monkeypatch):
    monkeypatch.setattr("mtp2.samples.scatter.HELD_UP_TO", 0)
    client.wait_for_workers(2, timeout=60)
    X, before = mtp2.datasets.make_grid(100, 200, random_state=0)[0], tasks_run(client)
    with joblib.parallel_config(backend="dask", n_jobs=-1):
        there = mtp2.learn(X).precision
    assert tasks_run(client) > before
    assert abs(there - mtp2.learn(X).precision).max() < 1e-9
