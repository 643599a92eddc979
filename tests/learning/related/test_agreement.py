"""Groups are treated alike unless they clearly differ, and a change has one direction."""

import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2 import DataWarning, learn_each
from mtp2.graph.record import Record
from mtp2.inputs.choices import Choices
from mtp2.learning.related.agreement import _switches

HALF = np.where(np.arange(16) < 8, -1, 1)


def signs(graphs):
    return np.array([graph.nodes()["sign"] for graph in graphs])


def done(graphs, name):
    return [any(t["name"] == name for t in graph.summary["treatments"]) for graph in graphs]


def with_lost_variable(sim):
    """Half of the variables are reversed, and in the middle third the first has lost its ties."""
    rng = np.random.default_rng(0)
    X = sim.draw(sim.grid(16), 4500, rng) * HALF
    X[1500:3000, 0] = rng.permutation(X[1500:3000, 0])
    return X


@pytest.mark.filterwarnings("ignore:The groups were each learned alone")
@pytest.mark.parametrize(
    "options",
    [{"by": np.arange(4500) // 1500, "share": share} for share in (True, False)]
    + [{"window": 1500}],
    ids=["together", "alone", "windows"],
)
def test_a_lost_edge_falls_and_a_new_one_rises_whatever_is_flipped(sim, options):
    graphs = learn_each(with_lost_variable(sim), signs="auto", **options)
    assert np.ptp(signs(graphs), axis=0).any() != options.get("share", False)
    changes = graphs.changes().query("source == '0'")
    is_lost = changes["second"] == graphs.labels[1]
    assert is_lost.sum() == (~is_lost).sum() == 2
    assert ((changes["difference"] < 0) == is_lost).all()
    assert (changes[["first_weight", "second_weight"]] >= 0).all(axis=None)


def test_a_variable_reversed_in_one_group_is_flipped_there_and_named(sim):
    X = sim.draw(sim.grid(16), 1500, np.random.default_rng(0))
    X[:, :3] *= -1
    X[:500, 10] *= -1
    with pytest.warns(DataWarning, match="in group 0 only, the sign of '10' was reversed"):
        graphs = learn_each(X, by=np.arange(1500) // 500, signs="auto")
    flipped = [np.flatnonzero(own < 0).tolist() for own in signs(graphs)]
    assert flipped == [[0, 1, 2, 10], [0, 1, 2], [0, 1, 2]]
    changes = graphs.changes()
    assert len(changes) > 0
    assert (changes[["source", "target"]] == "10").any(axis=1).all()
    assert ((changes["first_weight"] < 0) & (changes["second_weight"] > 0)).all()


def test_a_treatment_that_one_group_needs_is_given_to_the_other(sim):
    X = sim.draw(sim.grid(9), 600, np.random.default_rng(0))
    X[:300] = np.exp(X[:300])
    by = np.repeat(["skewed", "plain"], 300)
    graphs = learn_each(X, by=by)
    assert (done(graphs, "margins"), graphs.summary["warnings"]) == ([True, True], [])
    assert "changed them in group(s) 'plain'" in graphs.summary["notes"][0]
    with pytest.warns(DataWarning, match="learned alone.*in group 'skewed' only.*normal scores"):
        assert done(learn_each(X, by=by, share="off"), "margins") == [False, True]


@pytest.mark.parametrize(
    ("spreads", "switches"),
    [
        ([1.3, 1.0, 1.0], ["on"] * 3),
        ([1.3, 1.4], ["on"] * 2),
        ([1.3, 1.0, 1.0, 1.0, 1.0], [None] * 5),
    ],
)
def test_an_empirical_null_is_for_all_once_a_quarter_of_the_groups_need_it(spreads, switches):
    step = {"name": "background", "text": ""}
    summaries = [Record({"null_spread": s, "treatments": [step] * (s > 1)}) for s in spreads]
    assert [own.get("background") for own in _switches(summaries, Choices())] == switches
    assert not any(_switches(summaries, Choices(background="off")))


@pytest.mark.filterwarnings("ignore:.*does not fit in full")
def test_random_parts_of_a_questionnaire_are_treated_alike_and_do_not_differ(data_dir):
    answers = pd.read_csv(data_dir / "bfi.csv.gz")
    by = np.random.default_rng(0).integers(5, size=len(answers))
    graphs = mtp2.learn_each(answers, by=by, signs="auto")
    assert not np.ptp(signs(graphs), axis=0).any()
    assert not any("alike" in warning for warning in graphs.summary["warnings"])
    assert min(graph.summary["null_spread"] for graph in graphs) > 1.2
    assert graphs.changes().empty
    assert graphs.summary["difference_p_value"] > 0.05
