"""Eight numbers at a time, for sums that the compiler would keep in memory.

These tuples are the plain path. They give way to vectors wherever this Numba compiles those.
"""

from contextlib import suppress
from typing import Any

from .compiled import like, step

WIDTH = 8


@step
def zeros(base: Any) -> Any:
    """In the pointer's precision."""
    z = like(base, 0.0)
    return z, z, z, z, z, z, z, z


@step
def load(a: Any, i: int) -> Any:
    return a[i], a[i + 1], a[i + 2], a[i + 3], a[i + 4], a[i + 5], a[i + 6], a[i + 7]


@step
def store(base: Any, offset: int, lanes: Any) -> None:
    for k in range(WIDTH):
        base[offset + k] = lanes[k]


@step
def add_scaled(t: Any, w: Any, v: Any) -> Any:
    low = t[0] + w * v[0], t[1] + w * v[1], t[2] + w * v[2], t[3] + w * v[3]
    return (*low, t[4] + w * v[4], t[5] + w * v[5], t[6] + w * v[6], t[7] + w * v[7])


@step
def first_of(count: int, new: Any, old: Any) -> Any:
    """The first lanes of `new`, and then those of `old`."""

    def at(k: int) -> Any:
        return new[k] if k < count else old[k]

    return at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)


with suppress(Exception):  # a change in Numba or LLVM can raise anything
    from . import vector_lanes as _vectors

    if _vectors.are_right():
        zeros, load, store = _vectors.zeros, _vectors.load, _vectors.store
        add_scaled, first_of = _vectors.add_scaled, _vectors.first_of
