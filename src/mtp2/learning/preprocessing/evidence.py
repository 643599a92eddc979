"""The one rule for a filter over time: apply it if it clearly strengthens the strongest ties.

Whitening helps where the graph is that of the shocks, and hurts where the signal is slow and the
noise fast. Dividing by a local volatility helps only where each column has its own.
"""

import numpy as np

from .memory import Memory

#: The ratio of evidence from which a filter is applied. `benchmarks.ablation` varies it.
CLEAR_GAIN = 1.15
_MOST_PROBES = 128  # whose mean is within a few percent of that of all columns


def is_clearer(
    after: tuple[np.ndarray, Memory], before: tuple[np.ndarray, Memory], weights: np.ndarray
) -> bool:
    """Of standardised variables. `weights` say how much the filter concerns each."""
    concerned = np.argsort(weights)[np.count_nonzero(weights <= 0) :]
    picks = np.linspace(0, len(concerned) - 1, min(len(concerned), _MOST_PROBES)).round()
    probes = concerned[picks.astype(int)]
    new, old = (weights[probes] @ _strongest_ties(*data, probes) for data in (after, before))
    return bool(new > CLEAR_GAIN * old)


def _strongest_ties(Z: np.ndarray, memory: Memory, probes: np.ndarray) -> np.ndarray:
    """Twice the log likelihood ratio of each probe's strongest correlation."""
    gaps = np.isnan(Z)
    known = np.where(gaps, 0, Z).astype(np.float32)
    squares = np.einsum("ij,ij->i", known, known)
    rows, norms = np.float32(Z.shape[1]), np.outer(squares[probes], squares)
    if gaps.any():
        seen = (~gaps).astype(np.float32)
        rows = seen[probes] @ seen.T
        norms = (known[probes] ** 2 @ seen.T) * (seen[probes] @ np.square(known).T)
    squared = np.minimum(np.square(known[probes] @ known.T) / np.maximum(norms, 1e-30), 1 - 1e-5)
    if memory.spectra is not None:
        rows = rows / np.maximum(memory.spectra[probes] @ memory.spectra.T, 1.0)
    ratios = -np.maximum(rows - 2, 0) * np.log1p(-squared)
    ratios[np.arange(len(probes)), probes] = 0.0
    return ratios.max(axis=1)
