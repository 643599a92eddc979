import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from mtp2.graph import Graphs, load, save
from mtp2.graph.rates import rate_of
from mtp2.graph.record import Record
from mtp2.graph.report import stage
from mtp2.graph.report.certificate import verdict_of
from mtp2.graph.report.evidence import evidence_of


@pytest.mark.parametrize(
    ("status", "converged", "tone", "words"),
    [
        ("converged", True, "good", "is the optimum"),
        ("rounding_floor", True, "good", "rounding"),
        ("max_iter", False, "bad", "iterations"),
        ("max_time", False, "bad", "time limit"),
        ("stalled", False, "bad", "no more progress"),
        ("stopped", False, "bad", "was stopped"),
    ],
)
def test_each_status_is_put_in_words(status, converged, tone, words):
    verdict = verdict_of(
        Record({"status": status, "converged": converged, "kkt": 1e-9, "gap": 1.21e-7})
    )
    assert verdict.tone == tone
    assert words in " ".join(verdict.sentences)
    assert "within 1.3e-07" in " ".join(verdict.sentences)


def test_what_is_certified_of_a_clustered_laplacian(tested_graph, tmp_path):
    save(tested_graph, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "every row of the matrix sums to zero" in page
    assert "split into 2 clusters is not certified" in page
    assert "on the correlation scale" not in page
    loaded = load(tmp_path)
    assert (loaded.summary["model"], loaded.summary["format_version"]) == ("laplacian", 2)
    expected = [4 / 28**0.5, 2 / 6**0.5, 3 / 21**0.5, 1 / 3**0.5]
    np.testing.assert_allclose(loaded.to_frame()["partial_correlation"], sorted(expected)[::-1])


def test_an_empty_graph_says_what_its_rows_could_show():
    summary = {"fdr": 0.1, "n_tested_pairs": 45, "detectable_partial_correlation": 0.4321}
    evidence = evidence_of(Record(summary), np.empty(0))
    assert evidence.headline == "No edge at a nominal false discovery rate of 10%"
    assert "partial correlation of 0.43 " in evidence.sentences[-1]


@pytest.mark.parametrize("q_values", [[0.01], [0.01, 0.5]])
def test_where_q_values_only_rank_the_badge_says_so_and_is_not_green(q_values):
    summary = {"fdr": 0.05, "treatments": [{"name": "background", "text": ""}], "n_clusters": 2}
    evidence = evidence_of(Record(summary), np.array(q_values))
    assert evidence.headline.startswith(f"1 edge at {rate_of(0.05, [Record(summary)])}")
    assert "only rank" in evidence.headline
    assert evidence.tone != "good"


def test_a_loose_tolerance_is_not_called_exact():
    verdict = verdict_of(
        Record({"status": "converged", "converged": True, "kkt": 0.004, "tol": 0.01})
    )
    assert verdict.headline == "Solved to a loose tolerance"


def test_an_unfinished_run_claims_no_support():
    assert evidence_of(Record({"fdr": 0.05, "converged": False}), np.zeros(3)).tone == "warn"


def test_many_graphs_share_a_limit_on_edges(make_grid, monkeypatch):
    monkeypatch.setattr(stage, "_MAX_EDGES_IN_ALL", 60)
    shown = stage.stage_of([make_grid(5, 5), make_grid(2, 2)]).shown
    assert [len(each.ranks) for each in shown] == [30, 4]


def test_a_run_stopped_before_its_first_graph(tmp_path):
    summary = {"status": "stopped", "skipped": [{"label": "a", "reason": "Not reached."}]}
    save(Graphs([], [], summary, pd.DataFrame()), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Stopped early" in page
    assert "<li>a: Not reached.</li>" in page


def test_variables_are_matched_by_name(make_graph):
    graphs = [make_graph(np.ones((3, 3)), list(names)) for names in ("aba", "caa")]
    pooled = stage.stage_of(graphs)
    assert pooled.names == list("abac")
    assert pooled.shown[1].position.tolist() == [3, 0, 2]


def test_saving_imports_nothing_heavy(make_sectors, tmp_path):
    save(make_sectors(), tmp_path, report=False)
    code = (
        "import sys; from mtp2.graph import load, save; save(load(sys.argv[1]), sys.argv[1]);"
        "heavy = {'plotly', 'networkx', 'matplotlib', 'sklearn', 'numba', 'scipy.spatial'};"
        "print(*heavy & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, check=True)
    assert run.stdout.split() == []
    assert (tmp_path / "report.html").is_file()
