"""The state of `sweep`: a dense dual matrix W, and each column's regression on its neighbours."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ... import progress
from ...linalg import Pattern, Symmetric
from ...linalg.dense import cholesky, invert
from ...linalg.symmetric import adjacency, fit_diagonal, pair_keys
from ...parallel import thread_count
from ...problem.target import Candidates
from . import kernels
from .gathered import system_size
from .regression import FULL, ROW_MULTIPLE
from .schedule import START, run_tasks, tasks_in_batches, tasks_in_turn

_BATCHES_FROM = 600  # below this W stays in one core's cache, and threads only slow it down
_BATCHED_WORK = 36_000  # products in a column's update from which threads pay
_COLUMNS_AT_ONCE = 2000  # between reports of progress, and chances to hear Ctrl-C


class Dual:
    """Large blocks are updated in batches of columns that are not strong neighbours.

    The batches depend on the data alone, so the result does not depend on the thread count.
    """

    affine = False
    single_noise = 2e-7  # of an entry's change in single precision: two roundings
    residual_share = 1.0

    def __init__(self, candidates: Candidates, batched: bool = True, single: bool = False) -> None:
        size = self.size = candidates.size
        self._candidates = candidates
        self._order = np.arange(size, dtype=np.int32)
        self._batches: list[tuple[int, int]] = []
        if batched and size >= _BATCHES_FROM:
            self._order, self._batches = _batches(candidates.strongest(8))
        self._position = np.argsort(self._order).astype(np.int32)
        self._allocate(np.float32 if single else np.float64)
        self.counts = np.zeros(size, np.int64)
        self.diagonal, self._changes = np.ones(size, self.W.dtype), np.zeros(size)
        self._shifts = np.zeros(size)
        self._threads = min(thread_count(), max(1, len(self._fresh) // 8)) if self._batches else 1
        self._pool = ThreadPoolExecutor(self._threads - 1) if self._threads > 1 else None
        self._tasks_in_turn = tasks_in_turn(size)
        self._tasks_in_batches = tasks_in_batches(self._batches, self._threads)
        self._supports, self._coefficients = np.zeros((size, 0), np.int32), np.zeros((size, 0))
        self._reserve(64 if size < _BATCHES_FROM else 128)
        self._start()

    def _start(self) -> None:
        length = 2 * self.size
        kernels.single_linkage(self.T, self.W, np.empty(length), np.empty(length, np.int32))

    def _allocate(self, dtype: type) -> None:
        # The extra cache line keeps a column's entries out of one cache set.
        stride = -(-self.size // ROW_MULTIPLE) * ROW_MULTIPLE + 64 // np.dtype(dtype).itemsize
        self.T = aligned(self.size, stride, dtype)
        self.W = aligned(self.size, stride, dtype)
        self._fresh = aligned(max((b - a for a, b in self._batches), default=1), stride, dtype)
        self._fill_target()

    def _fill_target(self) -> None:
        _, rows, cols = self._candidates.pattern
        kernels.fill_target(rows, cols, self._candidates.pairs, self._position, self.T)

    @staticmethod
    def suits_single(candidates: Candidates) -> bool:
        """Whether single precision can tell the strongest pair from a perfect one."""
        return bool(candidates.pairs.max(initial=0) < 0.995)

    @property
    def single(self) -> bool:
        return self.W.itemsize == 4

    def widen(self) -> None:
        """Go on in double precision."""
        narrow = self.W
        self._allocate(np.float64)
        kernels.widen(narrow, self.T, self.W)
        self.diagonal = self.diagonal.astype(float)
        self._reserve(self._supports.shape[1])

    def start_from(self, X: Symmetric) -> None:
        """Start from inv(X), raised to its bounds, if that is still positive definite."""
        W = X.to_dense()
        if cholesky(W) > -np.inf:
            self._warm_up(invert(W))

    def _warm_up(self, W: np.ndarray) -> None:
        """Replace the start by W, rescaled and raised to its bounds, if that is definite."""
        size, scale = self.size, W.diagonal() ** -0.5
        W *= scale
        W *= scale[:, None]
        for i, node in enumerate(self._order):
            np.maximum(W[node], self.T[i, self._position], out=W[node])
        if cholesky(W) > -np.inf:  # which leaves the lower triangle as it was
            for i, node in enumerate(self._order):
                row = np.concatenate([W[node, :node], [1], W[node + 1 :, node]])
                self.W[i, :size] = row[self._order]

    def _reserve(self, capacity: int) -> None:
        capacity = min(capacity, (self.size + 16) // 16 * 16)
        old = self._supports, self._coefficients
        self._supports = np.empty((self.size, capacity), np.int32)
        self._coefficients = np.zeros((self.size, capacity), self.W.dtype)
        self._supports[:, : old[0].shape[1]], self._coefficients[:, : old[0].shape[1]] = old
        length = -(-(system_size(capacity) + capacity) // 16) * 16
        self._systems = aligned(self._threads, length, self.W.dtype)

    def sweep(self, omega: float, slack: float) -> float:
        """Update every column. Returns the root mean square of a row's change, or NaN."""
        estimates = self.diagonal.copy()
        batched = bool(self._batches) and self.size * (self.counts.mean() + 15) > _BATCHED_WORK
        tasks = self._tasks_in_batches if batched else self._tasks_in_turn
        if not self._update_columns(tasks, 0, self.size, estimates, omega, slack):
            return np.nan
        self.diagonal = estimates
        return float(np.sqrt(self._changes.sum() / self.size))

    def _update_columns(self, tasks: np.ndarray, start: int, stop: int, *given: Any) -> bool:
        """False if W is no longer definite. `given` goes to `_update`."""
        columns = tasks[:, START]
        at, end = int(columns.searchsorted(start)), columns.searchsorted(stop)
        while at < end:
            if self.size > _COLUMNS_AT_ONCE:
                progress.report("sweeping columns", columns[at], self.size)
            pause = columns.searchsorted(min(columns[at] + _COLUMNS_AT_ONCE, stop))
            status, at = self._update(tasks, range(at, pause), *given)
            if status == FULL:
                self._reserve(2 * self._supports.shape[1])
            elif status:
                return False
        return True

    def _update(
        self, tasks: np.ndarray, span: range, estimates: np.ndarray, omega: float, slack: float
    ) -> tuple[int, int]:
        lists = (self._supports, self._coefficients, self.counts)
        by_row = (self.diagonal, estimates, self._changes)
        state = kernels.State(
            self.W, self.T, *lists, *by_row, self._fresh, self._shifts, self.affine
        )
        pool = self._pool if tasks is self._tasks_in_batches else None
        return run_tasks(tasks, span, (state, omega, slack), self._systems, pool)

    def primal(self) -> Symmetric:
        """A feasible X from the regressions.

        Its diagonal is set by X u = 1 with u = W 1. That makes it positive definite, and as
        accurate as W in the direction where an error would be magnified most.
        """
        pattern, weights = self._agreed_pairs()
        values = np.concatenate([np.empty(self.size), -weights])
        u = self.W.sum(axis=1, dtype=float)[self._position]
        fit_diagonal(pattern.rows, pattern.cols, u, values)
        return Symmetric(pattern, values)

    def _agreed_pairs(self) -> tuple[Pattern, np.ndarray]:
        """The pairs in both ends' regressions, with the geometric mean of their two weights."""
        pattern, first, second = self._pairs_at_both_ends()
        return pattern, np.sqrt(first * second)

    def _pairs_at_both_ends(self) -> tuple[Pattern, np.ndarray, np.ndarray]:
        size, order = self.size, self._order
        used = np.arange(self._supports.shape[1]) < self.counts[:, None]
        nodes = np.repeat(np.arange(size), self.counts)
        keys = pair_keys(size, order[nodes], order[self._supports[used]])
        by_key = np.argsort(keys)
        keys, weights = keys[by_key], (self._coefficients[used] * self.diagonal[nodes])[by_key]
        both = np.flatnonzero(keys[1:] == keys[:-1])
        return Pattern.from_keys(size, keys[both]), weights[both], weights[both + 1]


def aligned(rows: int, stride: int, dtype: Any) -> np.ndarray:
    """Zeros whose rows begin on cache lines."""
    raw = np.zeros(rows * stride + 16, dtype)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + rows * stride].reshape(rows, stride)


def _batches(strong: Pattern) -> tuple[np.ndarray, list[tuple[int, int]]]:
    size = strong.size
    colours = np.zeros(size, np.int32)
    kernels.colour(*adjacency(*strong)[:2], colours, np.full(size + 1, -1, np.int32))
    ends = np.cumsum(np.bincount(colours)).tolist()
    largest = min(size // 16, 256)
    batches: list[tuple[int, int]] = []
    for start, stop in itertools.pairwise([0, *ends]):
        parts = -(-(stop - start) // largest)
        cuts = [start + (stop - start) * n // parts for n in range(parts + 1)]
        batches += itertools.pairwise(cuts)
    return np.argsort(colours, kind="stable").astype(np.int32), batches
