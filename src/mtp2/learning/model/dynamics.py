"""The vector autoregression behind forecasts, fills in time and sudden faults.

The tested lagged edges are too sparse to predict with. So two estimates are averaged: each
variable's regression on its own past and its tested sources, with a ridge regression of what that
leaves on the past of all; and a plain ridge regression. Errors on rows that are left out one at a
time choose each variable's penalty, and the weight of the two estimates.

A fill rests on the directions in which rows hardly vary, where the noise of such estimates is
large. So each band of principal components has a plain autoregression too, and keeps as much of the
rest as lowers its own errors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...graph.covariance import DENSE_UP_TO, Effects
from ...samples.rows import spans
from ...samples.scatter import Scatter, diagonal

ORDER, MOST_ORDER = 3, 12  # the second where tested edges reach further
_FEWEST_ROWS, _MOST_CELLS = 12, 10_000_000  # of the ridge regressions' design
_ALL_UP_TO, _COMPONENTS = 300, 32
_CACHED_CELLS = 100_000
_PENALTIES = np.geomspace(1e-7, 1e2, 19)  # in variances of a regressor
_LEAST_GAIN = 0.005  # of the log variance: less is not worth a dense matrix


class Autoregression(NamedTuple):
    effects: Effects
    shocks: np.ndarray  # of each row that has a past, left out of the fit that predicts it


def fit_autoregression(
    Y: np.ndarray, weights: np.ndarray, ages: np.ndarray, tested: np.ndarray
) -> Autoregression:
    """`ages` count the rows that come directly before each. `tested` has a row for each edge: its
    source, target and lag."""
    longest = int(np.quantile(ages, 0.7))  # in short runs most rows must have a past
    order = max(min(max(ORDER, tested[:, 2].max(initial=0)), MOST_ORDER, longest), 1)
    rows, past = np.flatnonzero(ages >= order), _carried_forward(Y, ages)
    rows = rows[-max(_MOST_CELLS // (order * min(len(Y), _ALL_UP_TO)), _FEWEST_ROWS) :]
    lagged = rows - np.arange(1, order + 1)[:, None]
    # Without its own last value a variable's error says little of its shock.
    now = Y.take(rows, axis=1)
    is_usable = ~np.isnan(now + Y.take(lagged[0], axis=1))
    has_past = is_usable.sum(axis=1) >= _FEWEST_ROWS + order
    roots = np.sqrt(weights[rows] / max(weights[rows].sum(), 1e-300))
    problem = _Problem(np.where(is_usable & has_past[:, None], now, np.nan), past, lagged, roots)
    own, fitted, errors = _sparse_part(*problem, tested[tested[:, 2] <= order])
    effects = Effects(own, np.empty((len(Y), 0)), np.empty((0, order * len(Y))))
    if has_past.any():
        axes = Scatter.of_rows(past, diagonal(np.zeros(len(Y)))).leading(_COMPONENTS)
        axes = np.linalg.svd(axes, full_matrices=False)[0][:, :_COMPONENTS]
        if len(Y) <= DENSE_UP_TO:
            effects, errors = _with_ridge(problem, effects, fitted, errors, axes)
        if _gain(problem.targets, errors, roots) > _LEAST_GAIN:
            effects, errors = _by_bands(problem, effects, errors, axes)
    shocks = np.full(Y.shape, np.nan)
    shocks[:, rows], shocks[~has_past] = errors, Y[~has_past]
    return Autoregression(_compact(effects, has_past), shocks)


class _Problem(NamedTuple):
    targets: np.ndarray
    past: np.ndarray  # all rows, with no gaps
    lagged: np.ndarray  # for each lag, the row of the past that goes with each target
    roots: np.ndarray  # of the targets' weights


def _stacked(past: np.ndarray, lagged: np.ndarray) -> np.ndarray:
    """All variables at lag 1, then at lag 2, and so on."""
    return np.vstack([past.take(at, axis=1) for at in lagged])


def _gain(before: np.ndarray, after: np.ndarray, roots: np.ndarray) -> float:
    return float(np.log(_variances(before, roots) / _variances(after, roots)).mean())


def _with_ridge(
    problem: _Problem, effects: Effects, fitted: np.ndarray, errors: np.ndarray, axes: np.ndarray
) -> tuple[Effects, np.ndarray]:
    """Among many variables, the leading `axes` stand for the past of all."""
    targets, past, lagged, roots = problem
    basis = np.eye(len(past)) if len(past) <= _ALL_UP_TO else axes
    ridge = _Ridge(_stacked(basis.T @ past, lagged) * roots)
    slopes, rest = ridge.fit(targets - fitted, roots)
    rest, share = rest + errors - (targets - fitted), 0.0
    if len(past) <= _ALL_UP_TO:
        plain, others = ridge.fit(targets, roots)
        share = _best_share(rest, others, roots / np.sqrt(_variances(rest, roots))[:, None])
        slopes, rest = slopes + share * (plain - slopes), rest + share * (others - rest)
    if _gain(errors, rest, roots) < _LEAST_GAIN:
        return effects, errors
    return Effects(effects.own * (1 - share), slopes, np.kron(np.eye(len(lagged)), basis.T)), rest


def _by_bands(
    problem: _Problem, effects: Effects, errors: np.ndarray, axes: np.ndarray
) -> tuple[Effects, np.ndarray]:
    """The bands double in width. The last is all that the axes leave, and the only one that a
    large table can afford."""
    (targets, past, lagged, roots), (own, left, right) = problem, effects
    now, size = past.take(lagged[0] + 1, axis=1), len(past)
    guess, is_unknown = targets - errors, np.isnan(errors)
    if is_unknown.any():
        guess[is_unknown] = effects.times(_stacked(past, lagged))[is_unknown]
    axes = axes[:, : size // 2]

    def fit(part: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, float]:
        seen, y = part(past), part(now) * roots
        design = (_stacked(seen, lagged) * roots).reshape(len(lagged), -1)
        gram = design @ design.T
        slopes = np.linalg.solve(
            gram + 1e-9 * (gram.trace() + 1e-100) * np.eye(len(gram)), design @ y.ravel()
        )
        plain = y - (slopes @ design).reshape(y.shape)
        share = _best_share(plain, y - part(guess) * roots, 1.0)
        return (1 - share) * slopes, share

    slopes, share = fit(lambda values: values - axes @ (axes.T @ values))
    predicted = share * guess + sum(a * past[:, at] for a, at in zip(slopes, lagged, strict=True))
    rest = Effects(
        sp.csr_array(share * own + sp.kron(slopes[None], sp.eye_array(size))), share * left, right
    )
    if size > DENSE_UP_TO:
        return rest, targets - predicted
    ends, rows = np.minimum(2 ** np.arange(7), axes.shape[1]), [right]
    for band in np.split(axes.T, np.unique(ends)[:-1]):
        own_slopes, own_share = fit(band.__matmul__)
        more, slopes_more = own_share - share, own_slopes - slopes
        rows.append(more * (band @ own + band @ left @ right) + np.kron(slopes_more, band))
        moved = more * (band @ guess) + sum(
            a * (band @ past)[:, at] for a, at in zip(slopes_more, lagged, strict=True)
        )
        predicted = predicted + band.T @ moved
    return Effects(rest.own, np.c_[rest.left, axes], np.vstack(rows)), targets - predicted


def _compact(effects: Effects, has_past: np.ndarray) -> Effects:
    """As one matrix where that is smaller. A variable with no past of its own is not predicted."""
    own, left, right = effects
    own, left = sp.csr_array(own * has_past[:, None]), left * has_past[:, None]
    if left.shape[1] < len(left):
        return Effects(own, left, right)
    return Effects(sp.csr_array(own + left @ right), left[:, :0], right[:0])


def _carried_forward(Y: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """A gap takes the last known value, which fades by the variable's autocorrelation."""
    is_known, places = ~np.isnan(Y), np.arange(Y.shape[1])
    if is_known.all():
        return Y
    known = np.nan_to_num(Y)
    both = is_known[:, 1:] & is_known[:, :-1] & (ages[1:] > 0)
    products = (known[:, 1:] * known[:, :-1] * both).sum(axis=1)
    squares = ((known[:, 1:] ** 2 + known[:, :-1] ** 2) * both).sum(axis=1) / 2
    last = np.maximum.accumulate(np.where(is_known | (ages == 0), places, 0), axis=1)
    r = products / np.maximum(squares, 1e-300)
    return np.take_along_axis(known, last, axis=1) * r[:, None] ** (places - last)


def _variances(errors: np.ndarray, roots: np.ndarray) -> np.ndarray:
    return np.nansum(np.square(errors * roots), axis=1) + 1e-300


def _sparse_part(
    targets: np.ndarray, past: np.ndarray, lagged: np.ndarray, roots: np.ndarray, tested: np.ndarray
) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """The slopes, what they predict, and their errors on rows that are left out. A variable whose
    past does not pay the BIC's price gets none."""
    (size, n), order = targets.shape, len(lagged)
    tested = tested[(tested[:, 0] != tested[:, 1])]
    tested = tested[np.argsort(tested[:, 1], kind="stable")]
    counts = np.bincount(tested[:, 1], minlength=size)
    fitted, errors, entries = np.zeros(targets.shape), targets.copy(), [np.empty((3, 0))]
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        for span in spans(len(alike), n * (order + count), _CACHED_CELLS):
            own = alike[span]
            edges = tested[(np.cumsum(counts) - counts)[own, None] + np.arange(count)]
            sources = np.c_[np.repeat(own[:, None], order, axis=1), edges[:, :, 0]]
            lags = np.c_[np.tile(np.arange(order), (len(own), 1)), edges[:, :, 2] - 1]
            A, y = np.empty((*sources.shape, n)), targets[own]
            for lag, at in enumerate(lagged):
                A[lags == lag] = past[sources[lags == lag]].take(at, axis=1)
            weighted = A * (roots * ~np.isnan(y))[:, None]
            gram = weighted @ weighted.transpose(0, 2, 1) + 1e-9 * np.eye(order + count)
            solver = np.linalg.inv(gram) @ weighted
            slopes = (solver @ np.nan_to_num(y * roots)[:, :, None])[:, :, 0]
            guess = (slopes[:, None] @ A)[:, 0]
            left_out = (y - guess) / np.maximum(
                1 - np.einsum("ikn,ikn->in", solver, weighted), 0.05
            )
            gains = np.log(_variances(y, roots) / _variances(left_out, roots))
            pays = gains > np.log(max(n, 2)) * (roots**4).sum()
            fitted[own[pays]], errors[own[pays]] = guess[pays], left_out[pays]
            cells = np.broadcast_arrays(own[:, None], lags * size + sources, slopes)
            entries.append(np.array(cells)[:, pays].reshape(3, -1))
    target, column, slopes = np.concatenate(entries, axis=1)
    shape = size, order * size
    return sp.csr_array((slopes, (target.astype(int), column.astype(int))), shape), fitted, errors


class _Ridge:
    """Regressions on one design, whose columns are the weighted rows."""

    def __init__(self, design: np.ndarray) -> None:
        is_tall = design.shape[1] > len(design)
        values, vectors = np.linalg.eigh(design @ design.T if is_tall else design.T @ design)
        is_kept = values > 1e-12 * values.max(initial=0)
        self._values, vectors = values[is_kept], vectors[:, is_kept]
        other = (design.T if is_tall else design) @ vectors / np.sqrt(self._values)
        self._regressors: np.ndarray = vectors if is_tall else other
        self._rows: np.ndarray = other if is_tall else vectors
        self._penalties = _PENALTIES * self._values.sum() / len(design)

    def fit(self, targets: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes, and the errors on rows that are left out. A gap counts as an error of
        zero."""
        known, squares = np.nan_to_num(targets * roots), np.square(self._rows)
        projected = known @ self._rows
        # Written as what each penalty adds to the plain regression's, nothing cancels. So single
        # precision is enough to choose.
        plain, room = known - projected @ self._rows.T, np.maximum(1 - squares.sum(axis=1), 1e-9)
        lost = 1 - self._values / (self._values + np.r_[np.inf, self._penalties][:, None])
        along, rest, rows = (part.astype(np.float32) for part in (projected, plain, self._rows.T))

        def losses(shares: np.ndarray) -> np.ndarray:
            errors = along * shares @ rows
            errors += rest
            return np.square(errors, out=errors) @ np.float32((room + squares @ shares) ** -2)

        lost = lost[np.argmin([*map(losses, lost.astype(np.float32))], axis=0)]
        errors = (plain + projected * lost @ self._rows.T) / (room + lost @ squares.T)
        kept = 1 - lost
        slopes = projected * kept / np.sqrt(self._values) @ self._regressors.T
        return slopes, np.where(np.isnan(targets), np.nan, errors / np.maximum(roots, 1e-300))


def _best_share(first: np.ndarray, second: np.ndarray, scales: np.ndarray | float) -> float:
    """Of the second estimate, from the errors of both."""
    first, apart = np.nan_to_num(first * scales), np.nan_to_num((first - second) * scales)
    return float(np.clip(np.sum(first * apart) / (np.sum(apart * apart) + 1e-300), 0, 1))
