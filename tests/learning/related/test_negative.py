"""With negative="keep", everything that shows an edge shows its sign."""

import io
from zipfile import ZipFile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.graph import save

HALVES = {"groups": {"by": np.arange(3000) // 1500}, "windows": {"window": 1500}}


@pytest.fixture(scope="module")
def samples(sim):
    """The edge 0-1 is negative throughout, and 7-8 turns negative half way."""
    rng, parts, truth = np.random.default_rng(0), [], sim.grid(9)
    for edge in ((0, 1), (7, 8)):
        truth[edge] = truth[edge[::-1]] = -truth[edge]
        parts.append(sim.draw(truth, 1500, rng))
    return np.vstack(parts)


@pytest.fixture(scope="module", params=HALVES)
def graphs(request, samples):
    return mtp2.learn_each(samples, negative="keep", **HALVES[request.param])


def negative(edges):
    return sorted(edges.query("weight < 0")[["source", "target"]].astype(int).to_numpy().tolist())


def test_tables_and_changes(graphs):
    assert [negative(graph.to_frame()) for graph in graphs] == [[[0, 1]], [[0, 1], [7, 8]]]
    assert (graphs.to_frame().query("weight < 0")["partial_correlation_high"] < 0).all()
    (change,) = graphs.changes().itertuples()
    assert (change.source, change.target) == ("7", "8")
    assert change.difference < change.second_weight < 0 < change.first_weight


def test_folders_and_exports(graphs, tmp_path):
    save(graphs, tmp_path, report=False, export=["graphml", "gexf"])
    loaded, expected = mtp2.load(tmp_path), [[0, 1], [7, 8]]
    assert loaded.summary["format_version"] == 4
    pd.testing.assert_frame_equal(loaded.to_frame(), graphs.to_frame())
    assert negative(pd.read_csv(tmp_path / "edges.csv")) == [[0, 1], *expected]
    assert pd.read_csv(tmp_path / "changes.csv")["second_weight"].item() < 0
    networks = [loaded[1].to_networkx()]
    for kind in ("graphml", "gexf"):
        with ZipFile(tmp_path / f"graphs_{kind}.zip") as archive:
            file = io.BytesIO(archive.read(archive.namelist()[1]))
        networks.append(getattr(nx, f"read_{kind}")(file))
    for network in networks:
        assert negative(nx.to_pandas_edgelist(network)) == expected


def test_what_needs_positive_weights_says_so(samples):
    for options in ({"n_clusters": 2}, {"model": "laplacian"}):
        with pytest.raises(mtp2.InputError, match=r"need positive edges|cannot have negative"):
            mtp2.learn(samples, negative="keep", **options)
    pytest.importorskip("pygsp")
    with pytest.raises(mtp2.InputError, match="PyGSP needs positive weights, and 1 edge"):
        mtp2.learn(samples[:1500], negative="keep").to_pygsp()
