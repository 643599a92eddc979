"""Replace one set of files in a folder by another: all of them or none.

New files are written to `.mtp2-write/new`. The earlier ones then move to `.mtp2-write/old`,
summary.json first, and the new ones move into place, summary.json last. That last rename is
the commit. Every step is a rename, so the state after a kill can be read off the disk.
Each phase is synced before the next begins, so the same holds after a power cut.
"""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mtp2.errors import InputError
from mtp2.filesystem import sync_file, sync_folders
from mtp2.graph.folder.manifest import ALL_FILES, SUMMARY, is_intact, read_summary

WORK_FOLDER = ".mtp2-write"


@contextmanager
def locked(folder: Path, *, shared: bool = False) -> Iterator[None]:
    """Wait for other writers of this folder, where the file system has locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


class Transaction:
    """The work folder of one write. Hold the folder's lock while using it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.work = folder / WORK_FOLDER
        self.new = self.work / "new"
        self.old = self.work / "old"

    def begin(self) -> None:
        self.new.mkdir(parents=True)

    def commit(self, earlier: Iterable[str]) -> None:
        """Swap the `earlier` files of the folder for the ones in `new`."""
        staged = [file.name for file in self.new.iterdir()]
        for name in staged:
            sync_file(self.new / name)
        self.old.mkdir()
        sync_folders(self.new, self.work, self.folder)
        _move(sorted(earlier, key=SUMMARY.__ne__), self.folder, self.old)
        _move([name for name in staged if name != SUMMARY], self.new, self.folder)
        _move([SUMMARY], self.new, self.folder)

    def settle(self) -> None:
        """Undo a write that did not commit, and clear its work away. Safe to repeat."""
        if not os.path.lexists(self.work):
            return
        self._refuse_foreign_work()
        if self._is_midway():
            self._roll_back()
        # `old` goes first: while it exists beside new/summary.json, the write looks midway.
        for folder in (self.old, self.work):
            if folder.exists():
                shutil.rmtree(folder)

    def committed_file(self, name: str) -> Path:
        """Where a file of the last complete result is, also after a killed write."""
        if self._is_midway() and (self.old / name).exists():
            return self.old / name
        return self.folder / name

    def _is_midway(self) -> bool:
        return self.old.is_dir() and (self.new / SUMMARY).exists()

    def _roll_back(self) -> None:
        _, checksums = read_summary(self.new / SUMMARY)
        for name, expected in checksums.items():
            if not (self.new / name).exists() and is_intact(self.folder / name, expected):
                (self.folder / name).replace(self.new / name)
        for file in sorted(self.old.iterdir(), key=lambda file: file.name == SUMMARY):
            target = self.folder / file.name
            if os.path.lexists(target):
                raise InputError(
                    f"An interrupted write left the earlier result in {self.old}, and {target} "
                    "is in the way of restoring it. Move that file, or use another folder."
                )
            file.replace(target)
        sync_folders(self.folder)

    def _refuse_foreign_work(self) -> None:
        parts = {self.new, self.old}
        expected = parts | {part / name for part in parts for name in ALL_FILES}
        is_folder = self.work.is_dir() and not self.work.is_symlink()
        if not is_folder or any(
            entry not in expected or entry.is_symlink() for entry in self.work.rglob("*")
        ):
            raise InputError(
                f"{self.work} holds something that mtp2 did not write. "
                "Move it, or use another folder."
            )


def _move(names: list[str], source: Path, target: Path) -> None:
    for name in names:
        (source / name).replace(target / name)
    sync_folders(target, source)
