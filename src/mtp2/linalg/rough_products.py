"""Inner products of many rows to about five digits, for passes over all pairs that only screen.

With AVX2 or later, 16-bit integers multiply twice as fast as single precision, and no BLAS has
them. So each row is scaled to a length of 2^15 - 1 and rounded. By Cauchy and Schwarz no sum then
overflows 32 bits. Other processors get BLAS's products in single precision.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .compiled import kernel, pointer

_FEATURES = binding.get_host_cpu_features()
IN_INTEGERS = bool(_FEATURES.get("avx2"))
_LENGTH = 2**15 - 1
# A tile's sums take three quarters of the registers. The layout in panels is the same for both.
_HEIGHT, _PANEL = 6, 64
_VECTORS, _LANES = (4, 16) if _FEATURES.get("avx512bw") else (2, 8)
_ROUNDED_AT_ONCE = 256  # rows, which stay in the cache


def error_bound(n: int) -> float:
    """Of the product of two unit vectors of length n, by either method.

    Rounding to integers moves a vector by at most d = sqrt(n) / (2 `_LENGTH`), and so a product by
    2 d + d^2. Single precision adds at most m u / (1 - m u), for m = n + 8 roundings and u = 2^-24
    (Higham, Accuracy and Stability of Numerical Algorithms, section 3.1). That is doubled, which
    covers underflow and the rounding of whatever the product is compared with.
    """
    moved, slack = np.sqrt(n) / (2 * _LENGTH), (n + 8) * 2.0**-24
    return float(moved * (2 + moved) + 2 * slack / (1 - slack)) if slack < 0.5 else np.inf


@dataclass(frozen=True, eq=False)
class RoughRows:
    cells: np.ndarray  # float32, or an even number of int16 a row
    units: np.ndarray  # what an integer 1 stands for in each row

    @staticmethod
    def of(rows: np.ndarray, like: "RoughRows | None" = None) -> "RoughRows":
        """`like` are the rows to multiply with, which another machine may have made."""
        size, n = rows.shape
        if not (like.cells.dtype == np.int16 if like else IN_INTEGERS):
            return RoughRows(rows.astype(np.float32), np.ones(size, np.float32))
        cells, units = np.zeros((size, n + n % 2), np.int16), np.empty(size, np.float32)
        for start in range(0, size, _ROUNDED_AT_ONCE):
            part = rows[span := slice(start, start + _ROUNDED_AT_ONCE)]
            units[span] = unit = np.sqrt(np.einsum("ij,ij->i", part, part, dtype=float)) / _LENGTH
            cells[span, :n] = np.rint(part / np.where(unit > 0, unit, 1.0)[:, None])
        return RoughRows(cells, units)

    def __getitem__(self, span: slice) -> "RoughRows":
        return RoughRows(self.cells[span], self.units[span])

    def times(self, others: "RoughRows") -> np.ndarray:
        """self @ others.T as float32, on one thread. It is quickest with a few hundred others."""
        if self.cells.dtype != np.int16:
            return self.cells @ others.cells.T
        if not _tiles_are_right():
            sums = self.cells.astype(np.float32) @ others.cells.T.astype(np.float32)
            return sums * self.units[:, None] * others.units
        return self._times_in_tiles(others)

    def _times_in_tiles(self, others: "RoughRows") -> np.ndarray:
        panels, units = others._panels
        out = np.empty((len(self.units), len(units)), np.float32)
        _products(self.cells.view(np.int32), self.units, panels, units, out)
        return out[:, : len(others.units)]

    @cached_property
    def _panels(self) -> tuple[np.ndarray, np.ndarray]:
        """Blocks of rows, each transposed so that it is read in order, and their units."""
        spare = -len(self.units) % _PANEL
        words = np.pad(self.cells.view(np.int32), ((0, spare), (0, 0)))
        panels = words.reshape(-1, _PANEL, words.shape[1]).transpose(0, 2, 1).copy()
        return panels, np.pad(self.units, (0, spare))


@cache
def _tiles_are_right() -> bool:
    rows = RoughRows(np.array([[1, -2], [3, 4]], np.int16), np.ones(2, np.float32))
    try:
        return bool(rows._times_in_tiles(rows).tolist() == [[5, -5], [-5, 25]])
    except Exception:  # a change in Numba or LLVM can raise anything
        return False


def _tile(_: Any, given: Any) -> Any:
    """Some rows by part of a panel. LLVM fuses each widened product and its sum, as `pmaddwd`."""
    word, index = ir.IntType(32), ir.IntType(64)
    words, floats = ir.VectorType(word, _LANES), ir.VectorType(ir.FloatType(), _LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[0])
        cells, units, height, panel, panel_units, depth, out, width = values

        def line(base: Any, number: Any, length: Any) -> Any:
            return builder.gep(base, [builder.mul(number, length)])

        def lanes(address: Any, vector: int, kind: Any) -> Any:
            return builder.gep(builder.bitcast(address, kind.as_pointer()), [index(vector)])

        def picked(vector: Any, places: Any) -> Any:
            return builder.shuffle_vector(vector, vector, words(list(places)))

        def spread(address: Any, kind: Any) -> Any:
            first = builder.insert_element(kind(None), builder.load(address), word(0))
            return picked(first, [0] * _LANES)

        def widened(vector: Any) -> Any:
            halves = builder.bitcast(vector, ir.VectorType(ir.IntType(16), 2 * _LANES))
            return builder.sext(halves, ir.VectorType(word, 2 * _LANES))

        # Beyond the last row, the first is done again.
        rows = [
            builder.select(builder.icmp_signed("<", index(r), height), index(r), index(0))
            for r in range(_HEIGHT)
        ]
        sums = [
            (row, vector, cgutils.alloca_once_value(builder, words(None)))
            for row in rows
            for vector in range(_VECTORS)
        ]
        with cgutils.for_range(builder, depth) as loop:
            for row, vector, total in sums:
                left = spread(builder.gep(line(cells, row, depth), [loop.index]), words)
                right = lanes(line(panel, loop.index, index(_PANEL)), vector, words)
                both = builder.mul(widened(left), widened(builder.load(right, align=4)))
                even, odd = (picked(both, range(first, 2 * _LANES, 2)) for first in (0, 1))
                builder.store(builder.add(builder.load(total), builder.add(even, odd)), total)
        for row, vector, total in sums:
            unit = builder.load(lanes(panel_units, vector, floats), align=4)
            unit = builder.fmul(unit, spread(builder.gep(units, [row]), floats))
            value = builder.fmul(builder.sitofp(builder.load(total), floats), unit)
            builder.store(value, lanes(line(out, row, width), vector, floats), align=4)
        return context.get_dummy_value()

    return types.void(given), generate


_multiply_tile: Any = intrinsic(_tile)


@kernel
def _products(
    words: np.ndarray,
    units: np.ndarray,
    panels: np.ndarray,
    panel_units: np.ndarray,
    out: np.ndarray,
) -> None:
    (height, width), depth = out.shape, words.shape[1]
    for i in range(0, height, _HEIGHT):
        rows = pointer(words, i * depth), pointer(units, i), height - i
        for j in range(0, width, _VECTORS * _LANES):
            panel = pointer(panels, (j - j % _PANEL) * depth + j % _PANEL), pointer(panel_units, j)
            _multiply_tile((*rows, *panel, depth, pointer(out, i * width + j), width))
