"""What is derived from a graph's table of lagged edges."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mtp2.graph.edges import Edges

LAGGED_VALUES = ("coefficient", "coefficient_low", "coefficient_high", "q_value")


class Arrows(NamedTuple):
    """From the node positions `i` to `j`, largest coefficient first."""

    i: np.ndarray
    j: np.ndarray
    lag: np.ndarray
    coefficient: np.ndarray

    @staticmethod
    def of(table: pd.DataFrame | None) -> "Arrows":
        table = pd.DataFrame(columns=list(Arrows._fields)) if table is None else table
        whole = (table[key].to_numpy(int) for key in ("i", "j", "lag"))
        return Arrows(next(whole), next(whole), next(whole), table["coefficient"].to_numpy(float))

    def take(self, selection: np.ndarray | slice) -> "Arrows":
        return Arrows(*(column[selection] for column in self))

    def strengths(self, n_nodes: int) -> dict[str, np.ndarray]:
        """The sums of the sizes of the coefficients that go in and out, without own lags."""
        sizes = np.abs(self.coefficient) * (self.i != self.j)
        ends = {"in_strength": self.j, "out_strength": self.i}
        return {key: np.bincount(end, sizes, n_nodes).astype(float) for key, end in ends.items()}

    def with_edges(self, edges: Edges) -> Edges:
        """All that ties two variables, for a layout that serves both graphs. A pair may repeat."""
        i, j, _, coefficient = self.take(self.i != self.j)
        own = np.minimum(i, j), np.maximum(i, j), coefficient, coefficient
        return Edges(*map(np.concatenate, zip(edges, own, strict=True)))
