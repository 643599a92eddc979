"""What `bcd` and `ggl` share: sweeps over the columns of X that keep its inverse W up to date.

Without node i the inverse is Q = W - w w' / w_i, where w is column i of W. The best column of X is
-b, for the b >= 0 that minimises b'Qb / 2 - b't, with X_ii = 1 + b't. Then W = Q + u u', where u
is Q b with u_i = 1. W is held as Q and u, so one column's update and the next one's downdate take
a single pass over memory.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...linalg import Symmetric
from ...linalg.compiled import interruptible, pointer, step
from ...linalg.dense import cholesky, invert, restrict
from ...linalg.memory import require_dense
from ...linalg.symmetric import adjacency, inner, kkt_residual
from ..base import Iterate, Patience, Task
from ..sweep.gathered import system_size
from ..sweep.regression import ROW_MULTIPLE, regress

_FLOPS_BETWEEN_YIELDS = 2e9


class PrimalColumns(NamedTuple):
    x: np.ndarray  # X and T on the candidates, whose rows the next three list
    T: np.ndarray
    starts: np.ndarray
    others: np.ndarray
    entries: np.ndarray
    Q: np.ndarray
    u: np.ndarray
    w: np.ndarray
    t: np.ndarray  # one column's problem: its target, support, solution and scratch
    support: np.ndarray
    b: np.ndarray
    system: np.ndarray
    block: np.ndarray


#: Updates column i. Returns the size of its support, negative on failure, and the former W_ii.
Update = Callable[[PrimalColumns, int], tuple[int, float]]


def sweep_columns(task: Task, name: str, update: Update) -> Iterator[Iterate]:
    size = task.target.size
    require_dense(size, 5, f"Solver {name!r}")
    pattern = task.target.explicit().pattern
    x = (task.start or Symmetric.identity(size)).on(pattern).copy()
    T, rows = task.target.at(pattern), adjacency(*pattern)
    state = PrimalColumns(x, T, *rows, *_workspace(size, int(np.diff(rows[0]).max())))
    patience = Patience(100)
    while True:
        # Inverting afresh costs less than a sweep, and sheds the rounding of its updates.
        W = Symmetric(pattern, x).to_dense()
        if (log_det := cholesky(W)) == -np.inf:
            return
        state.Q[:, :size], state.u[:] = invert(W), 0.0
        objective = inner(size, x, T) - log_det
        kkt = kkt_residual(size, x, T - restrict(W, pattern))
        del W
        yield Iterate(objective, kkt, Symmetric(pattern, x.copy()))
        if kkt <= task.goal(x[:size]) or patience.exhausted(objective, kkt):
            return
        flops = 0.0
        for i in range(size):
            if flops > _FLOPS_BETWEEN_YIELDS:
                yield Iterate(inner(size, x, T) - log_det, kkt, Symmetric(pattern, x.copy()))
                flops = 0.0
            worst_case = float(state.starts[i + 1] - state.starts[i]) ** 3
            count, variance = interruptible(worst_case, update, state, i)
            if count < 0 or not variance > 0:
                return
            log_det += math.log(variance)
            flops += 4.0 * size**2 + 2.0 * count**3


def _workspace(size: int, longest_row: int) -> tuple[np.ndarray, ...]:
    stride, width = (-(-n // ROW_MULTIPLE) * ROW_MULTIPLE for n in (size, longest_row))
    u, w, t, b = np.zeros((4, stride))
    system = np.zeros(system_size(longest_row) + longest_row)
    support = np.zeros(stride, np.int32)
    return np.zeros((size, stride)), u, w, t, support, b, system, np.zeros((longest_row, width))


@step
def remove_node(Q: Any, u: Any, w: Any, i: int) -> float:
    """Turn Q into the inverse of X without node i. Returns W_ii."""
    size, stride = Q.shape
    for j in range(size):
        w[j] = Q[i, j] + u[i] * u[j]
    added, removed = pointer(u, 0), pointer(w, 0)
    for j in range(size):
        row, up, down = pointer(Q, j * stride), u[j], w[j] / w[i]
        for k in range(size):
            row[k] += up * added[k] - down * removed[k]
        row[i] = 0.0
    for j in range(size):
        Q[i, j] = 0.0
    return w[i]


@step
def solve_column(state: Any, Q: Any, size: int, own: int, count: int, capacity: int) -> int:
    """Minimise b'Qb / 2 - b't over b >= 0 from the support given, and set u = Q b."""
    t, system = pointer(state.t, 0), pointer(state.system, 0)
    t[own] = 1e300  # `regress` requires b't < t[own], which only the dual promises
    # With no slack, any positive weights ask for the exact solution.
    for j in range(size):
        state.w[j] = 1.0
    return regress(
        pointer(Q, 0),
        Q.shape[1],
        size,
        own,
        t,
        pointer(state.w, 0),
        0.0,
        pointer(state.support, 0),
        pointer(state.b, 0),
        count,
        capacity,
        pointer(system, capacity),
        system,
        pointer(state.u, 0),
    )


@step
def store_column(state: Any, i: int, count: int) -> None:
    """Write -b into column i of X, and complete u."""
    column, diagonal = state.w, 1.0
    for j in range(len(column)):
        column[j] = 0.0
    for q in range(count):
        column[state.support[q]] = -state.b[q]
    for a in range(state.starts[i], state.starts[i + 1]):
        value = state.x[state.entries[a]] = column[state.others[a]]
        diagonal -= value * state.T[state.entries[a]]
    state.x[i], state.u[i] = diagonal, 1.0
