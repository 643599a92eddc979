"""Cutting rows into blocks of consecutive ones, for folds, resamples and permutations."""

import numpy as np

#: A block of rows that is resampled or permuted whole is worth at least this many independent ones.
BLOCK_LENGTH = 5


def run_starts(labels: np.ndarray) -> np.ndarray:
    """The first row of each run of one label."""
    return np.flatnonzero(np.diff(labels, prepend=np.nan) != 0)


def equal_blocks(sizes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row and the run of each block, for runs of `sizes` rows in `counts` blocks.
    Within a run the blocks differ by one row at most, and the longer come first."""
    run = np.repeat(np.arange(len(sizes)), counts)
    rank, (length, longer) = np.arange(len(run)) - run_starts(run)[run], np.divmod(sizes, counts)
    return (np.cumsum(sizes) - sizes)[run] + rank * length[run] + np.minimum(rank, longer[run]), run


def shifted_blocks(places: np.ndarray, length: int, rng: np.random.Generator) -> np.ndarray:
    """The block of each place, from a random first boundary."""
    return (places + rng.integers(length)) // length


def circular_resample(n: int, length: int, rng: np.random.Generator) -> np.ndarray:
    """n rows, in blocks drawn with replacement. They wrap around, so that each row is as likely."""
    return (rng.integers(n, size=-(-n // length))[:, None] + np.arange(length)).ravel()[:n] % n
