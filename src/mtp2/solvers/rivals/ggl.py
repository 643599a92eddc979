"""`ggl`: generalised graph Laplacian estimation (Egilmez, Pavez and Ortega, 2017).

Each column of X in turn solves a nonnegative quadratic program over its allowed neighbours only,
and the inverse follows by rank-one updates: see `primal_columns`. It departs from the paper in
taking the candidates as the allowed neighbours, in solving the program by an active-set method
started from the column's last support, and in inverting X afresh after each sweep.
"""

from collections.abc import Iterator

from ...linalg.compiled import kernel, pointer
from ..base import Iterate, Task
from ..sweep.regression import combine_rows
from .primal_columns import PrimalColumns, remove_node, solve_column, store_column, sweep_columns


def ggl(task: Task) -> Iterator[Iterate]:
    return sweep_columns(task, "ggl", _update)


@kernel
def _update(state: PrimalColumns, i: int) -> tuple[int, float]:
    Q, first, degree = state.Q, state.starts[i], state.starts[i + 1] - state.starts[i]
    neighbours, stride = pointer(state.others, first), Q.shape[1]
    variance = remove_node(Q, state.u, state.w, i)
    own = count = i - i  # not a literal, which would compile the steps twice
    for a in range(degree):
        row = pointer(Q, neighbours[a] * stride)
        part = pointer(state.block, a * state.block.shape[1])
        for c in range(degree):
            part[c] = row[neighbours[c]]
        entry = state.entries[first + a]
        state.t[a] = state.T[entry]
        if neighbours[a] == i:
            own = a
        elif state.x[entry] < 0:
            state.support[count], state.b[count] = a, -state.x[entry]
            count += 1
    count = solve_column(state, state.block, degree, own, count, degree)
    if count >= 0:
        for q in range(count):
            state.support[q] = neighbours[state.support[q]]
        combine_rows(
            pointer(Q, 0),
            stride,
            stride,
            pointer(state.support, 0),
            pointer(state.b, 0),
            count,
            pointer(state.u, 0),
        )
        store_column(state, i, count)
    return count, variance
