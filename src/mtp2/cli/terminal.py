"""Progress and warnings on standard error."""

import re
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .. import progress

_QUIET_SECONDS, _LIVE_SECONDS, _LOGGED_SECONDS = 1.5, 0.1, 5.0
_BAR = 16
_COUNT = re.compile(r"(\d[\d,]*) of (\d[\d,]*)")


class Terminal:
    def __init__(self, quiet: bool) -> None:
        self.warnings: list[str] = []
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._began, self._activity, self._lock = time.monotonic(), "starting", threading.RLock()
        self._line_is_open = self._has_compiled = False

    def say(self, text: str) -> None:
        """A line on standard output. A name that the terminal cannot show is escaped."""
        if not self._quiet:
            encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
            with self._cleared():
                print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)

    def note(self, text: str) -> None:
        with self._cleared():
            print(text, file=sys.stderr, flush=True)

    @contextmanager
    def _cleared(self) -> Iterator[None]:
        with self._lock, suppress(BrokenPipeError):  # a Ctrl-C ends the reader of a pipe too
            self._clear()
            yield

    def _clear(self) -> None:
        if self._line_is_open:
            self._line_is_open = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _show_progress(self, is_over: threading.Event) -> None:
        """By the clock, so that a long step which reports nothing is still seen to go on."""
        wait = _QUIET_SECONDS
        while not (self._quiet or is_over.wait(wait)):
            wait = _LIVE_SECONDS if self._live else _LOGGED_SECONDS
            line = f"[{time.monotonic() - self._began:.0f} s] {with_bar(self._activity)}"
            with self._cleared():
                print(line[:79] if self._live else line + "\n", end="", file=sys.stderr, flush=True)
                self._line_is_open = self._live

    def _hear(self, activity: str) -> None:
        self._activity = activity

    def _show_warning(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.warnings:
            self.warnings.append(str(message))
            self.note(f"mtp2: warning: {message}")

    def _show_compiling(self) -> None:
        if not (self._has_compiled or self._quiet):
            self.note("mtp2: compiling for this machine; later runs reuse the result")
        self._has_compiled = True

    @contextmanager
    def listening(self) -> Iterator[None]:
        from ..linalg.compiled import on_compile

        with (
            warnings.catch_warnings(),
            progress.listening(self._hear, self.say),
            on_compile(self._show_compiling),
        ):
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = self._show_warning
            is_over = threading.Event()
            clock = threading.Thread(target=self._show_progress, args=[is_over], daemon=True)
            clock.start()
            try:
                yield
            finally:
                is_over.set()
                clock.join()
                self._clear()


def with_bar(activity: str) -> str:
    """The outermost count in a report, such as "window 3 of 40", is also drawn."""
    if not (count := _COUNT.search(activity)):
        return activity
    done, total = (int(number.replace(",", "")) for number in count.groups())
    return f"[{'#' * min(_BAR * done // max(total, 1), _BAR):.<{_BAR}}] {activity}"
