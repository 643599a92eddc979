"""A second statistic for each pair, which no choice among lookalikes has favoured."""

from typing import NamedTuple

import numpy as np

from ...inputs.pairs import Permitted
from ...linalg.symmetric import look_up, pair_keys
from ...samples.scatter import Scatter
from .candidates import nearest_pairs
from .neighbourhoods import Neighbourhoods
from .pair_tests import PairTests

RIDGE_PARTNERS = 30  # of each variable; `benchmarks.ablation` varies it


class RidgeRegressions(NamedTuple):
    """Each variable on its ties and its most correlated partners, with all slopes random.

    A stepwise test credits an edge with the weak ties that were left out around it, and which pair
    gets that credit is chance. Here they all keep their own. The slopes have the variance that the
    empirical null has beyond 1, so with no excess every pair is judged by its plain correlation.
    """

    left: Scatter
    permitted: Permitted
    diagonal: np.ndarray  # of X

    def statistics(self, tests: PairTests, spread: float) -> np.ndarray:
        """For each tested pair, its partial correlation there, in standard errors."""
        ties, penalty = tests.pattern.subset(tests.joined), 1 / (spread**2 - 1)
        size, rows, cols = pattern = nearest_pairs(self.left, self.permitted, RIDGE_PARTNERS).union(
            ties
        )
        values, root = self.left.at(pattern), np.sqrt(self.diagonal)
        r = np.abs(values[size:]) / np.sqrt(values[rows] * values[cols])
        entries = []
        for members, S in Neighbourhoods(pattern, r + pattern.is_in(ties)).blocks(self.left):
            S *= root[members][:, :, None] * root[members][:, None, :]
            system = S[:, 1:, 1:] + penalty * np.eye(S.shape[1] - 1)
            slopes = np.linalg.solve(system, S[:, 1:, :1]).ravel()
            nodes = np.repeat(members[:, 0], S.shape[1] - 1)
            entries.append((pair_keys(size, nodes, members[:, 1:].ravel()), slopes))
        keys, slopes = map(np.concatenate, zip(*entries, strict=True))
        distinct, which = np.unique(keys, return_inverse=True)
        partial = (1 + penalty) * np.bincount(which, slopes) / np.bincount(which)
        return look_up(distinct, partial, tests.pattern.keys()) * np.sqrt(tests.information.rows)
