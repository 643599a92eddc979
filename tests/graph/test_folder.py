import csv
import hashlib
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mtp2.errors import InputError
from mtp2.graph import load, save


def assert_same(loaded, graph):
    assert loaded.names == graph.names
    assert loaded.groups == graph.groups
    assert isinstance(loaded.precision, sparse.csr_array)
    np.testing.assert_array_equal(loaded.precision.toarray(), graph.precision.toarray())
    np.testing.assert_array_equal([loaded.mean, loaded.std], [graph.mean, graph.std])
    for field in ("history", "path", "bootstrap"):
        pd.testing.assert_frame_equal(
            getattr(loaded, field), getattr(graph, field), check_exact=True
        )
    added = {"format_version": 1, "modularity": pytest.approx(graph.modularity())}
    assert loaded.summary == graph.summary | added


def edit_summary(folder, **changes):
    file = folder / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def test_everything_comes_back(full_graph, tmp_path):
    names = save(full_graph, tmp_path / "a" / "b")
    assert sorted(names) == sorted(file.name for file in (tmp_path / "a" / "b").iterdir())
    assert_same(load(tmp_path / "a" / "b"), full_graph)
    assert "format_version" not in full_graph.summary


def test_further_columns_of_a_table_come_back(full_graph, tmp_path):
    full_graph.path = full_graph.path.assign(converged=[True, False, True], status=list("a=c"))
    save(full_graph, tmp_path, report=False)
    assert_same(load(tmp_path), full_graph)


def test_format_version_1_still_opens(full_graph):
    assert_same(load(Path(__file__).parent / "format_1"), full_graph)


@given(
    st.lists(
        st.tuples(st.text(st.characters() | st.sampled_from("'\"=,\r\n\0")), st.floats()),
        min_size=1,
        max_size=6,
    )
)
def test_any_name_and_number_comes_back(make_graph, rows):
    names, means = map(list, zip(*rows, strict=True))
    graph = make_graph(np.ones((len(rows),) * 2), names, mean=means, groups=names)
    with tempfile.TemporaryDirectory() as folder:
        save(graph, folder, report=False)
        loaded = load(folder)
    assert loaded.names == names
    assert loaded.groups == [name or None for name in names]
    np.testing.assert_array_equal(loaded.mean, means)


@pytest.mark.parametrize("p", [1, 2, 30])
def test_a_graph_without_edges(make_graph, tmp_path, p):
    empty = pd.DataFrame(columns=["i", "j", "frequency", "weight_low", "weight_high"])
    save(make_graph(np.zeros((p, p)), bootstrap=empty), tmp_path, export=["graphml", "gexf"])
    loaded = load(tmp_path)
    assert (len(loaded.names), len(loaded.to_frame()), loaded.history) == (p, 0, None)


def test_other_programs_can_read_the_files(full_graph, tmp_path):
    save(full_graph, tmp_path, report=False)
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary["gap"] == "Infinity"
    assert (sparse.load_npz(tmp_path / "precision.npz") != full_graph.precision).nnz == 0
    edges = pd.read_csv(tmp_path / "edges.csv", converters={"weight": float})
    assert list(edges) == list(full_graph.to_frame())
    assert edges["weight"].tolist() == full_graph.to_frame()["weight"].tolist()


def test_no_cell_is_a_formula(full_graph, tmp_path):
    save(full_graph, tmp_path, report=False)
    for name in ("edges.csv", "nodes.csv", "bootstrap.csv"):
        with (tmp_path / name).open(encoding="utf-8", newline="") as stream:
            cells = [cell for row in csv.reader(stream) for cell in row]
        assert "'=1+1" in cells
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


def test_an_unknown_export_lists_the_known(full_graph, tmp_path):
    with pytest.raises(InputError, match="graphml, gexf"):
        save(full_graph, tmp_path, export=["dot"])


@pytest.mark.parametrize("name", ["summary.json", "nodes.csv", "precision.npz", "bootstrap.csv"])
def test_damage_is_named(full_graph, tmp_path, name):
    save(full_graph, tmp_path, report=False)
    file = tmp_path / name
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(InputError, match=name):
        load(tmp_path)
    file.unlink()
    with pytest.raises(InputError, match=name):
        load(tmp_path)


def test_a_newer_format_is_neither_read_nor_replaced(full_graph, tmp_path):
    save(full_graph, tmp_path, report=False)
    edit_summary(tmp_path, format_version=99)
    with pytest.raises(InputError, match="Upgrade"):
        load(tmp_path)
    with pytest.raises(InputError, match="Upgrade"):
        save(full_graph, tmp_path, report=False)


def test_nothing_is_unpickled(full_graph, tmp_path):
    save(full_graph, tmp_path, report=False)
    np.savez(tmp_path / "precision.npz", format=np.array(["csr"], dtype=object))
    checksums = {f.name: hashlib.sha256(f.read_bytes()).hexdigest() for f in tmp_path.iterdir()}
    edit_summary(tmp_path, sha256=checksums)
    with pytest.raises(InputError, match="allow_pickle=False"):
        load(tmp_path)
