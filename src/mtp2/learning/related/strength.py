"""Whether groups differ in global strength, the sum of the sizes of the partial correlations.

A graph's own sum grows with its rows, which find more edges. So all groups are measured on the
edges of the pooled rows, which know no labels. To first order that sum is a mean over subjects or
blocks of rows, and the means are compared by t tests.
"""

from collections.abc import Iterable

import numpy as np

from ...graph.summary import Summary
from ...two_stage import Estimates, difference


def edge_signs(partial: np.ndarray, keeps_negative: bool) -> np.ndarray:
    """0 for a pair that is no edge."""
    return np.sign(partial) * ((partial > 0) | keeps_negative)


def strength_test(sums: list[Estimates], compared: Iterable[tuple[int, int]]) -> Summary:
    """`sums` has one row for each group. The p-value is Bonferroni's over the comparisons."""
    p_values = [difference(sums[j], sums[k])[0].p_values()[0] for j, k in compared]
    strengths = [float(np.average(own.values, weights=own.weights() + 1e-300)) for own in sums]
    p_value = float(min(min(p_values, default=1.0) * len(p_values), 1.0))
    return {"global_strengths": strengths, "strength_p_value": p_value}
