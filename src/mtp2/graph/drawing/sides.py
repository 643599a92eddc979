"""Positions for a bipartite graph: one side on the left, and the other on the right."""

import math

import numpy as np
from scipy import sparse

from mtp2.partition import components_of

_LONGEST_COLUMN = 40  # names that fit under each other on a laptop's screen
_COLUMN_WIDTH = 4.0
_SWEEPS = 8


def two_sides(
    adjacency: sparse.csr_array, is_right: np.ndarray, community: np.ndarray
) -> np.ndarray:
    """An (n, 2) array of positions, left and right of x = 0. A long side takes several columns."""
    sides = [members for right in (0, 1) if len(members := np.flatnonzero(is_right == right))]
    depth = _depths(adjacency, sides, community)
    longest = max(map(len, sides), default=1)
    height = min(longest, max(_LONGEST_COLUMN, math.ceil(math.sqrt(6 * longest))))
    points = np.column_stack([np.zeros(len(depth)), -height * depth])
    for members in sides:
        column = np.argsort(np.argsort(depth[members])) % math.ceil(len(members) / height)
        points[members, 0] = max(0.35 * height, 1.5) + _COLUMN_WIDTH * column
    points[~is_right, 0] *= -1
    return points


def _depths(
    adjacency: sparse.csr_array, sides: list[np.ndarray], community: np.ndarray
) -> np.ndarray:
    """From 0 to 1 down each side, sorted by the mean depth of the neighbours: few edges cross."""
    component = components_of(adjacency)
    pull = adjacency.power(2)
    total = np.maximum(pull.sum(axis=1), 1e-300)
    depth = np.zeros(len(community))
    for sweep in range(_SWEEPS):
        for members in sides:
            wanted = pull @ depth / total if sweep else community
            order = members[np.lexsort((wanted[members], component[members]))]
            depth[order] = (np.arange(len(order)) + 0.5) / len(order)
    return depth
