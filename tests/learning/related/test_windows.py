import numpy as np
import pandas as pd
import pytest
from dated import DAYS, INDEXES

import mtp2
from mtp2 import DataWarning, learn_each
from mtp2.inputs.lengths import half_life_of
from mtp2.learning.model import likelihood
from mtp2.learning.related.parts import whole_of
from mtp2.learning.related.windows import windows_of

pytestmark = pytest.mark.filterwarnings("ignore:In window.*Set aside:mtp2.DataWarning")


def spans(index, window, step):
    table = pd.DataFrame({"x": np.arange(len(index))}, index)
    parts = windows_of(whole_of(table, None, {}), window, step).parts
    return [tuple(str(index[row])[:10] for row in part.rows[[0, -1]]) for part in parts]


@pytest.mark.parametrize(
    ("window", "step", "first", "last", "count"),
    [
        ("6M", "1M", ("2020-01-02", "2020-06-30"), ("2020-07-01", "2020-12-31"), 7),
        ("1Q", None, ("2020-01-02", "2020-03-31"), ("2020-10-01", "2020-12-31"), 4),
        (
            pd.offsets.MonthEnd(3),
            None,
            ("2020-01-02", "2020-03-31"),
            ("2020-10-01", "2020-12-31"),
            4,
        ),
        ("90D", "30D", ("2020-01-02", "2020-03-31"), ("2020-09-28", "2020-12-25"), 10),
        (
            pd.Timedelta(days=90),
            "30D",
            ("2020-01-02", "2020-03-31"),
            ("2020-09-28", "2020-12-25"),
            10,
        ),
        (30, "1M", ("2020-01-20", "2020-02-28"), ("2020-11-20", "2020-12-31"), 11),
        ("6M", 100, ("2020-01-02", "2020-06-30"), ("2020-05-18", "2020-11-17"), 2),
        ("200", 60, ("2020-01-02", "2020-10-07"), ("2020-03-26", "2020-12-30"), 2),
    ],
)
@pytest.mark.parametrize("form", ["dates", "zoned", "text", "newest first"])
def test_windows_in_rows_and_in_calendar_time(window, step, first, last, count, form):
    index = pd.bdate_range("2020-01-02", "2021-01-12", tz="Asia/Tokyo" if form == "zoned" else None)
    index = {"text": index.strftime("%Y-%m-%d"), "newest first": index[::-1]}.get(form, index)
    found = spans(index, window, step)
    assert (found[0], found[-1], len(found)) == (first, last, count)


def days_in(index, window, step=None):
    """The first and the last day of each window, when the newest row comes first."""
    table = pd.DataFrame({"x": np.arange(len(index))}, index)[::-1]
    parts = windows_of(whole_of(table, None, {}), window, step).parts
    return [list(DAYS[::-1][part.rows[[0, -1]]].strftime("%m-%d")) for part in parts]


@pytest.mark.parametrize("kind", INDEXES)
def test_every_kind_of_date_orders_the_windows(kind):
    assert days_in(INDEXES[kind], "1Q") == [["01-01", "03-31"], ["04-01", "06-30"]]
    assert days_in(INDEXES[kind], 60) == [["01-01", "03-24"], ["03-25", "06-16"]]


@pytest.mark.parametrize(
    ("window", "first"),
    [
        (pd.offsets.BMonthEnd(), "01-31"),
        (pd.offsets.BMonthBegin(2), "02-28"),
        (pd.offsets.CustomBusinessMonthEnd(), "01-31"),
        (pd.offsets.BQuarterEnd(), "03-31"),
        (pd.offsets.SemiMonthEnd(), "01-15"),
        (pd.offsets.Week(2, weekday=4), "01-14"),
        (pd.offsets.BDay(10), "01-14"),
        (np.timedelta64(3, "M"), "03-31"),
        (np.timedelta64(2, "W"), "01-14"),
        (np.timedelta64(14, "D").astype("m8[ns]"), "01-14"),
    ],
    ids=str,
)
def test_a_window_keeps_the_last_day_of_its_period(window, first):
    assert days_in(DAYS, window)[0] == ["01-01", first]


def test_numpys_lengths_of_time_are_no_counts_of_rows():
    assert half_life_of(np.timedelta64(1, "Y")) == pd.Timedelta(days=365.25)
    for length in (np.timedelta64(5), np.timedelta64("NaT", "D"), np.timedelta64("NaT", "Y")):
        with pytest.raises(mtp2.InputError, match="positive number of rows, or a time"):
            days_in(DAYS, length)


@pytest.mark.parametrize("share", ["auto", "on"])
def test_a_window_uses_nothing_that_comes_after_it(sim, market, share):
    weights = np.linspace(1, 2, 300)
    if share == "on":  # enough edges for windows to be seen to agree
        market = pd.DataFrame(sim.draw(sim.grid(36), 300, np.random.default_rng(0)), market.index)
    options = {"window": 100, "step": 50, "share": share}
    early = learn_each(market[:200], sample_weight=weights[:200], **options)
    changed = market.copy()
    changed.iloc[200:] = np.exp(changed.iloc[200:, ::-1].to_numpy()).cumsum(axis=0)
    changed.iloc[210::7, 0] = -999
    late = learn_each(changed, sample_weight=weights, **options)
    assert late.labels[:3] == early.labels == list(market.index[[99, 149, 199]])
    sim.assert_same(early, late[:3])
    treated = [{treatment["name"] for treatment in g.summary["treatments"]} for g in early]
    assert ["share" in names for names in treated] == [False, False, share == "on"]


def test_variables_enter_and_leave(sim):
    X = sim.draw(sim.grid(16), 900, np.random.default_rng(0))
    X[:450, 5] = X[450:, 10] = np.nan
    with pytest.warns(DataWarning, match="In windows 299, 449, 749, 899, as in 299: Set aside"):
        graphs = learn_each(X, window=300, step=150)
    has_edges = [tuple(graph.nodes()["degree"][[5, 10]] > 0) for graph in graphs]
    assert has_edges == [(0, 1), (0, 1), (1, 1), (1, 0), (1, 0)]
    assert [graph.summary["set_aside"] for graph in graphs] == [["5"], ["5"], [], ["10"], ["10"]]
    assert len(graphs.differences)
    assert graphs.changes().empty


def test_a_stretch_without_rows_is_named_and_skipped(market):
    with pytest.warns(DataWarning, match="Skipped 1 window.*2020-06-30"):
        graphs = learn_each(market.drop(market["2020-04":"2020-06"].index), window="1Q")
    assert [str(label.date()) for label in graphs.labels] == [
        "2020-03-31",
        "2020-09-30",
        "2020-12-31",
    ]


def test_warm_windows_are_as_good_as_cold_ones_with_far_fewer_solves(sim, monkeypatch):
    rng, truth, solves = np.random.default_rng(0), sim.grid(49), []
    X = sim.draw(truth, 483, rng) / np.sqrt(rng.chisquare(5, (483, 1)) / 5)
    solve = likelihood.approach
    monkeypatch.setattr(likelihood, "approach", lambda *given: solves.append(1) or solve(*given))
    graphs = learn_each(X, window=252, step=21)
    warm, starts = len(solves) / len(graphs), range(2, 12, 3)
    solves.clear()
    cold = [mtp2.learn(X[21 * k : 21 * k + 252]) for k in starts]
    assert warm <= 0.4 * len(solves) / len(cold)
    losses = [
        sim.f_score(g, truth) - sim.f_score(graphs[k], truth)
        for k, g in zip(starts, cold, strict=True)
    ]
    assert np.mean(losses) <= 0.02
    assert all(graph.summary["kkt"] <= 1e-8 for graph in graphs)
    assert "row_scale" in [treatment["name"] for treatment in graphs[5].summary["treatments"]]


def test_a_factor_that_appears_is_noticed_within_a_chain(sim):
    rng = np.random.default_rng(0)
    X = sim.draw(sim.grid(25), 500, rng)
    X[400:] += 3 * rng.standard_normal((100, 1)) * rng.uniform(-1, 1, 25)
    graphs = learn_each(X, window=300, step=100)
    assert [graph.summary["n_factors"] for graph in graphs] == [0, 0, 1]
    assert [graph.summary["warm_start"] for graph in graphs] == [False, True, False]


def test_a_month_of_working_days_is_complete_on_its_last_friday():
    days = pd.bdate_range("2023-11-01", "2023-12-29")
    assert [last for _, last in spans(days, "1M", None)] == ["2023-11-30", "2023-12-29"]
    assert len(spans(days[:-1], "1M", None)) == 1
