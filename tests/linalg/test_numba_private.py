"""Each private part of Numba that `linalg/numba_private.py` relies on, and a cache that fails."""

import errno
import os
import runpy
import tempfile
from contextlib import suppress
from pathlib import Path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.core.cpu import CPUTargetOptions

import mtp2
from mtp2.linalg import compiled, numba_private

CHANGED = f"Numba {numba.__version__} changed this: update src/mtp2/linalg/numba_private.py"


def double(x):
    return 2 * x


@pytest.mark.parametrize("option", numba_private.STEP_OPTIONS)
def test_numba_knows_the_option(option):
    assert hasattr(CPUTargetOptions, option), CHANGED


def test_kernels_run_without_the_allocator_or_a_c_wrapper():
    plain = numba.njit(**numba_private.KERNEL_OPTIONS)(double)
    assert plain(2) == 4
    assert "cfunc." not in plain.inspect_llvm(plain.signatures[0]), CHANGED
    assert not plain.overloads[plain.signatures[0]].target_context.enable_nrt, CHANGED


def cached(function):
    dispatcher = numba.njit(function)
    numba_private.cache_on_disk(dispatcher)
    return dispatcher


@pytest.fixture
def cached_call(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call():
        dispatcher = cached(double)
        assert dispatcher(21) == 42
        return bool(dispatcher.stats.cache_hits)

    assert [call(), call()] == [False, True], CHANGED
    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_cache_file_is_replaced(cached_call, tmp_path, suffix, kept):
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [cached_call(), cached_call()] == [False, True]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_file_that_cannot_be_used_is_done_without(cached_call, tmp_path, suffix):
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.unlink()
    file.mkdir()  # unlike permissions, this stops root too
    assert [cached_call(), cached_call()] == [False, False]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_code_that_was_not_replaced_is_not_loaded_for_a_new_source(tmp_path, monkeypatch, failure):
    def fail(*_):
        raise failure

    def released(factor):
        (source := tmp_path / "kernels.py").write_text(f"def scale(x):\n    return {factor} * x\n")
        return cached(runpy.run_path(str(source), run_name=__name__)["scale"])

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert released(2)(1) == 2
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(IndexDataCacheFile, "_save_data", fail)
        released(30)(1)
    assert released(30)(1) == 30


def test_code_of_another_signature_is_not_loaded(cached_call, tmp_path):
    """Two processes that each add a signature may both take the same file."""
    assert cached(double)(0.25) == 0.5
    of_integers, of_floats = sorted(tmp_path.rglob("*.nbc"))
    of_floats.write_bytes(of_integers.read_bytes())
    assert cached(double)(0.25) == 0.5


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    """As Windows refuses: `os.access` allows it, and `tempfile` goes on trying other names."""
    refusals, create = [], os.open

    def guarded(path, *arguments, **options):
        if Path(path).is_relative_to(tmp_path):
            refusals.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        return create(path, *arguments, **options)

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(os, "open", guarded)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail(CHANGED))
    assert not Path(cached(double).stats.cache_path).is_relative_to(tmp_path)
    assert len(refusals) == 1


def test_a_disabled_compiler_is_named(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(mtp2.InputError, match=r"NUMBA_DISABLE_JIT.*Unset"):
        compiled.kernel(double)(1)
