"""Catching the warnings of one thread, to keep them with a result."""

import functools
import inspect
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Listener = Callable[[Warning], None]


class _Catcher:
    """Python's filters are the whole process's, and a Dask worker runs tasks in several threads.

    So of calls that overlap, the first sets the filters and the last lifts them.
    """

    def __init__(self) -> None:
        self._lock, self._stack = threading.RLock(), ExitStack()
        self._listeners: dict[int, list[Listener]] = {}  # of each thread, the innermost last
        self._show, self._filters = warnings.showwarning, list(warnings.filters)

    def _catch(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        listeners = self._listeners.get(threading.get_ident())
        if listeners and issubclass(category, UserWarning):
            listeners[-1](message)
        else:
            self._show(message, category, *place, **more)

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        thread = threading.get_ident()
        with self._lock:
            if not self._listeners:
                self._show, self._filters = warnings.showwarning, list(warnings.filters)
                self._stack.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", UserWarning)
                warnings.showwarning = self._catch
            self._listeners.setdefault(thread, []).append(listener)
        try:
            yield
        finally:
            with self._lock:
                self._listeners[thread].pop()
                if not self._listeners[thread]:
                    del self._listeners[thread]
                if not self._listeners:
                    self._stack.close()

    def pass_on(self, warning: Warning, listener: Listener, caller: Any) -> None:
        """To the listener around this one, or else under the user's filters, from their line."""
        listeners = self._listeners[threading.get_ident()]
        if depth := listeners.index(listener):
            listeners[depth - 1](warning)
            return
        while caller.f_back and caller.f_globals.get("__name__", "").startswith("mtp2."):
            caller = caller.f_back
        place = caller.f_code.co_filename, caller.f_lineno, caller.f_globals.get("__name__", "")
        with self._lock, warnings.catch_warnings():
            warnings.filters[:], warnings.showwarning = self._filters, self._show  # type: ignore[index]
            warnings.warn_explicit(warning, type(warning), *place)


_catcher = _Catcher()


def catching(listener: Listener) -> AbstractContextManager[None]:
    """Inside, this thread's user warnings go to the listener and no further."""
    return _catcher.listening(listener)


def keeping_warnings(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The summary of the result, or of its `graph`, lists them, even those that are filtered."""

    @functools.wraps(function)
    def keeping(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        texts: list[str] = []
        frame = inspect.currentframe()

        def keep(warning: Warning) -> None:
            texts.append(str(warning))
            _catcher.pass_on(warning, keep, frame)

        try:
            with catching(keep):
                result: Any = function(*arguments, **keywords)
        finally:
            frame = None  # or it would hold its own variables, and with them the data
        getattr(result, "graph", result).summary["warnings"] = list(dict.fromkeys(texts))
        return result

    return keeping
