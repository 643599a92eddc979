"""Where factors start. Among few variables loadings and ties can stand in for each other.

Alone, a factor takes the graph's softest direction too, and beside all ties it gets nothing. So it
starts beside the strong ties only.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...problem.top_k import TopK
from ...samples.signs import reversed_variables
from ..inference.search import Round, Search
from ..model.likelihood import Ties
from ..model.parameters import Parameters
from .prices import factor_price, margin

#: Of the strongest tie at one of its ends, with which a tie is strong: in each attempt.
KEPT_SHARES = (0.4, 0.6)
_STEPS = 8  # of EM


class Start(NamedTuple):
    model: Parameters
    has_negative_ties: bool

    def first_round(self, search: Search) -> Round:
        if self.has_negative_ties:
            return replace(search.round(self.model), stands=False)
        return search.begin(self.model)


def with_factors(
    search: Search,
    fewer: Round,
    n_factors: int,
    share: float | None = None,
    is_required: bool = False,
) -> Start:
    """The start that is likeliest to pay its price. A required factor has none to pay."""
    S, ties = fewer.S, _strong_ties(fewer.model, share or KEPT_SHARES[0])
    beside = fewer.model.with_best_ties(S, ties, search.settings).with_factors(n_factors, S, 4)
    starts = [(beside, S)]
    if not fewer.model.n_factors:  # a market can be spread thinly over ties that all look strong
        alone = Parameters.independent(S.size).with_factors(n_factors, S, 4)
        starts.append(search.fit((alone, S), Ties.in_matrix(alone.X), 3, 0.0)[:2])
    fits = (search.fit(start, ties, _STEPS).model for start in starts)

    def criterion(model: Parameters) -> float:
        price = 0.0 if is_required else margin(model) * factor_price(model, fewer)
        return fewer.n * model.loss(S) + price

    return Start(min(fits, key=criterion), len(ties.negative.rows) > 0)


def up_to(search: Search, n_factors: int, first: Round | None = None) -> Round:
    """A first round with at least this many factors, which are added one by one."""
    first = first or search.begin()
    while (count := first.model.n_factors) < n_factors:
        start = with_factors(search, search.run(first, 1), count + 1, is_required=True)
        first = start.first_round(search)
    return first


def _strong_ties(model: Parameters, share: float) -> Ties:
    """Negative ones count only where reversed variables explain them."""
    pattern, r = model.X.pattern, model.X.partial_correlations()
    signs, are_the_cause = reversed_variables(pattern, r * np.abs(r))
    strengths = r * signs[pattern.rows] * signs[pattern.cols] if are_the_cause else r
    (top := TopK(pattern.size, 1)).offer(pattern, strengths)
    strongest = np.minimum(top.scores[pattern.rows, 0], top.scores[pattern.cols, 0])
    return Ties.of(pattern, r * (strengths > share * strongest))
