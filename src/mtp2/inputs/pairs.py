"""Which pairs may be edges."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..linalg import Pattern, Symmetric
from ..problem.forbidden import allowed_pairs, forbidden_pairs
from ..problem.penalty import Penalty
from ..problem.screening import Names
from ..samples.cleaning import among
from ..tables import read_pairs
from .table import is_path


class Permitted(NamedTuple):
    """The allowed pairs, or all pairs, less the forbidden ones."""

    forbidden: Pattern
    allowed: Pattern | None = None
    parts: np.ndarray | None = None  # a number for each variable
    across: bool = False  # whether edges run between the parts, or else within them

    @staticmethod
    def every(size: int) -> "Permitted":
        return Permitted(Symmetric.identity(size).pattern)

    @staticmethod
    def of(
        forbidden: Any, allowed: Any, size: int, names: Names, nodes: np.ndarray | None = None
    ) -> "Permitted":
        """From masks, pairs or files. Where only `nodes` take part, a mask may cover just those."""
        nodes = np.arange(size) if nodes is None else nodes

        def pattern(given: Any, read: Callable[..., Any]) -> Pattern:
            labels = names
            if is_path(given):
                labels = names or [str(j) for j in range(size)]
                given = read_pairs(given, labels)
            if len(nodes) < size and getattr(given, "shape", None) == (len(nodes),) * 2:
                return read(given, len(nodes), labels and [labels[j] for j in nodes.tolist()])
            return among(read(given, size, labels), nodes)

        only = None if allowed is None else pattern(allowed, allowed_pairs)
        return Permitted(pattern(forbidden, forbidden_pairs), only)

    def among(self, kept: np.ndarray) -> "Permitted":
        allowed = None if self.allowed is None else among(self.allowed, kept)
        parts = None if self.parts is None else self.parts[kept]
        return Permitted(among(self.forbidden, kept), allowed, parts, self.across)

    def restrict(self, penalty: Penalty) -> Penalty:
        if self.allowed is None:
            return penalty.forbidding(self.forbidden)
        return penalty.allowing_only(self.listed(self.allowed.size))

    def count(self, size: int) -> int:
        if self.allowed is not None:
            return len(self.listed(size).rows)
        total = size * (size - 1) // 2
        if self.parts is not None:
            members = np.bincount(self.parts)
            within = int((members * (members - 1) // 2).sum())
            total = total - within if self.across else within
        return total - len(self._by_parts(self.forbidden).rows)

    def listed(self, size: int) -> Pattern:
        """All permitted pairs."""
        pairs = self.allowed
        if pairs is None:
            blocks = []
            for start in range(0, size, 256):
                block = ~self.ruled_out(np.arange(start, min(start + 256, size)))
                blocks.append(start * size + np.flatnonzero(np.triu(block, start + 1)))
            return Pattern.from_keys(size, np.concatenate(blocks))
        return self.within(pairs)

    def within(self, pairs: Pattern) -> Pattern:
        """The permitted ones of these pairs."""
        if self.allowed is not None and pairs is not self.allowed:
            pairs = pairs.subset(pairs.is_in(self.allowed))
        if len(self.forbidden.rows):
            pairs = pairs.subset(~pairs.is_in(self.forbidden))
        return self._by_parts(pairs)

    def ruled_out(self, nodes: np.ndarray) -> np.ndarray:
        """A mask on these rows of a square matrix."""
        mask = np.zeros((len(nodes), self.forbidden.size), bool)
        if self.allowed is not None:
            mask[:] = True
            mask[_in_rows(self.allowed, nodes)] = False
        mask[_in_rows(self.forbidden, nodes)] = True
        if self.parts is not None:
            mask |= (self.parts[nodes, None] != self.parts) != self.across
        return mask

    def _by_parts(self, pairs: Pattern) -> Pattern:
        if self.parts is None:
            return pairs
        return pairs.subset((self.parts[pairs.rows] != self.parts[pairs.cols]) == self.across)


def _in_rows(pairs: Pattern, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the pairs lie in these rows of a square matrix, in either triangle."""
    (_, rows, cols), place = pairs, np.full(pairs.size, -1)
    place[nodes] = np.arange(len(nodes))
    down, across = place[np.r_[rows, cols]], np.r_[cols, rows]
    return down[down >= 0], across[down >= 0]
