"""The columns of a graph's tables of nodes and edges."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mtp2.graph.communities import communities
from mtp2.graph.covariance import CovarianceModel, inverse, scaled
from mtp2.graph.edges import Edges
from mtp2.graph.fields import GraphFields
from mtp2.graph.lagged import Arrows
from mtp2.graph.record import record_of
from mtp2.partition import Partition, components_of

PAIR_COLUMNS = {"partial_correlation": float, "q_value": float, "is_edge": bool}
FLIP_COLUMNS = ("source_flipped", "target_flipped", "partial_correlation_as_given")


def laplacian_covariance(graph: GraphFields, model: CovarianceModel) -> np.ndarray:
    loadings, own = factor_loadings(graph), np.sqrt(_left_by_factors(graph))
    matrix = scaled(inverse(graph.precision, True), own) + loadings @ loadings.T
    varies, twin = np.flatnonzero(model.scale), np.arange(len(matrix))
    _, first, place = np.unique(model.source[varies], return_index=True, return_inverse=True)
    twin[varies] = varies[first][place]
    return scaled(matrix[np.ix_(twin, twin)], graph.std * np.sign(model.scale))


def factor_loadings(graph: GraphFields) -> np.ndarray:
    if graph.node_details is None:
        return np.empty((len(graph.names), 0))
    return graph.node_details.filter(regex="^factor_").to_numpy(float)


def _left_by_factors(graph: GraphFields) -> np.ndarray:
    return np.maximum(1 - np.square(factor_loadings(graph)).sum(axis=1), 0)


def _predictability(graph: GraphFields) -> np.ndarray:
    """Given the others a variable has the variance 1 / K_ii, where K is the precision with the
    factors. Its own is 1, except in a Laplacian from `fit`, which is in the units of the data."""
    is_laplacian, loadings = record_of(graph).is_laplacian, factor_loadings(graph)
    ratio = graph.precision.diagonal() * (
        graph.std**2 if is_laplacian and graph.edge_tests is None else 1.0
    )
    own = np.sqrt(np.maximum(_left_by_factors(graph), 1e-12))[:, None]
    pulled = graph.precision @ (loadings / own)
    lifted = np.linalg.solve(np.eye(loadings.shape[1]) + (loadings / own).T @ pulled, pulled.T)
    ratio = (ratio - (pulled * lifted.T).sum(axis=1)) / own[:, 0] ** 2
    is_tied = (np.diff(graph.precision.indptr) > 1) | loadings.any(axis=1)
    return np.where(is_tied, 1 - 1 / np.maximum(ratio, 1), 0)


def _bridge_strength(edges: Edges, values: dict[str, np.ndarray]) -> np.ndarray:
    key = next(key for key in ("group", "module", "community") if key in values)
    crosses = Partition.of(values[key]).separates(edges.i, edges.j)
    return edges.take(crosses).strengths(len(values[key]))


def modules_of(graph: GraphFields) -> np.ndarray | None:
    """Those that `learn` stored."""
    details = graph.node_details
    return None if details is None or "module" not in details else details["module"].to_numpy(int)


def module_table(graph: GraphFields) -> pd.DataFrame:
    """Of the modules that `learn` stored: `module`, `size`, and `hubs`, the closest member
    first."""
    details: Any = graph.node_details
    members = details.assign(name=graph.names).query("module >= 0")
    members = members.sort_values("membership", key=abs, ascending=False)
    hubs = members[members["is_hub"]].groupby("module")["name"].agg(list)
    table = pd.DataFrame({"size": members["module"].value_counts(), "hubs": hubs})
    return table.sort_index().rename_axis("module").reset_index()


def sides_of(graph: GraphFields) -> list[str] | None:
    """Each variable's side, if the graph is bipartite."""
    if graph.node_details is None or "side" not in graph.node_details:
        return None
    return [record_of(graph).sides[k] for k in graph.node_details["side"]]


def node_values(graph: GraphFields, edges: Edges) -> dict[str, np.ndarray]:
    """The columns of the node table, after the name."""
    p = len(graph.names)
    adjacency, degree = edges.adjacency(p), edges.degrees(p)
    values = {"mean": graph.mean, "std": graph.std, "degree": degree}
    values["component"] = components_of(adjacency)
    if graph.groups is not None:
        values["group"] = np.array(graph.groups, dtype=object)
    if graph.node_details is not None:
        values |= {str(name): column.to_numpy() for name, column in graph.node_details.items()}
    if sides := sides_of(graph):
        values["side"] = np.array(sides, dtype=object)
    values |= {
        "strength": edges.strengths(p),
        "predictability": _predictability(graph),
        "community": communities(adjacency),
        "expected_influence": edges.adjacency(p, edges.partial_correlation).sum(axis=1),
    }
    values["bridge_strength"] = _bridge_strength(edges, values)
    if graph.lagged_tests is not None:
        values |= Arrows.of(graph.lagged_tests).strengths(p)
    return values


def edge_values(graph: GraphFields, edges: Edges) -> dict[str, np.ndarray]:
    """The numeric columns of the edge table."""
    values = {"weight": edges.weight, "partial_correlation": edges.partial_correlation}
    for table in (graph.edge_tests, graph.bootstrap):
        if table is not None:
            pairs = pd.DataFrame({"i": edges.i, "j": edges.j})
            matched = pairs.merge(table, how="left", on=["i", "j"], validate="one_to_one")
            columns = table.columns.drop(["i", "j"])
            values |= {c: matched[c].to_numpy(None if c == "n_rows" else float) for c in columns}
    if record_of(graph).n_clusters and "q_value" in values:
        values["only_connects"] = values["q_value"] > record_of(graph).fdr
    return values | flips_of(graph, edges.i, edges.j, values)


def flipped_variables(graph: GraphFields) -> np.ndarray:
    """A mask."""
    if graph.node_details is None or "sign" not in graph.node_details:
        return np.zeros(len(graph.names), bool)
    return graph.node_details["sign"].to_numpy() < 0


def flipped_names(graph: GraphFields) -> set[str]:
    return {graph.names[j] for j in np.flatnonzero(flipped_variables(graph))}


def flips_of(
    graph: GraphFields, i: Any, j: Any, values: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The `FLIP_COLUMNS` of a table of pairs with these values. None if nothing was flipped."""
    if not (is_flipped := flipped_variables(graph)).any():
        return {}
    first, second = is_flipped[np.asarray(i, int)], is_flipped[np.asarray(j, int)]
    columns = [first, second]
    if "partial_correlation" in values:
        columns.append(np.where(first == second, 1, -1) * values["partial_correlation"])
    return dict(zip(FLIP_COLUMNS, columns, strict=False))
