"""The warnings of many parts: caught where they arise, and given once for each kind."""

import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from ...errors import DataWarning
from ...solving import warn_not_converged

_MOST_NAMED = 4


class Remark(NamedTuple):
    kind: str  # the name of the warning's class
    text: str


class _Catcher:
    """Python's filters are the whole process's, and a Dask worker runs tasks in several threads.

    So of tasks that overlap, the first sets the filters and the last lifts them.
    """

    def __init__(self) -> None:
        self._lock, self._stack = threading.Lock(), ExitStack()
        self._lists: dict[int, list[Remark]] = {}
        self._show = warnings.showwarning

    def _catch(self, message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        remarks = self._lists.get(threading.get_ident())
        if remarks is not None and issubclass(category, UserWarning):
            remarks.append(Remark(category.__name__, str(message)))
        else:
            self._show(message, category, *place, **more)

    @contextmanager
    def caught(self) -> Iterator[list[Remark]]:
        with self._lock:
            if not self._lists:
                self._stack.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", UserWarning)
                self._show, warnings.showwarning = warnings.showwarning, self._catch
            remarks = self._lists[threading.get_ident()] = []
        try:
            yield remarks
        finally:
            with self._lock:
                del self._lists[threading.get_ident()]
                if not self._lists:
                    self._stack.close()


_catcher = _Catcher()


def caught() -> Any:
    """A context that gives the list of the warnings raised inside it, by this thread."""
    return _catcher.caught()


def gathered(named: Iterable[tuple[str, Remark]], noun: str) -> list[Remark]:
    """Remarks that differ only in their names and numbers become one, which names the parts."""
    alike: dict[tuple[str, str], dict[str, str]] = {}
    for name, (kind, text) in named:
        form = re.sub(r"'[^']*'|\d[\d.,e+-]*|, | and | more", "", text)
        alike.setdefault((kind, form), {}).setdefault(name, text)
    remarks = []
    for (kind, _), texts in alike.items():
        (first, text), names = next(iter(texts.items())), list(texts)
        where = f"{noun} {first}" if len(names) == 1 else f"{noun}s {some_of(names)}"
        example = f", as in {first}" if len(set(texts.values())) > 1 else ""
        remarks.append(Remark(kind, f"In {where}{example}: {text}"))
    return remarks


def some_of(names: list[str]) -> str:
    rest = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + rest


def give(remark: Remark) -> None:
    if remark.kind == "ConvergenceWarning":
        warn_not_converged(remark.text)
    else:
        warnings.warn(remark.text, DataWarning, stacklevel=3)
