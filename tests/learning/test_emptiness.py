"""A graph does not go empty in silence, and a remedy gives what its warning says."""

import re

import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2 import DataWarning, InputError


def one_factor(size):
    rng = np.random.default_rng(0)
    return rng.standard_normal((600, size)) + rng.standard_normal((600, 1))


def opposed_pairs():
    rows = np.random.default_rng(0).standard_normal((400, 10))
    rows[:, 1::2] -= rows[:, ::2]
    return rows


def followers():
    """Each odd column follows the even one before it, two rows later."""
    from scipy.signal import lfilter

    rng = np.random.default_rng(0)
    rows = rng.standard_normal((3002, 8))
    rows[:, ::2] = lfilter([1], [1, -0.8], rows[:, ::2], axis=0)
    rows[2:, 1::2] += 0.13 * rows[:-2, ::2]
    return rows[2:]


@pytest.mark.parametrize(
    ("rows", "remedy"),
    [
        (one_factor(60), {"factors": 0}),
        (opposed_pairs(), {"negative": "keep"}),
        (followers(), {"memory": "off"}),
    ],
)
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_the_warning_names_the_step_the_switch_and_what_that_gives(rows, remedy):
    ((option, value),) = remedy.items()
    (text,) = (text for text in mtp2.learn(rows).summary["warnings"] if "have no edge" in text)
    count, linked = re.search(
        rf"With {option}={value!r} \(command: --{option} {value}\) "
        r"there are (\d+) edges among (\d+)",
        text,
    ).groups()
    other = mtp2.learn(rows, **remedy)
    assert (int(count), int(linked)) == (len(other.to_frame()), (other.nodes()["degree"] > 0).sum())


def test_among_few_variables_a_factor_may_not_take_every_edge():
    with pytest.warns(DataWarning, match="21 of the 21 variables have no edge left.*factors=1"):
        graph = mtp2.learn(one_factor(21))
    assert graph.summary["n_factors"] == 0
    assert graph.nodes()["degree"].min() > 0
    with pytest.warns(DataWarning, match="1 unseen factor explains.*factors=0"):
        assert mtp2.learn(one_factor(21), factors=1).summary["n_edges"] == 0


def test_the_warning_on_negative_ties_counts_the_positive_ones_that_are_lost():
    K = np.array([[1, -0.25, 0.6], [-0.25, 1, -0.7], [0.6, -0.7, 1]])
    rows = np.random.default_rng(0).multivariate_normal(np.zeros(3), np.linalg.inv(K), 2000)
    with pytest.warns(DataWarning, match="no room for 1 positive tie that passed.*'0' and '1'"):
        pairs = mtp2.learn(rows).pairs().set_index(["source", "target"])
    assert pairs.loc[("0", "1"), "q_value"] < 1e-9
    assert not pairs.loc[("0", "1"), "is_edge"]


@pytest.fixture(scope="module")
def pairwise():
    rng, rows = np.random.default_rng(1), mtp2.datasets.make_grid(16, 60, random_state=0)[0]
    rows = rows + rng.standard_normal((60, 1))
    return pd.DataFrame(np.where(rng.random(rows.shape) < 0.2, np.nan, rows)).corr()


@pytest.mark.parametrize("negative", ["report", "keep"])
def test_an_indefinite_matrix_is_repaired_with_a_warning(pairwise, negative):
    options = {"covariance": "precomputed", "n_samples": 60, "negative": negative}
    lowest = np.linalg.eigvalsh(pairwise)[0]
    with pytest.warns(DataWarning, match=f"not positive semidefinite.*{lowest:.2g}"):
        graph = mtp2.learn(pairwise, **options)
    assert lowest < -0.01
    assert graph.summary["converged"]
    assert "negative eigenvalues" in graph.methods()
    with pytest.raises(InputError, match=r"not positive semidefinite.*leave out --strict"):
        mtp2.learn(pairwise, strict=True, **options)


def test_a_matrix_that_is_far_from_definite_is_refused_with_its_worst_pair():
    R = pd.DataFrame([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], list("abc"), list("abc"))
    with pytest.raises(InputError, match=r"would change that of '.' and '.'.*check those entries"):
        mtp2.learn(R, covariance="precomputed", n_samples=100)
