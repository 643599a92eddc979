"""Keeping each finished graph on disk, under a hash of everything that it depends on."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ..._version import __version__
from ...errors import InputError, described
from ...filesystem import probe_writing, sync_file, sync_folders
from ...graph.collection import Graphs
from ...graph.folder import manifest
from ...graph.folder.packing import pack, unpack
from ...inputs.table import is_path
from ...linalg import Pattern, Symmetric
from ..model.parameters import Parameters
from .part_model import PartModel
from .parts import Whole
from .remarks import Remark
from .tasks import Learned

_STATE_INDEX, _STATE_NUMBERS = "state.json", "state.npz"
_LAYOUT = 6  # of those two files, and of the method that made them


class Checkpoint:
    """A folder for each graph, which appears whole or not at all. With None, nothing is kept."""

    def __init__(self, folder: Any, whole: Whole) -> None:
        self._folder, self._whole = None, whole
        if folder is None:
            return
        if not is_path(folder):
            raise InputError(f"checkpoint is {described(folder)}. Give a folder's path, or None.")
        self._folder = Path(folder).expanduser()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            probe_writing(self._folder)
        except OSError as error:
            raise _unwritable(self._folder, error) from None
        content, columns = whole.table.content, None
        if isinstance(content, pd.DataFrame):
            columns = [(str(name), repr(kind)) for name, kind in content.dtypes.items()]
            content = pd.util.hash_pandas_object(content).to_numpy()
        self._rows = content
        # A graph that met a limit is not kept, so the limits make no difference.
        choices = replace(whole.choices, n_jobs=None, max_time=None, max_iter=None)
        self._options = _digest(__version__, _LAYOUT, vars(choices), columns, whole.table.source)

    def key(self, rows: np.ndarray, *depends_on: str) -> str:
        if self._folder is None:
            return ""
        weights = self._whole.table.weights
        own = self._rows[rows], None if weights is None else weights[rows]
        return _digest(self._options, own, " ".join(depends_on))

    def get(self, key: str) -> Learned | None:
        if self._folder is None or not (self._folder / key).is_dir():
            return None
        try:
            return _read(self._folder / key)
        except (OSError, ValueError, LookupError, TypeError, EOFError, BadZipFile):
            shutil.rmtree(self._folder / key, ignore_errors=True)  # damaged: it is learned again
            return None

    def put(self, key: str, learned: Learned) -> None:
        if self._folder is None or (self._folder / key).exists():
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)  # a like run may have cleared it away
            with tempfile.TemporaryDirectory(".partial", dir=self._folder) as scratch:
                (draft := Path(scratch, key)).mkdir()
                _write(learned, draft)
                for file in draft.iterdir():
                    sync_file(file)
                sync_folders(draft)
                draft.rename(self._folder / key)
            sync_folders(self._folder)
        except OSError as error:
            if not (self._folder / key).is_dir():  # otherwise another run was quicker
                raise _unwritable(self._folder, error) from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"Cannot keep finished graphs in {folder}: {error.strerror or error}. Give checkpoint a "
        "folder that can be written."
    )


def _digest(*values: Any) -> str:
    import joblib

    return str(joblib.hash(values, "sha1"))


def _write(learned: Learned, folder: Path) -> None:
    graph, part, remarks = learned
    graphs = Graphs([graph], [0], {}, pd.DataFrame())
    pack(graphs, folder / manifest.PACKED_INDEX, folder / manifest.PACKED_NUMBERS)
    model = part.model
    arrays: dict[str, Any] = {"rows": model.X.pattern.rows, "cols": model.X.pattern.cols}
    arrays |= {"values": model.X.values, "directions": model.directions, "edges": part.edges.keys()}
    arrays |= {"strengths": model.strengths, "counted": part.strengths}
    np.savez(folder / _STATE_NUMBERS, **arrays, active=part.active, signs=part.signs)
    index = {"n_factors": model.n_factors, "is_warm": part.is_warm, "remarks": remarks}
    manifest.write_json(folder / _STATE_INDEX, index)


def _read(folder: Path) -> Learned:
    graph = unpack(folder / manifest.PACKED_INDEX, folder / manifest.PACKED_NUMBERS, {})[0]
    index = manifest.read_json(folder / _STATE_INDEX)
    with (folder / _STATE_NUMBERS).open("rb") as file, np.load(file) as stored:
        active, signs, counted = (stored[name] for name in ("active", "signs", "counted"))
        X = Symmetric(Pattern(len(active), stored["rows"], stored["cols"]), stored["values"])
        model = Parameters(X, index["n_factors"], stored["directions"], stored["strengths"])
        edges = Pattern.from_keys(len(active), stored["edges"])
    part = PartModel(model, edges, active, signs, counted, index["is_warm"])
    return Learned(graph, part, [Remark(*remark) for remark in index["remarks"]])
