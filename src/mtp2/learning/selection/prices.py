"""What ties and factors cost in the extended BIC, in units of twice the log likelihood."""

import math

import numpy as np

from ...samples.signs import reversed_variables
from ..inference.search import Round
from ..model.parameters import Parameters

# `benchmarks.ablation` varies these.
#: A weak factor can stand in for many edges that the rows are too few to show. So one with this
#: share of the variance must gain twice its price, and the margin falls as its share grows.
WEAK_SHARE = 0.05
#: In positive ties. Many negative ones are likelier to be the trace of a factor than to be real.
NEGATIVE_PRICE = 1.5


def parameter_price(n: float) -> float:
    return math.log(max(n, 2))


def tie_price(structure: Round) -> float:
    """With gamma = 1: for its weight, and for saying which of all pairs it is."""
    size, count = structure.S.size, max(len(structure.model.X.pairs), 1)
    return parameter_price(structure.n) + 2 * math.log(max(size * (size - 1) / 2 / count, 1))


def priced_ties(structure: Round) -> float:
    """Their number, in positive ties. One that a flip would make positive counts as positive."""
    pattern, r = structure.model.X.pattern, structure.model.X.partial_correlations()
    signs = reversed_variables(pattern, r)[0]
    is_negative = r * signs[pattern.rows] * signs[pattern.cols] < 0
    return float(np.where(is_negative, NEGATIVE_PRICE, 1).sum())


def factor_price(model: Parameters, fewer: Round) -> float:
    """Of the last factor, and at least 1 for each loading."""
    return max(_loadings(model, fewer.n) - _loadings(fewer.model, fewer.n), fewer.S.size)


def _loadings(model: Parameters, n: float) -> float:
    """As random effects: 1 + the logarithm of their variance in units of their sampling variance.
    So loadings that are much alike cost less than the BIC's log n."""
    distinct = n * model.B.var(axis=0) * np.median(model.X.diagonal)
    return len(model.B) * float((1 + np.log(np.maximum(distinct, 1))).sum())


def margin(model: Parameters) -> float:
    """How many times its price the last factor must gain."""
    return 1 + WEAK_SHARE / max(float(np.square(model.B[:, -1]).mean()), 1 / len(model.B))
