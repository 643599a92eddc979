"""Laplacians from their parts: forests, blocks and starts. L is the sum of its blocks' own."""

from typing import cast

import numpy as np

from ...linalg import Pattern, Symmetric
from ...linalg.laplacian import laplacian, pieces
from ..blocks import Block
from ..target import Candidates, Target
from .conductances import Connected

_LEAST_LEVERAGE = 1e-10  # a start that hangs on weaker edges could not be factored accurately


def forest_of(target: Target) -> Candidates:
    return cast(Connected, target).forest


def forest_solution(forest: Candidates) -> tuple[Symmetric, float]:
    """With no cycle, each weight is 1 / Gamma."""
    return laplacian(forest.pattern, forest.pairs), float((1 - np.log(forest.pairs)).sum())


def costs(target: Target, pattern: Pattern) -> np.ndarray:
    """-Gamma / 2 on a pattern: the matrix whose product with L has the trace sum of w Gamma."""
    size = target.size
    with np.errstate(divide="ignore"):
        return np.concatenate([np.zeros(size), -0.5 / target.at(pattern)[size:]])


def assemble(bridges: Candidates, blocks: list[Block], solutions: list[Symmetric]) -> Symmetric:
    parts = [(bridges.pattern, bridges.pairs)]
    for block, solution in zip(blocks, solutions, strict=True):
        L = solution.support()
        parts.append((block.lifted(L, bridges.size), -L.pairs))
    return _sum_of(parts)


def _sum_of(parts: list[tuple[Pattern, np.ndarray]]) -> Symmetric:
    """Of weights on patterns that share no pair."""
    keys = np.concatenate([pattern.keys() for pattern, _ in parts])
    order = np.argsort(keys, kind="stable")
    weights = np.concatenate([weights for _, weights in parts])[order]
    return laplacian(Pattern.from_keys(parts[0][0].size, keys[order]), weights)


def share(L: Symmetric, target: Target, blocks: list[Block]) -> list[Symmetric]:
    """Each block's part of a feasible L. It connects the block, as no path leaves and returns."""
    matrix, parts = L.to_sparse(), []
    for nodes, own in blocks:
        if own is target:
            return [L]
        part = Symmetric.from_matrix(matrix[nodes][:, nodes])
        part = part.subset(own.at(part.pattern)[len(nodes) :] > 0)
        parts.append(laplacian(part.pattern, -part.pairs))
    return parts


def feasible_part(X: Symmetric, target: Target) -> Symmetric:
    """A Laplacian that connects what the candidates connect, from the negative pairs of any X."""
    size, T = target.size, target.at(X.pattern)[target.size :]
    keep = (X.pairs < 0) & (T > 0)
    pattern, T = X.pattern.subset(keep), T[keep]
    with np.errstate(all="ignore"):  # what overflows is left out below
        # At the minimiser w Gamma is a pair's leverage: at most 1, and the rank of L in all.
        leverages = -X.pairs[keep] / T
        leverages *= (size - pieces(pattern)[0]) / leverages.sum()
    keep = leverages > _LEAST_LEVERAGE
    pattern, weights = pattern.subset(keep), (np.minimum(leverages, 1) * T)[keep]
    count, labels = pieces(pattern)
    if count == 1:
        return laplacian(pattern, weights)
    forest = forest_of(target)
    links = forest.subset(labels[forest.pattern.rows] != labels[forest.pattern.cols])
    return _sum_of([(pattern, weights), (links.pattern, links.pairs)])
