"""The covariance for portfolios, which asks more of the data than a list of edges does.

Risk lives in the wild rows that the tests play down, and in weak ties that no test would pass. So
the graph and its factors are fitted again on plain correlations, and averaged with the principal
components that stand above the noise. The components get the weight that brings the average
closest to the sample, up to a half. Where the graph is the whole truth, that weight vanishes as
rows are added.
"""

from collections.abc import Callable

import numpy as np

from ...linalg import Plan, Symmetric
from ...samples.scatter import Scatter
from .gaussian import Gaussian
from .observations import Observations

_REFITS = 3
_MOST_COMPONENTS = 20
_MOST_WEIGHT = 0.5
_PROBES = 24

Parts = tuple[Symmetric, np.ndarray, np.ndarray]  # of inv(X) + L L' + diag(own)


def plain_parts(X: Symmetric, model: Gaussian) -> Parts:
    return X, model.B, np.zeros(len(model.B))


def blended_parts(
    model: Gaussian,
    plain: Observations,
    refit: Callable[[Gaussian, Scatter], Gaussian],
    rng: np.random.Generator,
) -> Parts:
    """With a unit diagonal."""
    S = plain.scatter(model)
    for _ in range(_REFITS if model.n_factors else 1):
        model = refit(model.with_best_factors(S, 1), S)
    size = S.size
    variances = S.at(Symmetric.identity(size).pattern)
    components = _components(S, plain.n, rng)
    own = np.maximum(variances - (components**2).sum(axis=1), 1e-6)
    factor = Plan(model.X.pattern).factor()
    factor.factorise(model.X.values)
    modelled = factor.inverse()[:size] + (model.B**2).sum(axis=1)
    probes = rng.standard_normal((_PROBES, size))
    by_graph = (
        np.array([factor.solve(probe) for probe in probes]).T + model.B @ (probes @ model.B).T
    )
    step = components @ (probes @ components).T + own[:, None] * probes.T - by_graph
    weight = float((step * (S.times(probes.T) - by_graph)).sum() / max((step**2).sum(), 1e-300))
    weight = float(np.clip(weight, 0, _MOST_WEIGHT))
    root = np.sqrt((1 - weight) * modelled + weight * (own + (components**2).sum(axis=1)))
    loadings = np.c_[np.sqrt(1 - weight) * model.B, np.sqrt(weight) * components] / root[:, None]
    return model.X.scaled(root / np.sqrt(1 - weight)), loadings, weight * own / root**2


def _components(S: Scatter, n: float, rng: np.random.Generator) -> np.ndarray:
    """Loadings of the components above Marchenko and Pastur's edge, less the noise in them."""
    size = S.size
    most = min(_MOST_COMPONENTS, size - 1)
    found = Gaussian.blank(size, most, rng).with_best_factors(S, 6)
    values = found.strengths[:most]
    edge = (1 + np.sqrt(size / n)) ** 2 * (1 - found.strengths[0] / size)
    k = int(np.count_nonzero(values > edge))
    rest = max(size - values[:k].sum(), 0) / (size - k)
    return found.directions[:, :k] * np.sqrt(np.maximum(values[:k] - rest, 0))
