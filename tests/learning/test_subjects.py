"""Subjects as the units of evidence: edges, groups, traits, and each subject's own values."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mtp2
from mtp2.datasets import make_diary, make_grid
from mtp2.graph import load, save
from mtp2.two_stage import Estimates, difference, regression

pytestmark = pytest.mark.filterwarnings("error::mtp2.DataWarning")


def tied(strengths, n, rng, size=6):
    """A table for each subject. Columns 0 and 1 correlate by its strength, and 2 and 3 by 0.5."""
    tables = rng.standard_normal((len(strengths), n, size))
    for first, r in ((0, np.asarray(strengths)[:, None]), (2, 0.5)):
        tables[:, :, first + 1] *= np.sqrt(1 - r**2)
        tables[:, :, first + 1] += r * tables[:, :, first]
    return tables


def edges(table):
    return set(table["source"] + table["target"])


def long(tables):
    count, n, _ = tables.shape
    return pd.DataFrame(np.vstack(tables)).rename(columns=str).assign(id=np.repeat(range(count), n))


def test_the_two_stage_tests_are_the_classical_ones():
    rng = np.random.default_rng(0)
    a, b = rng.standard_normal((2, 3, 12))
    alike, never = np.full(a.shape, 1e-9), np.full(a.shape, np.inf)
    paired = difference(Estimates(a, alike), Estimates(b, alike))[0]
    assert paired.p_values() == pytest.approx(stats.ttest_rel(b, a, axis=1).pvalue)
    both = np.c_[a, b]
    apart = difference(Estimates(both, np.c_[alike, never]), Estimates(both, np.c_[never, alike]))[
        0
    ]
    assert apart.p_values() == pytest.approx(stats.ttest_ind(b, a, axis=1).pvalue)
    marked = regression(
        Estimates(both, np.c_[alike, alike]), np.repeat([0.0, 1], 12), np.empty((0, 24))
    )
    assert marked.p_values() == pytest.approx(apart.p_values())


def test_an_edge_of_two_subjects_is_none_of_the_population():
    tables = tied([0.9, 0.9, *[0] * 10], 400, np.random.default_rng(0))
    graph = mtp2.learn(tables, background="off")
    assert edges(graph.to_frame()) == {"23"}
    assert graph.summary["units"] == "subjects"
    rows = mtp2.learn(tables, population="off", background="off", row_scale="off")
    assert edges(rows.to_frame()) == {"01", "23"}
    for few in (rows, mtp2.learn(tables[2:5])):
        assert "these subjects alone" in few.summary["error_rate"]
        assert "these subjects alone" in few.methods()


def test_an_interval_is_that_of_the_mean_over_subjects():
    rng = np.random.default_rng(0)
    strengths = rng.normal(0.4, 0.15, 16)
    (edge,) = mtp2.learn(tied(strengths, 1000, rng)).to_frame().query("source == '0'").itertuples()
    wanted = stats.ttest_1samp(strengths, 0).confidence_interval()
    found = edge.partial_correlation_low, edge.partial_correlation_high
    assert np.ptp(found) == pytest.approx(np.ptp(wanted), rel=0.15)
    assert edge.partial_correlation == pytest.approx(strengths.mean(), abs=0.025)


def test_a_lagged_edge_of_two_subjects_is_none_either():
    tables = np.random.default_rng(0).standard_normal((12, 300, 4))
    tables[:2, 1:, 1] += 1.5 * tables[:2, :-1, 0]
    slopes = np.linspace(0.2, 0.6, 12)
    tables[:, 1:, 3] += slopes[:, None] * tables[:, :-1, 2]
    graph = mtp2.learn(tables, lags=1)
    assert edges(graph.lagged()) == {"23"}
    assert edges(mtp2.learn(tables, lags=1, population="off").lagged()) >= {"01", "23"}
    assert np.corrcoef(graph.by_subject(lagged=True)["coefficient"], slopes)[0, 1] > 0.8
    assert graph.associations(pd.Series(slopes), lagged=True)["q_value"].item() < 0.01


def test_each_subject_is_shrunk_as_far_as_that_helps():
    rng = np.random.default_rng(0)
    strengths = rng.normal(0.4, 0.12, 200)
    tables = tied(strengths, 40, rng)
    table = mtp2.learn(tables).by_subject()
    assert list(table) == ["subject", "source", "target", "partial_correlation", "std"]
    own = table.query("source == '0' and target == '1'")
    errors = own["partial_correlation"] - strengths
    alone = [np.corrcoef(rows[:, :2].T)[0, 1] for rows in tables] - strengths
    assert errors.std() < 0.8 * alone.std()
    assert 0.88 < (errors.abs() < 1.96 * own["std"]).mean() < 0.99


@pytest.mark.parametrize("rows", [2, 3, 4, 6])
def test_short_subjects_with_gaps_are_unbiased(rows):
    rng = np.random.default_rng(0)
    tables = tied(np.full(18_000 // rows, 0.6), rows, rng, 4)
    tables += rng.standard_normal((len(tables), 1, 4))
    table = long(np.where(rng.random(tables.shape) < 0.2, np.nan, tables))
    found = mtp2.learn(table, subject="id").to_frame()["partial_correlation"]
    assert found[:2].tolist() == pytest.approx([0.6, 0.5], abs=0.03)


def test_units_and_lengths_do_not_matter():
    rng = np.random.default_rng(0)
    tables = [rows[: rng.integers(60, 200)] for rows in tied(np.linspace(0, 0.8, 20), 200, rng)]
    scaled = [rows * rng.lognormal(0, 2, 6) + 100 * rng.standard_normal(6) for rows in tables]
    plain, other = (mtp2.learn(own).to_frame().set_index("source") for own in (tables, scaled))
    assert edges(other.reset_index()) == {"01", "23"}
    assert (plain["partial_correlation"] - other["partial_correlation"]).abs().max() < 0.02


def test_a_given_column_has_its_own_slopes_and_a_constant_one_is_a_trait():
    rng = np.random.default_rng(0)
    tables, motion = tied(np.zeros(12), 100, rng), rng.standard_normal((12, 100, 1))
    table = long(tables + motion * rng.normal(0, 2, (12, 1, 1)))
    table = table.assign(motion=motion.ravel(), age=20 + table["id"] ** 2)
    graph = mtp2.learn(table, subject="id", given=["motion", "age"])
    assert edges(graph.to_frame()) == {"23"}
    assert "'motion' was regressed out, with each subject's own" in graph.methods()
    assert "'age' could not be regressed out" in graph.methods()
    assert "beta_age" not in graph.nodes()


@pytest.fixture(scope="module")
def aging():
    rng = np.random.default_rng(0)
    age = pd.Series(rng.uniform(20, 70, 40), name="age")
    return mtp2.learn(tied(0.1 + age.to_numpy() / 150, 200, rng)), age


def test_a_trait_with_its_interval_and_beside_another(aging):
    graph, age = aging
    table = graph.associations(age[::-1])
    assert edges(table.query("q_value < 0.05")) == {"01"}
    margin = table["effect_high"][0] - table["effect"][0]
    assert abs(table["effect"][0] - 1 / 150) < 1.5 * margin < 0.4 / 150
    assert table.attrs["p_value"] < 0.001
    grey = (age + np.random.default_rng(1).normal(0, 8, 40)).rename("grey")
    assert graph.associations(grey).attrs["p_value"] < 0.01
    assert graph.associations(grey, given=age).attrs["p_value"] > 0.05
    labelled = graph.associations(age.gt(45).map({True: "older", False: "young"}))
    assert labelled["effect"][0] < 0
    assert labelled.attrs["effect_of"] == "young against older"


def test_traits_drawn_at_random(aging):
    traits = np.random.default_rng(0).lognormal(size=(200, 40))
    tables = [aging[0].associations(pd.Series(trait)) for trait in traits]
    assert 2 <= sum(table.attrs["p_value"] < 0.05 for table in tables) <= 18
    assert sum(table["q_value"].min() < 0.05 for table in tables) <= 18


def test_a_bad_trait_is_named(aging):
    graph, age = aging
    with pytest.warns(mtp2.DataWarning, match="2 subject.*'age': 3, 7"):
        assert graph.associations(age.drop([3, 7])).attrs["n_subjects"] == 38
    for trait, given, message in [
        (age.rename(lambda k: f"s{k}"), None, "names no subject"),
        (age * 0, None, "does not vary"),
        (age, 2 * age, "does not vary, beyond"),
        (pd.Series(list("abcd") * 10), None, "4 labels"),
        (age.to_numpy(), None, "indexed by subject"),
        ("age", None, "holds no trait"),
        (pd.concat([age, age]), None, "more than once"),
    ]:
        with pytest.raises(mtp2.InputError, match=message):
            graph.associations(trait, given)
    with pytest.raises(mtp2.InputError, match="holds no subjects"):
        mtp2.learn(make_grid(4, 50, random_state=0)[0]).by_subject()


def test_groups_drawn_at_random_do_not_differ():
    found = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        table = long(tied(rng.uniform(0, 0.8, 12), 300, rng, 4))
        with warnings.catch_warnings(action="ignore"):
            graphs = mtp2.learn_each(table, by=table["id"] % 2, subject="id", share="off")
        found.append(graphs.summary["difference_p_value"] < 0.05 or len(graphs.changes()) > 0)
    assert sum(found) <= 2
    assert "by permuting subjects" in graphs.methods()


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_the_same_subjects_before_and_after_are_paired():
    rng = np.random.default_rng(0)
    strengths = np.linspace(0.1, 0.7, 12)
    before, after = (long(tied(strengths + rise, 1500, rng, 4)) for rise in (0, 0.1))
    table = pd.concat([before.assign(wave=1), after.assign(wave=2)], ignore_index=True)
    paired = mtp2.learn_each(table, by="wave", subject="id")
    (change,) = paired.changes().itertuples()
    assert (change.first_partial_correlation, change.second_partial_correlation) == pytest.approx(
        (0.4, 0.5), abs=0.03
    )
    assert paired.summary["difference_p_value"] < 0.01
    windows = mtp2.learn_each(table.drop(columns="wave"), window=len(before), subject="id")
    assert edges(windows.changes()) == {"01"}
    others = table.assign(id=table["id"] + 100 * table["wave"])
    assert mtp2.learn_each(others, by="wave", subject="id").changes().empty


def test_groups_of_too_few_subjects_say_so():
    table = long(tied([0.2, 0.3, 0.6, 0.7], 300, np.random.default_rng(0)))
    with pytest.warns(mtp2.DataWarning, match="these subjects alone"):
        graphs = mtp2.learn_each(table, by=table["id"] // 2, subject="id")
    assert "p < 0.001, for these subjects alone" in graphs.methods()


def test_the_graph_between_subjects_has_none_of_that_within():
    rng = np.random.default_rng(0)
    tables, means = tied(np.full(600, 0.8), 4, rng), rng.standard_normal((600, 1, 6))
    means[:, :, 5] = 0.6 * means[:, :, 4] + 0.8 * means[:, :, 5]
    tables = 2 * tables + means
    assert "01" in edges(mtp2.learn(tables.mean(axis=1)).to_frame())
    between = mtp2.learn(tables).between()
    assert edges(between.to_frame()) == {"45"}
    assert between.to_frame()["partial_correlation"].item() == pytest.approx(0.6, abs=0.12)
    assert between.std == pytest.approx(np.ones(6), abs=0.15)
    with pytest.raises(mtp2.InputError, match="means do not differ"):
        mtp2.learn(tables - tables.mean(axis=1, keepdims=True)).between()


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_the_folder_holds_it_all(tmp_path):
    diary, people = make_diary(30, 6, random_state=0)
    options = {"subject": "id", "time": ["day", "prompt"], "lags": 1, "participants": people}
    graph = mtp2.learn(diary, traits="age", given="group", **options)
    graphs = mtp2.learn_each(diary, by="group", **options)
    for name, result in (("one", graph), ("many", graphs)):
        save(result, tmp_path / name, report=False)
    for one, other in ((graph, load(tmp_path / "one")), (graphs[1], load(tmp_path / "many")[1])):
        for table in (
            lambda g: g.by_subject(),
            lambda g: g.by_subject(lagged=True),
            lambda g: g.associations(people["age"]),
            lambda g: g.between().to_frame(),
        ):
            pd.testing.assert_frame_equal(table(one), table(other))
    stored = pd.read_csv(tmp_path / "one" / "associations.csv")
    wanted = graph.associations(people["age"], given=people["group"])
    assert stored["effect"].to_numpy() == pytest.approx(wanted["effect"].to_numpy())
    assert set(stored["trait"]) == {"age"}
    assert "regressed on 'age', adjusted for 'group'" in graph.methods()
    assert set(pd.read_csv(tmp_path / "many" / "by_subject.csv")["graph"]) == {"control", "treated"}
