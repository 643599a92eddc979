"""Subjects that come each in a table of their own, stacked into one table with a column of ids."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import progress
from ..caught import catching
from ..errors import InputError, listing, warn
from ..samples.dates import dates_of
from ..samples.objects import as_frame
from ..tables import read_table
from ..tables.folders import ENDINGS, NO_DATA, PART
from .table import is_path

SESSION, RUN, TABLE = "session", "(run)", "(table)"  # columns that stacking adds
_MOST_SAID = 4  # of the reader's notes and warnings


class Stack(NamedTuple):
    tables: list[Any]  # or their paths
    ids: list[Any] | None  # or the files' stems
    source: str | None = None


def stack_of(data: Any, has_subjects: bool) -> Stack | None:
    """None for a single table. So is a folder of series, unless it `has_subjects`."""
    if is_path(data):
        path = Path(data).expanduser()
        if path.suffix == ".npy" and (array := _if_three_way(path)) is not None:
            return Stack(list(array), None, path.name)
        if path.is_dir() and (has_subjects or any(path.glob("sub-*")) or _cannot_be_joined(path)):
            return Stack(files := _files_in(path), _stems(files), path.resolve().name)
        return None
    if isinstance(data, np.ndarray):
        return Stack(list(data), None) if data.ndim == 3 else None
    tables = list(data.values()) if isinstance(data, Mapping) else data
    if not (isinstance(tables, list | tuple) and tables and all(map(_is_table, tables))):
        return None
    ids = _stems([Path(table) for table in tables]) if all(map(is_path, tables)) else None
    return Stack(list(tables), list(data) if isinstance(data, Mapping) else ids)


def _is_table(table: Any) -> bool:
    return Path(table).is_file() if is_path(table) else len(getattr(table, "shape", ())) == 2


def _if_three_way(path: Path) -> np.ndarray | None:
    try:
        array = np.load(path, mmap_mode="r")
    except (OSError, ValueError, EOFError):  # which the reader will explain
        return None
    return np.array(array) if getattr(array, "ndim", 0) == 3 else None


def _cannot_be_joined(folder: Path) -> bool:
    """Files of several columns whose rows have no dates or labels are no series side by side."""
    files = _files_in(folder)
    if len(files) < 2 or any(PART.fullmatch(path.name) or ".mtx" in path.name for path in files):
        return False
    with suppress(InputError), catching(lambda _: None):
        first = read_table(files[0])
        return isinstance(first.index, pd.RangeIndex) and first.shape[1] > 1
    return False


def _files_in(folder: Path) -> list[Path]:
    found = sorted({*folder.iterdir(), *folder.glob("sub-*/**/*")})
    shown = (path for path in found if not path.name.startswith((".", "participants.")))
    return [path for path in shown if path.is_file() and not NO_DATA.fullmatch(path.name)]


def _stems(files: list[Path]) -> list[Any]:
    return [ENDINGS.sub("", path.name, count=1) or path.name for path in files]


def _entity(stem: str, key: str) -> str | None:
    found = re.search(rf"(?:^|_){key}-([A-Za-z0-9]+)", stem)
    return found and found[1]


def _id_in(stem: str, known: set[str]) -> str:
    """The longest run of the name's words that is a known id, or else its BIDS label."""
    starts = [0, *(found.end() for found in re.finditer("[-_. ]", stem))]
    ends = [*(start - 1 for start in starts[1:]), len(stem)]
    runs = [stem[start:end] for start in starts for end in ends if start < end]
    if label := _entity(stem, "sub"):
        return label if label in known else f"sub-{label}"
    return max((run for run in runs if run in known), key=len, default=stem)


def stacked(
    stack: Stack,
    subject: Any,
    known: Sequence[Any],
    read: Callable[[Any], pd.DataFrame],
    has_sessions: bool,
) -> tuple[pd.DataFrame, str]:
    """With the name of its column of ids. `subject` is that name, or the ids of the tables.

    If it `has_sessions`, those that BIDS names give become a column too.
    """
    tables, are_files = stack.tables, all(map(is_path, stack.tables))
    if not tables:
        raise InputError(f"The folder {stack.source!r} holds no data files. Give one a subject.")
    ids = stack.ids or (list(known) if len(known) == len(tables) else list(range(len(tables))))
    titles = [Path(t).name if is_path(t) else k for t, k in zip(tables, ids, strict=True)]
    notes = list[str]()
    sessions = [_entity(stem, "ses") for stem in ids] if are_files else []
    ids = [_id_in(stem, set(map(str, known))) for stem in ids] if are_files else ids
    if not (subject is None or isinstance(subject, str)):
        if np.shape(subject) != (len(tables),):
            raise InputError(f"There are {len(tables):,} tables. Give subject one id for each.")
        ids, subject = list(subject), None
    frames = _frames(tables, titles, read, notes)
    lengths, name = [len(frame) for frame in frames], subject or "subject"
    table = pd.concat(frames, ignore_index=any(dates_of(frame.index) is None for frame in frames))
    table[TABLE] = np.repeat(np.arange(len(frames)), lengths)
    if has_sessions and all(sessions) and sessions and SESSION not in table:
        table[SESSION] = np.repeat(np.array(sessions, object), lengths)
    if name not in table:
        table[name] = np.repeat(np.array(ids, object), lengths)
    count = table[name].nunique()
    notes.append(
        f"Stacked {len(frames):,} tables of {count:,} subjects, such as {listing(ids, 2)}."
    )
    table.attrs = {"notes": notes}
    return table, name


def _frames(
    tables: list[Any], titles: list[Any], read: Callable[[Any], pd.DataFrame], notes: list[str]
) -> list[pd.DataFrame]:
    frames, said = list[pd.DataFrame](), dict[tuple[bool, str], list[Any]]()
    for table, title in zip(tables, titles, strict=True):
        progress.report("reading the subjects", len(frames), len(tables))
        caught: list[Warning] = []
        try:
            with catching(caught.append):
                frame = read(table) if is_path(table) else pd.DataFrame(as_frame(table), copy=False)
        except InputError as error:
            raise InputError(f"In {title!r}: {error}") from error
        for key in [(False, note) for note in frame.attrs.get("notes", ())] + [
            (True, str(w)) for w in caught
        ]:
            said.setdefault(key, []).append(title)
        frames.append(frame.rename(columns=str))
        frames[-1].attrs = {}
    for is_warning in (False, True):
        own = sorted(
            (item for item in said.items() if item[0][0] == is_warning),
            key=lambda item: -len(item[1]),
        )
        texts = [
            f"In {'every file' if len(where) == len(tables) else listing(where, 3)}: {text}"
            for (_, text), where in own
        ]
        rest = [
            f"There were {len(texts) - _MOST_SAID:,} more such remarks; mtp2 read shows a file's."
        ]
        for text in texts[:_MOST_SAID] + rest * (len(texts) > _MOST_SAID):
            if is_warning:
                warn(text)
            else:
                notes.append(text)
    _require_alike(frames, titles)
    return frames


def _require_alike(frames: list[pd.DataFrame], titles: list[Any]) -> None:
    kinds = [frozenset(frame.columns) for frame in frames]
    usual = Counter(kinds).most_common(1)[0][0]
    if odd := [k for k, own in enumerate(kinds) if own != usual]:
        lacking, extra = sorted(usual - kinds[odd[0]]), sorted(kinds[odd[0]] - usual)
        sides = ("lacks", lacking), ("also has", extra)
        how = [f"{verb} {listing(which)}" for verb, which in sides if which]
        raise InputError(
            f"{listing([titles[k] for k in odd])} have other columns than most subjects: "
            f"{titles[odd[0]]!r} {' and '.join(how)}. Correct them, leave them out, or choose the "
            "columns (command: --columns)."
        )
    if twice := [
        title for title, frame in zip(titles, frames, strict=True) if not frame.columns.is_unique
    ]:
        raise InputError(f"{listing(twice)} have two columns of one name. Rename one.")
