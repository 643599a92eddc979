"""`impute` and `residuals` on rows that follow each other."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_grid
from mtp2.graph import save

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning", "error::RuntimeWarning")
SHOCKS, PRECISION = make_grid(16, 1500, random_state=0)
DATES = pd.date_range("2020-01-01", periods=1500, freq="h")
SENSORS = pd.DataFrame(280 + lfilter([1], [1, -0.85], SHOCKS, axis=0), DATES).add_prefix("s")
PRICES = pd.DataFrame(50 * np.exp(0.01 * SHOCKS.cumsum(axis=0)), DATES).add_prefix("s")
LATER, HIDDEN = SENSORS[1000:], np.random.default_rng(0).random((500, 16)) < 0.2


@pytest.fixture(scope="module")
def graph():
    return mtp2.learn(SENSORS[:1000])


@pytest.fixture(scope="module")
def of_prices():
    return mtp2.learn(PRICES[:1000])


def error(filled, truth, hidden=HIDDEN):
    return np.sqrt(np.square((filled[truth.columns] - truth).to_numpy())[hidden].mean())


def test_fills_are_near_those_of_the_true_process(graph):
    n, hidden = 100, HIDDEN[:100]
    in_time = 0.85 ** np.abs(np.arange(n) - np.arange(n)[:, None]) / (1 - 0.85**2)
    K, gaps = np.kron(np.linalg.inv(in_time), PRECISION.toarray()), hidden.ravel()
    best = np.linalg.solve(K[gaps][:, gaps], K[gaps] @ (LATER[:n] - 280).to_numpy().ravel())
    found = error(graph.impute(LATER[:n].mask(hidden)), LATER[:n], hidden)
    assert found < 1.05 * np.sqrt(np.square(best).mean())


@pytest.mark.parametrize(
    "hidden",
    [
        HIDDEN,
        np.repeat(HIDDEN[:50], 10, axis=0),
        np.repeat(HIDDEN[:, :1], 16, axis=1),
        np.tile([[False], [True]], (250, 16)),
    ],
    ids=["cells", "spells", "rows", "every other row"],
)
def test_it_is_as_good_as_the_better_of_the_row_and_a_line_and_intervals_hold(graph, hidden):
    seen = LATER.mask(hidden)
    filled, std = graph.impute(seen, return_std=True)
    others = graph.impute(seen, memory="off"), seen.interpolate(limit_direction="both")
    assert error(filled, LATER, hidden) < 1.01 * min(error(one, LATER, hidden) for one in others)
    assert 0.92 < ((filled - LATER).abs() < 1.96 * std).to_numpy()[hidden].mean() < 0.98
    pd.testing.assert_frame_equal(graph.impute(seen[::-1]), filled[::-1])


def test_rows_that_do_not_follow_each_other_stand_alone(graph):
    shuffled = np.random.default_rng(0).permutation(LATER.mask(HIDDEN).to_numpy())[:60]
    one_shock_each = np.where(np.eye(16), 270.0, np.nan)
    ladder = np.c_[np.linspace(270, 290, 80), np.full((80, 15), np.nan)]
    for rows in (shuffled, one_shock_each, np.r_[one_shock_each, one_shock_each + 20], ladder):
        np.testing.assert_allclose(graph.impute(rows), [graph.impute(row) for row in rows])
    forced = graph.impute(one_shock_each, memory="on")
    assert np.abs(forced - graph.impute(one_shock_each)).max() > 1


def test_with_memory_off_no_later_row_is_seen(graph, of_prices):
    for found, rows in ((graph, LATER.mask(HIDDEN)), (of_prices, PRICES[1000:].mask(HIDDEN))):
        expected = found.impute(rows[:9], memory=False)
        pd.testing.assert_frame_equal(found.impute(rows, memory="off")[:9], expected)


def test_a_brief_fault_shows_in_time_and_a_lasting_one_in_its_row(graph):
    brief, lasting, at = LATER.copy(), LATER.copy(), np.arange(2, 500, 5)
    size = 4 / np.sqrt(PRECISION.diagonal()[3])
    brief.iloc[at, 3] += size
    lasting.iloc[100:200, 3] += 3 * size

    def found(rows, at, memory):
        return (graph.residuals(rows, memory).abs().idxmax(axis=1).iloc[at] == "s3").mean()

    assert found(brief, at, "auto") > 0.95 > 0.7 > found(brief, at, "off")
    assert found(lasting, slice(100, 200), "off") > 0.95 > found(lasting, slice(100, 200), "on")
    assert graph.residuals(LATER, "on").stack().std() == pytest.approx(1, abs=0.07)


def test_a_spike_does_not_make_its_neighbours_look_wrong(graph):
    rows = LATER.copy()
    rows.iloc[50, 3] += 30
    sizes = graph.residuals(rows, "auto").abs().stack().nlargest(2)
    assert sizes.index[0] == (DATES[1050], "s3")
    assert sizes.iloc[0] > 20 > 4.5 > sizes.iloc[1]


def test_a_dead_column_of_levels_is_filled_from_the_others():
    rng = np.random.default_rng(0)
    weather = 280 + rng.standard_normal((1500, 1)).cumsum(axis=0)
    table = weather + 0.1 * (SENSORS - 280)
    graph = mtp2.learn(table[:1000])
    assert graph.summary["treatments"][0]["measurement"]["level_columns"] == 16
    filled = graph.impute(table[1000:].assign(s5=np.nan))
    assert (filled - table[1000:])["s5"].std() < 0.1 * SENSORS["s5"].std()


def test_a_few_levels_without_a_logarithm_are_kept_and_named(of_prices):
    rows = PRICES[1000:].mask(HIDDEN)
    expected = of_prices.impute(rows)
    rows.iloc[np.flatnonzero(HIDDEN[:, 2])[0], 2] = 0.0
    with pytest.warns(mtp2.DataWarning, match="'s2'.* 1 value.* kept"):
        filled = of_prices.impute(rows)
    pd.testing.assert_frame_equal(filled, expected.mask(rows == 0, 0.0))


def test_one_subject_says_nothing_of_the_next():
    who = np.repeat(np.arange(15), 100)
    table = SENSORS.add(np.random.default_rng(0).normal(0, 5, (15, 16))[who]).assign(who=who)
    graph, truth = mtp2.learn(table[:1000], subject="who"), table[1000:].drop(columns="who")
    rows = truth.mask(HIDDEN).assign(who=who[1000:])
    filled = graph.impute(rows)
    pd.testing.assert_frame_equal(filled[100:200], graph.impute(rows[100:200]))
    assert error(filled, truth) < error(truth.mask(HIDDEN).interpolate().bfill(), truth)


ODD = {
    "constant": (lambda t: 3.0, {}),
    "duplicate": (lambda t: -2 * t["s0"], {}),
    "total": (lambda t: t["s0"] + t["s1"], {}),
    "counter": (lambda t: np.arange(1500.0), {}),
    "alternate": (lambda t: t["s0"].where(np.arange(1500) % 2 == 0) + SHOCKS[::-1, 0], {}),
    "noise": (lambda t: SHOCKS[::-1, 0], {}),
    "given": (lambda t: t.mean(axis=1) + SHOCKS[::-1, 0], {"given": "extra"}),
    "category": (lambda t: ["day", "night"] * 750, {"given": "extra"}),
    "weighted": (lambda t: 0.0, {"half_life": 300, "model": "laplacian"}),
}


@pytest.mark.parametrize("base", [SENSORS, PRICES], ids=["sensors", "prices"])
@pytest.mark.parametrize(("extra", "options"), ODD.values(), ids=list(ODD))
def test_an_odd_column_does_not_spoil_the_fills(base, extra, options):
    table = base.assign(extra=extra(base))
    graph, truth = mtp2.learn(table[:1000], **options), base[1000:]
    rows = table[1000:].mask(np.c_[HIDDEN, HIDDEN[:, 5] & ("given" not in options)])
    filled, std = graph.impute(rows, return_std=True)
    assert not filled.isna().any(axis=None)
    assert np.isfinite(std.to_numpy()).all()
    assert error(filled, truth) < error(truth.mask(HIDDEN).interpolate().bfill(), truth)


def test_a_duplicate_fills_its_twin_exactly():
    table = SENSORS.assign(celsius=SENSORS["s0"] - 273.15)
    rows = table[1000:].mask(np.c_[HIDDEN, np.zeros(500, bool)])
    np.testing.assert_allclose(mtp2.learn(table[:1000]).impute(rows)["s0"], LATER["s0"], atol=1e-5)


def test_stored_and_pickled_graphs_answer_alike(graph, tmp_path):
    many, rows = mtp2.learn_each(SENSORS[:1000], window=500, step=500), LATER.mask(HIDDEN)
    save(graph, tmp_path / "one"), save(many, tmp_path / "many")
    pairs = [(graph, mtp2.load(tmp_path / "one")), (many[1], mtp2.load(tmp_path / "many")[1])]
    for first, again in [*pairs, (graph, pickle.loads(pickle.dumps(graph)))]:
        pd.testing.assert_frame_equal(again.impute(rows, memory="on"), first.impute(rows))


def test_no_rows_and_one_row(graph, of_prices):
    for found, rows in ((graph, LATER), (of_prices, PRICES)):
        assert found.impute(rows[:0], return_std=True)[1].shape == (0, 16)
        assert found.residuals(rows[:0], "on").shape == (0, 16)
        assert found.impute(rows.iloc[0].mask(HIDDEN[0])).notna().all()


def test_memory_cannot_be_asked_of_a_graph_that_has_none(graph):
    for without in (mtp2.learn(SHOCKS), mtp2.learn(SENSORS, memory="off"), mtp2.fit(SENSORS)):
        with pytest.raises(mtp2.InputError, match="no model of how rows follow each other"):
            without.impute(LATER.to_numpy(), memory="on")
    with pytest.raises(mtp2.InputError, match=r"memory 'yes'.*auto, on, off"):
        graph.residuals(LATER, "yes")


def test_weather_stations(data_dir):
    past, later = np.split(np.load(data_dir / "outside" / "molene_temp.npz")["X"], [500])
    graph, rng, found = mtp2.learn(past), np.random.default_rng(0), []
    hidden, later = rng.random(later.shape) < 0.2, pd.DataFrame(later.astype(float))
    seen = later.mask(hidden)
    line = seen.interpolate(limit_direction="both")
    assert error(graph.impute(seen), later, hidden) < error(line, later, hidden)
    for first, shift in np.ndindex(10, 37):  # each station in each hour, with ten hours between
        rows, hours = later.to_numpy().copy(), np.arange(first, len(later), 10)
        rows[hours, stations := (hours + shift) % 37] += rng.choice([-2, 2], len(hours))
        found += [*(np.abs(graph.residuals(rows, "auto"))[hours].argmax(axis=1) == stations)]
    assert np.mean(found) > 0.88
