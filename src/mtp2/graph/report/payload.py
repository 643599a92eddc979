"""The numbers and names that the page's script draws."""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from mtp2.graph.drawing import colours
from mtp2.graph.model import Graph
from mtp2.graph.report.findings import loadings_of
from mtp2.graph.report.stage import Shown, Stage

_STRONGEST, _STRONGEST_OF_MANY = 200, 50
_MAX_CURVE_POINTS = 2000
_TYPES = {"Float32": "<f4", "Int16": "<i2", "Int32": "<i4"}


def payload_of(stage: Stage) -> dict[str, Any]:
    """What all graphs share, and a frame for each."""
    scene, colourings = stage.scene, {}
    if any(stage.groups):
        colourings["group"] = colours.by_group(stage.groups)
    if scene.headings:
        colourings["side"] = colours.by_group(stage.sides, "No side")
    colourings["community"] = colours.by_community(scene.community)
    listed = _STRONGEST if len(stage.shown) == 1 else _STRONGEST_OF_MANY
    strengths = np.concatenate([shown.edges.partial_correlation for shown in stage.shown])
    return {
        "nodes": {
            "name": stage.names,
            "x": scene.points[:, 0].round(2).tolist(),
            "y": scene.points[:, 1].round(2).tolist(),
        },
        "headings": [heading._asdict() for heading in scene.headings],
        "strong": float(np.quantile(np.abs(strengths), 0.98)) if len(strengths) else 1.0,
        "colourings": _colourings(colourings),
        "frames": [_frame(shown, len(stage.names), listed) for shown in stage.shown],
    }


def packed(values: Any, kind: str = "Float32") -> dict[str, str]:
    """For a typed array of JavaScript: smaller than decimal text, and far quicker to write."""
    return {"typed": kind, "bytes": b64encode(np.asarray(values, _TYPES[kind]).tobytes()).decode()}


def numbers(values: Any) -> list[Any]:
    """Seven digits; None where JSON has no number."""
    values = np.asarray(values, dtype=float)
    return [
        float(f"{value:.7g}") if finite else None
        for value, finite in zip(values.tolist(), np.isfinite(values).tolist(), strict=True)
    ]


def _frame(shown: Shown, n_drawn: int, listed: int) -> dict[str, Any]:
    graph, edges, values, position = shown.graph, shown.edges, shown.values, shown.position
    ends = {"i": edges.i, "j": edges.j}
    drawn = {end: packed(position[nodes[shown.ranks]], "Int16") for end, nodes in ends.items()}
    strongest: dict[str, Any] = {key: packed(column[:listed]) for key, column in values.items()}
    for end, nodes in ends.items():
        strongest[end] = [[graph.names[k], int(position[k])] for k in nodes[:listed].tolist()]
    pictures = graph.summary.get("pictures") or {}
    return _nodes(shown, n_drawn) | {
        "totals": {"nodes": len(graph.names), "edges": len(edges.i)},
        "edges": drawn | {key: packed(column[shown.ranks]) for key, column in values.items()},
        "strongest": strongest,
        "pictures": {name: _picture(picture) for name, picture in pictures.items()},
        "history": _curve(graph.history, ["iteration", "seconds", "kkt"]),
        "path": _curve(graph.path, ["alpha", "n_edges", "score"]),
        "frequencies": _frequencies(graph, values),
        "alpha": _finite_or_none(graph.summary.get("alpha")),
        "tol": _finite_or_none(graph.summary.get("tol")),
        "criterion": str(graph.summary.get("criterion") or ""),
    }


def _nodes(shown: Shown, n_drawn: int) -> dict[str, Any]:
    """A node that this graph lacks has the degree -1."""
    graph, is_drawn = shown.graph, shown.position >= 0

    def staged(values: Any, absent: float) -> np.ndarray:
        result = np.full(n_drawn, absent)
        result[shown.position[is_drawn]] = np.asarray(values)[is_drawn]
        return result

    details = pd.DataFrame() if graph.node_details is None else graph.node_details
    sign = staged(details["sign"], 1) if "sign" in details else np.ones(n_drawn)
    loadings = [staged(loading, 0.0) for loading in loadings_of(graph)]
    degree = staged(shown.edges.degrees(len(graph.names)), -1)
    colourings = {}
    if "cluster" in details:
        colourings["cluster"] = colours.by_cluster(staged(details["cluster"], -1))
    if (sign < 0).any():
        colourings["sign"] = colours.by_sign(sign)
    colourings |= {f"factor {k}": colours.by_loading(v) for k, v in enumerate(loadings, 1)}
    idle = set(graph.summary.get("set_aside") or ())
    is_idle = (staged([name in idle for name in graph.names], 0) > 0) & (degree == 0)
    return {
        "degree": packed(degree, "Int32"),
        "flipped": np.flatnonzero(sign < 0).tolist(),
        "setAside": np.flatnonzero(is_idle).tolist(),
        "loadings": [packed(loading) for loading in loadings],
        "colourings": _colourings(colourings),
    }


def _finite_or_none(value: object) -> float | None:
    return numbers([value])[0] if isinstance(value, int | float | np.floating) else None


def _colourings(colourings: dict[str, colours.Colouring]) -> dict[str, Any]:
    return {
        key: colouring._asdict() | {"category": packed(colouring.category, "Int16")}
        for key, colouring in colourings.items()
    }


def _picture(picture: dict[str, Any]) -> dict[str, Any]:
    return picture | {"curves": {name: numbers(y) for name, y in picture["curves"].items()}}


def _curve(table: pd.DataFrame | None, columns: list[str]) -> dict[str, Any] | None:
    if table is None or table.empty:
        return None
    rows = np.linspace(0, len(table) - 1, min(len(table), _MAX_CURVE_POINTS)).round().astype(int)
    return {key: numbers(table[key].to_numpy(float)[rows]) for key in columns if key in table}


def _frequencies(graph: Graph, values: dict[str, np.ndarray]) -> dict[str, list[int]] | None:
    """Counts of pairs in ten equal bins of selection frequency."""
    if graph.bootstrap is None:
        return None

    def counts(frequency: np.ndarray) -> np.ndarray:
        known = frequency[np.isfinite(frequency)]
        return np.bincount(np.clip(known * 10 + 1e-9, 0, 9).astype(int), minlength=10)

    in_graph = counts(values["frequency"])
    others = counts(graph.bootstrap["frequency"].to_numpy(float)) - in_graph
    return {"edges": in_graph.tolist(), "others": others.tolist()}
