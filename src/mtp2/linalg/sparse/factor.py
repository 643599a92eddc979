"""The sparse factor: supernodal, with selected inversion."""

import numpy as np

from ..compiled import interruptible
from ..lanes import WIDTH
from . import supernodal
from .elimination import Elimination


class SparseFactor:
    def __init__(self, elimination: Elimination) -> None:
        self.pattern = elimination.pattern
        self.cost = elimination.cost
        self.cost_of_columns = 5 * elimination.entries * self.pattern.size
        self._order, self._position = elimination.order, elimination.position
        self._structure = elimination.structure()
        first, offsets, row_starts, *_ = self._structure
        self._factor = np.empty(offsets[-1] + WIDTH)
        self._inverse: np.ndarray | None = None
        widths = np.diff(first)
        self._height = int((widths + np.diff(row_starts)).max())
        panel = (self._height + WIDTH) * (int(widths.max()) + 2)
        self._scratch = np.zeros(2 * max(panel, supernodal.WHOLE_UP_TO**2))

    def factorise(self, values: np.ndarray) -> float:
        arrays = (values, self._factor, self._scratch)
        return interruptible(self.cost, supernodal.factorise, self._structure, *arrays)

    def inverse(self) -> np.ndarray:
        if self._inverse is None:
            self._inverse = np.zeros_like(self._factor)
        values = np.empty(len(self._structure.slots))
        arrays = (values, self._factor, self._inverse, self._scratch)
        interruptible(self.cost, supernodal.select_inverse, self._structure, *arrays)
        return values

    def solve(self, vector: np.ndarray) -> np.ndarray:
        x = vector[self._order]
        supernodal.solve_vector(self._structure, self._factor, x, self._scratch)
        return x[self._position]

    def columns(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        size, width = self.pattern.size, -(-(stop - start) // WIDTH) * WIDTH
        block, nonzero = np.zeros((size, width)), np.zeros(size, bool)
        block[self._position[start:stop], np.arange(stop - start)] = 1.0
        nonzero[self._position[start:stop]] = True
        scratch = np.zeros(self._height * width)
        supernodal.solve_block(self._structure, self._factor, block, nonzero, scratch)
        return block, self._position

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_inverse": None}  # workspace: no need to ship it to a worker
