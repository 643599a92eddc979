"""The measure by which two forms of the same columns are compared: their strongest correlations."""

import numpy as np

_MOST_PROBES = 128  # whose mean is within a few percent of that of all columns


def evenly_spaced(count: int, most: int | None = None) -> np.ndarray:
    """The positions of enough columns to stand for this many."""
    return np.linspace(0, count - 1, min(count, most or _MOST_PROBES)).round().astype(int)


def gain_in_evidence(after: np.ndarray, before: np.ndarray, weights: np.ndarray) -> float:
    """The ratio, for standardised variables. `weights` say how much the change concerns each."""
    concerned = np.argsort(weights)[np.count_nonzero(weights <= 0) :]
    probes = concerned[evenly_spaced(len(concerned))]
    new, old = (weights[probes] @ strongest_ties(Z, probes) for Z in (after, before))
    return float(new / max(old, 1e-300))


def strongest_ties(Z: np.ndarray, probes: np.ndarray) -> np.ndarray:
    """Twice the log likelihood ratio of each probe's strongest correlation."""
    r, rows = correlations_with(Z, probes)
    return (-np.maximum(rows - 2, 0) * np.log1p(-np.minimum(r * r, 1 - 1e-5))).max(axis=1)


def correlations_with(Z: np.ndarray, probes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each probe with the other centred variables, and the rows that each pair has."""
    gaps = np.isnan(Z)
    known = np.where(gaps, 0, Z).astype(np.float32)
    squares = np.einsum("ij,ij->i", known, known)
    rows, norms = np.array(Z.shape[1], np.float32), np.outer(squares[probes], squares)
    if gaps.any():
        seen = (~gaps).astype(np.float32)
        rows = seen[probes] @ seen.T
        norms = (known[probes] ** 2 @ seen.T) * (seen[probes] @ np.square(known).T)
    r = known[probes] @ known.T / np.sqrt(np.maximum(norms, 1e-30))
    r[np.arange(len(probes)), probes] = 0.0
    return r, rows
