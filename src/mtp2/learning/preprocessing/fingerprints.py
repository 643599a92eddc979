"""Arbitrary numbers that follow a column, whatever its place, its units and its sign."""

import zlib

import numpy as np

_CLEAR = 1e-6  # of rounding: the median of normal scores is zero


def fingerprints(Z: np.ndarray) -> list[int]:
    """Of where each standardised variable is high and where it is low, whichever is which."""
    sides = np.packbits([Z > _CLEAR, Z < -_CLEAR], axis=2)
    return [zlib.crc32(high) + zlib.crc32(low) for high, low in zip(*sides, strict=True)]


def waves(keys: np.ndarray, count: int) -> np.ndarray:
    """Orthogonal columns for an iteration to start from: cosines of each key's rank."""
    ranks = (np.argsort(np.argsort(keys)) + 0.5) / len(keys)
    return np.cos(np.pi * np.outer(ranks, np.arange(min(count, len(keys)))))
