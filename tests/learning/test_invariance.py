"""The same data gives the same graph, and size changes the cost alone."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_grid, make_market

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")


def sea():
    """Few rows of a smooth field, where every pair has lookalikes."""
    noise = np.random.default_rng(0).standard_normal((2, 54, 12, 12))
    return (gaussian_filter(noise[0], (0.7, 1.5, 1.5)) + 0.01 * noise[1]).reshape(54, -1) + 15


def market():
    return make_market(36, 400, random_state=0)[0].to_numpy()


def answers():
    rng, rows = np.random.default_rng(0), make_grid(25, 500, random_state=0)[0]
    rows = np.digitize(rows + rng.standard_normal((500, 1)), [-1.5, -0.5, 0.5, 1.5])
    return np.where(rng.random(rows.shape) < 0.03, np.nan, rows)


def sensors():
    rng, rows = np.random.default_rng(0), make_grid(36, 1500, random_state=0)[0]
    return lfilter([1], [1, -0.9], rows, axis=0) + rng.standard_normal(rows.shape) + 15


@pytest.fixture(scope="module", params=[sea, market, answers, sensors])
def case(request):
    rows = request.param()
    return rows, mtp2.learn(rows)


def edges(graph):
    return np.triu(graph.precision.toarray(), 1) != 0


def test_the_order_of_the_columns_the_seed_and_the_units_do_not_matter(case):
    (rows, graph), rng = case, np.random.default_rng(1)
    order = rng.permutation(rows.shape[1])
    changed = (rows + 273.15) * 10.0 ** rng.integers(-6, 6, rows.shape[1])
    other = mtp2.learn(changed[:, order], random_state=5)
    expected = graph.precision.toarray()[np.ix_(order, order)]
    assert edges(graph).sum() > 20
    np.testing.assert_array_equal(edges(other), np.triu(expected, 1) != 0)
    np.testing.assert_allclose(other.precision.toarray(), expected, rtol=0.02, atol=0.01)


def test_sure_edges_survive_the_loss_of_a_row(case):
    rows, graph = case
    sure = graph.edge_tests.query("q_value < 0.001")
    assert edges(mtp2.learn(rows[:-1]))[sure["i"], sure["j"]].mean() >= 0.95


@pytest.mark.parametrize(
    ("limit", "value"),
    [
        ("detectors.strongest_ties._MOST_PROBES", 16),
        ("learning.inference.neighbourhoods._BLOCK_CELLS", 500),
        ("learning.model.missing._MOST_DRAWS", 1),
        ("learning.preprocessing.row_scale._MOST_ROWS", 200),
    ],
)
def test_both_sides_of_a_size_limit_agree(case, limit, value, monkeypatch):
    rows, graph = case
    monkeypatch.setattr(f"mtp2.{limit}", value)
    assert (edges(mtp2.learn(rows)) != edges(graph)).sum() <= 0.05 * edges(graph).sum()


def test_a_list_of_allowed_pairs_may_be_screened_or_tested_whole(grid, monkeypatch):
    allowed = np.abs(np.subtract.outer(*[np.arange(49)] * 2)) <= 15
    whole = mtp2.learn(grid.rows, allowed=allowed)
    monkeypatch.setattr("mtp2.learning.inference.candidates._ALL_UP_TO", 0)
    np.testing.assert_array_equal(edges(mtp2.learn(grid.rows, allowed=allowed)), edges(whole))


def test_a_sparse_table_is_its_dense_twin(grid):
    counts = np.random.default_rng(0).poisson(np.exp(grid.rows - 0.5)).astype(float)
    np.testing.assert_array_equal(
        edges(mtp2.learn(sp.csr_array(counts))), edges(mtp2.learn(counts))
    )


@pytest.mark.parametrize("times", [1e3, 1e9])
def test_units_do_not_change_a_laplacian_of_centred_rows(known, times):
    grid = known(25, 1000)
    rows = grid.rows - grid.rows.mean(axis=1, keepdims=True)
    scaled = rows * np.where(np.arange(25) < 3, times, 1)
    found = [mtp2.learn(table, model="laplacian") for table in (rows, scaled)]
    np.testing.assert_array_equal(*map(edges, found))
    assert grid.score(found[1])[0] > 0.9


@pytest.mark.parametrize("switch", ["codes", "memory", "margins", "row_scale"])
def test_a_switch_turns_off_its_own_step_alone(grid, switch):
    rng = np.random.default_rng(0)
    rows = grid.rows / np.sqrt(rng.chisquare(3, (1200, 1)) / 3) + rng.standard_normal((1200, 1))
    rows = lfilter([1], [1, -0.5], rows, axis=0)
    rows[100:103, :4] = -9999 if switch == "codes" else np.nan
    on, off = (
        {one["name"] for one in mtp2.learn(rows, **options).summary["treatments"]}
        for options in ({}, {switch: "off"})
    )
    assert switch in on - off
    assert {"memory", "margins", "row_scale"} - {switch} <= off


def test_a_covariance_that_is_not_held_gives_the_same_edges_on_two_workers(case, monkeypatch):
    rows, graph = case
    monkeypatch.setattr("mtp2.samples.scatter.HELD_UP_TO", 0)
    found = edges(mtp2.learn(rows, n_jobs=2))
    np.testing.assert_array_equal(found, edges(graph))
