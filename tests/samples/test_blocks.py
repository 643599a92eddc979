"""The cutting of rows into blocks."""

import numpy as np
import pytest

from mtp2.samples.blocks import circular_resample, equal_blocks, run_starts, shifted_blocks


@pytest.mark.parametrize("seed", range(10))
def test_equal_blocks_are_those_of_numpy_within_each_run(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 40, 6)
    counts = np.minimum(sizes, rng.integers(1, 8, 6))
    runs = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
    blocks = [(k, b[0]) for k, run in enumerate(runs) for b in np.array_split(run, counts[k])]
    starts, owners = equal_blocks(sizes, counts)
    assert list(zip(owners, starts, strict=True)) == blocks


def test_a_run_starts_where_the_label_changes():
    assert run_starts(np.array([-1, -1, 4, 4, 4, -1])).tolist() == [0, 2, 5]


def test_blocks_favour_no_row_and_no_boundary():
    rng = np.random.default_rng(0)
    drawn = np.concatenate([circular_resample(23, 5, rng) for _ in range(4000)])
    assert np.bincount(drawn) / 4000 == pytest.approx(np.ones(23), abs=0.07)
    cuts = np.mean([np.diff(shifted_blocks(np.arange(23), 5, rng)) for _ in range(4000)], axis=0)
    assert cuts == pytest.approx(np.full(22, 0.2), abs=0.03)
