"""Finding duplicated columns and rows without looking at all pairs."""

import numpy as np

from ..samples.correlations import standardised
from ..samples.rows import for_spans

_SAME = 1e-7  # the root mean square difference of two standardised columns
_RARE_CELLS = 3
_PRINTED_COLUMNS = 64
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that no bit is lost


def repeats(values: np.ndarray, is_standardised: bool = False) -> dict[int, tuple[int, float]]:
    """For each column that is an earlier one up to units: that one, and their correlation."""
    p, n = values.shape
    ones, probes = np.ones(n), np.random.default_rng(0).standard_normal((2, n)) / np.sqrt(n)

    def plain(columns: slice | list[int]) -> np.ndarray:
        return values[columns] if is_standardised else standardised(values[columns], ones)[0]

    def project(span: slice) -> None:
        Z = plain(span)
        prints[span] = np.abs(np.einsum("ij,kj->ik", np.where(np.isnan(Z), 0.0, Z), probes))

    # Duplicates have the same size of projection on any direction.
    prints = np.empty((p, 2))
    for_spans(values.shape, project)
    order = np.argsort(prints[:, 0], kind="stable")
    runs = np.r_[0, np.cumsum(np.diff(prints[order, 0]) > 10 * _SAME)]
    crowded = np.bincount(runs)[runs] > 1
    found: dict[int, tuple[int, float]] = {}
    for run in np.split(order[crowded], np.flatnonzero(np.diff(runs[crowded])) + 1):
        originals: list[int] = []
        for j in np.sort(run).tolist() if len(run) and prints[run[0]].any() else []:
            for i in originals:
                if abs(prints[i, 1] - prints[j, 1]) < 10 * _SAME and (
                    sign := _match(plain([i, j]))
                ):
                    found[j] = i, sign
                    break
            else:
                originals.append(j)
    return dict(sorted(found.items()))


def _match(pair: np.ndarray) -> float:
    if (np.isnan(pair[0]) != np.isnan(pair[1])).any():
        return 0.0
    same = (s for s in (1.0, -1.0) if np.nanmean((pair[0] - s * pair[1]) ** 2) < _SAME**2)
    return next(same, 0.0)


def repeated_rows(values: np.ndarray) -> np.ndarray:
    """The rows of the table that copy an earlier one beyond chance.

    Ratings and zeros repeat by chance. So some of the row's values must be in no different row.
    """
    some = values[:: -(-len(values) // _PRINTED_COLUMNS)]
    prints = np.zeros(values.shape[1], np.uint64)
    for column in some:
        bits = np.fmax(column, -np.inf).view(np.uint64)  # all gaps get the same bits
        prints += bits ^ bits >> 32
        prints *= _MIXER
    _, first, kind = np.unique(prints, return_index=True, return_inverse=True)
    copies = np.flatnonzero(first[kind] != np.arange(len(kind)))
    repeated = np.zeros(len(kind), bool)
    if len(copies):
        rare = np.zeros(len(first), int)
        for column in some[:, first]:
            _, level, counts = np.unique(column, return_inverse=True, return_counts=True)
            rare += (counts[level] == 1) & ~np.isnan(column)
        copies = copies[rare[kind[copies]] >= _RARE_CELLS]
        copy, original = values[:, copies], values[:, first[kind[copies]]]
        repeated[copies] = ((copy == original) | np.isnan(copy) & np.isnan(original)).all(axis=0)
    return repeated
