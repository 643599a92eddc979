"""Which pairs may be edges."""

from typing import Any, NamedTuple

import numpy as np

from ..linalg import Pattern
from ..problem.forbidden import forbidden_pairs
from ..problem.penalty import Penalty
from ..samples.cleaning import among
from ..tables import read_pairs
from .inputs import is_path


class Permitted(NamedTuple):
    forbidden: Pattern

    @staticmethod
    def of(forbidden: Any, size: int, names: list[str] | None) -> "Permitted":
        if is_path(forbidden):
            known = names or [str(j) for j in range(size)]
            forbidden, names = read_pairs(forbidden, known), known
        return Permitted(forbidden_pairs(forbidden, size, names))

    def among(self, kept: np.ndarray) -> "Permitted":
        return Permitted(among(self.forbidden, kept))

    def restrict(self, penalty: Penalty) -> Penalty:
        return penalty.forbidding(self.forbidden)
