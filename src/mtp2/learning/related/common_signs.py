"""One set of flips for all groups. Alone, each could as well flip the other half of a scale."""

from functools import reduce

import numpy as np

from ...linalg import Pattern
from ...samples.signs import reversed_variables
from ..inference.candidates import nearest_pairs
from ..model.likelihood import OnPattern
from .part_model import fresh, moved
from .pooling import Group


def common_signs(groups: list[Group], size: int) -> list[np.ndarray]:
    """For each group, of all variables: the flips that suit their mean correlations.

    A group departs from them where its negative correlations clearly contradict the other groups',
    and flips explain that.
    """
    everyone = np.arange(size)
    nearest = (moved(_nearest(group), group.part.active, everyone)[0] for group in groups)
    pairs = reduce(Pattern.union, nearest)
    z, rows = np.stack([_correlations(group, pairs) for group in groups], axis=1)
    total, all_rows = (z * rows).sum(axis=0), rows.sum(axis=0)
    threshold = max(group.search.rule.threshold(1) for group in groups)
    is_clear = np.abs(total) > threshold * np.sqrt(all_rows)
    mean = np.tanh(total[is_clear] / all_rows[is_clear])
    signs = reversed_variables(pairs.subset(is_clear), mean)[0]
    turned, found = signs[pairs.rows] * signs[pairs.cols], []
    for own, n in zip(z, rows, strict=True):
        others = (total - own * n) / np.maximum(all_rows - n, 1)
        contrast = np.abs(own - others) * np.sqrt(n * (all_rows - n) / np.maximum(all_rows, 1))
        is_clear = np.abs(own) * np.sqrt(n) > threshold
        is_clear &= (own * turned > 0) | (contrast > threshold)
        r = np.tanh(own * turned)[is_clear]
        flips, are_the_cause = reversed_variables(pairs.subset(is_clear), r)
        found.append(signs * flips if are_the_cause else signs)
    return found


def _nearest(group: Group) -> Pattern:
    search, model = fresh(*group), group.part.model
    return nearest_pairs(search.observations.scatter(model).less(model.B), search.permitted)


def _correlations(group: Group, pairs: Pattern) -> np.ndarray:
    """Fisher's transform of each, as the variables were given, and the rows that it is worth.

    As for one table, it counts if it has the same sign with the factors and without them.
    """
    observations, part = fresh(*group).observations, group.part
    own, is_there = moved(pairs, np.arange(pairs.size), part.active)
    S, found = observations.scatter(part.model), np.zeros((2, len(pairs.rows)))
    r = OnPattern(S.less(part.model.B)).at(own)
    r *= (r * S.at(own)[own.size :] > 0) * part.signs[own.rows] * part.signs[own.cols]
    found[:, is_there] = np.arctanh(r), np.maximum(observations.information(own).rows - 3, 0)
    return found
