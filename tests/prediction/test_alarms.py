"""Alarms on sensors whose faults are planted."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mtp2
from mtp2.graph import save

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning", "error::RuntimeWarning")
RNG = np.random.default_rng(0)
HOURS = pd.date_range("2024-01-01", periods=4000, freq="h")
LOAD = lfilter([1], [1, -0.9], RNG.standard_normal((4000, 1)), axis=0)
NOISE = lfilter([0.4], [1, -0.5], RNG.standard_normal((4000, 6)), axis=0)
STEADY = pd.DataFrame(100 + LOAD + NOISE, HOURS, list("abcdef"))
WANDERING = STEADY + 1000 + 2 * RNG.standard_normal((4000, 1)).cumsum(axis=0)
SPELL = (np.arange(1000) >= 300) & (np.arange(1000) < 500)
FAULTS = {
    "spike": (lambda b: b + 8.0 * (np.arange(1000) == 300), 300),
    "shift": (lambda b: b + 25.0 * SPELL, 499),
    "frozen": (lambda b: b.mask(SPELL).ffill(), 499),
    "broken relation": (lambda b: b + SPELL * 3 * RNG.standard_normal(1000), 499),
}


@pytest.fixture(scope="module", params=[STEADY, WANDERING], ids=["steady", "wandering"])
def plant(request):
    return mtp2.learn(request.param[:3000]), request.param[3000:]


def test_sound_rows_raise_none(plant):
    graph, later = plant
    for rows in (later, later.mask(RNG.random(later.shape) < 0.2), later[:1], later[:0]):
        alarms = graph.alarms(rows)
        assert alarms.columns.tolist() == ["variable", "start", "end", "kind", "size"]
        assert alarms.empty


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_is_one_episode_of_its_own_variable(plant, kind):
    (graph, later), (fault, end) = plant, FAULTS[kind]
    (alarm,) = graph.alarms(later.assign(b=fault(later["b"]))[::-1]).itertuples()
    assert (alarm.variable, alarm.kind) == ("b", kind)
    blur = 8 if kind == "broken relation" else 0
    assert later.index.get_indexer([alarm.start, alarm.end]) == pytest.approx([300, end], abs=blur)
    assert alarm.size > 3


def test_a_lasting_offset_shows_in_a_column_that_was_differenced(tmp_path):
    save(mtp2.learn(WANDERING[:3000]), tmp_path, report=False)
    graph, later = mtp2.load(tmp_path), WANDERING[3000:]
    assert graph.summary["treatments"][0]["measurement"]["level_columns"] == 6
    rows = later.assign(c=later["c"] - 30, e=later["e"].mask(SPELL).ffill()).to_numpy()
    alarms = graph.alarms(rows)
    assert alarms[["variable", "start", "end"]].to_numpy().tolist() == [
        ["c", 0, 999],
        ["e", 300, 499],
    ]
    assert alarms["size"][0] < -10


def test_a_drift_like_that_of_the_learned_rows_raises_none_and_rain_may_stay_at_zero():
    table = STEADY.assign(a=STEADY["a"] + np.linspace(0, 8, 4000), rain=np.maximum(LOAD - 2, 0))
    assert mtp2.learn(table[:3000]).alarms(table[3000:]).empty


def test_a_graph_without_limits_says_so():
    with pytest.raises(mtp2.InputError, match="no limits for alarms"):
        mtp2.fit(STEADY).alarms(STEADY)
