"""Seeded samples from the synthetic model of Cai, Cardoso, Palomar and Ying (NeurIPS 2023).

A graph's edges get weights from U(2, 5). With A their matrix, the precision matrix is
1.05 lambda_max(A) I - A, rescaled so that every variable has unit variance.
"""

import math
import numbers
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from .errors import InputError, require_count
from .inputs.seeds import generator
from .linalg import Factor, Pattern, Plan, Symmetric
from .linalg.memory import require_memory
from .linalg.roots import sparse_root
from .linalg.symmetric import pair_keys

__all__ = ["make_barabasi_albert", "make_diary", "make_grid", "make_market", "make_series"]

_SECTORS = ("Banks", "Energy", "Health", "Industry", "Mining", "Retail", "Technology", "Utilities")
_MOODS = ("sad", "tired", "bored", "lonely", "worried", "restless", "angry", "tense", "anxious")
_BURN_IN, _PROMPTS = 50, 8  # rows; in a day
_SMALLEST_SECTOR = 6
_FREEDOM = 4  # of Student's t, about that of daily returns


def make_barabasi_albert(
    n_variables: int, n_samples: int | None = None, *, degree: int = 1, random_state: Any = None
) -> tuple[np.ndarray, sp.csr_array]:
    """Gaussian samples on a scale-free graph, grown by preferential attachment.

    Parameters
    ----------
    n_variables : int
    n_samples : int, optional
        Half of `n_variables` by default.
    degree : int, default 1
        The edges that each new node brings. 1 gives a tree. From 2 up the sparse factor has a
        dense core, which takes about 2 GB and over a minute at 100,000 variables.
    random_state : int, Generator or RandomState, optional
        The same seed gives the same graph and samples.

    Returns
    -------
    samples : ndarray of shape (n_samples, n_variables)
    precision : scipy.sparse.csr_array
        The true M-matrix. Its inverse has a unit diagonal.

    Examples
    --------
    >>> samples, precision = make_barabasi_albert(100, random_state=0)
    >>> samples.shape, precision.nnz
    ((50, 100), 298)
    """
    import networkx

    degree = _count("degree", degree, 1)
    size = _count("n_variables", n_variables, degree + 1)
    count, rng = _sample_count(n_samples, size), _generator(random_state)
    graph = networkx.barabasi_albert_graph(size, degree, seed=int(rng.integers(2**63)))
    return _model(size, np.array(list(graph.edges)), count, rng)


def make_grid(
    n_variables: int, n_samples: int | None = None, *, random_state: Any = None
) -> tuple[np.ndarray, sp.csr_array]:
    """Gaussian samples on a square grid, numbered row by row, with four neighbours a node.

    Parameters
    ----------
    n_variables : int
        A square number.
    n_samples : int, optional
        Half of `n_variables` by default.
    random_state : int, Generator or RandomState, optional
        The same seed gives the same weights and samples.

    Returns
    -------
    samples : ndarray of shape (n_samples, n_variables)
    precision : scipy.sparse.csr_array
        The true M-matrix. Its inverse has a unit diagonal.

    Examples
    --------
    >>> samples, precision = make_grid(9, 20, random_state=0)
    >>> samples.shape, precision.nnz
    ((20, 9), 33)
    """
    size = _count("n_variables", n_variables, 4)
    side = math.isqrt(size)
    if side**2 != size:
        raise InputError(
            f"n_variables is {size}, but a grid needs a square number. "
            f"Use {side**2} or {(side + 1) ** 2}."
        )
    count, rng = _sample_count(n_samples, size), _generator(random_state)
    nodes = np.arange(size).reshape(side, side)
    across = np.column_stack([nodes[:, :-1].ravel(), nodes[:, 1:].ravel()])
    down = np.column_stack([nodes[:-1].ravel(), nodes[1:].ravel()])
    return _model(size, np.vstack([across, down]), count, rng)


def make_market(
    n_variables: int = 96, n_samples: int = 1500, *, late: float = 0.2, random_state: Any = None
) -> tuple[pd.DataFrame, sp.csr_array, pd.Series]:
    """Simulated daily returns: a graph in sectors, a market factor, heavy tails and late listings.

    Each sector is a ring with a few chords, and has one edge to the next sector.

    Parameters
    ----------
    n_variables : int, default 96
        The stocks, in up to eight sectors.
    n_samples : int, default 1500
        The days.
    late : float, default 0.2
        The share of stocks that lack the first 20% to 60% of the days.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    returns : DataFrame of shape (n_samples, n_variables)
    precision : scipy.sparse.csr_array
        The true M-matrix of what the factor leaves.
    sectors : Series

    Examples
    --------
    >>> returns, precision, sectors = make_market(random_state=0)
    >>> returns.shape, sectors["ENE01"]
    ((1500, 96), 'Energy')
    """
    size = _count("n_variables", n_variables, _SMALLEST_SECTOR)
    count, rng = _sample_count(n_samples, size), _generator(random_state)
    if not (isinstance(late, numbers.Real) and 0 <= float(late) <= 1):
        raise InputError(f"late is {late!r}. Use a share from 0 to 1.")
    members = np.array_split(np.arange(size), min(size // _SMALLEST_SECTOR, len(_SECTORS)))
    own, precision = _model(size, _sector_edges(members, rng), count, rng)
    returns = own + rng.standard_normal((count, 1)) * rng.uniform(0.6, 1.4, size)
    returns /= np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
    returns *= rng.uniform(0.005, 0.012, size)
    for stock in rng.choice(size, round(late * size), replace=False):
        returns[: int(rng.uniform(0.2, 0.6) * count), stock] = np.nan
    sectors = {
        f"{sector[:3].upper()}{number + 1:02}": sector
        for sector, stocks in zip(_SECTORS, members, strict=False)
        for number in range(len(stocks))
    }
    days = pd.DatetimeIndex(np.busday_offset("2015-01-02", np.arange(count)), name="date")
    return pd.DataFrame(returns, days, list(sectors)), precision, pd.Series(sectors, name="sector")


def make_series(
    n_variables: int, n_samples: int, *, lags: int = 1, random_state: Any = None
) -> tuple[np.ndarray, sp.csr_array, pd.DataFrame]:
    """A vector autoregression whose shocks lie on a grid.

    Each variable follows its own last value, and two others with either sign.

    Parameters
    ----------
    n_variables : int
        A square number.
    n_samples : int
    lags : int, default 1
        The longest lag between two variables.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    samples : ndarray of shape (n_samples, n_variables)
    precision : scipy.sparse.csr_array
        The true M-matrix of the shocks.
    effects : DataFrame
        The true `source` and `target` by position, `lag` and `coefficient`, with the own lags.

    Examples
    --------
    >>> samples, precision, effects = make_series(9, 500, lags=2, random_state=0)
    >>> samples.shape, len(effects)
    ((500, 9), 27)
    """
    rng, count = _generator(random_state), _count("n_samples", n_samples, 1)
    shocks, precision = make_grid(n_variables, count + _BURN_IN, random_state=rng)
    effects = _effects(shocks.shape[1], _count("lags", lags, 1), rng)
    return _following(shocks, effects)[_BURN_IN:], precision, effects


def make_diary(
    n_subjects: int = 40, n_days: int = 14, *, random_state: Any = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A simulated diary study of nine moods, with eight prompts a day, a fifth of them missed.

    The subjects share a graph and lagged edges, but each has strengths of their own. The edge from
    "worried" to "tense" grows with age. The subjects' means lie on a chain, in the columns' order.

    Parameters
    ----------
    n_subjects : int, default 40
    n_days : int, default 14
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    diary : DataFrame
        The columns `id`, `day` and `prompt`, and then the moods, which lie on a grid row by row.
    participants : DataFrame
        Each subject's `age`, and a `group` that makes no difference. The index is `id`.

    Examples
    --------
    >>> diary, participants = make_diary(random_state=0)
    >>> list(diary)[:5], participants.shape
    (['id', 'day', 'prompt', 'sad', 'tired'], (40, 2))
    """
    count, days = _count("n_subjects", n_subjects, 1), _count("n_days", n_days, 1)
    rng, size = _generator(random_state), len(_MOODS)
    shared, effects = np.triu(make_grid(size, 1)[1].toarray() < 0), _effects(size, 1, rng)
    ids = pd.Index([f"p{k + 1:03}" for k in range(count)], name="id")
    groups = np.resize(["control", "treated"], count)
    people = pd.DataFrame({"age": rng.integers(20, 71, count), "group": groups}, ids)
    means, tables = _model(size, np.c_[: size - 1, 1:size], count, rng)[0], []
    day, prompt = np.divmod(np.arange(3 * _PROMPTS * days), 3 * _PROMPTS)
    for name, age, mean in zip(ids, people["age"], means, strict=True):
        weights = shared * rng.lognormal(0, 0.3, shared.shape)
        weights[_MOODS.index("worried"), _MOODS.index("tense")] *= np.exp((age - 45) / 20)
        weights += weights.T
        root = np.linalg.cholesky(np.linalg.inv(np.diag(weights.sum(axis=1) + 1) - weights))
        own = effects.assign(coefficient=effects["coefficient"] * rng.normal(1, 0.3, len(effects)))
        rows = _following(rng.standard_normal((len(day), size)) @ root.T, own) + mean
        table = pd.DataFrame({"id": name, "day": day + 1, "prompt": prompt + 1})
        table[list(_MOODS)] = np.round(50 + 10 * rows, 1)
        tables.append(table[(prompt < _PROMPTS) & (rng.random(len(day)) > 0.2)])
    return pd.concat(tables, ignore_index=True), people


def _effects(size: int, lags: int, rng: np.random.Generator) -> pd.DataFrame:
    """Their sizes sum to under 1 for each target, which keeps the series stationary."""
    own = np.arange(size)
    others = (own + np.transpose([1 + rng.choice(size - 1, 2, replace=False) for _ in own])) % size
    slopes = rng.uniform(0.15, 0.25, 2 * size) * rng.choice([1, 1, -1], 2 * size)
    ends = {"source": np.r_[own, others.ravel()], "target": np.tile(own, 3)}
    lag = np.r_[np.ones(size, int), rng.integers(1, lags + 1, 2 * size)]
    return pd.DataFrame(ends).assign(
        lag=lag, coefficient=np.r_[rng.uniform(0.2, 0.4, size), slopes]
    )


def _following(shocks: np.ndarray, effects: pd.DataFrame) -> np.ndarray:
    source, target, lag, slope = (column.to_numpy() for _, column in effects.items())
    rows = shocks.copy()
    for t in range(lag.max(), len(rows)):
        rows[t] += np.bincount(target, slope * rows[t - lag, source])
    return rows


def _sector_edges(members: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    parts = [np.c_[stocks, np.roll(stocks, 1)] for stocks in members]
    parts += [rng.choice(stocks, (len(stocks) // 3, 2), replace=False) for stocks in members]
    parts += [np.c_[rng.choice(one), rng.choice(other)] for one, other in pairwise(members)]
    return np.unique(np.sort(np.vstack(parts)), axis=0)


def _model(
    size: int, edges: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, sp.csr_array]:
    pattern = Pattern.from_keys(size, np.sort(pair_keys(size, edges[:, 0], edges[:, 1])))
    weights = rng.uniform(2, 5, len(edges))
    adjacency = Symmetric(pattern, np.concatenate([np.zeros(size), weights])).to_sparse()
    # ARPACK's own start vector is random, and would change the last bits from call to call.
    largest = eigsh(adjacency, k=1, which="LA", v0=np.ones(size))[0][0]
    X = Symmetric(pattern, np.concatenate([np.full(size, 1.05 * largest), -weights]))
    factor = Plan(pattern).factor()
    factor.factorise(X.values)
    samples = _draw(X, factor, count, rng)
    deviations = np.sqrt(factor.inverse()[:size])
    samples /= deviations
    return samples, X.scaled(deviations).to_sparse()


def _draw(X: Symmetric, factor: Factor, count: int, rng: np.random.Generator) -> np.ndarray:
    """If X = B B' and z is white noise, inv(X) B z has covariance inv(X)."""
    B = sparse_root(X, factor.solve(np.ones(X.pattern.size)))
    samples = np.empty((count, X.pattern.size))
    for sample in samples:
        sample[:] = factor.solve(B @ rng.standard_normal(B.shape[1]))
    return samples


def _count(name: str, value: Any, least: int) -> int:
    require_count(name, value, least, takes_bool=False)
    return int(value)


def _sample_count(n_samples: int | None, size: int) -> int:
    count = size // 2 if n_samples is None else _count("n_samples", n_samples, 1)
    what = f"Drawing {count:,} samples of {size:,} variables"
    require_memory(8.0 * count * size, what, "Lower n_samples.")
    return count


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    return generator(random_state)
