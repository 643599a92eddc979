import sys
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pytest

import mtp2
from mtp2 import plot
from mtp2.errors import InputError

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing from font")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", [name for name in plot.__all__ if name != "lagged"])
def test_each_figure_draws_an_estimator_on_the_given_axes(full_graph, name):
    figure, ax = pyplot.subplots()
    assert getattr(plot, name)(SimpleNamespace(graph_=full_graph), ax=ax) is ax
    figure.canvas.draw()
    assert ax.has_data()
    assert len(pyplot.get_fignums()) == 1


def test_graph_shows_every_node_edge_and_group(full_graph):
    ax = plot.graph(full_graph)
    lines, dots = ax.collections
    assert (len(lines.get_segments()), len(dots.get_offsets())) == (10, 12)
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["=A", "<b>NA</b>", "_007", "No group"]


def test_matrix_gathers_groups_into_blocks(make_sectors):
    graph = make_sectors()
    image = plot.matrix(graph).images[0].get_array().filled(0)
    assert image.sum() == pytest.approx(2 * graph.to_frame()["partial_correlation"].sum())
    assert np.trace(image.reshape(4, 25, 4, 25).sum(axis=(1, 3))) > 0.9 * image.sum()


@pytest.mark.parametrize("draw", [plot.graph, plot.matrix])
def test_a_single_node(make_graph, draw):
    ax = draw(make_graph(np.zeros((1, 1))))
    ax.figure.canvas.draw()
    assert ax.has_data()


def test_path_without_scores_and_with_alpha_zero(full_graph):
    full_graph.path = full_graph.path.drop(columns="score").assign(alpha=[1, 0.1, 0])
    ax = plot.path(full_graph)
    assert ax.lines[0].get_xydata().tolist() == [[0, 30], [0.1, 10], [1, 0]]
    assert ax.figure.axes == [ax]


def test_convergence_takes_a_solver_result():
    Step = namedtuple("Step", "iteration seconds objective kkt")
    result = SimpleNamespace(history=(Step(0, 0.0, 2.0, np.inf), Step(1, 0.5, 1.0, 1e-9)))
    assert plot.convergence(result).lines[0].get_xydata().tolist() == [[0.5, 1e-9]]


def test_what_cannot_be_plotted_is_explained(make_grid, monkeypatch):
    graph = make_grid(2, 2)
    with pytest.raises(InputError, match="no alpha path"):
        plot.path(graph)
    with pytest.raises(InputError, match="no solver history"):
        plot.convergence(graph)
    with pytest.raises(InputError, match="fitted estimator"):
        plot.graph(object())
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        plot.graph(graph)


def test_two_sides_face_each_other_without_crossings(bipartite):
    lines, dots = plot.graph(bipartite).collections
    assert np.sign(dots.get_offsets()[:, 0]).tolist() == [-1] * 3 + [1] * 12
    left, right = np.array(lines.get_segments())[:, :, 1].T
    assert (np.subtract.outer(left, left) * np.subtract.outer(right, right) >= 0).all()


def test_every_mark_is_drawn_and_has_its_key(tested_graph):
    tested_graph.precision[3, 4] = tested_graph.precision[4, 3] = 1
    ax = plot.graph(tested_graph)
    solid, dashed, dotted, dots, diamonds, crosses = ax.collections
    a, c, d, e, f = dots.get_offsets().tolist()
    (b,) = diamonds.get_offsets().tolist()
    drawn = [[line.tolist() for line in each.get_segments()] for each in (solid, dashed, dotted)]
    assert drawn == [[[b, c], [a, b]], [[d, e]], [[e, f]]]
    assert len({str(each.get_linestyle()) for each in (solid, dashed, dotted)}) == 3
    colours = np.vstack([each.get_facecolors() for each in (dots, diamonds, crosses)])
    assert np.unique(colours, axis=0, return_counts=True)[1].tolist() == [3, 1, 3]
    key = [text.get_text()[:9] for text in ax.get_legend().get_texts()]
    assert key[2:] == ["No cluste", "Negative ", "Not suppo", "Flipped (", "Set aside"]
    assert "b (−)" in [text.get_text() for text in ax.texts]
    assert "b (−)" in [text.get_text() for text in plot.matrix(tested_graph).get_yticklabels()]


def test_the_key_is_not_cut_short(make_grid):
    graph = make_grid(5, 5)
    graph.groups = [f"A sector with a rather long name, the one numbered {k}" for k in range(25)]
    key = plot.graph(graph).get_legend().get_texts()
    assert [text.get_text().replace("\n", " ") for text in key] == graph.groups


def test_arrows_stand_beside_the_graph_on_its_layout():
    graph = mtp2.learn(mtp2.datasets.make_series(9, 800, lags=2, random_state=0)[0], lags=2)
    left, right = plot.graph(graph).figure.axes
    points = right.collections[-1].get_offsets()
    assert (left.collections[-1].get_offsets() == points).all()
    cross = graph.lagged().query("source != target")
    assert len(right.patches) == len(cross)
    assert 0 < len(plot.lagged(graph, lag=2).patches) == (cross["lag"] == 2).sum() < len(cross)


def test_node_measures_are_drawn_strongest_first():
    graph = mtp2.learn(mtp2.datasets.make_grid(9, 300, random_state=0)[0], bootstrap=3)
    ax, nodes = plot.nodes(graph), graph.nodes().sort_values("strength", ascending=False)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(nodes["name"])
    np.testing.assert_allclose(ax.lines[3].get_xdata(), nodes["predictability"])
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(ends, nodes[["strength_low", "strength_high"]])
    with pytest.raises(mtp2.InputError, match="measure"):
        plot.nodes(graph, measures="closeness")
