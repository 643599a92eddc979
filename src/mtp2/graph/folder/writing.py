"""Save a result into a folder without losing anything that is there."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtp2 import progress
from mtp2.errors import InputError, listing, require_choice
from mtp2.filesystem import probe_writing, sync_folders
from mtp2.graph.collection import Graphs, has_lags
from mtp2.graph.edges import edges_of
from mtp2.graph.export import EXPORT_FORMATS
from mtp2.graph.fields import roots_in
from mtp2.graph.folder import manifest
from mtp2.graph.folder.contents import derived_tables, write_graph, write_graphs, write_table
from mtp2.graph.folder.transaction import Transaction, locked
from mtp2.graph.model import Graph, between_of
from mtp2.graph.record import Record, record_of
from mtp2.graph.report.page import plotly_bundle, write_report

_PACKED_SUBJECTS = [manifest.SUBJECTS_INDEX, manifest.SUBJECTS_NUMBERS]


def save(
    graph: Graph | Graphs,
    folder: str | os.PathLike[str],
    *,
    report: bool = True,
    export: Iterable[str] = (),
) -> list[str]:
    """Write `graph` into `folder`, replacing an earlier result, and return the file names.

    `Graphs` go into one folder too; their exports are zip files with a member for each graph.
    `export` may name "graphml" and "gexf", and `report=False` leaves out report.html.
    If the write fails, the earlier result stays whole.
    A file that mtp2 did not write, or that has changed since, is never replaced or removed:
    if one is in the way, or the folder cannot be written, this raises `InputError`.
    """
    folder, formats = Path(folder), _formats(export)
    if isinstance(graph, Graphs):
        names = _names_for_many(report, formats, has_lags(graph))
        summary = _versioned(graph.summary, max([manifest.MANY_FORMAT, *map(_format_for, graph)]))
    else:
        tables = [field for field in manifest.TABLES if getattr(graph, field) is not None]
        names = _file_names(tables, report, formats)
        names += [] if graph.covariance_model is None else [manifest.COVARIANCE]
        names += _PACKED_SUBJECTS * (graph.subject_estimates is not None)
        names += [manifest.ROOTS] * (roots_in(graph) is not None)
        between_of(graph)  # learned once, and not again for the copy
        graph = _with_folder_summary(graph)
        summary = graph.summary
    readable = derived_tables(graph)
    names += readable

    def write(staging: Path) -> None:
        for name, table in readable.items():
            write_table(table, staging / name)
        if isinstance(graph, Graphs):
            write_graphs(graph, staging, formats)
        else:
            write_graph(graph, staging, formats)
        if report:
            write_report(graph, staging / manifest.REPORT)

    replace_result(folder, names, summary, write)
    return names


def replace_result(
    folder: Path, names: list[str], summary: dict[str, Any], write: Callable[[Path], None]
) -> None:
    """All of the named files or none. `write` puts all but the summary into a given folder."""
    progress.report("writing the result")
    with _explained_failure(folder), _created(folder), locked(folder):
        transaction = Transaction(folder)
        transaction.settle()
        try:
            transaction.begin()
            write(staging := transaction.new)
            checksums = {n: manifest.checksum(staging / n) for n in names if n != manifest.SUMMARY}
            manifest.write_summary(staging / manifest.SUMMARY, summary, checksums)
            transaction.commit(_replaceable_files(folder, names))
        finally:
            transaction.settle()


def check_folder(
    folder: str | os.PathLike[str],
    *,
    report: bool = True,
    export: Iterable[str] = (),
    inputs: Iterable[str | os.PathLike[str]] = (),
    tested: bool = False,
    many: bool = False,
    lagged: bool = False,
    subjects: bool = False,
) -> None:
    """Raise `InputError` now if `save` could not write to `folder` later.

    `inputs` are the files being read, which must not be part of the result that is replaced.
    `tested` says that the graph will come from `learn`, and `many` that there will be
    `Graphs`: each has other files, and so have `lagged` edges and `subjects`.
    Nothing is created. An earlier result that a killed write had moved aside is put back.
    """
    folder = Path(folder)
    tables: tuple[str, ...] = ("edge_tests", "node_details", "pair_tests") if tested else ("path",)
    tables += ("lagged_tests",) * lagged
    names = _file_names(["history", "bootstrap", *tables], report, _formats(export))
    names += [manifest.COVARIANCE, manifest.ROOTS] if tested else []
    if many:
        names = _names_for_many(report, _formats(export), lagged)
    names += [*manifest.SUBJECT_TABLES, *_PACKED_SUBJECTS * (not many)] * subjects
    if report:
        plotly_bundle()
    require_writable(folder, names, inputs)


def require_writable(
    folder: Path, names: list[str], inputs: Iterable[str | os.PathLike[str]]
) -> None:
    with _explained_failure(folder):
        probe_writing(_nearest_folder(folder))
        if not folder.is_dir():
            return
        with locked(folder):
            Transaction(folder).settle()
            earlier = [folder / name for name in _replaceable_files(folder, names)]
        for source in map(Path, inputs):
            if source.exists() and any(source.samefile(file) for file in earlier):
                raise InputError(
                    f"The input {source} is part of the result in {folder}, which would be "
                    "replaced. Use another folder."
                )


def _formats(export: Iterable[str]) -> list[str]:
    formats = list(dict.fromkeys([export] if isinstance(export, str) else export))
    for kind in formats:
        require_choice("export format", kind, EXPORT_FORMATS)
    return formats


def _file_names(tables: Sequence[str], report: bool, formats: list[str]) -> list[str]:
    names = [manifest.EDGES, manifest.NODES, manifest.PRECISION, manifest.METHODS]
    names += [manifest.SUMMARY]
    names += [manifest.TABLES[field] for field in tables]
    names += [manifest.LAGGED_EXPORTS[kind] for kind in formats if "lagged_tests" in tables]
    names += [manifest.REPORT] if report else []
    return names + [manifest.EXPORTS[kind] for kind in formats]


def _names_for_many(report: bool, formats: list[str], lagged: bool) -> list[str]:
    names = [manifest.EDGES, manifest.NODES, manifest.CHANGES, manifest.SUMMARY]
    names += [manifest.TABLES["lagged_tests"]] * lagged
    names += [manifest.PACKED_INDEX, manifest.PACKED_NUMBERS, manifest.METHODS]
    names += [manifest.REPORT] if report else []
    return names + [manifest.ARCHIVES[kind] for kind in formats]


def _versioned(summary: dict[str, Any], version: int) -> dict[str, Any]:
    first = {"format_version": version}
    return first | summary | first


def _format_for(graph: Graph) -> int:
    model = graph.covariance_model and graph.covariance_model.resolved()
    is_signed = (edges_of(graph.precision).weight < 0).any()
    if graph.lagged_tests is not None or graph.subject_estimates is not None:
        return manifest.FORMAT_VERSION
    if is_signed or graph.pair_tests is not None or (model and model.margins):
        return manifest.ROWS_FORMAT
    later = (graph.edge_tests, graph.node_details, graph.covariance_model)
    is_plain = all(part is None for part in later) and not record_of(graph).is_laplacian
    return manifest.PLAIN_FORMAT if is_plain else manifest.LEARNED_FORMAT


def _with_folder_summary(graph: Graph) -> Graph:
    summary = _versioned(graph.summary, _format_for(graph))
    summary.pop("modularity", None)
    if graph.groups is not None:
        Record(summary).modularity = graph.modularity()
    return replace(graph, summary=summary)


def _replaceable_files(folder: Path, needed: list[str]) -> list[str]:
    """The unchanged files of the earlier result. Any other file of a needed name is an error."""
    ours = []
    summary = folder / manifest.SUMMARY
    if summary.is_file() and not summary.is_symlink():
        try:
            _, checksums = manifest.read_summary(summary)
        except InputError as error:
            raise InputError(f"{error} To write a result, use another folder.") from error
        applied = set(manifest.APPLIED_FILES)
        if applied.isdisjoint(checksums) != applied.isdisjoint(needed):
            held = "a graph" if applied.isdisjoint(checksums) else "the tables of mtp2 apply"
            raise InputError(f"{folder} holds {held}, which would be lost. Use another folder.")
        ours = [name for name in checksums if manifest.is_intact(folder / name, checksums[name])]
        ours.append(manifest.SUMMARY)
    foreign = [name for name in needed if name not in ours and os.path.lexists(folder / name)]
    if foreign:
        raise InputError(
            f"Writing to {folder} would replace {listing(foreign)}, which mtp2 did not write or "
            "which changed since. Move or rename what is in the way, or use another folder."
        )
    return ours


def _nearest_folder(folder: Path) -> Path:
    nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"Cannot write to {folder}: {nearest} is not a folder. Use another name.")
    with suppress(FileNotFoundError):
        folder.stat()  # Raises if the name is too long.
    return nearest


@contextmanager
def _created(folder: Path) -> Iterator[None]:
    """Make the folder, and take it away again if the write fails."""
    _nearest_folder(folder)
    missing = [place for place in (folder, *folder.parents) if not place.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        sync_folders(*(place.parent for place in missing))
        yield
    except BaseException:
        for place in missing:
            with suppress(OSError):
                place.rmdir()
        raise


@contextmanager
def _explained_failure(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Fix that, or use another folder."
        ) from error
