"""Folders that were written once, and are never written again: each must go on opening whole."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mtp2 import InputError
from mtp2.graph import load, save

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", ["1", "2", "3", "4", "4_many", "4_memory", "5", "5_subjects"])
def test_nothing_is_lost_on_opening(version, tmp_path):
    stored = HERE / f"format_{version}"
    result = load(stored)
    assert result.summary["format_version"] == int(version[0])
    made = {*save(result, tmp_path)} - {"report.html", "methods.txt"}
    assert made == {file.name for file in stored.iterdir()} - {"methods.txt"}
    assert (tmp_path / "methods.txt").read_text("utf-8") == result.methods() + "\n"
    for file in stored.glob("*.csv"):
        table, again = (pd.read_csv(path) for path in (file, tmp_path / file.name))
        if result.summary.get("n_factors"):  # it used to leave out what the factors explain
            table = table.drop(columns="predictability", errors="ignore")
        pd.testing.assert_frame_equal(again[list(table)], table, rtol=1e-12, atol=0)
    summary, again = (json.loads((at / "summary.json").read_bytes()) for at in (stored, tmp_path))
    for key in summary.keys() - {"sha256", "modularity"}:
        assert again[key] == summary[key]


def test_a_learned_graph():
    graph = load(HERE / "format_2")
    assert graph.names == ["a", "007", "=c", "Zürich", "e, f", "g", "flat"]
    assert graph.nodes()["sign"].tolist() == [1, 1, -1, 1, 1, 1, 1]
    assert graph.to_frame()["n_rows"].tolist() == [170, 200, 170, 200]
    assert graph.covariance()[[0, 0, 2, 6], [0, 2, 3, 6]] == pytest.approx(
        [1.880399254531854, -1.373042666102048, -1.9054693318945048, 0]
    )


def test_many_graphs():
    graphs = load(HERE / "format_3")
    assert graphs.labels == list(pd.to_datetime(["2020-07-18", "2021-02-03", "2021-08-22"]))
    assert [graph.summary["set_aside"] for graph in graphs] == [["late"], [], []]
    (change,) = graphs.changes().to_numpy().tolist()
    assert change[:4] == ["007", "=c", *graphs.labels[1:]]
    assert graphs[2].covariance()[0, 1] == pytest.approx(0.7874845913426408)


def test_negative_ties_and_a_model_of_rows():
    graph = load(HERE / "format_4")
    assert graph.pairs().query("is_edge and partial_correlation < 0")["target"].tolist() == ["=c"]
    rows = [[0, 0, 0, 0, 50, 0], [np.nan, 1, 0, 2, np.nan, 1], [0, 0, 0, 0, 51, 0]]
    assert graph.impute(rows)[1, [0, 4]] == pytest.approx([1.086083249980749, 50.871310570144594])
    assert load(HERE / "format_4_many")[1].impute([1, np.nan, 1, 0])[1] == pytest.approx(
        0.1535720013902362
    )


def test_a_model_of_rows_with_memory():
    graph = load(HERE / "format_4_memory")
    rows = [[20, 20, 20, 20], [23, 20, 21, 20], [np.nan, 20, 21, 19], [23, 21, 20, 20]]
    fills = [graph.impute(rows, memory=memory)[2, 0] for memory in ("on", "off")]
    assert fills[1] == pytest.approx(20.25842918175507)
    # These two are from the smoother of the version that wrote the folder.
    assert fills[0] == pytest.approx(22.838704058522158, abs=0.05)
    assert graph.residuals(rows, "on")[[0, 3], [0, 2]] == pytest.approx([-6.72, -3.58], rel=0.1)
    assert graph.residuals(rows)[1] == pytest.approx([4.08, -2.25, -0.76, -0.58], abs=0.005)


def test_lagged_edges_modules_and_a_model_in_time():
    graph = load(HERE / "format_5")
    first = graph.lagged().query("source != target").iloc[0].tolist()
    assert first[:4] == ["a", "e", 1, pytest.approx(0.31112132614026317)]
    assert graph.modules().tolist() == [0, 0, 0, 1, 1, 1]
    forecast = graph.forecast(np.array([[21.0, 20, 20, 20, 20, 20]] * 2))
    assert forecast[0, [0, 4]] == pytest.approx([20.56809723, 20.31948741])
    rows = 20 + 0.5 * np.random.default_rng(0).normal(size=(30, 6))
    rows[10, 2] = 40
    assert graph.alarms(rows).iloc[:, :4].to_numpy().tolist() == [["c", 10, 10, "spike"]]


def test_subjects():
    graph = load(HERE / "format_5_subjects")
    first = graph.by_subject().iloc[0].tolist()
    assert first[:4] == ["000", "d", "e", pytest.approx(0.5792635607632098)]
    assert graph.between().names == graph.names


def test_true_is_no_number_of_rows():
    graph = load(HERE / "format_5")
    with pytest.raises(InputError, match="n is True"):
        graph.sample(True)
    with pytest.raises(InputError, match="steps is True"):
        graph.forecast(np.full((2, 6), 20.0), steps=True)
