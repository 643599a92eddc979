"""News of long work, for whoever listens. The library itself prints nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listeners: list[Callable[[str], None]] = []
_readers: list[Callable[[str], None]] = []
_stage: ContextVar[str] = ContextVar("stage", default="")
_is_muted: ContextVar[bool] = ContextVar("is_muted", default=False)


def report(activity: str, done: int | None = None, total: int | None = None) -> None:
    for listener in () if _is_muted.get() else _listeners:
        listener(
            _stage.get() + (activity if total is None else f"{activity}: {done:,} of {total:,}")
        )


def note(sentence: str) -> None:
    """Say what was done to the data, as soon as it is done."""
    for reader in () if _is_muted.get() else _readers:
        reader(sentence)


@contextmanager
def within(stage: str) -> Iterator[None]:
    """Put the name of a stage before the reports made inside it."""
    token = _stage.set(f"{_stage.get()}{stage}, ")
    try:
        yield
    finally:
        _stage.reset(token)


@contextmanager
def muted() -> Iterator[None]:
    """For one of many like tasks, whose own news would drown that of the whole."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


@contextmanager
def listening(
    listener: Callable[[str], None], reader: Callable[[str], None] = lambda _: None
) -> Iterator[None]:
    """`listener` receives the reports, and `reader` the notes."""
    _listeners.append(listener)
    _readers.append(reader)
    try:
        yield
    finally:
        _listeners.remove(listener)
        _readers.remove(reader)
