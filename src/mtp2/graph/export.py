"""GraphML and GEXF, for Gephi and Cytoscape."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mtp2.graph.model import Graph
from mtp2.graph.record import record_of

EXPORT_FORMATS = ("graphml", "gexf")

_ILLEGAL_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# GraphML's ids and attribute names are NMTOKENs. Editions of XML differ on what a letter is, so
# these are the Latin, Greek, Cyrillic, kana, Chinese and Korean ones that all accept.
_NO_TOKEN = re.compile("[^-.:_0-9A-Za-zÀ-ÖØ-öø-ıĴ-ľŁ-ňŊ-žΑ-ΡΣ-Ωα-ωЁА-яёぁ-んァ-ヶ一-龥가-힣]")
# Python's spellings, and those of XML Schema.
_SPELLINGS = {"True": "true", "False": "false", "inf": "INF", "-inf": "-INF"}


def printable(text: str) -> str:
    """Spell out the control characters that XML and fonts cannot hold."""
    return _ILLEGAL_IN_XML.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def write_export(graph: Graph, file: Path, kind: str, lagged: bool = False) -> None:
    import networkx

    labels = [printable(name) for name in graph.names]
    ids = _ids(labels, kind)
    groups = None if graph.groups is None else [g and printable(g) for g in graph.groups]
    sides = {"sides": [printable(str(side)) for side in record_of(graph).sides]}
    renamed = replace(graph, names=ids, groups=groups, summary=graph.summary | sides)
    network: Any = renamed.to_networkx(lagged)
    if lagged:  # both formats take a key for the edge's id, which must be unique
        edges = [(i, j, f"e{k}", values) for k, (i, j, values) in enumerate(network.edges.data())]
        network.clear_edges()
        network.add_edges_from(edges)
    networkx.set_node_attributes(network, dict(zip(ids, labels, strict=True)), "label")
    buffer = io.BytesIO()
    if kind == "graphml":
        _write_graphml(network, buffer)
        data = buffer.getvalue()
    else:
        networkx.write_gexf(network, buffer)
        # NetworkX gives the graph a name, which GEXF's schema does not allow.
        data = re.sub(rb'(<graph [^>]*) name=""', rb"\1", buffer.getvalue(), count=1)
    # An XML parser would read a bare carriage return as a line feed.
    file.write_bytes(data.replace(b"\r", b"&#13;"))


def _ids(labels: list[str], kind: str) -> list[str]:
    """The names themselves, wherever the format allows them."""
    taken = set(labels)
    if len(taken) < len(labels):
        return [f"n{position}" for position in range(len(labels))]
    ids = []
    for position, label in enumerate(labels):
        if kind == "graphml" and (not label or _NO_TOKEN.search(label)):
            label = f"n{position}"
            while label in taken:
                label += "_"
        ids.append(label)
    return ids


def _write_graphml(network: Any, buffer: io.BytesIO) -> None:
    from networkx.readwrite.graphml import GraphMLWriter

    writer = GraphMLWriter()
    writer.add_graph_element(network)
    root: ElementTree.Element = writer.xml
    keys = {key.attrib["id"]: key for key in root.iter("key")}
    taken: set[str] = set()
    for key in keys.values():
        name = _NO_TOKEN.sub("_", key.attrib["attr.name"])
        key.set("attr.name", name)
        # Nodes and edges share one space of ids for their attributes.
        key.set("id", name if name not in taken else f"{name}.{key.attrib['id']}")
        taken.add(name)
    for value in root.iter("data"):
        key = keys[value.attrib["key"]]
        value.set("key", key.attrib["id"])
        if key.attrib["attr.type"] != "string":
            value.text = _SPELLINGS.get(value.text or "", value.text)
    writer.dump(buffer)
