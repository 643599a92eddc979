"""The covariance for portfolios, which asks more of the data than a list of edges does.

Risk lives in the wild rows that the tests play down, and in weak ties that no test would pass. So
the graph and its factors are fitted again on plain correlations, and averaged with the principal
components that stand above the noise. The components get a weight that grows with the graph's
misfit, up to a half. Where the graph is the whole truth, it is next to nothing.
"""

from collections.abc import Callable

import numpy as np

from ...linalg import Plan, Symmetric
from ...samples.scatter import Scatter
from .gaussian import Gaussian
from .observations import Observations

_REFITS = 2
_MOST_COMPONENTS = 20
_MOST_WEIGHT = 0.5
_WEIGHT_FOR_MISFIT = 5.0  # windows of stocks reach the most, and simulated graphs stay near 0
_PROBES, _EXACT_UP_TO = 48, 128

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
    S = S.formed() if S.size < plain.n_rows else S
    for _ in range(_REFITS if model.n_factors else 1):
        model = refit(model.with_best_factors(S, 2), S)
    size = S.size
    variances = S.at(Symmetric.identity(size).pattern)
    weight = float(np.clip(_WEIGHT_FOR_MISFIT * _misfit(model, S, plain.n, rng), 0, _MOST_WEIGHT))
    components = _components(S, plain.n, rng) if weight else np.empty((size, 0))
    own = np.maximum(variances - (components**2).sum(axis=1), 1e-6)
    factor = Plan(model.X.pattern).factor()
    factor.factorise(model.X.values)
    modelled = factor.inverse()[:size] + (model.B**2).sum(axis=1)
    root = np.sqrt((1 - weight) * modelled + weight * (own + (components**2).sum(axis=1)))
    loadings = np.c_[np.sqrt(1 - weight) * model.B, np.sqrt(weight) * components] / root[:, None]
    return model.X.scaled(root / np.sqrt(1 - weight)), loadings, weight * own / root**2


def _misfit(model: Gaussian, S: Scatter, n: float, rng: np.random.Generator) -> float:
    """The share of tr((K S - I)^2) that chance does not explain, for the model's precision K."""
    size = S.size
    probes = np.eye(min(size, _EXACT_UP_TO))
    if size > _EXACT_UP_TO:
        probes = rng.choice([-1.0, 1.0], (size, _PROBES)) / np.sqrt(_PROBES)
    right = model.precision_times(S.times(probes)) - probes
    left = S.times(model.precision_times(probes)) - probes
    fitted = len(model.X.values) + model.B.size
    return 1 - (size * (size + 1) - 2 * fitted) / n / max(float((left * right).sum()), 1e-300)


def _components(S: Scatter, n: float, rng: np.random.Generator) -> np.ndarray:
    """Loadings of the components above Marchenko and Pastur's edge, less the noise in them."""
    size = S.size
    most = min(_MOST_COMPONENTS, size - 1)
    found = Gaussian.blank(size, most, rng).with_best_factors(S, 7)
    values = found.strengths[:most]
    edge = (1 + np.sqrt(size / n)) ** 2 * (1 - found.strengths[0] / size)
    k = int(np.count_nonzero(values > edge))
    rest = max(size - values[:k].sum(), 0) / (size - k)
    return found.directions[:, :k] * np.sqrt(np.maximum(values[:k] - rest, 0))
