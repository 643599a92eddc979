"""Doing with few kernels, in a process that makes one small fit and ends.

Sweeps and the sparse factor are three quarters of all compiling. On a few hundred variables they
save a fraction of a second, so such a process uses `newton` on the dense factor.
"""

from collections.abc import Iterator
from contextlib import contextmanager

_UP_TO = 256  # variables; here the dense factor adds about a tenth to the time of a command
_is_on = False


@contextmanager
def frugal(is_on: bool) -> Iterator[None]:
    global _is_on
    before, _is_on = _is_on, is_on
    try:
        yield
    finally:
        _is_on = before


def spares_kernels(size: int) -> bool:
    return _is_on and size <= _UP_TO
