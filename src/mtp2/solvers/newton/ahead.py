"""Run as a program, this compiles into the cache the kernels that a first fit needs last."""

import numpy as np

from ...linalg import Pattern, Symmetric
from ...problem.models import model_of
from ...problem.target import Candidates
from .direction import Memory, direction
from .frame import Frame, orient


def compile_ahead() -> None:
    """By calls on a ring of four variables."""
    ring = Pattern.from_keys(4, np.array([1, 3, 6, 11]))
    x, T = np.repeat([1.0, -0.25], 4), np.repeat([1.0, 0.5], 4)
    tables = np.zeros((9, 4)), np.zeros((7, 4)), np.empty((0, 2), np.int32), np.empty(0)
    frame = Frame(ring.rows, ring.cols, *tables)
    orient(frame, x, T, T, np.ones(4), True)
    direction(frame, Memory.empty(8), 0, 1.0, x, T, np.empty(8), False)
    target = Candidates(ring, T[4:])
    model_of(target).certify(target, Symmetric(ring, x).subset(np.arange(4) > 0), 1.0, None)


if __name__ == "__main__":
    compile_ahead()
