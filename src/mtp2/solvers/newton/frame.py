"""Coordinates in which the Hessian is close to the identity: the preconditioner of `newton`.

A pair's direction changes X_ij together with the share 2r / (1 + r^2) of both diagonal entries,
where r is the pair's correlation. On a tree these directions are orthogonal to each other and to
the diagonal, whose inverse Hessian inv(W o W) is as sparse as X. Three terms account for cycles:

- pairs must leave the smoothest mode u = W 1 alone: each strong one, and all of them together;
- pairs that meet at a node share that node's own noise (a diagonal plus one term for each node);
- two pairs that join a node to two near twins are nearly parallel (one term for each such two).

A negative tie moves along the same direction, turned over by its `SIGN`.

The model only sets the speed. The answer and its certificate do not depend on it. It is derived
in docs/newton.md.
"""

from typing import Any, NamedTuple

import numpy as np

from ...linalg import Pattern
from ...linalg.compiled import kernel, pointer, step
from ...linalg.symmetric import adjacency

# Rows of Frame.pairs and Frame.nodes.
UNIT, SHARE_I, SHARE_J, SMOOTH, NOISE_I, NOISE_J, OWN, LINK, SIGN = range(9)
INVERSE_W, SPREAD, LUMPED, NODE_DIAGONAL, ROOT_W, WORK, MORE_WORK = range(7)

# Two pairs whose Hessian is [[1, c], [c, 1]] need 1 / (1 - c) along their difference. A couple adds
# what that has above 2, so the term starts from 0 at this c.
_PARALLEL_FROM = 0.5
_COUPLE_WEIGHT = 0.35  # 0.5 for a couple alone; empirically less, as the node terms overlap it
_SMOOTH_POWER = 4  # empirical: how near 1 a pair's share must be to follow the smoothest mode
_LINK_GAIN = 1.1  # 1 on a tree; empirically a little more where there are cycles
MOST_SHARED = 0.6  # of a pair's curvature, with its two nodes. Under 1 for a definite model


class Frame(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    pairs: np.ndarray
    nodes: np.ndarray
    parallel: np.ndarray  # the two pairs of each nearly parallel couple
    weights: np.ndarray  # and the couple's weight, which is negative if they are opposed


def new_frame(pattern: Pattern, T: np.ndarray, conductances: bool = False) -> Frame:
    size, rows, cols = pattern
    couples, weights = np.empty((2 * len(rows), 2), np.int32), np.empty(2 * len(rows))
    found = (couples, weights, np.zeros(len(T)))
    count = _parallel_couples(*adjacency(*pattern), T, conductances, *found)
    tables = np.zeros((9, len(rows))), np.zeros((7, size))
    tables[0][SIGN] = 1.0
    return Frame(rows, cols, *tables, couples[:count], weights[:count])


@kernel
def _parallel_couples(
    starts: np.ndarray,
    others: np.ndarray,
    entries: np.ndarray,
    T: np.ndarray,
    conductances: bool,
    couples: np.ndarray,
    weights: np.ndarray,
    uses: np.ndarray,
) -> int:
    """Pairs (i, k) and (j, k), j the nearest neighbour of i, that are nearly parallel under T."""
    size, count = len(starts) - 1, 0
    for i in range(size):
        twin, r = -1, 0.0
        for a in range(starts[i], starts[i + 1]):
            if others[a] != i and abs(T[entries[a]]) > abs(r):
                twin, r = others[a], T[entries[a]]
        if twin < 0:
            continue
        b = starts[twin]
        for a in range(starts[i], starts[i + 1]):
            while b < starts[twin + 1] - 1 and others[b] < others[a]:
                b += 1
            if others[b] == others[a] and others[a] != i and others[a] != twin:
                e, f = entries[a], entries[b]
                if conductances:  # the squared cosine at k, in the triangle of the Gammas
                    overlap = max(1 / T[e] + 1 / T[f] - 1 / r, 0) ** 2 * T[e] * T[f] / 4
                else:
                    overlap = (r - T[e] * T[f]) ** 2 / ((1 - T[e] * T[e]) * (1 - T[f] * T[f]))
                if _PARALLEL_FROM < overlap < 1:
                    couples[count, 0], couples[count, 1] = e - size, f - size
                    weights[count] = _COUPLE_WEIGHT * (1 / max(1 - overlap, 1e-6) - 2)
                    weights[count] *= 1.0 if conductances or r > T[e] * T[f] else -1.0
                    uses[e] += 1
                    uses[f] += 1
                    count += 1
    for c in range(count):
        weights[c] /= np.sqrt(uses[size + couples[c, 0]] * uses[size + couples[c, 1]])
    return count


@kernel
def orient(
    frame: Frame, x: np.ndarray, W: np.ndarray, T: np.ndarray, u: np.ndarray, is_smooth: bool
) -> None:
    """Fit the frame to X, its inverse W and u = W 1. Unless u `is_smooth`, the ratio of its entries
    says nothing of a pair."""
    rows, cols, pairs, nodes, _, _ = frame
    size, total, edges = len(u), 0.0, 0
    for i in range(size):
        nodes[INVERSE_W, i], nodes[ROOT_W, i] = 1 / W[i], 1 / np.sqrt(W[i])
        nodes[NODE_DIAGONAL, i], nodes[WORK, i] = abs(u[i]), 1 / (x[i] * W[i])
        nodes[LUMPED, i] = 1.0
        total += u[i] * u[i] / W[i]
    for e in range(len(rows)):
        edges += x[size + e] != 0 or pairs[SIGN, e] * (T[size + e] - W[size + e]) > 0
    cycles = 1 - size / max(size, edges)
    root, noise, lumped = _row(nodes, ROOT_W), _row(nodes, WORK), _row(nodes, LUMPED)
    for e in range(len(rows)):
        i, j = rows[e], cols[e]
        scale = root[i] * root[j]
        r = max(min(W[size + e] * scale, 1 - 1e-15), 1e-15 - 1)
        room, inverse = (1 - r) * (1 + r), 1 / (1 + r * r)
        sign = pairs[SIGN, e]
        is_violated = sign * (T[size + e] - r) > 0
        q = T[size + e] if is_violated else r  # a new pair's r is about to become T
        share = 2 * q / (1 + q * q)
        share_i, share_j = share * root[i] / root[j], share * root[j] / root[i]
        turn = 1.0 if q > 0 else -1.0
        ratio = u[j] * root[j] / (u[i] * root[i]) if is_smooth else 1.0
        share_i += share**_SMOOTH_POWER * (turn * ratio * root[i] / root[j] - share_i)
        share_j += share**_SMOOTH_POWER * (turn / ratio * root[j] / root[i] - share_j)
        pairs[UNIT, e] = sign * scale / (room * np.sqrt(2 * inverse))
        pairs[SHARE_I, e], pairs[SHARE_J, e] = share_i, share_j
        pairs[SMOOTH, e] = cycles * (2 * u[i] * u[j] - share_i * u[i] ** 2 - share_j * u[j] ** 2)
        scaled = x[size + e] / scale
        # The diagonal's model has the links of a tree, and u o u for its smoothest mode.
        link = pairs[LINK, e] = _LINK_GAIN * min(scaled * r, 0.0) * inverse
        nodes[NODE_DIAGONAL, i] -= link * (ratio * u[i] * root[i]) ** 2
        nodes[NODE_DIAGONAL, j] -= link * (u[j] * root[j] / ratio) ** 2
        # A pair that is a bridge (leverage 1) shares nothing with its neighbours.
        leverage = max(min(-scaled * room * r / max(r * r, 1e-300), 1.0), 0.0)
        shared = (1 - leverage) * np.sqrt(2 * abs(r) / (1 + abs(r)))
        shared *= (scaled != 0 or is_violated) * (sign if r > 0 else -sign)
        a, b = shared * min(1.0, noise[i] / room), shared * min(1.0, noise[j] / room)
        if a * a + b * b > MOST_SHARED:
            shrink = np.sqrt(MOST_SHARED / (a * a + b * b))
            a, b = a * shrink, b * shrink
        own = pairs[OWN, e] = 1 / (1 - a * a - b * b)
        pairs[NOISE_I, e], pairs[NOISE_J, e] = a, b
        lumped[i] += a * (a + b) * own
        lumped[j] += b * (a + b) * own
    for i in range(size):
        nodes[SPREAD, i], lumped[i] = 1 / (W[i] * total), 1 / lumped[i]
        nodes[NODE_DIAGONAL, i] = max(nodes[NODE_DIAGONAL, i] * W[i] / u[i] ** 2, 1.0)


@step
def _row(table: np.ndarray, row: int) -> Any:
    return pointer(table, row * table.shape[1])


@kernel
def to_frame(frame: Frame, G: np.ndarray, slope: np.ndarray) -> None:
    """The derivative along each direction of the frame, from the gradient matrix G."""
    rows, cols, pairs, nodes, _, _ = frame
    size, smooth = nodes.shape[1], 0.0
    for i in range(size):
        slope[i] = G[i] * nodes[INVERSE_W, i]
        smooth += G[i] * nodes[SPREAD, i]
    g, out = pointer(G, 0), pointer(slope, size)
    for e in range(len(rows)):
        shares = pairs[SHARE_I, e] * g[rows[e]] + pairs[SHARE_J, e] * g[cols[e]]
        out[e] = pairs[UNIT, e] * (2 * g[size + e] - shares - pairs[SMOOTH, e] * smooth)


@kernel
def from_frame(
    frame: Frame,
    move: np.ndarray,
    x: np.ndarray,
    u: np.ndarray,
    change: np.ndarray,
    pushed: np.ndarray,
) -> None:
    """The change of X for a move in the frame, and that change times u."""
    rows, cols, pairs, nodes, _, _ = frame
    size, smooth = nodes.shape[1], 0.0
    out, push, at = pointer(change, 0), pointer(pushed, 0), pointer(u, 0)
    for i in range(size):
        out[i], push[i] = move[i] * nodes[INVERSE_W, i], 0.0
    for e in range(len(rows)):
        i, j, bound = rows[e], cols[e], -x[size + e]
        value = move[size + e] * pairs[UNIT, e]
        value = out[size + e] = (
            bound if pairs[SIGN, e] * (value - bound * (1 - 1e-9)) >= 0 else value
        )
        out[i] -= pairs[SHARE_I, e] * value
        out[j] -= pairs[SHARE_J, e] * value
        push[i] += value * at[j]
        push[j] += value * at[i]
        smooth += pairs[SMOOTH, e] * value
    for i in range(size):
        out[i] -= nodes[SPREAD, i] * smooth
        push[i] += out[i] * u[i]


@step
def precondition(frame: Any, free: Any, z: Any, scale: float, out: Any) -> None:
    """out = scale times the model of the inverse Hessian times z, where z is 0 unless free."""
    rows, cols, pairs, nodes, parallel, weights = frame
    size, count = nodes.shape[1], len(rows)
    a, b, own, x = (_row(pairs, NOISE_I), _row(pairs, NOISE_J), _row(pairs, OWN), _row(pairs, LINK))
    load, level, lumped = _row(nodes, WORK), _row(nodes, MORE_WORK), _row(nodes, LUMPED)
    z_pairs, out_pairs, free_pairs = pointer(z, size), pointer(out, size), pointer(free, size)
    for i in range(size):
        out[i], load[i] = nodes[NODE_DIAGONAL, i] * z[i], 0.0
    for e in range(count):
        i, j, value = rows[e], cols[e], z_pairs[e] * own[e]
        out[i] += x[e] * z[j]
        out[j] += x[e] * z[i]
        load[i] += a[e] * value
        load[j] += b[e] * value
    # Woodbury's identity, with two Jacobi steps for its system on the nodes.
    for i in range(size):
        level[i] = load[i] * lumped[i]
        load[i] -= level[i]
        out[i] *= scale
    for e in range(count):
        i, j = rows[e], cols[e]
        value = (a[e] * level[i] + b[e] * level[j]) * own[e]
        load[i] -= a[e] * value
        load[j] -= b[e] * value
    for i in range(size):
        level[i] += load[i] * lumped[i]
    for e in range(count):
        shared = a[e] * level[rows[e]] + b[e] * level[cols[e]]
        out_pairs[e] = scale * free_pairs[e] * own[e] * (z_pairs[e] - shared)
    for c in range(len(weights)):
        e, f = parallel[c, 0], parallel[c, 1]
        turn = pairs[SIGN, e] * pairs[SIGN, f] * (1.0 if weights[c] > 0 else -1.0)
        value = scale * free_pairs[e] * free_pairs[f] * abs(weights[c])
        value *= z_pairs[e] - turn * z_pairs[f]
        out_pairs[e] += value
        out_pairs[f] -= turn * value
