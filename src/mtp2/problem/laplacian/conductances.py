"""The Laplacian model's T, listed or streamed, with the forest that connects it."""

from functools import cached_property
from typing import Protocol

import numpy as np

from ...linalg import Pattern
from ...linalg.laplacian import pieces
from ..blocks import spanning_forest
from ..target import Candidates, Target, strips
from ..top_k import TopK

LEADERS = 8  # as many as `split` and the solvers ask for, so that they are found once


class Connected(Target, Protocol):
    @property
    def forest(self) -> Candidates:
        """Strong candidates that span each piece of the candidates."""


class Conductances(Candidates):
    """T_ij = 1 / Gamma_ij as a list of pairs."""

    model = "laplacian"

    @cached_property
    def forest(self) -> Candidates:
        if len(self.pairs) <= LEADERS * self.size:
            return spanning_forest(self)
        return connecting_forest(self)


def conductances_on(target: Target, pattern: Pattern) -> Conductances:
    return Conductances(pattern, target.at(pattern)[target.size :])


def connecting_forest(target: Target) -> Candidates:
    """From each node's strongest pairs. While pieces are left, a pass joins each to its nearest."""
    size, pattern = target.size, target.strongest(LEADERS)
    while len((forest := spanning_forest(conductances_on(target, pattern))).pairs) < size - 1:
        labels, links = pieces(forest.pattern)[1], TopK(size, 1)
        for span in strips(size):
            strip = target.strip(*span)
            strip = strip.subset(labels[strip.pattern.rows] != labels[strip.pattern.cols])
            links.offer(strip.pattern, strip.pairs)
        found, strengths = links.pairs()
        if not np.size(strengths):
            break
        pattern = forest.pattern.union(found)
    return forest
