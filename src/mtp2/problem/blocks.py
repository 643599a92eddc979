"""Splitting the candidate graph into biconnected blocks, which are solved alone.

X = I + the sum over blocks of (X_block - I).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..linalg import Pattern, Symmetric
from ..linalg.compiled import kernel, pointer
from ..linalg.symmetric import adjacency
from .target import Candidates, Target

_FEW_BLOCKS = 8  # for which a pass over all pairs for each is quicker than indexing


class Block(NamedTuple):
    nodes: np.ndarray  # in increasing order
    target: Target  # on these nodes, numbered from 0

    def lifted(self, X: Symmetric, size: int) -> Pattern:
        return Pattern(size, self.nodes[X.pattern.rows], self.nodes[X.pattern.cols])


def forest_solution(forest: Candidates) -> tuple[Symmetric, float]:
    """The minimiser and objective when the candidates have no cycle."""
    r = forest.pairs
    room = (1 - r) * (1 + r)
    diagonal = 1 + forest.pattern.node_sums(r * r / room)
    X = Symmetric(forest.pattern, np.concatenate([diagonal, -r / room]))
    return X, forest.size + float(np.log(room).sum())


def split(target: Target, pool_below: int = 0) -> tuple[Candidates, list[Block]]:
    """The bridges, and the other blocks from easy to hard.

    Blocks of fewer than `pool_below` pairs are pooled into one, which saves a call for each.
    """
    size = target.size
    no_bridges = Candidates(Symmetric.identity(size).pattern, np.empty(0))
    whole = Block(np.arange(size, dtype=np.int32), target)
    if not isinstance(target, Candidates):  # too many candidates to list
        return no_bridges, [whole]
    if size > 2 and 2 * len(target.pairs) == size * (size - 1):
        return no_bridges, [whole]
    if len(target.pairs) > 16 * size and (_node_labels(target.strongest(8))[1] == size - 1).any():
        return no_bridges, [whole]  # a spanning subgraph is biconnected already
    labels = _pair_labels(target.pattern)
    counts = np.bincount(labels, minlength=1)
    if counts[0] == len(labels) > 1 and target.pattern.degrees().all():
        return no_bridges, [whole]  # so the solver and the certificate share one ordering
    groups = np.arange(2, len(counts) + 2, dtype=np.int32)
    groups[counts < pool_below] = 1
    groups[counts == 1] = 0
    labels = groups[labels]
    bridges = target.subset(labels == 0)
    present = np.unique(groups[counts > 1])
    if len(present) <= _FEW_BLOCKS:
        members = [labels == group for group in present]
    else:
        order = np.argsort(labels, kind="stable")
        members = np.split(order, np.searchsorted(labels[order], present))[1:]
    blocks = [_block(target.subset(member)) for member in members]
    pooled = int(1 in present)
    return bridges, blocks[:pooled] + sorted(blocks[pooled:], key=lambda block: len(block.nodes))


def _block(part: Candidates) -> Block:
    size, rows, cols = part.pattern
    number = np.zeros(size, np.int32)
    number[rows] = number[cols] = 1
    nodes = np.flatnonzero(number).astype(np.int32)
    number[nodes] = np.arange(len(nodes))
    return Block(nodes, part.renumbered(Pattern(len(nodes), number[rows], number[cols])))


def assemble(bridges: Candidates, blocks: list[Block], solutions: list[Symmetric]) -> Symmetric:
    size = bridges.size
    if len(blocks) == 1 and len(blocks[0].nodes) == size and not len(bridges.pairs):
        return solutions[0].support()
    forest = forest_solution(bridges)[0].support()
    diagonal, keys, pairs = forest.diagonal.copy(), [forest.pattern.keys()], [forest.pairs]
    for block, solution in zip(blocks, solutions, strict=True):
        X = solution.support()
        diagonal[block.nodes] += X.diagonal - 1
        keys.append(block.lifted(X, size).keys())
        pairs.append(X.pairs)
    all_keys = np.concatenate(keys)
    order = np.argsort(all_keys, kind="stable")
    values = np.concatenate([diagonal, np.concatenate(pairs)[order]])
    return Symmetric(Pattern.from_keys(size, all_keys[order]), values)


def share(
    X: Symmetric,
    target: Target,
    blocks: list[Block],
    costs: Callable[[Target, Symmetric], np.ndarray],
) -> list[Symmetric]:
    """Each block's part of a feasible X: the reverse of `assemble` at the minimiser."""
    size = target.size
    slack = X.diagonal + X.pattern.node_sums(X.pairs * costs(target, X)[size:])
    matrix, parts = X.to_sparse() if len(blocks) > _FEW_BLOCKS else None, []
    for nodes, own in blocks:
        if own is target:
            return [X]
        part = (
            on_nodes(X, nodes) if matrix is None else Symmetric.from_matrix(matrix[nodes][:, nodes])
        )
        T = costs(own, part)[len(nodes) :]
        is_own = np.isfinite(T) & (T != 0)
        part = part.subset(is_own)
        part.diagonal[:] = slack[nodes] - part.pattern.node_sums(part.pairs * T[is_own])
        parts.append(part)
    return parts


def on_nodes(X: Symmetric, nodes: np.ndarray) -> Symmetric:
    number = np.full(X.pattern.size, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    rows, cols = number[X.pattern.rows], number[X.pattern.cols]
    inside = (rows >= 0) & (cols >= 0)
    values = np.concatenate([X.diagonal[nodes], X.pairs[inside]])
    return Symmetric(Pattern(len(nodes), rows[inside], cols[inside]), values)


def spanning_forest(candidates: Candidates) -> Candidates:
    """The spanning forest of largest T."""
    size, rows, cols = candidates.pattern
    keep = np.zeros(len(rows), bool)
    _kruskal(rows, cols, np.argsort(-candidates.sizes()), np.arange(size, dtype=np.int32), keep)
    return candidates.subset(keep)


@kernel
def _kruskal(
    rows: np.ndarray, cols: np.ndarray, order: np.ndarray, roots: np.ndarray, keep: np.ndarray
) -> None:
    up = pointer(roots, 0)
    for e in order:
        i, j = rows[e], cols[e]
        while up[i] != i:
            up[i] = up[up[i]]
            i = up[i]
        while up[j] != j:
            up[j] = up[up[j]]
            j = up[j]
        keep[e], up[i] = i != j, j


def _node_labels(pattern: Pattern) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The block through which each node was reached, their count by block, and visit times."""
    starts, others, _ = adjacency(*pattern)
    work = np.full((5, pattern.size), -1, np.int32)
    _tarjan(starts, others, starts.copy(), *work)
    return work[0], np.bincount(work[0][work[0] >= 0]), work[1]


def _pair_labels(pattern: Pattern) -> np.ndarray:
    """A pair lies in the block of the end that the search reached later."""
    labels, _, time = _node_labels(pattern)
    _, rows, cols = pattern
    return labels[np.where(time[rows] > time[cols], rows, cols)]


@kernel
def _tarjan(
    starts: np.ndarray,
    others: np.ndarray,
    cursor: np.ndarray,
    labels: np.ndarray,
    time: np.ndarray,
    low: np.ndarray,
    parent: np.ndarray,
    stack: np.ndarray,
) -> None:
    clock = height = found = 0
    for root in range(len(labels)):
        if time[root] >= 0:
            continue
        node = root
        time[root] = low[root] = clock
        clock += 1
        while node >= 0:
            if cursor[node] < starts[node + 1]:
                other = others[cursor[node]]
                cursor[node] += 1
                if time[other] >= 0:
                    low[node] = min(low[node], time[other])
                    continue
                parent[other], time[other], low[other], stack[height] = node, clock, clock, other
                clock, height, node = clock + 1, height + 1, other
                continue
            above = parent[node]
            if above >= 0:
                low[above] = min(low[above], low[node])
                if low[node] >= time[above]:
                    while labels[node] < 0:
                        height -= 1
                        labels[stack[height]] = found
                    found += 1
            node = above
