"""Any number of graphs, exactly, in two files.

graphs.npz holds one flat array for each type of number. graphs.json holds everything else, and
says where in those arrays each graph's numbers are.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mtp2.graph.collection import Graphs, Label
from mtp2.graph.covariance import CovarianceModel, entries_of, matrix_of
from mtp2.graph.fields import roots_in
from mtp2.graph.folder import manifest
from mtp2.graph.model import Graph, between_of


def pack(graphs: Graphs, index: Path, numbers: Path) -> None:
    packer = _Packer()
    content = {
        "labels": [_packed_label(label) for label in graphs.labels],
        "graphs": [packer.graph(graph) for graph in graphs],
        "differences": packer.table(graphs.differences),
    }
    packer.write(content, index, numbers)


def unpack(index: Path, numbers: Path, summary: dict[str, Any]) -> Graphs:
    content, unpacker = _opened(index, numbers)
    graphs, labels = map(unpacker.graph, content["graphs"]), map(_unpacked_label, content["labels"])
    return Graphs(graphs, labels, summary, unpacker.table(content["differences"]))


def pack_subjects(graph: Graph, index: Path, numbers: Path) -> None:
    """The part of one graph that is about its subjects, in the same two kinds of file."""
    packer = _Packer()
    packer.write(packer.subjects(graph), index, numbers)


def unpack_subjects(index: Path, numbers: Path) -> dict[str, Any]:
    """As arguments of `Graph`."""
    content, unpacker = _opened(index, numbers)
    return unpacker.subjects(content)


def _opened(index: Path, numbers: Path) -> tuple[dict[str, Any], "_Unpacker"]:
    content = manifest.read_json(index)
    with np.load(numbers) as stored:
        return content, _Unpacker(dict(stored), content["texts"])


class _Packer:
    def __init__(self) -> None:
        self.parts: dict[str, list[np.ndarray]] = defaultdict(list)
        self.filled: Counter[str] = Counter()
        self.texts: dict[Any, int] = {}

    def write(self, content: dict[str, Any], index: Path, numbers: Path) -> None:
        manifest.write_json(index, content | {"texts": list(self.texts)})
        pools: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in self.parts.items()}
        np.savez(numbers, **pools)

    def subjects(self, graph: Graph) -> dict[str, Any]:
        if graph.subject_estimates is None:
            return {}
        entry = {"subject_estimates": self.table(graph.subject_estimates)}
        return entry | ({"between": self.graph(between)} if (between := between_of(graph)) else {})

    def array(self, values: np.ndarray) -> dict[str, Any]:
        if values.dtype.kind not in "biuf":
            codes = [self.texts.setdefault(text, len(self.texts)) for text in values.tolist()]
            return self.array(np.array(codes, dtype=np.int32)) | {"text": True}
        kind = values.dtype.name
        place = {"array": kind, "start": self.filled[kind], "shape": values.shape}
        self.parts[kind].append(values.ravel())
        self.filled[kind] += values.size
        return place

    def matrix(self, matrix: sparse.csr_array) -> dict[str, Any]:
        return {part: self.array(values) for part, values in entries_of(matrix).items()}

    def table(self, table: pd.DataFrame) -> dict[str, Any]:
        return {str(name): self.array(column.to_numpy()) for name, column in table.items()}

    def graph(self, graph: Graph) -> dict[str, Any]:
        entry = {
            "summary": graph.summary,
            "names": self.array(np.array(graph.names, dtype=object)),
            "mean": self.array(graph.mean),
            "std": self.array(graph.std),
            "precision": self.matrix(graph.precision),
        }
        if graph.groups is not None:
            entry["groups"] = self.array(np.array(graph.groups, dtype=object))
        if (roots := roots_in(graph)) is not None:
            entry["roots"] = self.array(roots)
        for field in manifest.TABLES:
            if (table := getattr(graph, field)) is not None:
                entry[field] = self.table(table)
        if graph.covariance_model is not None:
            model = graph.covariance_model.resolved()
            arrays = {name: self.array(values) for name, values in model.arrays().items()}
            entry["covariance"] = {"precision": self.matrix(model.precision)} | arrays
        return entry | self.subjects(graph)


class _Unpacker:
    def __init__(self, arrays: Mapping[str, np.ndarray], texts: list[Any]) -> None:
        self.arrays = arrays
        self.texts = np.array(texts, dtype=object)

    def array(self, place: dict[str, Any]) -> np.ndarray:
        start, shape = place["start"], place["shape"]
        values = self.arrays[place["array"]][start : start + math.prod(shape)].reshape(shape)
        # A copy, so that keeping one graph does not keep the numbers of all.
        return self.texts[values] if place.get("text") else values.copy()

    def matrix(self, entry: dict[str, Any]) -> sparse.csr_array:
        arrays = {part: self.array(place) for part, place in entry.items()}
        return matrix_of(arrays, (len(arrays["indptr"]) - 1,) * 2)

    def table(self, entry: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame({name: self.array(place) for name, place in entry.items()})

    def subjects(self, entry: dict[str, Any]) -> dict[str, Any]:
        estimates, between = entry.get("subject_estimates"), entry.get("between")
        return {
            "subject_estimates": estimates and self.table(estimates),
            "between_graph": between and self.graph(between),
        }

    def graph(self, entry: dict[str, Any]) -> Graph:
        model = None
        tables: Any = {name: self.table(entry[name]) for name in manifest.TABLES if name in entry}
        if stored := entry.get("covariance"):
            arrays = {name: self.array(at) for name, at in stored.items() if name != "precision"}
            model = CovarianceModel.of_arrays(self.matrix(stored["precision"]), arrays)
        return Graph(
            names=self.array(entry["names"]).tolist(),
            precision=self.matrix(entry["precision"]),
            mean=self.array(entry["mean"]),
            std=self.array(entry["std"]),
            summary=entry["summary"],
            groups=self.array(entry["groups"]).tolist() if "groups" in entry else None,
            covariance_model=model,
            correlation_roots=self.array(entry["roots"]) if "roots" in entry else None,
            **self.subjects(entry),
            **tables,
        )


def _packed_label(label: Label) -> Any:
    if not isinstance(label, pd.Timestamp):
        return label
    # A zone without a name comes back as the offset that is part of the time.
    zone = getattr(label.tz, "key", None) or getattr(label.tz, "zone", None)
    return {"time": label.isoformat(), "zone": zone, "unit": label.unit}


def _unpacked_label(stored: Any) -> Label:
    if not isinstance(stored, dict):
        return stored
    time: Any = pd.Timestamp(stored["time"]).as_unit(stored["unit"])
    return time.tz_convert(stored["zone"]) if stored["zone"] else time
