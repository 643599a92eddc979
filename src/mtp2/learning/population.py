"""Tests of edges whose units are the subjects, so that they speak of a population.

A pooled estimate is a weighted mean of the subjects' own. Where those scatter more than their rows
explain, its variance is larger by that design effect, and is known to few degrees of freedom.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..samples.blocks import run_starts
from ..significance import CONFIDENCE
from ..two_stage import Estimates, as_normal

#: With fewer, even an edge that all of them have would hardly pass. Half as many are needed in each
#: of two groups, where the effective number counts, and where the user insists.
FEWEST_SUBJECTS = 6


class Subjects(NamedTuple):
    """Of rows that stand together by subject."""

    numbers: np.ndarray  # of the subjects that have rows, among all
    starts: np.ndarray  # their first rows
    are_units: bool
    worth: float = 1.0  # what the rows count for, over what their weights are worth

    @staticmethod
    def of(numbers: np.ndarray, weights: np.ndarray, switch: str) -> "Subjects":
        starts = run_starts(numbers)
        shares = np.add.reduceat(weights, starts) / weights.sum()
        fewest = FEWEST_SUBJECTS // 2
        are_enough = len(starts) >= FEWEST_SUBJECTS and 1 / (shares @ shares) >= fewest
        are_units = {"auto": are_enough, "on": len(starts) >= fewest, "off": False}[switch]
        return Subjects(numbers[starts].astype(int), starts, bool(are_units))

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts, axis=-1)


class Influences(NamedTuple):
    """For each edge and subject."""

    deviations: np.ndarray  # of the subject's estimate from the pooled one
    shares: np.ndarray  # of the edge's rows
    mean: np.ndarray  # the step from the model to the pooled estimate, which is 0 for a fitted edge

    @staticmethod
    def of(sums: np.ndarray, weights: np.ndarray) -> "Influences":
        """From each subject's weighted sum of the rows' influences, and sum of weights."""
        total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        mean = sums.sum(axis=1, keepdims=True) / total
        deviations = sums / np.maximum(weights, 1e-300) - mean
        return Influences(deviations * (weights > 0), weights / total, mean[:, 0])

    def estimates(self, pooled: np.ndarray, variance: np.ndarray) -> Estimates:
        """`variance` is what the rows leave in the pooled estimate."""
        with np.errstate(divide="ignore"):
            return Estimates(pooled[:, None] + self.deviations, variance[:, None] / self.shares)


class DesignEffects(NamedTuple):
    excess: np.ndarray  # of each variance, as a share of what the rows leave
    freedom: np.ndarray

    @staticmethod
    def of(influences: Influences, variance: np.ndarray, worth: float) -> "DesignEffects":
        """`variance` is what the rows leave in each pooled estimate."""
        deviations, shares, _ = influences
        count = 1 / np.maximum(np.square(shares).sum(axis=1), 1e-300)
        terms = np.square(shares * deviations) / np.maximum(1 - shares, 1e-12)
        excess = np.maximum(terms.sum(axis=1) / worth / variance - 1, 0)
        return DesignEffects(excess, np.clip(worth * count - 1, 1e-3, 1e9))

    def statistics(self, z: np.ndarray) -> np.ndarray:
        """From those of the rows."""
        return as_normal(z / np.sqrt(1 + self.excess), self.freedom)

    def widths(self, level: float = 0.5 + CONFIDENCE / 2) -> np.ndarray:
        """By how much an interval at this level is wider than that of the rows."""
        return np.sqrt(1 + self.excess) * stdtrit(np.maximum(self.freedom, 1), level) / ndtri(level)

    def typical(self, among: np.ndarray) -> "DesignEffects | None":
        return DesignEffects(*np.median(np.array(self)[:, among], axis=1)) if among.any() else None


def weaker(z: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The statistics of the test that needs both of two. They keep the signs of the first."""
    return np.sign(z) * np.clip(np.sign(z) * other, 1e-12, np.abs(z))
