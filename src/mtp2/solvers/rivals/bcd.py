"""`bcd`: block coordinate descent on the primal (Slawski and Hein, 2015).

Each column of X in turn solves a nonnegative quadratic program over all other nodes: see
`primal_columns`. It departs from the paper in solving that by an active-set method started from the
column's last support, where the paper uses block principal pivoting, and in inverting X afresh
after each sweep.
"""

from collections.abc import Iterator

from ...linalg.compiled import kernel
from ..base import Iterate, Task
from .primal_columns import PrimalColumns, remove_node, solve_column, store_column, sweep_columns


def bcd(task: Task) -> Iterator[Iterate]:
    return sweep_columns(task, "bcd", _update)


@kernel
def _update(state: PrimalColumns, i: int) -> tuple[int, float]:
    size, first, last = len(state.Q), state.starts[i], state.starts[i + 1]
    variance = remove_node(state.Q, state.u, state.w, i)
    for j in range(size):
        state.t[j] = -1.0  # as Q b >= 0, rounding cannot let such a pair in
    count = i - i  # not a literal, which would compile the steps twice
    for a in range(first, last):
        j, entry = state.others[a], state.entries[a]
        state.t[j] = state.T[entry]
        if state.x[entry] < 0:
            state.support[count], state.b[count] = j, -state.x[entry]
            count += 1
    count = solve_column(state, state.Q, size, i, count, last - first)
    if count >= 0:
        store_column(state, i, count)
    return count, variance
