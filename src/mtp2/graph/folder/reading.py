"""Read a saved result back."""

import csv
import os
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
from scipy import sparse

from mtp2.errors import InputError
from mtp2.graph.collection import Graphs
from mtp2.graph.columns import FLIP_COLUMNS
from mtp2.graph.covariance import CovarianceModel
from mtp2.graph.folder import manifest
from mtp2.graph.folder.cells import unguarded, values_of
from mtp2.graph.folder.packing import unpack, unpack_subjects
from mtp2.graph.folder.transaction import Transaction, locked
from mtp2.graph.model import Graph


def load(folder: str | os.PathLike[str]) -> Graph | Graphs:
    """Read the result in `folder`, exactly as it was saved: a `Graph`, or `Graphs` for many.

    Raises `InputError` if there is none, if it is damaged, or if its format is too new.
    """
    folder = Path(folder)
    try:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Give the folder that mtp2 wrote.")
        with locked(folder, shared=True):
            return _read_result(folder)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror or error}.") from error
    except (ValueError, LookupError, TypeError, EOFError, BadZipFile, csv.Error) as error:
        raise InputError(f"The result in {folder} is damaged ({error}). Fit again.") from error


def _read_result(folder: Path) -> Graph | Graphs:
    locate = Transaction(folder).committed_file
    if not locate(manifest.SUMMARY).is_file():
        raise InputError(f"{folder} has no {manifest.SUMMARY}, so it holds no result of mtp2.")
    summary, checksums = manifest.read_summary(locate(manifest.SUMMARY))

    def verified(name: str) -> Path:
        file = locate(name)
        if not file.is_file() or manifest.checksum(file) != checksums.get(name):
            problem = "has changed since it was written" if file.exists() else "is missing"
            raise InputError(
                f"The result in {folder} is damaged: {name} {problem}. Restore it, or fit again."
            )
        return file

    if manifest.APPLIED_FILES[0] in checksums:
        raise InputError(f"{folder} holds the tables of mtp2 apply. Give the folder of a graph.")
    if summary["format_version"] == manifest.MANY_FORMAT or manifest.PACKED_INDEX in checksums:
        return unpack(verified(manifest.PACKED_INDEX), verified(manifest.PACKED_NUMBERS), summary)
    nodes = _read_text_columns(verified(manifest.NODES))
    precision = sparse.csr_array(sparse.load_npz(verified(manifest.PRECISION)))
    precision.check_format(full_check=True)
    tables: dict[str, Any] = {
        field: _read_table(verified(name))
        for field, name in manifest.TABLES.items()
        if name in checksums
    }
    if manifest.SUBJECTS_INDEX in checksums:
        files = manifest.SUBJECTS_INDEX, manifest.SUBJECTS_NUMBERS
        tables |= unpack_subjects(*map(verified, files))
    if manifest.ROOTS in checksums:
        tables["correlation_roots"] = np.load(verified(manifest.ROOTS))
    stored = manifest.COVARIANCE in checksums
    return Graph(
        names=[unguarded(cell) for cell in nodes["name"]],
        precision=precision,
        mean=values_of(nodes["mean"]),
        std=values_of(nodes["std"]),
        summary=summary,
        groups=[unguarded(cell) or None for cell in nodes["group"]] if "group" in nodes else None,
        covariance_model=CovarianceModel.read(verified(manifest.COVARIANCE)) if stored else None,
        **tables,
    )


def _read_text_columns(file: Path) -> dict[str, tuple[str, ...]]:
    with file.open(encoding="utf-8", errors="surrogatepass", newline="") as stream:
        rows = csv.reader(stream, strict=True)
        return {column[0]: column[1:] for column in zip(*rows, strict=True)}


def _read_table(file: Path) -> pd.DataFrame:
    columns = _read_text_columns(file)
    # Names and flips are there for people; the positions say the same.
    kept = [name for name in columns if name not in ("source", "target", *FLIP_COLUMNS)]
    table = pd.DataFrame({unguarded(name): values_of(columns[name]) for name in kept})
    if "row" in table:  # labels, even if they look like numbers
        table["row"] = np.array([unguarded(cell) for cell in columns["row"]], object)
    return table
