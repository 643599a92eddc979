"""The exports against the rules of their schemas: GraphML 1.0 and GEXF 1.2."""

import re
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

from mtp2.graph import Graph, save

NMTOKEN = re.compile(r"[-.:\w]+")
NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|-?INF"
VALUES = {"double": NUMBER, "long": r"-?\d+", "boolean": "true|false", "string": r"(?s).*"}
GEXF_ATTRIBUTES = {
    "meta": {"lastmodifieddate"},
    "graph": {"defaultedgetype", "idtype", "mode"},
    "attributes": {"class", "mode"},
    "attribute": {"id", "title", "type"},
    "node": {"id", "label"},
    "edge": {"id", "type", "label", "source", "target", "weight"},
    "attvalue": {"for", "value"},
}


def exported(graph, folder, kind):
    save(graph, folder, report=False, export=[kind])
    return folder / f"graph.{kind}"


@pytest.mark.parametrize(("kind", "read"), [("graphml", nx.read_graphml), ("gexf", nx.read_gexf)])
def test_names_and_values_survive(full_graph, make_graph, tmp_path, kind, read):
    network = read(exported(full_graph, tmp_path, kind))
    labels = [label for _, label in network.nodes("label", "")]
    assert labels == [name.replace("\x01", "\\u0001") for name in full_graph.names]
    assert network.nodes["NA"]["group"] == "=A"
    assert network.edges["007", "NA"]["weight"] == 10 / 3
    twins = read(exported(make_graph(np.ones((2, 2)), ["a", "a"]), tmp_path, kind))
    assert [label for _, label in twins.nodes("label")] == ["a", "a"]


def test_an_id_that_replaces_a_name_takes_no_other(make_graph, tmp_path):
    graph = make_graph(np.ones((3, 3)), ["a b", "n0", "Zürich"])
    assert list(nx.read_graphml(exported(graph, tmp_path, "graphml"))) == ["n0_", "n0", "Zürich"]


def test_graphml_keeps_its_schema(full_graph, tmp_path, monkeypatch):
    nodes, more = Graph.nodes, {"weight": np.inf, "is hub": True}
    monkeypatch.setattr(Graph, "nodes", lambda graph: nodes(graph).assign(**more))
    root = ElementTree.parse(exported(full_graph, tmp_path, "graphml")).getroot()
    keys = {key.get("id"): key for key in root.findall("{*}key")}
    ids = [node.get("id") for node in root.iterfind(".//{*}node")]
    assert len(keys) == len(root.findall("{*}key"))
    assert len(set(ids)) == len(full_graph.names)
    assert all(map(NMTOKEN.fullmatch, [*ids, *keys, *(k.get("attr.name") for k in keys.values())]))
    for owner in ("node", "edge"):
        for value in root.iterfind(f".//{{*}}{owner}/{{*}}data"):
            key = keys[value.get("key")]
            assert key.get("for") == owner
            assert re.fullmatch(VALUES[key.get("attr.type")], value.text or "")
    assert all({e.get("source"), e.get("target")} <= set(ids) for e in root.iterfind(".//{*}edge"))


def test_gexf_keeps_its_schema(full_graph, tmp_path):
    root = ElementTree.parse(exported(full_graph, tmp_path, "gexf")).getroot()
    for element in root.iterfind(".//*"):
        assert set(element.attrib) <= GEXF_ATTRIBUTES.get(element.tag.split("}")[1], set())
    types = {column.get("id"): column.get("type") for column in root.iterfind(".//{*}attribute")}
    for value in root.iterfind(".//{*}attvalue"):
        assert re.fullmatch(VALUES[types[value.get("for")]], value.get("value"))


@pytest.mark.parametrize("kind", ["graphml", "gexf"])
def test_what_learn_adds_is_exported(tested_graph, bipartite, tmp_path, kind):
    read = getattr(nx, f"read_{kind}")
    save(tested_graph, tmp_path, report=False, export=kind)
    network = read(tmp_path / f"graph.{kind}")
    assert (network.edges["b", "c"]["q_value"], network.nodes["d"]["cluster"]) == (0.002, 1)
    save(bipartite, tmp_path, report=False, export=kind)
    assert read(tmp_path / f"graph.{kind}").nodes["v3"]["side"] == "leaf\\u0001"
