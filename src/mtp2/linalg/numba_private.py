"""All that mtp2 uses of Numba beyond its documented interface, and does without if it is gone.

tests/linalg/test_numba_private.py fails, and says which, if a release of Numba changes one.
"""

from contextlib import suppress
from typing import Any


def known(options: dict[str, Any]) -> dict[str, Any]:
    """Numba refuses an option that it does not know."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


WANTED: dict[str, Any] = {
    "_nrt": False,  # kernels never allocate, so they need not count references
    "no_cfunc_wrapper": True,  # nothing calls them from C, and each wrapper takes time to compile
    "no_cpython_wrapper": True,  # nor does Python call a step
}
STEP_OPTIONS = known(WANTED)
KERNEL_OPTIONS = {name: STEP_OPTIONS[name] for name in STEP_OPTIONS.keys() - {"no_cpython_wrapper"}}


def cache_on_disk(dispatcher: Any) -> None:
    """What `cache=True` does, but a cache that fails is done without."""
    try:
        from .numba_cache import ForgivingCache

        if "_nrt" in KERNEL_OPTIONS:  # it does not load the allocator
            dispatcher._cache = ForgivingCache(dispatcher.py_func)
            return
    except (RuntimeError, OSError):  # no folder for it is writable
        return
    except (ImportError, AttributeError, TypeError):  # Numba's classes have changed
        pass
    with suppress(Exception):
        dispatcher.enable_caching()
