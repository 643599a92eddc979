"""From series to their tested lagged edges, with the order that the extended BIC chooses."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ...inputs.pairs import Permitted
from ...significance import CONFIDENCE, q_values
from ...solvers.driver import Settings
from ...two_stage import Estimates
from ..population import DesignEffects, Influences, Subjects, weaker
from .components import with_components
from .empirical_null import against_empirical_null
from .regressions import influences
from .search import LaggedSearch, Problem

MOST_AUTO_LAGS = 8


class LagChoices(NamedTuple):
    """What the user asked of the lagged edges."""

    lags: int | str
    permitted: Permitted
    n_factors: int | None
    background: str
    settings: Settings


class LaggedTests(NamedTuple):
    """None of it depends on `fdr`."""

    table: pd.DataFrame  # i, j, lag, the coefficient with its interval, and q_value
    lags: int
    n_tests: int  # between different variables
    n_components: int
    spread: float  # of the empirical null
    by_subject: Estimates | None  # of the table's rows
    subjects: np.ndarray | None  # the numbers of those

    def of_variables(self, places: np.ndarray) -> "LaggedTests":
        """With the variables at these places among more."""
        ends = {end: places[self.table[end]] for end in "ij"}
        return self._replace(table=self.table.assign(**ends))


def lagged_tests(
    problem: Problem, lags: int, wanted: LagChoices, subjects: Subjects | None
) -> tuple[LaggedTests, np.ndarray]:
    """With the residuals. If the order is to be chosen, `lags` is the most to try."""
    search, is_auto = with_components(problem, lags, wanted.n_factors), wanted.lags == "auto"
    z, spread = against_empirical_null(search, wanted.background)
    if is_auto and (order := _order(search, z)) < lags:
        search = LaggedSearch(problem, search.loadings, order).run()
        z, spread = against_empirical_null(search, wanted.background)
    table, estimates = _tested(search, z, search.series.reach if is_auto else lags, subjects)
    counts = (search.lags, search.n_tests, len(search.loadings))
    numbers = subjects and subjects.numbers
    return LaggedTests(table, *counts, spread, estimates, numbers), search.fits.residuals


def _order(search: LaggedSearch, z: np.ndarray) -> int:
    """An edge gains its squared z less its price, and each further lag pays that price too."""
    lags, z = search.regressors.lags[search.is_edge], z[search.is_edge]
    gains = np.bincount(lags, np.maximum(z * z - search.price, 0), search.lags + 1)[1:]
    return 1 + int(np.argmax(np.cumsum(gains - search.price)))


def _tested(
    search: LaggedSearch, z: np.ndarray, own_lags: int, subjects: Subjects | None
) -> tuple[pd.DataFrame, Estimates | None]:
    """The pairs that the rows speak for at all. A variable's own lags are a family of their own, so
    they do not ease the others' tests."""
    (sources, lags, _, _), fits = search.regressors, search.fits
    is_own = (sources == np.arange(search.size)[:, None]) & (lags <= own_lags)

    def adjusted(z: np.ndarray) -> np.ndarray:
        p, q = 2 * ndtr(-np.abs(z)), np.ones(z.shape)
        for family, count in ((search.is_cross, search.n_tests), (is_own, int(is_own.sum()))):
            q[family] = q_values(p[family], count)
        return q

    z, estimates = np.where(is_own, fits.z, z), None
    at = np.nonzero(adjusted(z) < 1)
    slope, margin = fits.slope[at], ndtri(0.5 + CONFIDENCE / 2) * fits.error[at]
    if subjects:
        own, variance = _influences(search, at, subjects), np.maximum(fits.error[at] ** 2, 1e-100)
        estimates = own.estimates(slope, variance)
        if subjects.are_units:
            effects = DesignEffects.of(own, variance, subjects.worth)
            z[at] = weaker(z[at], effects.statistics(slope / np.sqrt(variance)))
            margin *= effects.widths()
    columns = {"i": sources[at], "j": at[0], "lag": lags[at], "coefficient": slope}
    columns |= {"coefficient_low": slope - margin, "coefficient_high": slope + margin}
    return pd.DataFrame(columns | {"q_value": adjusted(z)[at]}), estimates


def _influences(search: LaggedSearch, at: tuple[np.ndarray, ...], subjects: Subjects) -> Influences:
    found = [np.empty((2, 0, len(subjects.starts)))]
    for target in np.unique(at[0]):
        sums = influences(search.series, search.regressors, search.weights, target, subjects.starts)
        found.append(np.array(sums)[:, at[1][at[0] == target]])
    return Influences.of(*np.concatenate(found, axis=1))
