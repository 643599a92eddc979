"""Keeping the wait for a command short."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# New objects between two collections. At Python's 700, the imports and the compiler spend a sixth
# of their time in them.
_COLLECT_AFTER = 100_000


@contextmanager
def seldom_collecting() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(_COLLECT_AFTER)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Once this process has to compile, a second one works on the kernels that come later."""
    from ..linalg.compiled import on_compile

    helpers: list[subprocess.Popen[bytes]] = []
    is_wanted = (os.cpu_count() or 1) > 1

    def start() -> None:
        nonlocal is_wanted
        if is_wanted:
            is_wanted, none = False, subprocess.DEVNULL
            call = [sys.executable, "-P", "-m", "mtp2.solvers.newton.ahead"]
            with suppress(OSError):
                helpers.append(subprocess.Popen(call, stdin=none, stdout=none, stderr=none))

    try:
        with on_compile(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()  # Numba renames a cache file into place, so none is left half written
            helper.wait()
