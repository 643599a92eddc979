"""What the formats built on HDF5 share: reading within the limits, and only from the one file."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtp2.errors import InputError
from mtp2.tables import limits
from mtp2.tables.formats.hdf5_heaps import CheckedStream
from mtp2.tables.formats.sparse_arrays import compressed_matrix
from mtp2.tables.sources import Content, engine_errors

MATLAB_HEADER_BYTES = 512
# About what the library takes to keep track of one.
BYTES_PER_CHUNK = 4096


@dataclass
class Store:
    root: Any
    packed: int
    spent: int = 0

    def get(self, path: str) -> Any:
        """The group or array at a path, or None. Links to other files are not followed."""
        import h5py

        node = self.root
        for part in filter(None, path.split("/")):
            if not isinstance(node, h5py.Group) or part not in list(node):
                return None
            if not isinstance(node.get(part, getlink=True), h5py.HardLink):
                raise InputError(f"In the file, {path!r} is a link. Save it with its data inside.")
            node = node[part]
        return node

    def read(self, node: Any) -> np.ndarray:
        node = self.get(node) if isinstance(node, str) else node
        if node.is_virtual or node.external:
            raise InputError(
                f"{node.name!r} is kept in another file. Save it with its data inside."
            )
        _require_plain(node.dtype)
        cells = math.prod(node.shape)
        limits.require_at_most(cells, limits.MAX_CELLS, "cells")
        # A whole chunk is unpacked, even if the array uses a corner of it.
        self.spent += max(cells, math.prod(node.chunks or ())) * node.dtype.itemsize
        if node.chunks:
            across = (-(-size // step) for size, step in zip(node.shape, node.chunks, strict=True))
            self.spent += BYTES_PER_CHUNK * math.prod(across)
        limits.require_modest_expansion(self.packed, self.spent)
        return np.asarray(node[()])


def read_compressed(store: Store, path: str, shape: Any, by_rows: bool) -> Any:
    values, indices, starts = (
        store.read(f"{path}/{part}") for part in ("data", "indices", "indptr")
    )
    return compressed_matrix(values, indices, starts, shape, by_rows)


def texts(cells: np.ndarray) -> list[str]:
    return [
        (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()
        for cell in cells.ravel().tolist()
    ]


def attribute(node: Any, name: str) -> str:
    return "".join(texts(attribute_values(node, name))[:1])


def attribute_values(node: Any, name: str) -> np.ndarray:
    if name not in node.attrs:
        return np.empty(0)
    _require_plain(node.attrs.get_id(name).dtype)
    return np.asarray(node.attrs[name])


def _require_plain(dtype: np.dtype) -> None:
    """A damaged type of text passes for one of sequences, and reading those crashes the library."""
    import h5py

    for field, *_ in (dtype.fields or {}).values():
        _require_plain(field)
    if h5py.check_vlen_dtype(dtype.base) not in (None, str, bytes):
        raise ValueError("an array holds sequences where numbers or text belong")


@contextmanager
def open_store(content: Content, kind: str) -> Iterator[Store]:
    with engine_errors(kind):
        import h5py

        base = MATLAB_HEADER_BYTES if content.format == "mat73" else 0
        with h5py.File(CheckedStream(content.stream, base), "r") as root:
            yield Store(root, content.size)
