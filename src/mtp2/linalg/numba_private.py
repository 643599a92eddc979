"""All that mtp2 uses of Numba beyond its documented interface.

tests/linalg/test_numba_private.py fails, and says which, if a release of Numba changes one.
"""

import contextlib
from typing import Any

from numba.core.caching import FunctionCache

KERNEL_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # kernels never allocate, so they need not count references
    "no_cfunc_wrapper": True,  # nothing calls them from C, and each wrapper takes time to compile
}
STEP_OPTIONS = KERNEL_OPTIONS | {"no_cpython_wrapper": True}  # nor does Python call a step


class _ForgivingCache(FunctionCache):
    """A file that cannot be read or written costs a compilation, not the fit."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # The public method first loads all that the compiler knows, which takes longer than a
            # small fit. Kernels that allocate nothing need none of it to run.
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()  # an empty index, so that the new code can be saved
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def cache_on_disk(dispatcher: Any) -> None:
    """What `cache=True` does, but a cache that fails is done without."""
    with contextlib.suppress(RuntimeError, OSError):  # no folder for it is writable
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
