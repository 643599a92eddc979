"""Whether two edges, or the strengths of two nodes, differ by more than resampling moves them."""

import numpy as np
import pandas as pd

from mtp2.graph.edges import Edges
from mtp2.significance import CONFIDENCE

MOST_COMPARED = 300  # of the strongest, which makes 45,000 comparisons


def bootstrapped_differences(
    names: list[str], edges: Edges, resamples: pd.DataFrame, count: int, of: str
) -> pd.DataFrame:
    """`resamples` has the edges of each of `count`. An absent edge counts as zero."""
    size = len(names)
    draw, i, j = (resamples[key].to_numpy(int) for key in ("resample", "i", "j"))
    values = resamples["partial_correlation"].to_numpy(float)
    if of == "edges":
        top = edges.take(slice(MOST_COMPARED))
        labels = [f"{names[a]} - {names[b]}" for a, b in zip(top.i, top.j, strict=True)]
        estimates = top.partial_correlation
        place = pd.Index(top.i * size + top.j).get_indexer(i * size + j)
    else:
        nodes = np.argsort(-edges.strengths(size), kind="stable")[:MOST_COMPARED]
        labels, estimates = [names[k] for k in nodes], edges.strengths(size)[nodes]
        place = pd.Index(nodes).get_indexer(np.r_[i, j])
        draw = np.tile(draw, 2)
        values = np.tile(np.abs(values), 2)
    drawn = np.zeros((count, len(labels) + 1), np.float32)  # the last column takes all others
    np.add.at(drawn, (draw, place), values)
    first, second = np.triu_indices(len(labels), 1)
    tails = [0.5 - CONFIDENCE / 2, 0.5 + CONFIDENCE / 2]
    low, high = np.quantile(drawn[:, first] - drawn[:, second], tails, axis=0).reshape(2, -1)
    named = np.array(labels, object)
    table = {"first": named[first], "second": named[second]}
    table |= {"difference": estimates[first] - estimates[second]}
    return pd.DataFrame(table).assign(
        difference_low=low, difference_high=high, differ=(low > 0) | (high < 0)
    )
