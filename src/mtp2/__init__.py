"""Exact, certified graphs of positive dependence: Gaussian precision matrices under MTP2."""

from importlib import import_module

from ._version import __version__
from .errors import DataWarning, InputError

TYPE_CHECKING = False  # not from typing, whose import would come before the command hears Ctrl-C
if TYPE_CHECKING:
    from typing import Any

    from sklearn.exceptions import ConvergenceWarning

    from . import datasets, plot
    from .estimators.chosen_alpha import MTP2CovarianceCV
    from .estimators.fixed_alpha import MTP2Covariance
    from .estimators.imputer import MTP2Imputer
    from .estimators.learned import MTP2LearnedCovariance
    from .fitting.fit import Path, bootstrap, fit, path
    from .graph import Graph, Graphs, load
    from .learning.learn import learn
    from .learning.related.each import learn_each
    from .neighbours import grid_pairs, nearest_pairs
    from .result import Progress, Result
    from .solving import solve
    from .tables import read_table

# Names load on first use, so that `mtp2 --help` and `import mtp2` cost nothing.
_MODULES = ("datasets", "graph", "integrations", "plot", "stopping", "tables")
_HOMES = {
    "ConvergenceWarning": "sklearn.exceptions",
    "Graph": ".graph",
    "Graphs": ".graph",
    "MTP2Covariance": ".estimators.fixed_alpha",
    "MTP2CovarianceCV": ".estimators.chosen_alpha",
    "MTP2Imputer": ".estimators.imputer",
    "MTP2LearnedCovariance": ".estimators.learned",
    "Path": ".fitting.fit",
    "Progress": ".result",
    "Result": ".result",
    "bootstrap": ".fitting.fit",
    "fit": ".fitting.fit",
    "grid_pairs": ".neighbours",
    "learn": ".learning.learn",
    "learn_each": ".learning.related.each",
    "load": ".graph",
    "nearest_pairs": ".neighbours",
    "path": ".fitting.fit",
    "read_table": ".tables",
    "solve": ".solving",
}

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "Graph",
    "Graphs",
    "InputError",
    "MTP2Covariance",
    "MTP2CovarianceCV",
    "MTP2Imputer",
    "MTP2LearnedCovariance",
    "Path",
    "Progress",
    "Result",
    "__version__",
    "bootstrap",
    "datasets",
    "fit",
    "grid_pairs",
    "learn",
    "learn_each",
    "load",
    "nearest_pairs",
    "path",
    "plot",
    "read_table",
    "solve",
]


def __getattr__(name: str) -> "Any":
    if name in _MODULES:
        return import_module(f".{name}", __name__)
    if name in _HOMES:
        value = globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
        return value
    raise AttributeError(f"module 'mtp2' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_MODULES})
