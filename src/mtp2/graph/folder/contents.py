"""The data files of a result: of one graph, and of many."""

import re
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from scipy import sparse

from mtp2.graph.collection import (
    Graphs,
    flipped_ends,
    has_lags,
    label_texts,
    significant_differences,
)
from mtp2.graph.columns import edge_values, flips_of, node_values
from mtp2.graph.edges import edges_of, named_ends
from mtp2.graph.export import write_export
from mtp2.graph.fields import roots_in
from mtp2.graph.folder import manifest
from mtp2.graph.folder.cells import cells_of, text_cell, write_csv
from mtp2.graph.folder.packing import pack, pack_subjects
from mtp2.graph.lagged import LAGGED_VALUES, Arrows
from mtp2.graph.model import Graph
from mtp2.graph.record import record_of
from mtp2.graph.subject_tables import subject_tables

Columns = dict[str, np.ndarray]

_CELLS_AT_ONCE = 200_000


def write_graph(graph: Graph, folder: Path, formats: list[str]) -> None:
    write_csv(folder / manifest.EDGES, [_edge_cells(graph)])
    write_csv(folder / manifest.NODES, [_node_cells(graph)])
    _write_methods(graph, folder)
    sparse.save_npz(folder / manifest.PRECISION, graph.precision, compressed=False)
    if graph.covariance_model is not None:
        graph.covariance_model.resolved().write(folder / manifest.COVARIANCE)
    if (roots := roots_in(graph)) is not None:
        np.save(folder / manifest.ROOTS, roots)
    for field, name in manifest.TABLES.items():
        if (table := getattr(graph, field)) is None:
            continue
        values = {str(key): column.to_numpy() for key, column in table.infer_objects().items()}
        ends = {}
        if field in ("bootstrap", "pair_tests"):
            ends = named_ends(_name_cells(graph), values["i"].astype(int), values["j"].astype(int))
            values |= flips_of(graph, values["i"], values["j"], values)
        if field == "lagged_tests":
            ends = named_ends(_name_cells(graph), values["i"].astype(int), values["j"].astype(int))
        write_csv(folder / name, [ends | _cells(values)])
    if graph.subject_estimates is not None:
        pack_subjects(graph, folder / manifest.SUBJECTS_INDEX, folder / manifest.SUBJECTS_NUMBERS)
    for kind in formats:
        write_export(graph, folder / manifest.EXPORTS[kind], kind)
        if graph.lagged_tests is not None:
            write_export(graph, folder / manifest.LAGGED_EXPORTS[kind], kind, lagged=True)


def write_graphs(graphs: Graphs, folder: Path, formats: list[str]) -> None:
    texts = label_texts(graphs)
    guarded = zip(graphs.labels, texts, map(text_cell, texts), strict=True)
    labels = np.array([cell if isinstance(v, str) else text for v, text, cell in guarded], object)
    _write_long_tables(graphs, labels, folder)
    _write_methods(graphs, folder)
    found = significant_differences(graphs)
    found = found.assign(**flipped_ends(graphs, found))
    changes = {column: found[column].to_numpy() for column in graphs.changes(0).columns}
    pairs = {column: labels[changes[column]] for column in ("first", "second")}
    write_csv(folder / manifest.CHANGES, [_cells(changes) | pairs])
    pack(graphs, folder / manifest.PACKED_INDEX, folder / manifest.PACKED_NUMBERS)
    for kind in formats:
        _write_archive(graphs, texts, folder, kind)


def derived_tables(result: Graph | Graphs) -> dict[str, pd.DataFrame]:
    """By their files' names. They are for people and other programs, and are not read back."""
    if isinstance(result, Graph):
        tables = {f"{stem}.csv": table for stem, table in subject_tables(result).items()}
        if records := record_of(result).module_traits:
            tables[manifest.MODULE_TRAITS] = pd.DataFrame(records)
        return tables
    parts: dict[str, list[pd.DataFrame]] = {}
    for label, graph in zip(label_texts(result), result, strict=True):
        for name, table in derived_tables(graph).items():
            table.insert(0, "graph", label)
            parts.setdefault(name, []).append(table)
    return {
        name: pd.concat([own for own in tables if len(own)] or tables, ignore_index=True)
        for name, tables in parts.items()
    }


def write_table(table: pd.DataFrame, file: Path, keeps_count: bool = False) -> None:
    """With its rows' labels first, unless they only count. A few rows are made text at a time."""
    labels = table.index.set_names([name or "row" for name in table.index.names]).to_frame(
        index=False
    )
    parts = (
        [table] if isinstance(table.index, pd.RangeIndex) and not keeps_count else [labels, table]
    )
    named = {str(name): column for part in parts for name, column in part.items()}
    times = {
        name: c.astype(str).where(c.notna()) for name, c in named.items() if c.dtype.kind in "mM"
    }
    columns = {name: column.to_numpy() for name, column in (named | times).items()}
    height = max(_CELLS_AT_ONCE // max(len(columns), 1), 1)
    pieces = (
        _cells({name: values[start : start + height] for name, values in columns.items()})
        for start in range(0, len(table), height)
    )
    write_csv(file, pieces, list(columns))


def _write_methods(result: Graph | Graphs, folder: Path) -> None:
    text = result.methods() + "\n"
    (folder / manifest.METHODS).write_bytes(text.encode(errors="backslashreplace"))


def _write_long_tables(graphs: Graphs, labels: np.ndarray, folder: Path) -> None:
    edge_columns = dict.fromkeys(["graph", "source", "target"])
    node_columns = dict.fromkeys(["graph", "name"])
    for graph in graphs:
        none = edges_of(graph.precision).take(slice(0))
        edge_columns |= dict.fromkeys(edge_values(graph, none))
        node_columns |= dict.fromkeys(node_values(graph, none))

    # One graph's cells at a time: all of them would take many times the file's size.
    def labelled(parts: Iterator[Columns]) -> Iterator[Columns]:
        for label, cells in zip(labels, parts, strict=True):
            yield cells | {"graph": np.full(len(next(iter(cells.values()))), label, dtype=object)}

    write_csv(folder / manifest.EDGES, labelled(map(_edge_cells, graphs)), list(edge_columns))
    write_csv(folder / manifest.NODES, labelled(map(_node_cells, graphs)), list(node_columns))
    if has_lags(graphs):
        columns = ["graph", "source", "target", "lag", *LAGGED_VALUES]
        write_csv(
            folder / manifest.TABLES["lagged_tests"], labelled(map(_lagged_cells, graphs)), columns
        )


def _write_archive(graphs: Graphs, labels: list[str], folder: Path, kind: str) -> None:
    single = folder / manifest.EXPORTS[kind]
    with ZipFile(folder / manifest.ARCHIVES[kind], "w", ZIP_DEFLATED) as archive:
        for position, (graph, label) in enumerate(zip(graphs, labels, strict=True)):
            number = str(position).zfill(len(str(len(graphs) - 1)))
            harmless = re.sub(r"[^\w-]+", "_", label)[:40]
            for lagged in {False, graph.lagged_tests is not None}:
                write_export(graph, single, kind, lagged)
                archive.write(single, f"{number}_{harmless}{'.lagged' * lagged}{single.suffix}")
                single.unlink()


def _cells(values: Columns) -> Columns:
    return {key: np.array(cells_of(column), dtype=object) for key, column in values.items()}


def _name_cells(graph: Graph) -> np.ndarray:
    return np.array([text_cell(name) for name in graph.names], dtype=object)


def _edge_cells(graph: Graph) -> Columns:
    edges = edges_of(graph.precision)
    return named_ends(_name_cells(graph), edges.i, edges.j) | _cells(edge_values(graph, edges))


def _lagged_cells(graph: Graph) -> Columns:
    arrows, tests = Arrows.of(graph.lagged_tests), graph.lagged_tests
    values = {} if tests is None else {key: tests[key].to_numpy() for key in LAGGED_VALUES}
    return named_ends(_name_cells(graph), arrows.i, arrows.j) | _cells({"lag": arrows.lag} | values)


def _node_cells(graph: Graph) -> Columns:
    return {"name": _name_cells(graph)} | _cells(node_values(graph, edges_of(graph.precision)))
