"""A penalty matrix as a constant with exceptions, so that it needs no p x p array."""

from typing import NamedTuple

import numpy as np

from ..linalg import Pattern, Symmetric
from ..linalg.symmetric import look_up


class Penalty(NamedTuple):
    """`values` on the pairs of `pattern`, and `constant` elsewhere. inf forbids a pair."""

    constant: float
    pattern: Pattern
    values: np.ndarray

    @staticmethod
    def flat(size: int, constant: float) -> "Penalty":
        return Penalty(constant, Symmetric.identity(size).pattern, np.empty(0))

    def at(self, pattern: Pattern) -> np.ndarray:
        return look_up(self.pattern.keys(), self.values, pattern.keys(), self.constant)

    def forbidding(self, pairs: Pattern) -> "Penalty":
        if not len(pairs.rows):
            return self
        if not len(self.values):
            return Penalty(self.constant, pairs, np.full(len(pairs.rows), np.inf))
        listed = self.pattern.union(pairs)
        values = self.at(listed)
        values[np.searchsorted(listed.keys(), pairs.keys())] = np.inf
        return Penalty(self.constant, listed, values)

    def allowing_only(self, pairs: Pattern) -> "Penalty":
        return Penalty(np.inf, pairs, self.at(pairs))
