import errno
import itertools
import os
import shutil
import stat
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from mtp2.errors import InputError
from mtp2.graph import check_folder, load, save


def contents(folder):
    return {str(f.relative_to(folder)): f.is_file() and f.read_bytes() for f in folder.rglob("*")}


@pytest.fixture
def folder(full_graph, tmp_path):
    """An earlier result beside a file of the user's."""
    save(full_graph, tmp_path / "out", report=False)
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


@pytest.fixture
def later(make_graph):
    return make_graph(np.ones((2, 2)), ["a", "b"])


def before_each_rename(monkeypatch, action):
    rename, counter = Path.replace, itertools.count()

    def watched(source, target):
        action(next(counter))
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", watched)


def test_nothing_stale_remains(folder, full_graph, later):
    save(full_graph, folder, export=["gexf"])
    names = save(later, folder, report=False)
    assert set(contents(folder)) == {*names, "notes.txt"}
    assert len(names) == 5


@pytest.mark.parametrize("step", range(7 + 4))
@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failure_at_any_move_changes_nothing(folder, later, monkeypatch, step, failure):
    def fail(count):
        if count == step:
            raise failure

    before = contents(folder)
    before_each_rename(monkeypatch, fail)
    with pytest.raises(InputError if isinstance(failure, OSError) else KeyboardInterrupt):
        save(later, folder, report=False)
    assert contents(folder) == before


def test_a_failure_while_writing_changes_nothing(folder, later):
    before = contents(folder)
    later.summary["bad"] = object()
    for target in (folder, folder / "new" / "deeper"):
        with pytest.raises(InputError, match="JSON"):
            save(later, target, report=False)
    assert contents(folder) == before


def test_a_kill_at_any_move_keeps_the_earlier_result(folder, full_graph, later, monkeypatch):
    before, copies = contents(folder), []
    with monkeypatch.context() as patch:
        before_each_rename(patch, lambda k: copies.append(shutil.copytree(folder, f"{folder}{k}")))
        save(later, folder, report=False, export=["gexf"])
    assert len(copies) == 8 + 6
    for copy in map(Path, copies):
        assert load(copy).names == full_graph.names
        check_folder(copy)
        assert contents(copy) == before


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")
def test_the_commit_follows_all_else_to_the_disk(folder, later, monkeypatch):
    unsynced, at_commit = set(), []
    rename, sync = Path.replace, os.fsync

    def renamed(source, target):
        if target == folder / "summary.json":
            at_commit.append(set(unsynced))
        unsynced.update(file.parent.stat().st_ino for file in (source, target))
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", renamed)
    monkeypatch.setattr(
        os, "fsync", lambda file: unsynced.discard(os.fstat(file).st_ino) or sync(file)
    )
    save(later, folder, report=False)
    assert (at_commit, unsynced) == ([set()], set())


def test_a_drive_that_cannot_sync_folders_is_written_all_the_same(folder, later, monkeypatch):
    def sync(file):
        if stat.S_ISDIR(os.fstat(file).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", sync)
    save(later, folder, report=False)
    assert load(folder).names == later.names


def test_simultaneous_writers_take_turns(folder, later, full_graph):
    pytest.importorskip("fcntl")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda graph: save(graph, folder, report=False), [later, full_graph] * 3))
    assert load(folder).names in (later.names, full_graph.names)


@pytest.mark.parametrize("name", ["edges.csv", "summary.json", "report.html", ".mtp2-write"])
def test_a_foreign_file_is_never_replaced(later, tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(InputError, match=name):
        check_folder(tmp_path)
    with pytest.raises(InputError, match=name):
        save(later, tmp_path)
    assert contents(tmp_path) == {name: b'{"mine": 1}'}


def test_an_edited_file_belongs_to_the_user(folder, full_graph, later):
    (folder / "bootstrap.csv").write_text("edited")
    with pytest.raises(InputError, match="changed since"):
        save(full_graph, folder, report=False)
    save(later, folder, report=False)
    assert (folder / "bootstrap.csv").read_text() == "edited"
    assert load(folder).bootstrap is None


def test_the_input_is_not_replaced(folder):
    check_folder(folder, inputs=[folder / "notes.txt", "-"])
    with pytest.raises(InputError, match="The input"):
        check_folder(folder, inputs=[folder / "edges.csv"])


def test_checking_creates_nothing(tmp_path):
    check_folder(tmp_path / "a" / "b")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("place", ["notes.txt", "notes.txt/below", "x" * 300])
def test_an_unusable_folder_fails_early(folder, place):
    with pytest.raises(InputError, match="Cannot write"):
        check_folder(folder / place)


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    """As Windows refuses: `os.access` allows it, and `tempfile` goes on trying other names."""
    refusals = []

    def refuse(path, *_, **__):
        refusals.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        patch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        patch.setattr(tempfile, "TMP_MAX", 50)
        with pytest.raises(InputError, match=r"Cannot write.*Access is denied"):
            check_folder(tmp_path / "out", report=False)
    assert len(refusals) == 1
