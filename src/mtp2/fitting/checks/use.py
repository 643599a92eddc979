"""How the data was fitted, which decides what can go wrong."""

from typing import NamedTuple

from ...linalg import Pattern

LEARN = "mtp2.learn (command: mtp2 learn)"


class Use(NamedTuple):
    correlation: str
    is_laplacian: bool = False
    allowed: Pattern | None = None  # no check looks at any other pair
    edges: Pattern | None = None
    is_penalised: bool = False
    allows_negative: bool = False

    def n_pairs(self, size: int) -> int:
        return size * (size - 1) // 2 if self.allowed is None else len(self.allowed.rows)
