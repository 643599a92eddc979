"""Statistics whose units are subjects: each has an estimate of each edge, and those are the data.

Arrays have a row for each edge and a column for each subject.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from .significance import CONFIDENCE

PERMUTATIONS = 1999
_TINY = 1e-300


class Estimates(NamedTuple):
    values: np.ndarray
    variances: np.ndarray  # that the subject's rows leave. Infinite where it has none for the edge

    def take(self, edges: np.ndarray | slice, subjects: np.ndarray | slice) -> "Estimates":
        return Estimates(self.values[edges][:, subjects], self.variances[edges][:, subjects])

    def heterogeneity(self) -> np.ndarray:
        """The variance of the subjects' true values, by DerSimonian and Laird's moments."""
        weights = 1 / self.variances
        total = np.maximum(weights.sum(axis=1), _TINY)
        excess = (weights * self._less_mean(weights) ** 2).sum(axis=1)
        excess -= np.count_nonzero(weights, axis=1) - 1
        scale = total - (weights**2).sum(axis=1) / total
        return np.where(scale > 1e-9 * total, np.maximum(excess, 0) / np.maximum(scale, _TINY), 0)

    def weights(self) -> np.ndarray:
        return 1 / (self.variances + self.heterogeneity()[:, None])

    def shrunk(self) -> tuple[np.ndarray, np.ndarray]:
        """Each subject's posterior mean and deviation, which allows for the error of the mean."""
        weights = self.weights()
        kept = self.heterogeneity()[:, None] * weights
        of_mean = 1 / np.maximum(weights.sum(axis=1, keepdims=True), _TINY)
        # The heterogeneity is itself an estimate, as in Morris's intervals.
        deviations, count = self._less_mean(weights), max(weights.shape[1] - 3, 1)
        variance = (1 - kept) * self.heterogeneity()[:, None]
        variance += (1 - kept) ** 2 * (of_mean + 2 * deviations**2 * (weights > 0) / count)
        return self.values - (1 - kept) * deviations, np.sqrt(variance)

    def standardised(self) -> np.ndarray:
        """Scores with mean 0 and variance about 1, which a permutation may exchange."""
        weights = self.weights()
        return self._less_mean(weights) * np.sqrt(weights)

    def _less_mean(self, weights: np.ndarray) -> np.ndarray:
        total = np.maximum(weights.sum(axis=1, keepdims=True), _TINY)
        return self.values - (weights * self.values).sum(axis=1, keepdims=True) / total


class Tests(NamedTuple):
    effect: np.ndarray
    error: np.ndarray  # infinite where there is no test
    freedom: np.ndarray

    def p_values(self) -> np.ndarray:
        return 2 * stdtr(self.freedom, -np.abs(self.effect) / self.error)

    def margins(self) -> np.ndarray:
        return stdtrit(self.freedom, 0.5 + CONFIDENCE / 2) * self.error


def regression(estimates: Estimates, trait: np.ndarray, given: np.ndarray) -> Tests:
    """Of each edge on the trait, beside the rows of `given`, with HC2 errors."""
    root, design = np.sqrt(estimates.weights()), np.c_[np.ones(len(trait)), given.T, trait]
    A, y = root[:, :, None] * design, root * estimates.values
    solver = np.linalg.pinv(A)
    residuals = y - (A @ (solver @ y[:, :, None]))[:, :, 0]
    leverages = np.einsum("esk,eks->es", A, solver)
    terms = solver[:, -1] * residuals / np.sqrt(np.maximum(1 - leverages, 1e-12))
    # The trait must vary among the subjects that have the edge, beyond what is given.
    is_known = np.abs((solver[:, -1] * A[:, :, -1]).sum(axis=1) - 1) < 1e-6
    effect = (solver[:, -1] * y).sum(axis=1) * is_known
    return _tests(effect, terms, solver[:, -1] ** 2 * is_known[:, None], design.shape[1])


def difference(first: Estimates, second: Estimates) -> tuple[Tests, np.ndarray]:
    """The second mean less the first, and the two means. A subject who is in both counts once, so
    the test is Welch's where none is, and the paired one where all are."""
    variances = np.array([first.variances, second.variances])
    is_in = np.isfinite(variances)
    spread = (first.heterogeneity() + second.heterogeneity())[:, None] / 2
    # One weight for both, or what a subject has in both would not cancel.
    own = np.where(is_in, variances, 0).sum(axis=0) / np.maximum(is_in.sum(axis=0), 1)
    shares = is_in / np.maximum(own + spread, _TINY)
    shares /= np.maximum(shares.sum(axis=2, keepdims=True), _TINY)
    values = np.array([first.values, second.values])
    means = (shares * values).sum(axis=2)
    before, after = shares * (values - means[:, :, None]) / np.sqrt(np.maximum(1 - shares, 1e-12))
    has_both = (is_in.sum(axis=2) > 1).all(axis=0)[:, None]
    count = 1 + (not is_in.all(axis=0).any())
    return _tests(
        means[1] - means[0], after - before, (shares**2).sum(axis=0) * has_both, count
    ), means


def _tests(effect: np.ndarray, terms: np.ndarray, pulls: np.ndarray, n_fitted: int) -> Tests:
    """`pulls` are the subjects' shares in the variance. Where a few have most, the degrees of
    freedom are few, by Satterthwaite's rule."""
    count = np.count_nonzero(pulls, axis=1)
    pulls = pulls / np.maximum(pulls.sum(axis=1, keepdims=True), _TINY)
    freedom = (1 - n_fitted / np.maximum(count, 1)) / np.maximum((pulls**2).sum(axis=1), _TINY)
    error = np.linalg.norm(terms, axis=1)
    has_test = (count > n_fitted) & (error > 0)
    return Tests(effect, np.where(has_test, error, np.inf), np.where(has_test, freedom, 1.0))


def as_normal(t: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """The z with the tail that t has in Student's distribution."""
    return np.sign(t) * np.minimum(-ndtri(stdtr(freedom, -np.abs(t))), np.abs(t))


def permutation_p_value(squares: np.ndarray) -> float:
    """From a row of squared statistics for each permutation, the first of which is the data's.

    One large effect shows in their maximum, and many small ones in their sum. The smaller of the
    two p-values is itself referred to the permutations.
    """
    if not squares.size:
        return 1.0
    both = np.array([squares.max(axis=1), squares.sum(axis=1)]).astype(np.float32)  # ties stay ties
    reached = [len(each) - np.searchsorted(np.sort(each), each) for each in both]
    least = np.min(reached, axis=0)
    return float(np.mean(least <= least[0]))
