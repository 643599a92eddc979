"""Each private part of Numba that `linalg/numba_private.py` relies on, and a cache that fails."""

import errno
import os
import runpy
import subprocess
import sys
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


@pytest.mark.parametrize("option", numba_private.WANTED)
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


def test_an_option_that_numba_has_dropped_is_left_out():
    assert numba_private.known({"_nrt": False, "dropped": True}) == {"_nrt": False}


def test_numbas_own_cache_stands_in_for_ours(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "mtp2.linalg.numba_cache", None)
    first, second = cached(double), cached(double)
    assert first(21) == second(21) == 42
    assert type(second._cache).__name__ == "FunctionCache"
    assert second.stats.cache_hits


WITHOUT_VECTORS = """
import numpy as np, scipy.sparse as sp
from llvmlite import ir
del ir.IRBuilder.shuffle_vector
from mtp2.linalg import Symmetric, lanes, rough_products
from mtp2.linalg.sparse.elimination import Elimination
from mtp2.linalg.sparse.factor import SparseFactor

assert lanes.load.__module__ == "mtp2.linalg.lanes" and not rough_products._tiles_are_right()
rng = np.random.default_rng(0)
ties = sp.random(60, 60, 0.1, random_state=0).toarray()
A = np.diag(1 + (ties + ties.T).sum(axis=0)) - ties - ties.T
X = Symmetric.from_matrix(sp.csr_array(A))
factor = SparseFactor(Elimination(X.pattern))
assert np.isclose(factor.factorise(X.values), np.linalg.slogdet(A)[1], rtol=1e-12)
assert np.allclose(factor.inverse()[:60], np.linalg.inv(A).diagonal(), rtol=1e-12)

rows = rng.normal(size=(9, 51))
rows /= np.linalg.norm(rows, axis=1, keepdims=True)
rough_products.IN_INTEGERS = True
rough = rough_products.RoughRows.of(rows)
assert np.abs(rough.times(rough) - rows @ rows.T).max() < rough_products.error_bound(51)
"""


def test_the_plain_path_answers_when_vector_code_does_not_compile(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}
    subprocess.run([sys.executable, "-c", WITHOUT_VECTORS], env=environment, check=True)
