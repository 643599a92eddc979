"""Partitions of the variables: groups, modules, communities, clusters and components."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components


class Partition(NamedTuple):
    """A variable that is in no part counts as a part of its own."""

    codes: np.ndarray  # each variable's position among the labels, or -1
    labels: np.ndarray

    @staticmethod
    def of(labels: Any) -> "Partition":
        """From a label for each variable, which is missing or -1 for none."""
        given = pd.Series(np.asarray(labels, object))
        codes, distinct = pd.factorize(given.where(given != -1), sort=True)
        return Partition(codes, np.asarray(distinct.infer_objects()))

    def separates(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return (self.codes[i] != self.codes[j]) | (self.codes[i] < 0)

    def modularity(self, i: np.ndarray, j: np.ndarray) -> float | None:
        """Newman's, of the unweighted graph with these edges."""
        if not len(i):
            return None
        parts = np.where(self.codes < 0, len(self.labels) + np.arange(len(self.codes)), self.codes)
        shares = np.bincount(parts[np.concatenate([i, j])]) / (2 * len(i))
        return float(np.mean(parts[i] == parts[j]) - shares @ shares)


def components_of(adjacency: sparse.csr_array) -> np.ndarray:
    return ranked_by_size(connected_components(adjacency, directed=False)[1])


def ranked_by_size(labels: np.ndarray) -> np.ndarray:
    """The same partition, numbered from 0: largest part first, ties by first member."""
    _, first, inverse, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    return np.argsort(np.lexsort((first, -sizes)))[inverse]
