"""One whole fit, as the estimators and the command run it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._version import __version__
from ..graph.model import Graph
from ..result import Progress
from ..solvers.driver import SETTLED, Outcome
from ..solving import objective_offset, warn_about
from .diagnostics import diagnose
from .fitter import Fitter
from .selection import Criterion, choose


class Fit(NamedTuple):
    alpha: float
    outcome: Outcome
    graph: Graph


def run_fit(fitter: Fitter, alpha: float | Criterion) -> Fit:
    """Fit at a given or a chosen alpha, and warn about the data and the outcome."""
    scores, more = None, {}
    if isinstance(alpha, Criterion):
        more = {"criterion": alpha.name}
        alpha, outcome, scores = choose(fitter, alpha)
    else:
        outcome = fitter.fit(alpha)
    data = fitter.data
    diagnose(data, fitter.options)
    warn_about(outcome, fitter.settings, data.names)
    history = pd.DataFrame(outcome.history, columns=list(Progress._fields))
    history["objective"] -= objective_offset(1 / data.std)
    summary = _summary(fitter, alpha, outcome) | more
    graph = Graph(
        data.labels(), outcome.X.to_sparse(), data.mean, data.std, summary, None, history, scores
    )
    return Fit(alpha, outcome, graph)


def _summary(fitter: Fitter, alpha: float, outcome: Outcome) -> dict[str, Any]:
    options = fitter.options
    summary = {
        "n_samples": fitter.data.n_samples,
        "n_variables": fitter.data.size,
        "n_edges": len(outcome.X.pairs),
        "alpha": alpha,
        **outcome.certificate._asdict(),
        "converged": outcome.status in SETTLED,
        "status": outcome.status,
        "n_iter": outcome.n_iter,
        "seconds": fitter.settings.elapsed(),
    }
    for name in ("solver", "tol", "penalty", "forbid_below", "refit", "correlation", "missing"):
        summary[name] = getattr(options, name)
    plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in summary.items()}
    return plain | {"mtp2_version": __version__}
