"""What a graph records of the solve behind it."""

from typing import cast

import numpy as np
import pandas as pd

from .._version import __version__
from ..result import Progress
from ..solvers.driver import SETTLED, Outcome, Settings
from .summary import Summary


def summary_of(
    outcome: Outcome, settings: Settings, n_samples: int | None, more: Summary
) -> Summary:
    summary = {
        "n_samples": n_samples,
        "n_variables": outcome.X.pattern.size,
        "n_edges": len(outcome.X.pairs),
        **outcome.certificate._asdict(),
        "converged": outcome.status in SETTLED,
        "status": outcome.status,
        "n_iter": outcome.n_iter,
        "seconds": settings.elapsed(),
        "solver": settings.solver,
        "tol": settings.tol,
        **more,
        "mtp2_version": __version__,
    }
    plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in summary.items()}
    return cast(Summary, plain)


def history_of(outcome: Outcome, offset: float = 0.0) -> pd.DataFrame:
    """On the correlation scale, given the offset that the solve added to its objectives."""
    history = pd.DataFrame(outcome.history, columns=list(Progress._fields))
    history["objective"] -= offset
    return history
