"""Ward's tree of the variables' walks, and its cuts into modules."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import ClusterNode, linkage, to_tree
from scipy.special import ndtri

from ..errors import InputError
from ..partition import ranked_by_size
from .roots import leading, with_weaker_first_component
from .walk import neighbours_of, walked

#: The chance that an unrelated variable gets a leaf of the tree, or a place in a module.
BY_CHANCE = 0.01
#: A variable stays in its branch while it follows that this well, beside the module that it follows
#: best. `benchmarks.modules` varies it.
LOYALTY = 0.8
_MOST_LEAVES = 3000  # beyond these a variable joins the module that it follows
_MOST_UNAIDED = 300


class Tree(NamedTuple):
    Y: np.ndarray  # whose products are the correlations, on `n` rows
    n: float
    leaves: np.ndarray  # the variables that the tree has
    merges: np.ndarray  # as SciPy's linkage has them
    ties: np.ndarray  # between the leaves: two matrices, each with a sum of 1
    related: int  # the variables that the leaves stand for

    @staticmethod
    def of(roots: np.ndarray, n: float, takes_all: bool = False) -> "Tree":
        """Variables with no correlation beyond chance are left out, unless it `takes_all`."""
        Y = with_weaker_first_component(roots.astype(np.float32))
        slopes, strongest = neighbours_of(Y, n)
        is_related = (strongest > _by_chance(len(Y), n)) | takes_all
        if is_related.mean() > 1 - 10 * BY_CHANCE:  # so few are likelier to be weak than unrelated
            is_related[:] = True
        related = np.flatnonzero(is_related & Y.any(axis=1))
        slopes = slopes[related][:, related]
        some = np.sort(np.random.default_rng(0).permutation(len(related))[:_MOST_LEAVES])
        merges = linkage(walked(slopes)[some], "ward") if len(some) > 1 else np.empty((0, 4))
        leaves = related[some]
        beyond = np.maximum(np.abs(Y[leaves] @ Y[leaves].T) - 2 / np.sqrt(n), 0)
        np.fill_diagonal(beyond, 0)
        ties = np.array([slopes[some][:, some].toarray(), beyond], np.float32)
        ties /= np.maximum(ties.sum(axis=(1, 2), keepdims=True), 1e-30)
        return Tree(Y, n, leaves, merges, ties, len(related))

    def labels(self, count: int | None, min_size: int) -> np.ndarray | None:
        """From 0 for the largest, and -1 for none. None if no cut has `count` modules."""
        if len(self.leaves) < 2:
            return None if count else np.full(len(self.Y), -1)
        least = max(min_size * len(self.leaves) // self.related, 1)
        branches = self._cut(count, least) if count else self._best_cut(least)
        if branches is None:
            return None
        cores = np.full(len(self.Y), -1)
        for k, branch in enumerate(branches):
            cores[self.leaves[branch.pre_order()]] = k
        labels = cores
        for _ in range(2):
            labels = self._followed(labels, cores, min_size, keeps_all=bool(count))
        return labels

    def _cuts(self) -> Iterator[list[ClusterNode]]:
        branches = [to_tree(self.merges)]
        while True:
            yield branches
            top = max(branches, key=lambda branch: branch.id)
            if top.is_leaf():
                return
            branches = [b for b in branches if b is not top] + [top.left, top.right]

    def _cut(self, count: int, least: int) -> list[ClusterNode] | None:
        """The highest with this many branches that are large enough."""
        for branches in self._cuts():
            if len(large := [branch for branch in branches if branch.count >= least]) == count:
                return large
        return None

    def _best_cut(self, least: int) -> list[ClusterNode]:
        """By modularity: the slopes' alone would cut chains in pieces, and the correlations' alone
        would join neighbouring modules. Either joins small ones, which are parted again."""
        ties, best, modularity, found = self.ties.sum(axis=0) / 2, 0.0, 0.0, []
        shares, before = ties.sum(axis=1), None
        for branches in islice(self._cuts(), _MOST_UNAIDED):
            if before:
                left, right = (branch.pre_order() for branch in branches[-2:])
                between = ties[np.ix_(left, right)].sum()
                modularity += 2 * (shares[left].sum() * shares[right].sum() - between)
            if not before or modularity > best:
                best, found = modularity, branches
            before = branches
        parted = (part for branch in found for part in self._parted(branch, least))
        return [branch for branch in parted if branch.count >= least]

    def _parted(self, branch: ClusterNode, least: int) -> list[ClusterNode]:
        """Into its two halves, if their scores are unrelated."""
        if branch.is_leaf() or min(branch.left.count, branch.right.count) < least:
            return [branch]
        halves = branch.left, branch.right
        first, second = (leading(self.Y[self.leaves[half.pre_order()]])[1][0] for half in halves)
        if abs(first @ second) > _by_chance(1, self.n):
            return [branch]
        return [part for half in halves for part in self._parted(half, least)]

    def _followed(
        self, labels: np.ndarray, cores: np.ndarray, min_size: int, keeps_all: bool
    ) -> np.ndarray:
        """Each variable goes to the module whose score it follows, or to none."""
        if not (count := labels.max() + 1):
            return labels
        r, everyone = np.abs(correlations_with_scores(self.Y, labels)), np.arange(len(labels))
        stays = (labels >= 0) & (r[everyone, labels] > LOYALTY * r.max(axis=1))
        new = np.where(stays, labels, r.argmax(axis=1))
        new[r.max(axis=1) <= _by_chance(count, self.n)] = -1
        while len(small := np.flatnonzero(np.bincount(new + 1, None, count + 1)[1:] < min_size)):
            # A number of modules that was asked for is kept, even of variables that follow none.
            is_back = np.isin(cores, small) & (new != cores) & keeps_all
            if not is_back.any():
                break
            new[is_back] = cores[is_back]
        if keeps_all:
            return new
        new[np.isin(new, small)] = -1
        new[new >= 0] = np.unique(new[new >= 0], return_inverse=True)[1]
        return new


def _by_chance(count: int, n: float) -> float:
    """The size of correlation that the largest of so many unrelated ones seldom reaches."""
    return float(np.tanh(-ndtri(BY_CHANCE / 2 / count) / np.sqrt(max(n - 3, 1))))


def correlations_with_scores(Y: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Of each variable with each module's first component, less the variable's own part in it."""
    parts = [leading(Y[labels == k]) for k in range(labels.max() + 1)]
    sizes, directions = map(np.concatenate, zip(*parts, strict=True))
    r, members = Y @ directions.T, np.flatnonzero(labels >= 0)
    own, size = r[members, labels[members]], sizes[labels[members]]
    rest = size[:, None] * directions[labels[members]] - (own / size)[:, None] * Y[members]
    lengths = np.linalg.norm(rest, axis=1)
    r[members, labels[members]] = (rest * Y[members]).sum(axis=1) / np.where(
        lengths > 1e-3, lengths, np.inf
    )
    return r


class Modules:
    """The tree of one matrix of correlations, which is grown once and cut as often as wanted."""

    def __init__(self, roots: np.ndarray, n: float) -> None:
        self.roots, self._n = roots, n
        self._trees: dict[bool, Tree] = {}

    def _tree(self, takes_all: bool) -> Tree:
        if takes_all not in self._trees:
            self._trees[takes_all] = Tree.of(self.roots, self._n, takes_all)
        return self._trees[takes_all]

    def labels(self, count: int | None, min_size: int | None) -> np.ndarray:
        """From 0 for the largest, and -1 for none."""
        size = int(np.count_nonzero(self.roots.any(axis=1)))
        least = min_size or min(max(3, size // 1000), max(size // (2 * (count or 1)), 1))
        if size < 2:
            return np.where(self.roots.any(axis=1) & bool(count), 0, -1)
        for takes_all, smallest in ((False, least), (True, least), (True, min_size or 1)):
            if (labels := self._tree(takes_all).labels(count, smallest)) is not None:
                labels[labels >= 0] = ranked_by_size(labels[labels >= 0])
                return labels
        raise InputError(
            f"No cut of the tree has {count:,} modules of at least {min_size or 1:,} variable(s). "
            "Ask for fewer modules, or for smaller ones."
        )
