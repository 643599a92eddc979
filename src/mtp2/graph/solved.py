"""What a graph records of the solve behind it."""

from typing import Any

import numpy as np
import pandas as pd

from .._version import __version__
from ..result import Progress
from ..solvers.driver import SETTLED, Outcome, Settings
from .record import Record


def summary_of(
    outcome: Outcome, settings: Settings, n_samples: int | None, more: Record
) -> dict[str, Any]:
    """With `more`, in plain values."""
    record, X = Record(), outcome.X
    record.n_samples, record.n_variables, record.n_edges = n_samples, X.pattern.size, len(X.pairs)
    record.objective, record.kkt, record.gap = outcome.certificate
    record.converged, record.status = outcome.status in SETTLED, outcome.status
    record.n_iter, record.seconds = outcome.n_iter, settings.elapsed()
    record.solver, record.tol, more.mtp2_version = settings.solver, settings.tol, __version__
    entries = vars(record) | vars(more)
    return {key: v.item() if isinstance(v, np.generic) else v for key, v in entries.items()}


def history_of(outcome: Outcome, offset: float = 0.0) -> pd.DataFrame:
    """On the correlation scale, given the offset that the solve added to its objectives."""
    history = pd.DataFrame(outcome.history, columns=list(Progress._fields))
    history["objective"] -= offset
    return history
