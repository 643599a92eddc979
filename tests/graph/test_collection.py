import csv
import io
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mtp2 import Graph, Graphs, InputError, load
from mtp2.graph import check_folder, save

NONE = pd.DataFrame()


def assert_same(loaded, graph):
    assert (loaded.names, loaded.groups) == (graph.names, graph.groups)
    np.testing.assert_equal(loaded.summary, graph.summary)
    np.testing.assert_array_equal(loaded.precision.toarray(), graph.precision.toarray())
    np.testing.assert_array_equal([loaded.mean, loaded.std], [graph.mean, graph.std])
    np.testing.assert_array_equal(loaded.covariance(), graph.covariance())
    for field in ("history", "path", "bootstrap", "edge_tests", "node_details", "pair_tests"):
        if (table := getattr(graph, field)) is None:
            assert getattr(loaded, field) is None
        else:
            pd.testing.assert_frame_equal(getattr(loaded, field), table, check_exact=True)


def rows_of(file):
    with file.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def test_changes_and_the_long_table(make_windows):
    graphs = make_windows()
    january, _, march = graphs.labels
    assert graphs.changes().to_numpy().tolist() == [
        ["b", "c", january, march, -2, 0.001, 2, 0],
        ["a", "d", january, march, 2, 0.04, 0, 2],
    ]
    assert [len(graphs.changes(fdr)) for fdr in (0, 0.01, 1)] == [0, 1, 3]
    table = graphs.to_frame()
    assert list(table) == ["graph", *graphs[0].to_frame()]
    assert table.groupby("graph").size().to_dict() == dict(
        zip(graphs.labels, [3, 3, 4], strict=True)
    )
    with pytest.raises(InputError, match="from 0 to 1"):
        graphs.changes(5)


def test_unlike_graphs_come_back_exactly(learned, full_graph, make_graph, tmp_path):
    members = [learned, full_graph, make_graph(np.zeros((2, 2)))]
    graphs = Graphs(members, ["=a", -1, "c"], {"kind": "groups", "seconds": np.inf}, NONE)
    names = save(graphs, tmp_path, export="graphml")
    assert sorted(names) == sorted(file.name for file in tmp_path.iterdir())
    loaded = load(tmp_path)
    assert loaded.summary == graphs.summary | {"format_version": 4}
    for pair in zip(loaded, members, strict=True):
        assert_same(*pair)
    edges, nodes = rows_of(tmp_path / "edges.csv"), rows_of(tmp_path / "nodes.csv")
    assert [float(row["weight"]) for row in edges] == graphs.to_frame()["weight"].tolist()
    assert [row["graph"] for row in nodes] == ["'=a"] * 24 + ["-1"] * 12 + ["c"] * 2
    assert (nodes[26]["name"], nodes[26]["sign"]) == ("'=1+1", "")
    with zipfile.ZipFile(tmp_path / "graphs_graphml.zip") as archive:
        networks = [nx.read_graphml(io.BytesIO(archive.read(n))) for n in archive.namelist()]
    assert list(map(len, networks)) == [24, 12, 2]


def test_labels_keep_their_types(make_graph, tmp_path):
    times = [pd.Timestamp("2020-06-01 09:30", tz=zone) for zone in (None, "UTC", "Europe/Paris")]
    labels = ["007", "", 7, 7.0, np.inf, True, *times, pd.Timestamp(1)]
    graphs = [make_graph(np.ones((2, 2)))] * len(labels)
    save(Graphs(graphs, labels, {}, NONE), tmp_path, report=False)
    assert list(map(repr, load(tmp_path).labels)) == list(map(repr, labels))


def test_the_differences_come_back(make_windows, tmp_path):
    graphs = make_windows()
    save(graphs, tmp_path, report=False)
    pd.testing.assert_frame_equal(load(tmp_path).differences, graphs.differences, check_exact=True)
    first, _ = rows_of(tmp_path / "changes.csv")
    assert list(first) == list(graphs.changes())
    assert list(first.values())[:5] == ["b", "c", "2020-01-31", "2020-03-31", "-2.0"]


def test_one_graph_and_many_replace_each_other(make_windows, learned, tmp_path):
    (tmp_path / ".unfinished").mkdir()
    for result, kind in [(learned, Graph), (make_windows(), Graphs), (learned, Graph)]:
        check_folder(tmp_path, many=kind is Graphs)
        names = save(result, tmp_path, report=False)
        assert {file.name for file in tmp_path.iterdir()} == {*names, ".unfinished"}
        assert type(load(tmp_path)) is kind


@pytest.mark.parametrize("name", ["changes.csv", "graphs.json", "graphs.npz"])
def test_a_changed_file_is_not_replaced(make_windows, tmp_path, name):
    save(make_windows(), tmp_path, report=False)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        check_folder(tmp_path, many=True)
    with pytest.raises(InputError, match=name):
        save(make_windows(), tmp_path, report=False)
    if name != "changes.csv":
        with pytest.raises(InputError, match=name):
            load(tmp_path)


def test_parts_that_do_not_fit(make_windows):
    graphs = make_windows()
    with pytest.raises(InputError, match="2 labels for 3"):
        Graphs(graphs, "ab", {}, NONE)
    with pytest.raises(InputError, match="tuple"):
        Graphs(graphs[:1], [(1, 2)], {}, NONE)
    with pytest.raises(InputError, match="not among"):
        Graphs(graphs[:2], "ab", {}, graphs.differences)
