"""The sweeps, and how far each is over-relaxed.

The dual is to maximise log det W subject to W_ii = 1 and W_ij >= T_ij. For each column in turn,
solve min b'Wb / 2 - b't over b >= 0 on the other variables, and move the column towards W b by the
factor omega. A sweep costs O(size * edges) and factors nothing large.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...linalg.memory import require_dense
from ..base import Iterate, Patience, Task
from .dual import Dual
from .laplacian import LaplacianDual
from .signed import SignedDual

_DUALS = {"mtp2": Dual, "laplacian": LaplacianDual, "signed": SignedDual}
DENSE_ARRAYS = 4.5
_MEASURED_EVERY = 50  # sweeps at least, so that a run that is stuck is seen to be


class Sweeps:
    """Sweeps with omega set from the contraction seen so far."""

    def __init__(self, task: Task) -> None:
        require_dense(task.target.size, DENSE_ARRAYS, "Solver 'sweep'")
        candidates = task.target.explicit()
        self._task = task._replace(target=candidates)
        # Early sweeps need few digits, and single precision halves their memory traffic.
        self._kind = _DUALS[candidates.model]
        single = not task.start and candidates.size > 100 and self._kind.suits_single(candidates)
        self._restart(batched=True, single=single)
        if task.start:
            self.dual.start_from(task.start)

    def _restart(self, batched: bool, single: bool = False) -> None:
        self.dual = self._kind(self._task.target.explicit(), batched, single)
        self.changes: list[float] = []
        self.omega, self._highest, self._set_at = 1.1, 1.95, 1

    def advance(self) -> bool:
        """One sweep. False if W lost definiteness, which rounding or a batch can cause."""
        last = self.changes[-1] if self.changes else 0.0 if self._task.start else 1.0
        if self.dual.single and (last < self._single_floor() or len(self.changes) > 60):
            self.dual.widen()
        slack = min(1e-2, 0.3 * last**2)
        change = self.dual.sweep(self.omega if self.changes else 1.0, slack)
        if math.isnan(change) and self.dual.single:
            self._restart(batched=True, single=False)
            return self.advance()
        if math.isnan(change):
            return False
        # Where W starts at its optimum, no change does not yet mean that the columns are solved.
        self.changes.append(max(change, 1e-4 * math.sqrt(slack)) + 1e-300)
        if len(self.changes) - self._set_at >= max(2, 1.2 / (2 - self.omega)):
            self._adapt()
        return True

    def _single_floor(self) -> float:
        """The change below which rounding to single precision would show in the next sweep."""
        noise = self.dual.single_noise * math.sqrt(self.dual.size)
        return noise / min(max(self.contraction(2), 0.1), 1)

    def restart_carefully(self) -> None:
        self._restart(batched=False)
        self.omega = self._highest = 1.0

    def contraction(self, window: int) -> float:
        window = min(window, len(self.changes) - 1)
        return (self.changes[-1] / self.changes[-1 - window]) ** (1 / window) if window > 0 else 0.5

    def _adapt(self) -> None:
        """Young's rule. A sweep updates each pair twice, so it counts as two iterations.

        A contraction near omega - 1 is set by omega itself, which is then high enough.
        """
        omega, count = self.omega, len(self.changes)
        rate = self.contraction(max(1, (count - self._set_at) // 2))
        if max((omega - 1) ** 0.8, 0.4) < rate < 1:
            half = math.sqrt(rate)
            squared = min((half + omega - 1) ** 2 / (half * omega**2), 1.0)
            self.omega = min(2 / (1 + math.sqrt(1 - squared)), 1 + omega / 2)
        elif count > 30 and self.contraction(20) >= 1:  # the bounds make it oscillate
            self._highest = 1 + 0.85 * (omega - 1)
        self.omega, self._set_at = min(self.omega, self._highest), count

    def goal(self) -> float:
        """The task's goal, or less where large entries of X would magnify it in the gap."""
        largest = float(self.dual.diagonal.max())
        return max(min(self._task.tol, math.sqrt(self._task.negligible(1.0)) / largest), 1e-14)

    def residual(self) -> float:
        """An estimate, on the safe side, of the KKT residual of `dual.primal()`."""
        rate = min(self.contraction(3), 0.98)
        return self.dual.residual_share * self.changes[-1] * max(4.0, 2.0 * rate / (1 - rate))


def sweep(task: Task, measured: bool = True) -> Iterator[Iterate]:
    """To measure the objective after every sweep costs as much again."""
    X = task.first()[0]
    yield Iterate(task.objective(X), 1.0, X)
    sweeps, patience, restarted = Sweeps(task), Patience(100 if measured else 10), False
    while True:
        if not sweeps.advance():
            if restarted:
                return
            sweeps.restart_carefully()
            restarted = True
            continue
        residual, goal = sweeps.residual(), 0.0
        near = residual <= sweeps.goal() or sweeps.changes[-1] < 1e-15
        if near and not (measured or task.polishing):  # the driver's certificate comes next
            yield Iterate(np.nan, residual, sweeps.dual.primal())
            return
        if not (measured or near or len(sweeps.changes) % _MEASURED_EVERY == 0):
            yield Iterate(np.nan, residual, sweeps.dual.primal)
            continue
        X = sweeps.dual.primal()
        objective = task.objective(X)
        if near:
            certificate, stiffness = task.model.certify(task.target, X, np.inf, None)
            residual, goal = certificate.kkt, task.goal(stiffness)
        yield Iterate(objective, residual, X)
        if near and residual <= goal:
            return
        if sweeps.changes[-1] < 1e-15 or patience.exhausted(objective, sweeps.changes[-1]):
            return
