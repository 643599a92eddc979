"""From series to their tested lagged edges, with the order that the extended BIC chooses."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ...solvers.driver import Settings
from ..inputs.pairs import Permitted
from ..significance import CONFIDENCE, q_values
from .components import with_components
from .empirical_null import against_empirical_null
from .search import LaggedSearch, Problem

MOST_AUTO_LAGS = 8


class Wanted(NamedTuple):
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

    def of_variables(self, places: np.ndarray) -> "LaggedTests":
        """With the variables at these places among more."""
        ends = {end: places[self.table[end]] for end in "ij"}
        return self._replace(table=self.table.assign(**ends))


def lagged_tests(problem: Problem, lags: int, wanted: Wanted) -> tuple[LaggedTests, np.ndarray]:
    """With the residuals. If the order is to be chosen, `lags` is the most to try."""
    search, is_auto = with_components(problem, lags, wanted.n_factors), wanted.lags == "auto"
    z, spread = against_empirical_null(search, wanted.background)
    if is_auto and (order := _order(search, z)) < lags:
        search = LaggedSearch(problem, search.loadings, order).run()
        z, spread = against_empirical_null(search, wanted.background)
    table, count = _table(search, z, search.series.reach if is_auto else lags), len(search.loadings)
    return LaggedTests(table, search.lags, search.n_tests, count, spread), search.fits.residuals


def _order(search: LaggedSearch, z: np.ndarray) -> int:
    """An edge gains its squared z less its price, and each further lag pays that price too."""
    lags, z = search.regressors.lags[search.is_edge], z[search.is_edge]
    gains = np.bincount(lags, np.maximum(z * z - search.price, 0), search.lags + 1)[1:]
    return 1 + int(np.argmax(np.cumsum(gains - search.price)))


def _table(search: LaggedSearch, z: np.ndarray, own_lags: int) -> pd.DataFrame:
    """A variable's own lags are a family of their own, so they do not ease the others' tests."""
    (sources, lags, _, _), fits = search.regressors, search.fits
    is_own = (sources == np.arange(search.size)[:, None]) & (lags <= own_lags)
    p, q = 2 * ndtr(-np.abs(np.where(is_own, fits.z, z))), np.ones(sources.shape)
    for family, count in ((search.is_cross, search.n_tests), (is_own, int(is_own.sum()))):
        q[family] = q_values(p[family], count)
    at = np.nonzero(q < 1)
    slope, margin = fits.slope[at], ndtri(0.5 + CONFIDENCE / 2) * fits.error[at]
    columns = {"i": sources[at], "j": at[0], "lag": lags[at], "coefficient": slope}
    columns |= {"coefficient_low": slope - margin, "coefficient_high": slope + margin}
    return pd.DataFrame(columns | {"q_value": q[at]})
