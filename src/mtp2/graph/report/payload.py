"""The numbers and names that the page's script draws."""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from mtp2.graph.columns import module_table, node_values
from mtp2.graph.drawing import colours
from mtp2.graph.drawing.names import short_names
from mtp2.graph.drawing.scene import MAX_EDGES
from mtp2.graph.edges import is_lone
from mtp2.graph.folder.cells import text_cell
from mtp2.graph.lagged import LAGGED_VALUES
from mtp2.graph.methods import model_caption
from mtp2.graph.model import Graph, negative_ties
from mtp2.graph.record import record_of
from mtp2.graph.report.evidence import evidence_of
from mtp2.graph.report.stage import Shown, Stage
from mtp2.graph.report.subjects import subject_values

_MAX_CURVE_POINTS = 2000
_MAX_NEGATIVE_TIES = 5000
_TYPES = {"Float64": "<f8", "Float32": "<f4", "Int32": "<i4", "Int16": "<i2", "Uint8": "u1"}
# A filter must divide the edges exactly as it would those of edges.csv.
_FILTERED = {"partial_correlation", "weight", "q_value", "frequency"}
_NODE_COLUMNS = (
    *("sign", "cluster", "community", "predictability", "factor_"),
    *("strength", "in_strength", "out_strength", "expected_influence", "bridge_strength"),
    *("module", "membership"),
)


def payload_of(stage: Stage) -> dict[str, Any]:
    """What all graphs share, and a frame for each."""
    scene, colourings = stage.scene, {}
    if any(stage.groups):
        colourings["group"] = colours.by_group(stage.groups)
    if scene.headings:
        colourings["side"] = colours.by_group(stage.sides, "No side")
    if len(stage.shown) > 1:
        colourings["pooled community"] = colours.by_community(scene.community, "Pooled community")
    frames = [_frame(k, stage) for k in range(len(stage.shown))]
    offered = dict.fromkeys([*colourings, *(key for each in frames for key in each["colourings"])])
    strengths = np.concatenate([shown.edges.partial_correlation for shown in stage.shown])
    strengths = strengths[~is_lone(strengths)]
    return {
        "nodes": {
            "name": stage.names,
            "label": short_names(stage.names),
            "cell": [text_cell(name) for name in stage.names],
            "x": scene.points[:, 0].round(2).tolist(),
            "y": scene.points[:, 1].round(2).tolist(),
        },
        "headings": [heading._asdict() for heading in scene.headings],
        "discs": _discs(stage),
        "strong": float(np.quantile(np.abs(strengths), 0.98)) if len(strengths) else 1.0,
        "colourings": _colourings(colourings),
        # Clusters and modules come first: they are what was asked for.
        "colourBy": sorted(offered, key=lambda key: key not in ("cluster", "module")),
        "frames": frames,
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


def _discs(stage: Stage) -> list[dict[str, Any]]:
    """Their sizes count the variables that are not drawn too."""
    if not stage.scene.discs:
        return []
    graph = stage.shown[0].graph
    table = module_table(graph).set_index("module")
    sizes = {**table["size"], -1: len(graph.names) - table["size"].sum()}
    return [
        disc._asdict()
        | {"category": disc.module % (len(table) + 1), "size": int(sizes[disc.module])}
        | {"hubs": short_names(table["hubs"].get(disc.module, []), 16)}
        for disc in stage.scene.discs
    ]


def _frame(position: int, stage: Stage) -> dict[str, Any]:
    shown, names = stage.shown[position], stage.names
    subjects = subject_values(shown, len(stage.shown))
    graph, summary = shown.graph, record_of(shown.graph)
    return _nodes(shown, len(names)) | {
        "position": position,
        "totals": {"nodes": len(graph.names), "edges": len(shown.edges.i)}
        | {"lagged": summary.n_lagged_edges if summary.lags else None},
        "lagged": _lagged(shown),
        "edges": _edges(shown),
        "subjects": subjects and {"labels": subjects[0], "values": packed(subjects[1])},
        "negativeTies": _negative_ties(graph, names),
        "support": evidence_of(summary, shown.values.get("q_value")).headline,
        "model": model_caption(summary),
        "pictures": {name: _picture(picture) for name, picture in summary.pictures.items()},
        "history": _curve(graph.history, ["iteration", "seconds", "kkt"]),
        "path": _curve(graph.path, ["alpha", "n_edges", "score"]),
        "frequencies": _frequencies(graph, shown.values),
        **{key: _finite_or_none(graph.summary.get(key)) for key in ("alpha", "tol", "fdr")},
        "criterion": str(summary.criterion or ""),
    }


def _edges(shown: Shown) -> dict[str, Any]:
    drawn = shown.edges.take(shown.ranks)
    columns = {end: packed(shown.position[getattr(drawn, end)], "Int16") for end in "ij"}
    for key, column in shown.values.items():
        kind = "Uint8" if column.dtype == bool else "Float64" if key in _FILTERED else "Float32"
        is_void = is_lone(drawn.partial_correlation) & key.startswith("partial_correlation")
        columns[key] = packed(np.where(is_void, np.nan, column[shown.ranks]), kind)
    return columns


def _lagged(shown: Shown) -> dict[str, Any] | None:
    if (tests := shown.graph.lagged_tests) is None:
        return None
    tests = tests.assign(**{end: shown.position[tests[end].to_numpy(int)] for end in "ij"})
    tests = tests[(tests["i"] >= 0) & (tests["j"] >= 0)].head(MAX_EDGES)
    columns = {key: packed(tests[key], "Int16") for key in ("i", "j", "lag")}
    return columns | {key: packed(tests[key], "Float64") for key in LAGGED_VALUES}


def _negative_ties(graph: Graph, names: list[str]) -> list[dict[str, Any]]:
    """Those that are no edges."""
    if graph.pair_tests is None:
        return []
    ties = negative_ties(graph)
    ties = between_drawn(ties[~ties["is_edge"]], names).head(_MAX_NEGATIVE_TIES)
    rows = zip(ties["i"], ties["j"], numbers(ties["partial_correlation"]), strict=True)
    return [{"pair": [int(i), int(j)], "value": value} for i, j, value in rows]


def between_drawn(pairs: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The rows whose `source` and `target` are drawn, with their positions `i` and `j`."""
    position = {name: k for k, name in reversed(list(enumerate(names)))}
    placed = pairs.assign(i=pairs["source"].map(position), j=pairs["target"].map(position))
    return placed.dropna(subset=["i", "j"])


def _nodes(shown: Shown, n_drawn: int) -> dict[str, Any]:
    """A node that this graph lacks has the degree -1."""
    graph, is_drawn = shown.graph, shown.position >= 0

    def staged(values: Any, absent: float) -> np.ndarray:
        result = np.full(n_drawn, absent)
        result[shown.position[is_drawn]] = np.asarray(values)[is_drawn]
        return result

    values = node_values(graph, shown.edges)
    table = {key: staged(v, np.nan) for key, v in values.items() if key.startswith(_NODE_COLUMNS)}
    table["degree"] = staged(values["degree"], -1)
    colourings = {"community": colours.by_community(staged(values["community"], -1))}
    for key in filter(table.__contains__, ("cluster", "module")):
        colourings[key] = colours.by_number(staged(values[key], -1), key)
    if "sign" in table and (table["sign"] < 0).any():
        colourings["sign"] = colours.by_sign(table["sign"])
    for key in filter(lambda key: key.startswith("factor_"), table):
        colourings[key.replace("_", " ")] = colours.by_loading(staged(values[key], 0.0))
    idle = set(record_of(graph).set_aside)
    is_idle = staged([name in idle for name in graph.names], False) & (table["degree"] == 0)
    return {
        "nodes": {key: packed(column) for key, column in table.items()},
        "setAside": packed(is_idle, "Uint8"),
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
