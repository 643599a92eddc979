"""How kernels are compiled, and how they reach memory and BLAS.

Kernels call SciPy's BLAS and LAPACK by symbol name. That keeps them cacheable, and keeps every
hot loop inside one thread pool: NumPy ships a second OpenBLAS, and the two spin against each other.
"""

import functools
import threading
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding, ir
from numba.core import cgutils, event, types
from numba.extending import get_cython_function_address, intrinsic, register_jitable

from ..errors import InputError
from .numba_private import KERNEL_OPTIONS, STEP_OPTIONS, cache_on_disk

Value = TypeVar("Value")

# Reordered sums vectorise. The flags that assume finite numbers stay off.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
}
_FLOPS_IN_A_MOMENT = 5e9

for _library, _routine in [("blas", "dgemm"), ("lapack", "dpotrf"), ("lapack", "dpotri")]:
    binding.add_symbol(
        f"mtp2_{_routine}", get_cython_function_address(f"scipy.linalg.cython_{_library}", _routine)
    )


@functools.cache
def _shared_code_stamp() -> str:
    """A checksum of the files whose code is compiled into other files' kernels."""
    package, stamp = Path(__file__).parents[1], 0
    for folder in ("linalg", "solvers"):
        for file in sorted((package / folder).rglob("*.py")):
            source = file.read_bytes()
            if b"@step" in source or b"intrinsic" in source:
                stamp = zlib.crc32(source, stamp)
    return f"{stamp:08x}"


def kernel(function: Callable[..., Value]) -> Callable[..., Value]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _needs_compiler
    # Numba checks only the kernel's own file, and pip leaves old caches in place on an upgrade.
    function.__qualname__ += f"_{_shared_code_stamp()}"
    dispatcher = numba.njit(**_OPTIONS, **KERNEL_OPTIONS)(function)
    cache_on_disk(dispatcher)
    return dispatcher


def _needs_compiler(*_: object) -> Any:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but mtp2's kernels work on raw memory and only run compiled. "
        "Unset that environment variable."
    )


def step(function: Callable[..., Value]) -> Callable[..., Value]:
    """Compile a function that only kernels call."""
    # Unlike njit, this compiles once for all the literal numbers that callers pass.
    return register_jitable(**_OPTIONS, **STEP_OPTIONS)(function)


def on_compile(notify: Callable[[], None]) -> AbstractContextManager[object]:
    """While open, call `notify` whenever a kernel is compiled rather than loaded."""

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            notify()

        def on_end(self, _: object) -> None:
            return

    return event.install_listener("numba:compile", Listener())


def _pointer(_: Any, base: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(base, types.Array):
            start = context.make_array(base)(context, builder, start).data
        return builder.gep(start, [context.cast(builder, arguments[1], offset, types.intp)])

    return types.CPointer(base.dtype)(base, offset), generate


def _like(_: Any, base: Any, value: Any) -> Any:
    return base.dtype(base, base.dtype), lambda context, builder, signature, given: given[1]


def _fortran(_: Any, name: Any, values: Any) -> Any:
    if not isinstance(name, types.StringLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = []
        for kind, value in zip(values, cgutils.unpack_tuple(builder, arguments[1]), strict=True):
            if isinstance(kind, types.Integer):
                narrow = kind if kind == types.uint8 else types.int32
                value = context.cast(builder, value, kind, narrow)
            if not isinstance(kind, types.CPointer):
                value = cgutils.alloca_once_value(builder, value)
            addresses.append(builder.bitcast(value, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
        symbol = f"mtp2_{name.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), addresses)
        return context.get_dummy_value()

    return types.void(name, values), generate


#: pointer(array, offset): a raw pointer. Unlike a slice it has no reference count and no
#: negative indices, so short inner loops over it vectorise.
pointer: Any = intrinsic(_pointer)

#: like(pointer, number): the number in the pointer's precision.
like: Any = intrinsic(_like)

#: fortran(name, arguments): call a routine, passing numbers by reference and uint8 as letters.
fortran: Any = intrinsic(prefer_literal=True)(_fortran)


def interruptible(flops: float, function: Callable[..., Value], *arguments: Any) -> Value:
    """Call a kernel, in another thread if it is long, so that Ctrl-C is heard meanwhile."""
    if flops < _FLOPS_IN_A_MOMENT or threading.current_thread() is not threading.main_thread():
        return function(*arguments)
    from concurrent.futures import ThreadPoolExecutor, wait

    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(function, *arguments)
        while not future.done():  # on Windows, a signal does not end a wait
            wait([future], timeout=0.1)
        return future.result()
    finally:
        pool.shutdown(wait=False)
