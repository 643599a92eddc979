"""`optgl`: block coordinate descent on the dual (Pavez and Ortega, 2016).

For each column of W in turn, solve min b'Wb / 2 - b't over b >= 0 on the other nodes, exactly, and
replace the column by W b. It departs from the paper at both ends. It starts from the single-linkage
matrix of T, since T itself need not be definite. And the paper's X is feasible only in the limit,
so after each sweep one is built from the columns' b: see `Dual.primal`.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from ...linalg import Symmetric
from ...linalg.memory import require_dense
from ...problem.certificate import certify
from ..base import Iterate, Patience, Task
from ..sweep.dual import Dual

_FLOPS_BETWEEN_YIELDS = 1e9


def optgl(task: Task) -> Iterator[Iterate]:
    require_dense(task.target.size, 4.5, "Solver 'optgl'")
    X = task.start or Symmetric.identity(task.target.size)
    latest = Iterate(task.objective(X), math.nan, X)
    yield latest
    dual, patience = _PlainDual(task.target.explicit(), batched=False), Patience(100)
    if task.start:
        dual.start_from(task.start)
    while True:
        change = yield from dual.plain_sweep(latest)
        if math.isnan(change):
            return
        X = dual.primal()
        objective, goal = task.objective(X), task.goal(X.diagonal)
        # The change stands in for the residual until it is small enough to be worth checking.
        kkt = certify(task.target, X, np.inf).kkt if change <= goal else change
        if objective < np.inf:
            latest = Iterate(objective, kkt, X)
        yield latest
        if kkt <= goal or change < 1e-15 or patience.exhausted(objective, change):
            return


class _PlainDual(Dual):
    def plain_sweep(self, meanwhile: Iterate) -> Generator[Iterate, None, float]:
        """Update every column. Returns the root mean square of a row's change, or NaN."""
        start = 0
        while start < self.size:
            if start:
                yield meanwhile
            count = max(float(self.counts.max()), 30.0)
            column_flops = 10 * self.size * count + count**3
            stop = min(start + 1 + int(_FLOPS_BETWEEN_YIELDS / column_flops), self.size)
            if not self._update_columns(self._tasks_in_turn, start, stop, self.diagonal, 1.0, 0.0):
                return math.nan
            start = stop
        return math.sqrt(self._changes.mean())
