"""Reversed variables: those whose flips make the strongest correlations positive."""

import numpy as np

from ...samples.signs import reversed_variables
from ..inference.search import Search, Structure
from ..model.likelihood import OnPattern


def proposed_signs(search: Search, structure: Structure) -> tuple[np.ndarray, bool]:
    """With whether they explain the negative dependence.

    A correlation counts if it has the same sign with the factors and without them.
    """
    pattern = structure.nearest
    r = OnPattern(structure.S.less(structure.model.B)).at(pattern)
    rows = np.maximum(search.observations.information(pattern).rows - 3, 0)
    is_clear = np.arctanh(np.abs(r)) * np.sqrt(rows) > search.rule.threshold(1)
    is_clear &= r * structure.S.at(pattern)[pattern.size :] > 0
    return reversed_variables(pattern.subset(is_clear), r[is_clear])
