"""Subjects, recency, and what no treatment may turn into an edge."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mtp2
from mtp2.datasets import make_barabasi_albert, make_grid

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")


def treatments(graph):
    return {one["name"]: one["measurement"] for one in graph.summary["treatments"]}


def diaries(rows):
    """Sixty people with their own means, which follow another graph, and memory."""
    means = 1.5 * make_barabasi_albert(rows.shape[1], 60, random_state=1)[0]
    runs = lfilter([1], [1, -0.5], rows.reshape(60, -1, rows.shape[1]), axis=1) + means[:, None]
    return pd.DataFrame(np.concatenate(runs)).add_prefix("v"), np.arange(len(rows)) * 60 // len(
        rows
    )


def test_the_graph_is_that_within_subjects_however_their_rows_are_dealt(known):
    grid = known(16, 1800)
    table, who = diaries(grid.rows)
    graph = mtp2.learn(table.assign(id=who), subject="id")
    assert grid.score(graph)[0] > 0.95 > grid.score(mtp2.learn(table))[0]
    assert treatments(graph)["subject"] == {"subjects": 60}
    assert graph.summary["effective_samples"] <= 1800 - 60
    by_day = np.argsort(np.arange(1800) % 30, kind="stable")
    again = mtp2.learn(table.iloc[by_day], subject=[f"p{k:02}" for k in who[by_day]])
    np.testing.assert_allclose(again.precision.toarray(), graph.precision.toarray(), atol=1e-6)


@pytest.mark.parametrize("flag", ["given", "subject"])
def test_a_numeric_id_is_a_category_even_as_a_files_first_column(known, tmp_path, flag):
    grid, who = known(16, 1800), np.arange(1800) // 30
    rows = grid.rows + 1.5 * make_barabasi_albert(16, 60, random_state=1)[0][who]
    pd.DataFrame(rows, pd.Index(who + 101, name="id")).add_prefix("v").to_csv(tmp_path / "a.csv")
    graph = mtp2.learn(tmp_path / "a.csv", **{flag: "id"})
    assert set(treatments(graph)) - {"population"} == {flag}
    assert grid.score(graph)[0] > 0.95


def test_columns_that_mostly_rest_at_zero_get_no_edge(known):
    grid, rng = known(16, 2000), np.random.default_rng(0)
    gusts = lfilter([1], [1, -0.8], grid.rows / np.sqrt(rng.chisquare(4, (2000, 1))), axis=0)
    kind = np.repeat(rng.choice(3, 400, p=[0.94, 0.04, 0.02]), 5)
    graph = mtp2.learn(np.c_[gusts, (kind[:, None] == [1, 2]) * rng.exponential(1, (2000, 2))])
    assert graph.nodes()["degree"][16:].tolist() == [0, 0]


def test_a_total_is_set_aside_and_named(known):
    items = pd.DataFrame(np.digitize(known(16, 1500).rows, [-1, 0, 1])).add_prefix("q")
    with pytest.warns(mtp2.DataWarning, match="total.*'score' \\(of 'q0', 'q1', 'q2'"):
        graph = mtp2.learn(items.assign(score=items.iloc[:, :8].sum(axis=1)))
    assert (graph.precision[:16, :16] != mtp2.learn(items).precision).nnz == 0


def test_an_outage_is_a_code_whatever_its_digits(known):
    grid = known(16, 1500)
    rows = 50 + 5 * grid.rows
    rows[np.arange(1500) % 100 < 8, :6] = -173.5
    graph = mtp2.learn(rows)
    assert treatments(graph)["codes"] == {"values": [-173.5], "cells": 720}
    assert grid.score(graph)[0] > 0.95


def test_a_doubtful_code_is_named_with_a_remedy_that_works(known):
    rows = 50 + 5 * known(9, 500).rows
    rows[::70, 2] = -200
    with pytest.warns(mtp2.DataWarning, match="-200.*8 cells of '2'.*codes='on'"):
        mtp2.learn(rows)
    assert treatments(mtp2.learn(rows, codes="on"))["codes"]["cells"] == 8


@pytest.mark.parametrize("switch", ["background", "volatility"])
def test_noise_and_own_volatility_make_few_false_edges(switch):
    rng, ring = np.random.default_rng(0), np.roll(np.eye(40), 1, axis=1)
    K = 2.02 * np.eye(40) - ring - ring.T
    rows = rng.multivariate_normal(np.zeros(40), np.linalg.inv(K), 3000)
    noise = rng.standard_normal(rows.shape)
    spells = np.exp(lfilter([0.15], [1, -0.98], noise, axis=0))
    rows = rows + 0.7 * noise if switch == "background" else rows * spells
    graph, plain = mtp2.learn(rows), mtp2.learn(rows, background="off", volatility="off")
    false = [np.count_nonzero(g.precision.toarray()[K == 0]) / 2 for g in (graph, plain)]
    assert switch in treatments(graph)
    assert false[0] <= 3 < 20 <= false[1]


@pytest.mark.parametrize("door", [mtp2.learn, mtp2.fit])
@pytest.mark.parametrize("half_life", [100, "100D", pd.Timedelta(days=100)])
def test_a_half_life_is_its_weights(door, half_life):
    table = pd.DataFrame(make_grid(16, 600, random_state=0)[0], pd.date_range("2020", periods=600))
    expected = door(table, sample_weight=0.5 ** (np.arange(600)[::-1] / 100)).precision.toarray()
    for rows in (table, table[::-1]):
        found = door(rows, half_life=half_life).precision.toarray()
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_each_window_fades_from_its_own_end():
    rows = make_grid(16, 1200, random_state=0)[0]
    graphs = mtp2.learn_each(rows, window=600, step=600, half_life=100)
    assert [graph.summary["effective_samples"] for graph in graphs] == [
        pytest.approx(280, 0.02)
    ] * 2
    with pytest.raises(mtp2.InputError, match="needs a date for every row"):
        mtp2.learn(rows, half_life="6M")
