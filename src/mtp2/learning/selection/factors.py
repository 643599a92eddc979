"""How many unseen factors to keep: as many as clearly lower the extended BIC."""

import math
from typing import NamedTuple

import numpy as np

from ... import progress
from ...significance import SEARCH_RATE
from ..inference.evidence import evidence_for
from ..inference.search import Round, Search
from ..model.parameters import Parameters
from . import starts
from .prices import NEGATIVE_PRICE, factor_price, margin, parameter_price, priced_ties, tie_price

# `benchmarks.ablation` varies these three. Among few variables a factor's price is small, so the
# first also pays for this many parameters.
LEAST_WIN = 10.0
#: The first of several like factors saves few ties, so this much of a price earns the next a try.
HOPEFUL = 0.5
#: Among this few variables, a network of positive ties can do all that a factor does.
FEW_VARIABLES = 50
_CLOSE = 0.2  # of a factor's price
_TRIAL_ROUNDS = 2  # after the first


class FactorChoice(NamedTuple):
    structure: Round
    without: Round | None = None  # the trial with no factor
    close_count: int | None = None  # another number of factors, which did about as well
    # A number of factors that fits better, and how many variables it would leave with no edge.
    refused: tuple[int, int] | None = None


def most_factors(search: Search) -> int:
    """With more, the loadings would outnumber the correlations or use up the rows."""
    return int(max(min((search.observations.size - 1) // 2, search.observations.n - 4), 0))


def choose_factors(search: Search, first: Round) -> FactorChoice:
    """One more is tried while the last came near its price.

    Each count gets its own graph, under the theoretical null: a factor has to beat all the ties
    that could stand in for it.
    """
    trials, wins, prices, size = [search.run(first, _TRIAL_ROUNDS)], [0.0], [], first.S.size
    while (count := (last := trials[-1]).model.n_factors + 1) <= most_factors(search):
        if search.settings.must_stop():
            break
        with progress.within(f"{count} factor(s)"):
            start = starts.with_factors(search, last, count)
            if _most_gain(start.model, last) < HOPEFUL * margin(start.model) * size:
                break  # which spares the screens of a trial that cannot win
            trial, gain = _trial(search, start, last)
        trials.append(trial)
        prices.append(factor_price(trials[-1].model, last))
        price = margin(trials[-1].model) * prices[-1]
        wins.append(
            wins[-1] + gain - price - LEAST_WIN * parameter_price(last.n) * (len(trials) == 2)
        )
        if gain < HOPEFUL * price:
            break
    best, *others = np.argsort(wins)[::-1].tolist()
    is_close = others and wins[best] - wins[others[0]] < _CLOSE * np.mean(prices)
    without = None if first.model.n_factors else trials[0]
    return FactorChoice(
        trials[best], without, trials[others[0]].model.n_factors if is_close else None
    )


def _trial(search: Search, start: starts.Start, fewer: Round) -> tuple[Round, float]:
    """With its gain, which is all that it is for. So it ends once a round hardly moves that."""
    trial = start.first_round(search)
    gain = _gain(search, trial, fewer)
    for _ in range(_TRIAL_ROUNDS):
        trial = search.run(trial, 1)
        before, gain = gain, _gain(search, trial, fewer)
        if abs(gain - before) < _CLOSE * factor_price(trial.model, fewer):
            break
    return trial, gain


def unless_emptied(search: Search, choice: FactorChoice, background: str) -> FactorChoice:
    """Among few variables, factors may not take the edges of most. The network is kept then."""
    count, size = choice.structure.model.n_factors, choice.structure.S.size
    if not (count and choice.without and size <= FEW_VARIABLES):
        return choice

    def alone(structure: Round) -> int:
        ties = evidence_for(search, structure, background).ties(SEARCH_RATE).pattern
        return int(np.count_nonzero(ties.degrees() == 0))

    if 2 * (emptied := alone(choice.structure)) <= size:
        return choice
    network = search.run(choice.without)
    return choice if 2 * alone(network) > size else FactorChoice(network, refused=(count, emptied))


def restarted(search: Search, structure: Round) -> Round:
    """The factors started anew beside the ties that they led to, where that gains a tie's price.

    Only among few variables can those ties hold a bad start in place.
    """
    count = structure.model.n_factors
    for share in starts.KEPT_SHARES if count and structure.S.size <= FEW_VARIABLES else ():
        if not search.settings.must_stop():
            start = starts.with_factors(search, structure, count, share)
            other = search.run(start.first_round(search), _TRIAL_ROUNDS)
            if _gain(search, other, structure) > tie_price(structure):
                structure = other
    return structure


def _most_gain(start: Parameters, fewer: Round) -> float:
    """What the last factor of a start could gain, with the most favourable ties.

    The factor itself gains most at the start, where the weak ties are left to it. A tie costs the
    smaller of its price and its squared z, so moving that z by d saves at most 2 d sqrt(price).
    """
    n, X, price = fewer.n, fewer.model.X, NEGATIVE_PRICE * tie_price(fewer)
    strength = max(float(start.strengths[start.n_factors - 1]), 1.0)
    loadings, (_, rows, cols) = start.B[:, -1] * np.sqrt(X.diagonal), X.pattern
    moves = math.sqrt(n) * np.abs(loadings[rows] * loadings[cols])
    saved = np.minimum(2 * moves * math.sqrt(price), price).sum()
    return n * (strength - 1 - math.log(strength)) + float(saved)


def _gain(search: Search, more: Round, fewer: Round) -> float:
    """Twice the log likelihood ratio, and the extended BIC's price of the ties that are saved.

    With gaps each model has completed the data in its own favour, and the likelihood ratio lies
    between the ratios on the two completions. Their mean is right to second order.
    """
    observations = search.observations
    scatters = (more.S, fewer.S) if observations.gaps else (more.S,)
    ratio = np.mean([fewer.model.loss(S) - more.model.loss(S) for S in scatters])
    n = max(each.n * observations.clarity(each.model) for each in (more, fewer))
    saved = priced_ties(fewer) - priced_ties(more)
    return float(n * ratio) + tie_price(fewer) * saved
