"""Arbitrary numbers that follow a column, whatever its place in the table and its units."""

import zlib

import numpy as np


def fingerprints(Z: np.ndarray) -> list[int]:
    """Of each variable's ranks."""
    return [zlib.crc32(np.argsort(column, kind="stable").tobytes()) for column in Z]


def waves(keys: np.ndarray, count: int) -> np.ndarray:
    """Orthogonal columns for an iteration to start from: cosines of each key's rank."""
    ranks = (np.argsort(np.argsort(keys)) + 0.5) / len(keys)
    return np.cos(np.pi * np.outer(ranks, np.arange(min(count, len(keys)))))
