"""The signature that all solvers share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..linalg import Plan, Symmetric
from ..linalg.symmetric import inner
from ..problem.certificate import rounding_floor
from ..problem.models import Model, model_of
from ..problem.target import Target


class Task(NamedTuple):
    target: Target
    start: Symmetric | None  # feasible, if given
    tol: float
    n_jobs: int | None = None
    polishing: bool = False  # the start is an earlier answer that fell just short

    @property
    def model(self) -> Model:
        return model_of(self.target)

    def first(self) -> tuple[Symmetric, float]:
        """The given start, whose objective is not known, or else the model's."""
        return (self.start, np.nan) if self.start else self.model.cold_start(self.target)

    def goal(self, stiffness: np.ndarray) -> float:
        """The KKT residual to stop at, given each X_ii W_ii: for an M-matrix, its diagonal."""
        return max(self.tol, 0.7 * rounding_floor(stiffness))

    def objective(self, X: Symmetric) -> float:
        """f(X), at the cost of a factorisation."""
        trace = inner(X.pattern.size, X.values, self.model.costs(self.target, X))
        return trace - self.model.factor(Plan(X.pattern), X.diagonal).factorise(X.values)

    def negligible(self, objective: float) -> float:
        """The decrease of the objective that is not worth another step."""
        return 0.1 * self.tol * max(1.0, abs(objective))


class Iterate(NamedTuple):
    objective: float  # NaN if the method does not know it
    kkt: float  # as far as the method sees
    # A feasible X. A method that does not know its objective may build it on demand instead,
    # from its latest state.
    matrix: Symmetric | Callable[[], Symmetric]

    def built(self) -> Symmetric:
        return self.matrix() if callable(self.matrix) else self.matrix


#: A solver yields its start and then each iterate. It returns at its goal, or when it is stuck:
#: the certificate tells which. Limits, history and callbacks are not its business.
Solver = Callable[[Task], Iterator[Iterate]]


class Patience:
    """Runs out when neither the objective nor the residual has improved for long."""

    def __init__(self, iterations: int) -> None:
        self._allowed = iterations
        self._objective = self._kkt = np.inf
        self._count = self._improved = 0

    def exhausted(self, objective: float, kkt: float) -> bool:
        self._count += 1
        if kkt < 0.99 * self._kkt or objective < self._objective - 1e-11 * abs(objective):
            self._improved = self._count
            self._kkt, self._objective = min(kkt, self._kkt), min(self._objective, objective)
        return self._count - self._improved > self._allowed + self._improved // 4
