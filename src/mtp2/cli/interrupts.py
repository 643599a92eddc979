"""Ctrl-C and SIGTERM: the first asks for the best result so far, and the second leaves at once."""

import os
import re
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .. import progress, stopping

# The reports of a solve, and those of many graphs once one is finished.
_UNDER_WAY = re.compile(r"\b(solving|iteration|certifying)\b|^(windows|groups): [1-9]")


class Interrupts:
    """Until a solve has begun there is nothing to keep, so then the first signal leaves too."""

    def __init__(self) -> None:
        self.status = 0  # after a signal, the exit status that shells give for it
        self._has_result = self._unwinds = False

    def expect_result(self) -> None:
        self._has_result = True

    def unwind_at_first(self) -> None:
        """For work with no best result so far, whose half-written files should be cleared away."""
        self._unwinds = True

    @contextmanager
    def handled(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        numbers = (signal.SIGINT, signal.SIGTERM)
        previous = [signal.signal(number, self._receive) for number in numbers]
        try:
            with progress.listening(self._watch):
                yield
        finally:
            for number, handler in zip(numbers, previous, strict=True):
                signal.signal(number, handler)
            if self.status:
                stopping.clear()

    def _watch(self, activity: str) -> None:
        if not self._has_result and _UNDER_WAY.search(activity):
            self.expect_result()

    def _receive(self, number: int, _: object) -> None:
        if self.status or not (self._has_result or self._unwinds):
            _leave(128 + number)
        self.status = 128 + number
        if self._unwinds:
            raise KeyboardInterrupt
        stopping.request()
        _write(b"\nmtp2: stopping, to write the best result so far. Ctrl-C again leaves at once.\n")


def _leave(status: int) -> None:
    """Without unwinding: an exception would wait for kernels, and the compiler swallows some."""
    _write(b"\nmtp2: interrupted\n")
    if multiprocessing := sys.modules.get("multiprocessing"):
        for worker in getattr(multiprocessing, "active_children", list)():
            worker.terminate()
    os._exit(status)


def _write(text: bytes) -> None:
    # Not print, which the signal may have interrupted. The same Ctrl-C may have closed a pipe.
    with suppress(OSError):
        os.write(2, text)
