"""The chance that an edge stands in for another pair, and q-values that count it.

A test says that i depends on j, given its other neighbours. But where k is much like j, the true
edge may be i-k. Swapping the two keeps the number of edges, so their likelihood ratio is the odds.

The statistics of (i-j, then i-k) and of (i-k, then i-j) are one vector in two frames. The angle
between the frames is read off the regression of i, and applied to the tests from both ends.
"""

import numpy as np

from ...linalg import Pattern
from ...linalg.symmetric import look_up, pair_keys
from ...samples.scatter import Scatter
from .search import Found, Search
from .stepwise import Tests

_LOOKALIKES = 3  # of each neighbour; more changed no simulated share of false edges
_MOST_NEIGHBOURS = 16  # that a regression holds fixed
_CELLS = 2_000_000
# On simulated graphs with gaps or few rows, these single swaps are about a third of the false edges
# that missed ones leave.
_MARGIN = 3.0
# The local false discovery rate of a test, in q-values. It only decides the order of the edges.
_LOCAL_RATE = 5.0


def swap_chances(search: Search, found: Found) -> np.ndarray:
    """Zero under a background: no sparse graph is then true, and each edge has been tested
    beside its rivals."""
    size, rows, cols = edges = found.edges
    left, keys = found.S.less(found.model.B), edges.keys()
    if not len(rows) or search.caution.degree == 1:
        return np.zeros(len(rows))
    node, partner = np.r_[rows, cols], np.r_[cols, rows]
    rivals = _lookalikes(left, found.candidates or edges)[partner]
    rival_keys = pair_keys(size, node[:, None], np.maximum(rivals, 0))
    is_rival = (rivals >= 0) & (rivals != node[:, None]) & ~np.isin(rival_keys, keys)
    pairs = search.permitted.within(Pattern.from_keys(size, np.unique(rival_keys[is_rival])))
    pattern = pairs.union(edges)
    tests = Tests(left, pattern, search.observations, found.model)
    tests.impose(is_edge := pattern.is_in(edges))
    z_rival = look_up(pattern.keys(), tests.z, rival_keys.ravel()).reshape(rivals.shape)
    z_edge = np.tile(np.maximum(tests.z[is_edge], found.z), 2)[:, None]
    angle = _angles(left, node, partner, z_edge[:, 0], np.where(is_rival, rivals, -1))
    instead = np.maximum(np.cos(angle) * z_edge + np.sin(angle) * z_rival, 0)
    # What an unrelated pair would reach by chance is already counted in the edge's own test.
    ratios = np.exp(
        np.minimum(np.stack([instead, np.maximum(z_rival, 0)]) ** 2 - z_edge**2, 50) / 2
    )
    odds = np.maximum(ratios[0] - ratios[1], 0) * (is_rival & (z_rival != 0))
    if expected := search.rule.expected:  # a pair that other rows speak for is the likelier one
        weights = look_up(pattern.keys(), expected.weights_of(pattern), rival_keys.ravel())
        odds *= weights.reshape(odds.shape) / np.tile(expected.weights_of(edges), 2)[:, None]
    total = odds.sum(axis=1).reshape(2, -1).sum(axis=0)
    # Filled gaps tell two lookalikes apart too surely. Without this, simulated graphs with half of
    # their cells missing have a third more false edges than stated.
    total /= np.maximum(tests.information.overlap[is_edge], 1e-12)
    return total / (1 + total) * (1 - search.caution.degree)


def with_swaps(q: np.ndarray, z: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The tests' q-values, raised by the expected share of swapped edges among the safer ones."""
    count = np.arange(1, len(q) + 1)
    by_chance = q * (np.searchsorted(np.sort(q), q, side="right"))
    order = np.lexsort((-z, chances + _LOCAL_RATE * q))
    expected = np.maximum.accumulate(by_chance[order]) + _MARGIN * np.cumsum(chances[order])
    raised = np.empty(len(q))
    raised[order] = np.minimum.accumulate(np.minimum(expected / count, 1.0)[::-1])[::-1]
    return raised


def _lookalikes(left: Scatter, pattern: Pattern) -> np.ndarray:
    """Each variable's most correlated partners in the pattern; -1 where it has no more."""
    size, rows, cols = pattern
    values = left.at(pattern)
    r = values[size:] / np.sqrt(values[rows] * values[cols])
    return _best_partners(size, np.r_[rows, cols], np.r_[cols, rows], np.r_[r, r], _LOOKALIKES + 1)


def _best_partners(
    size: int, node: np.ndarray, partner: np.ndarray, score: np.ndarray, count: int
) -> np.ndarray:
    order = np.lexsort((-score, node))
    node, partner = node[order], partner[order]
    rank = np.arange(len(node)) - np.searchsorted(node, node)
    table = np.full((size, count), -1)
    table[node[rank < count], rank[rank < count]] = partner[rank < count]
    return table


def _angles(
    left: Scatter, node: np.ndarray, partner: np.ndarray, z: np.ndarray, rivals: np.ndarray
) -> np.ndarray:
    """For each end of an edge and each rival. The cosine is about the likeness of the partners."""
    held = _best_partners(left.size, node, partner, z, _MOST_NEIGHBOURS)[node]
    held[held == partner[:, None]] = -1
    held = -np.sort(-held, axis=1)
    counts, angles = (held >= 0).sum(axis=1), np.empty(rivals.shape)
    tail = np.c_[node, partner, np.where(rivals < 0, partner[:, None], rivals)]
    for count in np.unique(counts):
        alike, width = np.flatnonzero(counts == count), count + tail.shape[1]
        at_once = max(1, _CELLS // (width * (width + left.width)))
        for part in np.split(alike, np.arange(at_once, len(alike), at_once)):
            M = left.blocks(np.c_[held[part, :count], tail[part]])
            ties, own = M[:, :count, count:], M[:, :count, :count] + 1e-10 * np.eye(count)
            angles[part] = _angle(M[:, count:, count:] - ties.mT @ np.linalg.solve(own, ties))
    return angles


def _angle(C: np.ndarray) -> np.ndarray:
    """From the covariances of a node, its partner and the rivals, given the other neighbours."""
    root = np.sqrt(np.maximum(np.einsum("kii->ki", C), 1e-12))
    R = np.clip(C / root[:, :, None] / root[:, None, :], -1 + 1e-9, 1 - 1e-9)
    ij, ik, jk = R[:, 0, 1:2], R[:, 0, 2:], R[:, 1, 2:]

    def deviance(r: np.ndarray) -> np.ndarray:
        return np.sign(r) * np.sqrt(-np.log1p(-np.minimum(r * r, 1 - 1e-12)))

    def after(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        partial = (second - first * jk) / np.sqrt((1 - first**2) * (1 - jk**2))
        return np.arctan2(deviance(partial), deviance(first))

    return after(ij, ik) + after(ik, ij)
