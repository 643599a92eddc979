"""Reversed variables: those whose flips make the strongest correlations positive."""

import numpy as np

from ...samples.signs import reversed_variables
from ...significance import FALSE_ALARMS
from ..inference.candidates import nearest_pairs
from ..inference.search import Round, Search
from ..model.likelihood import OnPattern
from ..model.parameters import Parameters


def orientation(search: Search) -> np.ndarray:
    """Flips that lead to the same variables, whichever way each was scored."""
    S = search.observations.scatter(Parameters.independent(search.observations.size))
    pairs = nearest_pairs(S, search.permitted, n_jobs=search.settings.n_jobs)
    return reversed_variables(pairs, OnPattern(S).at(pairs))[0]


def proposed_signs(search: Search, structure: Round) -> tuple[np.ndarray, bool]:
    """With whether they explain the negative dependence.

    A correlation counts if it has the same sign with the factors and without them.
    """
    pattern = structure.nearest
    r = OnPattern(structure.S.less(structure.model.B)).at(pattern)
    rows = np.maximum(search.observations.information(pattern).rows - 3, 0)
    z = np.arctanh(r) * np.sqrt(rows) * (r * structure.S.at(pattern)[pattern.size :] > 0)
    is_clear = np.abs(z) > search.rule.threshold(1)
    flips, are_the_cause = reversed_variables(pattern.subset(is_clear), r[is_clear])
    is_sure = -z.min(initial=0) > search.rule.threshold(1, FALSE_ALARMS)
    return flips, are_the_cause and bool(is_sure)
