"""Each private part of Numba that `linalg/numba_private.py` relies on, and a cache that fails."""

import numba
import pytest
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


@pytest.fixture
def cached_call(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call():
        dispatcher = numba.njit(double)
        numba_private.cache_on_disk(dispatcher)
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


def test_a_disabled_compiler_is_named(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(mtp2.InputError, match=r"NUMBA_DISABLE_JIT.*Unset"):
        compiled.kernel(double)(1)
