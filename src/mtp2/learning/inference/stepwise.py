"""Testing pairs by regressions on neighbours, while edges enter and leave.

Each node keeps the covariance of itself and its candidates, with its neighbours swept out
(Goodnight's sweep operator). Every regression statistic of the node can then be read off, and
an edge enters or leaves in time quadratic in the number of candidates.

If i and j are not joined, regressing i on its neighbours and j gives j a t statistic with the exact
null law, and so does the reverse. Let a_j be the variance of j given the neighbours of i, over its
variance given its own. The two statistics have means in the ratio sqrt(a_j) : sqrt(a_i), and a
correlation of 1 / sqrt(a_i a_j). Their most powerful combination has the weights
(a_j - 1) / sqrt(a_j) and (a_i - 1) / sqrt(a_i). So a leaf's
regression decides its edge to a hub.
"""

from typing import Any, NamedTuple

import numpy as np

from ...linalg.compiled import kernel, pointer, step

_MOST_CHANGES = 7  # of one pair in one search. It is odd, so that a pair that cycles ends up out

# The columns of the tables of pairs, of their two sides and of nodes, and last their number.
Z, GAIN, OVERLAP, ROWS, JOINED, ABOVE, BELOW, _CHANGES, _SEEN, _URGENCY, PAIR = range(11)
FILLED, ALONE, OWN_NOISE, PARTNER_NOISE, CLEAR, SLOWER, SIDE = range(7)
START, WIDTH, _DEGREE, _TOUCHED, NODE = range(5)

#: Of a node on its neighbours and one partner: the partner's slope, its variance given the other
#: neighbours, the residual variance, and the degrees of freedom, which are 0 if there is no test.
Regression = tuple[float, float, float, float]


class Tables(NamedTuple):
    pairs: np.ndarray
    ends: np.ndarray  # of each pair: a node and the other end's slot in its block, twice
    sides: np.ndarray
    nodes: np.ndarray
    blocks: np.ndarray
    scratch: np.ndarray  # a number for each node, and room for a column of a block


@step
def _regression(pair: Any, end: Any, nodes: np.ndarray, blocks: np.ndarray) -> Regression:
    node, slot = pointer(nodes, NODE * end[0]), end[1]
    M, joined = pointer(blocks, node[START]), pair[JOINED] > 0
    freedom = pair[ROWS] - 2 - node[_DEGREE] + pair[JOINED]
    pivot = M[slot * node[WIDTH] + slot]
    spread = -1 / pivot if joined else pivot
    slope = M[slot] if joined else M[slot] / pivot
    unexplained = M[0] if joined else M[0] - slope * slope * spread
    usable = slot > 0 and freedom >= 1 and spread > 1e-12 and unexplained > 1e-12
    return slope, spread, unexplained, freedom if usable else 0.0


@step
def _z(regression: Regression, side: Any, overlap: float, a: float) -> float:
    """Wallace's normal approximation of the partner's t statistic."""
    slope, spread, unexplained, freedom = regression
    # The rows were counted for the partner's residual, which is one part in `a` of the regressor.
    freedom /= 1 / a + (1 - 1 / a) * side[SLOWER]
    # A row that lacks the partner still tells as much as the partner's neighbours know of it.
    known = (overlap + side[ALONE] * (1 - 1 / a)) * side[CLEAR]
    # For the rest, the filled gaps hold the model's own slope, which is no evidence.
    slope = (slope - (1 - known) * side[FILLED]) / known
    noise = (unexplained + side[OWN_NOISE]) * (spread + side[PARTNER_NOISE])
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
def _test(tables: Any, e: int) -> tuple[float, float]:
    """The z of pair e, and its gain."""
    pairs, ends, sides, nodes, blocks, _ = tables
    pair, end = pointer(pairs, PAIR * e), pointer(ends, 4 * e)
    side, other = pointer(sides, 2 * SIDE * e), pointer(sides, 2 * SIDE * e + SIDE)
    overlap = pair[OVERLAP]
    of_i = slope_i, spread_j, rest_i, freedom_i = _regression(pair, end, nodes, blocks)
    of_j = slope_j, spread_i, rest_j, freedom_j = _regression(pair, pointer(end, 2), nodes, blocks)
    if not (freedom_i and freedom_j):
        # A side without a slot abstains. One that has a slot but no test must not be swept.
        if (freedom_i and not end[3]) or (freedom_j and not end[1]):
            return _z(of_i if freedom_i else of_j, side if freedom_i else other, overlap, 1.0), 1.0
        return 0.0, 1.0
    own_i = rest_i + slope_i * slope_i * spread_j + side[OWN_NOISE]
    own_j = rest_j + slope_j * slope_j * spread_i + other[OWN_NOISE]
    a_i = max((spread_i + other[PARTNER_NOISE]) / own_i, 1.001)
    a_j = max((spread_j + side[PARTNER_NOISE]) / own_j, 1.001)
    z_i, z_j = _z(of_i, side, overlap, a_j), _z(of_j, other, overlap, a_i)
    a_i += other[ALONE] / overlap * (a_i - 1)
    a_j += side[ALONE] / overlap * (a_j - 1)
    w_i, w_j = (a_j - 1) / np.sqrt(a_j), (a_i - 1) / np.sqrt(a_i)
    variance = w_i * w_i + w_j * w_j + 2 * w_i * w_j / np.sqrt(a_i * a_j)
    return (w_i * z_i + w_j * z_j) / np.sqrt(variance), (a_i + a_j - 2) / (1 - 1 / (a_i * a_j))


@step
def _toggle(tables: Any, e: int, clock: int) -> None:
    pairs, ends, _, nodes, blocks, scratch = tables
    sign = -1.0 if pairs[e, JOINED] > 0 else 1.0
    pairs[e, JOINED] += sign
    for side in range(2):
        node, slot = pointer(nodes, NODE * ends[e, side, 0]), ends[e, side, 1]
        if slot:
            column = pointer(scratch, len(scratch) - node[WIDTH])
            _sweep(pointer(blocks, node[START]), node[WIDTH], slot, sign, column)
            node[_DEGREE] += np.int64(sign)
            node[_TOUCHED] = clock


@kernel
def settle(tables: Tables, may_enter: bool) -> None:
    """A pass makes each change that is the most urgent at both of its ends, exits before entries.

    So the result does not depend on how the nodes are numbered.
    """
    pairs, ends, _, nodes, _, most_urgent = tables
    for e in range(len(pairs)):
        pairs[e, _CHANGES], pairs[e, _SEEN] = 0.0, -1.0
    for i in range(len(nodes)):
        nodes[i, _TOUCHED] = 0
    clock, has_changed = 0, True
    while has_changed:
        for i in range(len(nodes)):
            most_urgent[i] = 0.0
        for e in range(len(pairs)):
            pair, i, j = pointer(pairs, PAIR * e), ends[e, 0, 0], ends[e, 1, 0]
            if pair[_SEEN] < max(nodes[i, _TOUCHED], nodes[j, _TOUCHED]):
                if clock or not pair[GAIN]:  # otherwise the last search has left its test
                    pair[Z], pair[GAIN] = _test(tables, e)
                pair[_SEEN], pair[_URGENCY] = clock, 0.0
                evidence = pair[Z] / pair[ABOVE] if pair[Z] > 0 else -pair[Z] / pair[BELOW]
                if pair[JOINED] > 0 and evidence < 1:
                    pair[_URGENCY] = 1e200 * (2 - evidence)
                elif not pair[JOINED] and may_enter and pair[_CHANGES] < _MOST_CHANGES:
                    pair[_URGENCY] = evidence if evidence > 1 else 0.0
            most_urgent[i] = max(most_urgent[i], pair[_URGENCY])
            most_urgent[j] = max(most_urgent[j], pair[_URGENCY])
        clock, has_changed = clock + 1, False
        for e in range(len(pairs)):
            urgency, i, j = pairs[e, _URGENCY], ends[e, 0, 0], ends[e, 1, 0]
            if urgency > 0 and urgency == most_urgent[i] == most_urgent[j]:
                _toggle(tables, e, clock)
                pairs[e, _CHANGES] += 1
                pairs[e, _SEEN] = most_urgent[i] = most_urgent[j] = -1.0
                has_changed = True


@kernel
def weigh_rivals(
    tables: Tables,
    rivals: np.ndarray,
    starts: np.ndarray,
    ties: np.ndarray,
    spread: float,
    odds: np.ndarray,
) -> None:
    """Join each rival pair for a moment, and test the ties at its ends beside it.

    Swapping a tie for a pair keeps their number, so the likelihood ratio is the odds. Twice its
    logarithm is the squared z of the pair beside the tie, less that of the tie beside the pair.
    `ties` lists those of each node, from `starts` on, and `spread` is that of the null.
    """
    pairs, ends, _, _, _, _ = tables
    for e in rivals:
        z = pairs[e, Z]
        _toggle(tables, e, e)
        for side in range(2):
            for a in range(starts[ends[e, side, 0]], starts[ends[e, side, 0] + 1]):
                tie = ties[a]
                alone, sign = pairs[tie, Z] / spread, np.sign(pairs[tie, Z]) / spread
                for_pair, beside = abs(z) / spread, max(sign * _test(tables, tie)[0], 0.0)
                # What an unrelated pair would reach by chance is counted in the tie's own test.
                ratio = np.exp(min(for_pair**2 - beside**2, 50.0) / 2)
                ratio = max(ratio - np.exp(min(for_pair**2 - alone**2, 50.0) / 2), 0.0)
                odds[tie] += ratio
                odds[e] = max(odds[e], ratio)
        _toggle(tables, e, e)
