"""The statistics of some pairs, given those of them that are joined. `stepwise` computes them."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ... import progress
from ...linalg import Pattern, Symmetric
from ...linalg.compiled import interruptible
from ...samples.scatter import Scatter
from ..model.observations import Information, MomentsOnly, Observations
from ..model.parameters import Parameters
from ..preprocessing.treated import Summarised
from . import stepwise
from .neighbourhoods import MOST_PARTNERS, Neighbourhoods
from .stepwise import ABOVE, BELOW, GAIN, JOINED, Tables, Z

_ANY_EVIDENCE = 1e-100


def pair_table(
    S: Scatter | np.ndarray,
    rows: Observations | float,
    pairs: Pattern | np.ndarray,
    ties: Pattern | np.ndarray,
    model: Parameters | None = None,
) -> pd.DataFrame:
    """The test of each of the `pairs`, beside those of them that are `ties`.

    It can be called alone, on a correlation matrix, its number of rows and two boolean matrices.
    `significance` has the
    q-values and the empirical null, as functions of the columns `p_value` and `z`.
    """
    if isinstance(S, np.ndarray):
        S = Scatter.of_matrix(S, 0.0)
    if not isinstance(rows, Observations):
        rows = MomentsOnly(Summarised(S.to_dense(), rows, int(rows), np.zeros(S.size)))
    pairs, ties = (
        own if isinstance(own, Pattern) else Symmetric.from_matrix(own).pattern
        for own in (pairs, ties)
    )
    tests = PairTests(S, pairs, rows, model or Parameters.independent(S.size))
    tests.impose(pairs.is_in(ties))
    columns = {
        "i": pairs.rows,
        "j": pairs.cols,
        "z": tests.z,
        "p_value": 2 * ndtr(-np.abs(tests.z)),
    }
    return pd.DataFrame(columns | {"n": tests.information.rows, "gain": tests.gain})


class PairTests:
    """The same tests, while a search joins and parts the pairs."""

    def __init__(
        self, left: Scatter, pattern: Pattern, observations: Observations, model: Parameters
    ) -> None:
        """`left` is what the model's factors leave, with the gaps filled by the model."""
        progress.report("testing pairs")
        X, (size, rows, cols) = model.X, pattern
        self.pattern, self.information = pattern, observations.information(pattern)
        values, in_model = left.at(pattern), -X.on(pattern)[size:]
        priority = np.abs(values[size:]) / np.sqrt(values[rows] * values[cols]) + (in_model != 0)
        most = int(min(MOST_PARTNERS, max(self.information.rows.max(initial=0) // 2, 2)))
        around = Neighbourhoods(pattern, priority, most)
        nodes, blocks = _node_tables(around, left)
        pairs, sides = np.zeros((len(rows), stepwise.PAIR)), np.empty((len(rows), 2, stepwise.SIDE))
        pairs[:, stepwise.OVERLAP] = np.maximum(self.information.overlap, 1e-12)
        pairs[:, stepwise.ROWS] = self.information.rows - model.n_factors
        sides[:, :, stepwise.FILLED] = in_model[:, None] / X.diagonal[around.node]
        sides[:, :, stepwise.ALONE] = self.information.alone
        sides[:, :, stepwise.SLOWER] = observations.slower(pattern)
        sides[:, :, stepwise.CLEAR] = _clarity(observations, X, pattern, self.information)
        # A residual holds the rounding noise of its node and of the neighbours behind it.
        noise = model.matrix.power(2) @ observations.noise / X.diagonal**2
        sides[:, :, stepwise.OWN_NOISE] = noise[around.node]
        sides[:, :, stepwise.PARTNER_NOISE] = noise[around.node[:, ::-1]]
        ends = np.stack([around.node.astype(np.int64), around.slot], axis=2)
        scratch = np.empty(size + most + 1)
        self._pairs, self._tables = pairs, Tables(pairs, ends, sides, nodes, blocks, scratch)
        self.settle(np.inf, np.inf)

    def settle(self, above: Any, below: Any, may_enter: bool = True) -> None:
        """Join and part pairs until the joined ones are those with z > above or z < -below.

        Each is one positive number for all pairs, or one for each.
        """
        self._pairs[:, ABOVE], self._pairs[:, BELOW] = above, below
        interruptible(1e4 * len(self._pairs), stepwise.settle, self._tables, may_enter)

    def impose(self, ties: np.ndarray) -> None:
        """Join these pairs, wherever they can be tested, and no others."""
        threshold = np.where(ties, _ANY_EVIDENCE, np.inf)
        self.settle(threshold, threshold)

    def swap_odds(self, spread: float, may_rival: np.ndarray) -> np.ndarray:
        """For a joined pair, the odds that a rival at one of its ends is the tie in its place.
        For another pair, the odds that it is such a rival."""
        odds, node = np.zeros(len(self._pairs)), self._tables.ends[:, :, 0]
        ties = np.repeat(np.flatnonzero(self.joined), 2)
        order = np.argsort(own := node[self.joined].ravel(), kind="stable")
        starts = np.searchsorted(own[order], np.arange(self.pattern.size + 1))
        rivals = np.flatnonzero(may_rival & ~self.joined & (self.z != 0))
        call = self._tables, rivals, starts, ties[order], float(spread), odds
        interruptible(1e5 * len(odds), stepwise.weigh_rivals, *call)
        return odds

    @property
    def z(self) -> np.ndarray:
        """Standard normal where there is no tie, and 0 where there is no test."""
        return self._pairs[:, Z]

    @property
    def gain(self) -> np.ndarray:
        """How many times the information of a test in the complete graph each test has."""
        return self._pairs[:, GAIN]

    @property
    def joined(self) -> np.ndarray:
        return self._pairs[:, JOINED] > 0


def _node_tables(around: Neighbourhoods, left: Scatter) -> tuple[np.ndarray, np.ndarray]:
    nodes = np.zeros((left.size, stepwise.NODE), np.int64)
    nodes[:, stepwise.WIDTH], blocks, used = around.widths, np.empty((around.widths**2).sum()), 0
    for members, batch in around.blocks(left):
        nodes[members[:, 0], stepwise.START] = used + batch[0].size * np.arange(len(batch))
        blocks[used : used + batch.size] = batch.ravel()
        used += batch.size
    return nodes, blocks


def _clarity(
    observations: Observations, X: Symmetric, pattern: Pattern, information: Information
) -> np.ndarray | float:
    """For each end, the share of information that the gaps of its other neighbours leave."""
    if not observations.gaps:
        return 1.0

    def blur(pairs: Pattern, overlap: np.ndarray, alone: np.ndarray) -> np.ndarray:
        squared = X.partial_correlations(pairs) ** 2
        return squared[:, None] * alone / np.maximum(overlap[:, None] + alone, 1e-12)

    ends = np.c_[X.pattern.rows, X.pattern.cols].ravel()
    by_edge = blur(X.pattern, *observations.gaps.overlap(X.pattern)).ravel()
    total = np.bincount(ends, by_edge, pattern.size)[np.c_[pattern.rows, pattern.cols]]
    return 1 / (1 + total - blur(pattern, information.overlap, information.alone))
