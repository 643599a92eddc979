import numpy as np
import pytest

from mtp2 import learn_each
from mtp2.datasets import make_grid


def pairs(changes):
    return set(zip(changes["source"].astype(int), changes["target"].astype(int), strict=True))


def test_removed_edges_are_found_and_their_neighbours_are_not(sim):
    rng, full = np.random.default_rng(0), sim.grid(100)
    thinned = sim.without(full, 10, rng)
    X = np.vstack([sim.draw(full, 3000, rng), sim.draw(thinned, 3000, rng) * 7])
    changes = learn_each(X, by=np.repeat(["before", "then"], 3000)).changes()
    removed = sim.edges(full) - sim.edges(thinned)
    assert len(pairs(changes) & removed) >= 8
    assert len(pairs(changes) - removed) <= 1
    top = changes.iloc[0]
    assert (top["first"], top["second"]) == ("before", "then")
    assert top["difference"] == pytest.approx(full[int(top["source"]), int(top["target"])], rel=0.3)


@pytest.mark.parametrize("kind", ["plain", "unequal", "factor", "binary"])
def test_samples_of_one_graph_show_no_change(sim, kind):
    rng, sizes = (
        np.random.default_rng(0),
        [60, 1500, 60, 60, 60] if kind == "unequal" else [400] * 5,
    )
    X = sim.draw(sim.grid(16), sum(sizes), rng)
    X = {"factor": X + 2 * rng.standard_normal((len(X), 1)), "binary": X > 0}.get(kind, X)
    graphs = learn_each(X, by=np.repeat(range(5), sizes), share=False)
    assert len(graphs.differences.groupby(["first", "second"])) == 10
    assert graphs.changes().empty


def test_a_window_is_compared_with_the_latest_that_shares_no_row(sim):
    rng, full = np.random.default_rng(0), sim.grid(9)
    thinned = full.copy()
    thinned[3, 4] = thinned[4, 3] = 0
    X = np.vstack([sim.draw(full, 3000, rng), sim.draw(thinned, 1500, rng)])
    graphs = learn_each(X, window=1500, step=750)
    compared = graphs.differences[["first", "second"]].drop_duplicates()
    assert compared.to_numpy().tolist() == [[0, 2], [1, 3], [2, 4]]
    assert pairs(graphs.changes()) == {(3, 4)}
    assert graphs.changes().iloc[0][["first", "second"]].tolist() == [2999, 4499]


def test_a_factor_in_one_group_only_is_no_change_of_edges(sim):
    rng = np.random.default_rng(0)
    X = sim.draw(sim.grid(36), 2000, rng)
    X[1000:] += 2 * rng.standard_normal((1000, 1))
    with pytest.warns(UserWarning, match="in group 1 only, 1 latent factor"):
        graphs = learn_each(X, by=np.repeat([0, 1], 1000))
    assert [graph.summary["n_factors"] for graph in graphs] == [0, 1]
    assert graphs.changes().empty


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
@pytest.mark.parametrize("seed", range(4))
def test_a_new_tie_is_found_although_it_brings_negative_ones(seed):
    samples = make_grid(16, 600, random_state=seed)[0]
    samples[300:, 15] += samples[300:, 0]
    changes = learn_each(samples, by=np.repeat([0, 1], 300)).changes()
    assert (0, 15) in pairs(changes[changes["difference"] > 0])
