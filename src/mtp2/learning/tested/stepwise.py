"""Testing pairs by regressions on neighbours, while edges enter and leave.

Each node keeps the covariance of itself and its candidates, with its neighbours swept out
(Goodnight's sweep operator). Every regression statistic of the node can then be read off, and
an edge enters or leaves in time quadratic in the number of candidates.

If i and j are not joined, regressing i on its neighbours and j gives j a t statistic with the exact
null law, and so does the reverse. Let a_j be the variance of j given the neighbours of i, over its
variance given its own. The two statistics have means in the ratio sqrt(a_j) : sqrt(a_i), and a
correlation of 1 / sqrt(a_i a_j). Their most powerful combination has the weights
(a_j - 1) / sqrt(a_j) and (a_i - 1) / sqrt(a_i). So a leaf testifies for its edge to a hub.
"""

from typing import Any

import numpy as np

from ...linalg import Pattern, Symmetric
from ...linalg.compiled import interruptible, kernel, pointer, step
from ...samples.scatter import Scatter
from ..latent.gaussian import Gaussian
from ..latent.observations import Information, Observations

_MOST_PARTNERS = 128  # bounds a hub's block; its other pairs are tested from their far ends
_BLOCK_CELLS = 4_000_000
_MOST_CHANGES = 7  # of one pair in one search. It is odd, so that a pair that cycles ends up out
_BELOW_ALL = 1e3
_URGENCY = 0.7  # a pass makes the changes that are at least this share of the most urgent one

# Columns of the table of pairs, and of the two tables of their ends.
_Z, _GAIN, _OVERLAP, _ROWS, _JOINED, _CHANGES, _SEEN, _BACKGROUND = range(8)
_NODE, _SLOT = range(2)
_FILLED, _ALONE, _OWN_NOISE, _PARTNER_NOISE, _CLEAR = range(5)
# Columns of the table of nodes.
_START, _WIDTH, _DEGREE, _TOUCHED = range(4)

#: Of a node on its neighbours and one partner: the partner's slope, its variance given the other
#: neighbours, the residual variance, and the degrees of freedom, which are 0 if there is no test.
Regression = tuple[float, float, float, float]


class Tests:
    """The statistics of some pairs, given those of them that are joined."""

    def __init__(
        self,
        left: Scatter,
        pattern: Pattern,
        observations: Observations,
        model: Gaussian,
        background: float = 0.0,
    ) -> None:
        """`left` is what the model's factors leave, with the gaps filled by the model.

        `background` is the variance that weak ties add to a test in the complete graph.
        """
        X, noise = model.X, observations.noise
        self.information = information = observations.information(pattern)
        size, rows, cols = self.pattern = pattern
        values = left.at(pattern)
        in_model = -X.on(pattern)[size:]
        priority = np.abs(values[size:]) / np.sqrt(values[rows] * values[cols]) + (in_model > 0)
        most = int(min(_MOST_PARTNERS, max(information.rows.max(initial=0) // 2, 2)))
        self._ends, self._nodes, self._blocks = _neighbourhoods(left, pattern, priority, most)
        self._pairs = np.zeros((len(rows), 8))
        self._pairs[:, _OVERLAP] = np.maximum(information.overlap, 1e-12)
        self._pairs[:, _ROWS] = information.rows - model.n_factors
        node, self._sides = self._ends[:, :, _NODE], np.empty((len(rows), 2, 5))
        self._sides[:, :, _FILLED] = in_model[:, None] / X.diagonal[node]
        self._sides[:, :, _ALONE] = information.alone
        self._sides[:, :, _CLEAR] = _clarity(observations, X, pattern, information)
        # A residual holds the rounding noise of its node and of the neighbours behind it.
        residual_noise = X.to_sparse().power(2) @ noise / X.diagonal**2
        self._sides[:, :, _OWN_NOISE] = residual_noise[node]
        self._sides[:, :, _PARTNER_NOISE] = residual_noise[node[:, ::-1]]
        self._pairs[:, _BACKGROUND] = background
        self._column = np.empty(most + 1)
        self.settle(np.inf)

    def settle(self, threshold: float | np.ndarray, may_enter: bool = True) -> None:
        """Join and part pairs, the most urgent first, until the joined ones are those that pass.

        There is one threshold for all pairs, or one for each.
        """
        self._pairs[:, _CHANGES] = 0.0
        self._run(threshold, may_enter)

    def impose(self, edges: np.ndarray) -> None:
        """Join these pairs, of which none is joined yet, wherever they can be tested."""
        self._pairs[:, _CHANGES] = np.where(edges, 0, _MOST_CHANGES)
        self._run(-_BELOW_ALL, True)

    def _run(self, threshold: float | np.ndarray, may_enter: bool) -> None:
        self._pairs[:, _SEEN] = -1.0
        self._nodes[:, _TOUCHED] = 0
        tables = self._pairs, self._ends, self._sides, self._nodes, self._blocks, self._column
        thresholds = np.full(len(self._pairs), threshold, float)
        interruptible(1e4 * len(self._pairs), _settle, *tables, thresholds, may_enter)

    @property
    def z(self) -> np.ndarray:
        """Standard normal where there is no edge."""
        return self._pairs[:, _Z]

    @property
    def gain(self) -> np.ndarray:
        """How many times the information of a test in the complete graph each test has."""
        return self._pairs[:, _GAIN]

    @property
    def joined(self) -> np.ndarray:
        return self._pairs[:, _JOINED] > 0


def _clarity(
    observations: Observations, X: Symmetric, pattern: Pattern, information: Information
) -> np.ndarray | float:
    """For each end, the share of information that the gaps of its other neighbours leave."""
    if not observations.gaps:
        return 1.0

    def blur(pairs: Pattern, overlap: np.ndarray, alone: np.ndarray) -> np.ndarray:
        squared = X.on(pairs)[pairs.size :] ** 2 / X.diagonal[pairs.rows] / X.diagonal[pairs.cols]
        return squared[:, None] * alone / np.maximum(overlap[:, None] + alone, 1e-12)

    ends = np.c_[X.pattern.rows, X.pattern.cols].ravel()
    by_edge = blur(X.pattern, *observations.gaps.overlap(X.pattern)).ravel()
    total = np.bincount(ends, by_edge, pattern.size)[np.c_[pattern.rows, pattern.cols]]
    return 1 / (1 + total - blur(pattern, information.overlap, information.alone))


def _neighbourhoods(
    left: Scatter, pattern: Pattern, priority: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each end's node and its partner's slot there (0 for none), the nodes, and their blocks."""
    size, rows, cols = pattern
    node, partner = np.c_[rows, cols].ravel(), np.c_[cols, rows].ravel()
    order = np.lexsort((-np.repeat(priority, 2), node))
    counts = np.bincount(node, minlength=size)
    first = np.cumsum(counts) - counts
    slot = np.empty(len(node), np.int64)
    slot[order] = np.arange(len(node)) - first[node[order]] + 1
    slot[slot > most] = 0
    partner, widths = partner[order], np.minimum(counts, most) + 1
    nodes, blocks, used = np.zeros((size, 4), np.int64), np.empty((widths**2).sum()), 0
    nodes[:, _WIDTH] = widths
    for width in np.unique(widths):
        alike = np.flatnonzero(widths == width)
        at_once = max(1, _BLOCK_CELLS // (width * (width + left.width)))
        for part in np.split(alike, np.arange(at_once, len(alike), at_once)):
            members = np.c_[part, partner[first[part, None] + np.arange(width - 1)]]
            nodes[part, _START] = used + width**2 * np.arange(len(part))
            blocks[used : used + len(part) * width**2] = left.blocks(members).ravel()
            used += len(part) * width**2
    return np.c_[node, slot].reshape(-1, 2, 2), nodes, blocks


@step
def _regression(pair: Any, end: Any, nodes: np.ndarray, blocks: np.ndarray) -> Regression:
    node, slot = pointer(nodes, 4 * end[_NODE]), end[_SLOT]
    M, joined = pointer(blocks, node[_START]), pair[_JOINED] > 0
    freedom = pair[_ROWS] - 2 - node[_DEGREE] + pair[_JOINED]
    pivot = M[slot * node[_WIDTH] + slot]
    spread = -1 / pivot if joined else pivot
    slope = M[slot] if joined else M[slot] / pivot
    unexplained = M[0] if joined else M[0] - slope * slope * spread
    usable = slot > 0 and freedom >= 1 and spread > 1e-12 and unexplained > 1e-12
    return slope, spread, unexplained, freedom if usable else 0.0


@step
def _z(regression: Regression, side: Any, overlap: float, a: float) -> float:
    """Wallace's normal approximation of the partner's t statistic."""
    slope, spread, unexplained, freedom = regression
    # A row that lacks the partner still tells as much as the partner's neighbours know of it.
    known = (overlap + side[_ALONE] * (1 - 1 / a)) * side[_CLEAR]
    # For the rest, the filled gaps hold the model's own slope, which is no evidence.
    slope = (slope - (1 - known) * side[_FILLED]) / known
    noise = (unexplained + side[_OWN_NOISE]) * (spread + side[_PARTNER_NOISE])
    z = np.sqrt(freedom * np.log(1 + (slope * spread) ** 2 / noise * known / overlap))
    return np.copysign(z * (8 * freedom + 1) / (8 * freedom + 3), slope)


@step
def _sweep(M: Any, width: int, k: int, sign: float, column: Any) -> None:
    """Sweep variable k out of a symmetric block or, with sign -1, back in."""
    inverse = 1 / M[k * width + k]
    for a in range(width):
        column[a] = M[k * width + a]
    for a in range(width):
        row, weight = pointer(M, a * width), column[a] * inverse
        for b in range(width):
            row[b] -= weight * column[b]
    for a in range(width):
        M[k * width + a] = M[a * width + k] = sign * column[a] * inverse
    M[k * width + k] = -inverse


@step
def _test(pair: Any, end: Any, side: Any, nodes: np.ndarray, blocks: np.ndarray) -> None:
    other, overlap = pointer(side, 5), pair[_OVERLAP]
    of_i = slope_i, spread_j, rest_i, freedom_i = _regression(pair, end, nodes, blocks)
    of_j = slope_j, spread_i, rest_j, freedom_j = _regression(pair, pointer(end, 2), nodes, blocks)
    pair[_Z], pair[_GAIN] = 0.0, 1.0
    if not (freedom_i and freedom_j):
        # A side without a slot abstains. One that has a slot but no test must not be swept.
        if (freedom_i and not end[2 + _SLOT]) or (freedom_j and not end[_SLOT]):
            z = _z(of_i if freedom_i else of_j, side if freedom_i else other, overlap, 1.0)
            pair[_Z] = z / np.sqrt(1 + pair[_BACKGROUND])
        return
    own_i = rest_i + slope_i * slope_i * spread_j + side[_OWN_NOISE]
    own_j = rest_j + slope_j * slope_j * spread_i + other[_OWN_NOISE]
    a_i = max((spread_i + other[_PARTNER_NOISE]) / own_i, 1.001)
    a_j = max((spread_j + side[_PARTNER_NOISE]) / own_j, 1.001)
    z_i, z_j = _z(of_i, side, overlap, a_j), _z(of_j, other, overlap, a_i)
    a_i += other[_ALONE] / overlap * (a_i - 1)
    a_j += side[_ALONE] / overlap * (a_j - 1)
    w_i, w_j = (a_j - 1) / np.sqrt(a_j), (a_i - 1) / np.sqrt(a_i)
    variance = w_i * w_i + w_j * w_j + 2 * w_i * w_j / np.sqrt(a_i * a_j)
    pair[_GAIN] = (a_i + a_j - 2) / (1 - 1 / (a_i * a_j))
    pair[_Z] = (w_i * z_i + w_j * z_j) / np.sqrt(variance * (1 + pair[_BACKGROUND] * pair[_GAIN]))


@kernel
def _settle(
    pairs: np.ndarray,
    ends: np.ndarray,
    sides: np.ndarray,
    nodes: np.ndarray,
    blocks: np.ndarray,
    column: np.ndarray,
    thresholds: np.ndarray,
    may_enter: bool,
) -> None:
    clock, to_enter, to_leave, urgent = 0, np.inf, np.inf, True
    while urgent:
        entering = leaving = 0.0
        before = clock
        for e in range(len(pairs)):
            pair, end = pointer(pairs, 8 * e), pointer(ends, 4 * e)
            if pair[_SEEN] < max(nodes[end[_NODE], _TOUCHED], nodes[end[2 + _NODE], _TOUCHED]):
                _test(pair, end, pointer(sides, 10 * e), nodes, blocks)
                pair[_SEEN] = clock
            joined, excess = pair[_JOINED] > 0, pair[_Z] - thresholds[e]
            if joined:
                excess = -excess
            elif not may_enter or pair[_CHANGES] >= _MOST_CHANGES or pair[_Z] == 0:
                continue
            if excess < (to_leave if joined else to_enter) or excess <= 0:
                leaving = max(leaving, excess) if joined else leaving
                entering = entering if joined else max(entering, excess)
                continue
            clock += 1
            sign = -1.0 if joined else 1.0
            pair[_JOINED] += sign
            pair[_CHANGES] += 1
            for side in range(2):
                node, slot = pointer(nodes, 4 * end[2 * side + _NODE]), end[2 * side + _SLOT]
                if slot:
                    M = pointer(blocks, node[_START])
                    _sweep(M, node[_WIDTH], slot, sign, pointer(column, 0))
                    node[_DEGREE] += np.int64(sign)
                    node[_TOUCHED] = clock
        to_enter = _URGENCY * entering if entering > 0 else np.inf
        to_leave = _URGENCY * leaving if leaving > 0 else np.inf
        urgent = clock > before or entering > 0 or leaving > 0
