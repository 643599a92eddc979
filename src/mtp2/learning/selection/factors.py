"""How many unseen factors to keep: as many as clearly lower the extended BIC."""

import math
from typing import NamedTuple

import numpy as np

from ... import progress
from ...samples.signs import reversed_variables
from ..inference.search import Search, Structure
from ..inputs.options import EBIC_GAMMA
from ..model.gaussian import Gaussian
from . import starts

#: A weak factor can stand in for many edges that the rows are too few to show. So one with this
#: share of the variance must gain twice its price, and the margin falls as its share grows. Among
#: few variables that is little, so the first also pays the BIC's price of this many parameters.
#: `benchmarks.ablation` varies both.
WEAK_SHARE, LEAST_WIN = 0.05, 10.0
#: The first of several like factors saves few ties, so this much of a price earns the next a try.
HOPEFUL = 0.5
#: In positive ties. Many negative ones are likelier to be the trace of a factor than to be real.
NEGATIVE_PRICE = 1.5
# With a smaller share of the pairs tied, the others fix the loadings, and a restart is wasted.
_CROWDED = 0.05
_CLOSE = 0.2  # of a factor's price
_TRIAL_ROUNDS = 2  # after the first


class FactorChoice(NamedTuple):
    structure: Structure
    close_count: int | None = None  # another number of factors, which did about as well


def most_factors(search: Search) -> int:
    """With more, the loadings would outnumber the correlations or use up the rows."""
    return int(max(min((search.observations.size - 1) // 2, search.observations.n - 4), 0))


def choose_factors(search: Search, first: Structure) -> FactorChoice:
    """One more is tried while the last came near its price.

    Each count gets its own graph, under the theoretical null: a factor has to beat all the ties
    that could stand in for it.
    """
    trials, wins, prices = [search.run(first, _TRIAL_ROUNDS)], [0.0], []
    least_win = LEAST_WIN * math.log(max(search.observations.n, 2))
    while (count := trials[-1].model.n_factors + 1) <= most_factors(search):
        if search.settings.must_stop():
            break
        with progress.within(f"{count} factor(s)"):
            start = starts.with_factors(search, trials[-1], count)
            least_price = _margin(start.model) * first.S.size
            if _most_gain(search, start.model, trials[-1].model) < HOPEFUL * least_price:
                break  # which spares the screens of a trial that cannot win
            trials.append(search.run(start.first_round(search), _TRIAL_ROUNDS))
        gain = _gain(search, trials[-1], trials[-2])
        plain = max(_price(search, trials[-1]) - _price(search, trials[-2]), first.S.size)
        price = _margin(trials[-1].model) * plain
        prices.append(plain)
        wins.append(wins[-1] + gain - price - least_win * (len(trials) == 2))
        if gain < HOPEFUL * price:
            break
    best, *others = np.argsort(wins)[::-1]
    is_close = others and wins[best] - wins[others[0]] < _CLOSE * np.mean(prices)
    return FactorChoice(trials[best], trials[others[0]].model.n_factors if is_close else None)


def restarted(search: Search, structure: Structure) -> Structure:
    """The factors started anew beside the ties that they led to, where that gains a tie's price."""
    count, size = structure.model.n_factors, structure.S.size
    if len(structure.model.X.pairs) < _CROWDED * size * (size - 1) / 2:
        return structure
    for attempt in range(len(starts.KEPT_SHARES)):
        if count and not search.settings.must_stop():
            start = starts.with_factors(search, structure, count, attempt)
            other = search.run(start.first_round(search), _TRIAL_ROUNDS)
            structure = other if _gain(search, other, structure) > _tie_price(search) else structure
    return structure


def _margin(model: Gaussian) -> float:
    """How many times its price the last factor must gain."""
    return 1 + WEAK_SHARE / max(float(np.square(model.B[:, -1]).mean()), 1 / len(model.B))


def _most_gain(search: Search, start: Gaussian, fewer: Gaussian) -> float:
    """What the last factor of a start could gain, with the most favourable ties.

    The factor itself gains most at the start, where the weak ties are left to it. A tie costs the
    smaller of its price and its squared z, so moving that z by d saves at most 2 d sqrt(price).
    """
    n, price = search.observations.n, NEGATIVE_PRICE * _tie_price(search)
    strength = max(float(start.strengths[start.n_factors - 1]), 1.0)
    loadings, (_, rows, cols) = start.B[:, -1] * np.sqrt(fewer.X.diagonal), fewer.X.pattern
    moves = math.sqrt(n) * np.abs(loadings[rows] * loadings[cols])
    saved = np.minimum(2 * moves * math.sqrt(price), price).sum()
    return n * (strength - 1 - math.log(strength)) + float(saved)


def _tie_price(search: Search) -> float:
    return math.log(search.observations.n) + 4 * EBIC_GAMMA * math.log(search.observations.size)


def _gain(search: Search, more: Structure, fewer: Structure) -> float:
    """Twice the log likelihood ratio, and the extended BIC's price of the ties that are saved.

    With gaps each model has completed the data in its own favour, and the likelihood ratio lies
    between the ratios on the two completions. Their mean is right to second order.
    """
    observations = search.observations
    scatters = (more.S, fewer.S) if observations.gaps else (more.S,)
    ratio = np.mean([fewer.model.loss(S) - more.model.loss(S) for S in scatters])
    n = max(observations.worth(more.model), observations.worth(fewer.model))
    return float(n * ratio) + _tie_price(search) * (_ties(fewer) - _ties(more))


def _ties(structure: Structure) -> float:
    """Their price. One that a flip would make positive counts as positive."""
    pattern, r = structure.model.X.pattern, structure.model.X.partial_correlations()
    signs = reversed_variables(pattern, r)[0]
    return float(
        np.where(r * signs[pattern.rows] * signs[pattern.cols] < 0, NEGATIVE_PRICE, 1).sum()
    )


def _price(search: Search, structure: Structure) -> float:
    """Of the loadings, as random effects: 1 + the logarithm of their variance in units of their
    sampling variance. So loadings that are much alike cost less than the BIC's log n."""
    model, n = structure.model, search.observations.n
    distinct = n * model.B.var(axis=0) * np.median(model.X.diagonal)
    return structure.S.size * float((1 + np.log(np.maximum(distinct, 1))).sum())
