import shutil

import numpy as np
import pytest

from mtp2.graph import Graphs, save

playwright = pytest.importorskip("playwright.sync_api")

NO_WEBGL = """
const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
  return kind === "2d" ? getContext.call(this, kind, ...rest) : null;
};"""
# Passes Chromium's software WebGL off as a graphics card.
AS_IF_FAST_WEBGL = """
const getContext = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, options) {
  return getContext.call(this, kind, { ...options, failIfMajorPerformanceCaveat: false });
};
const getExtension = WebGLRenderingContext.prototype.getExtension;
WebGLRenderingContext.prototype.getExtension = function (name) {
  return name === "WEBGL_debug_renderer_info" ? null : getExtension.call(this, name);
};"""


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    executable = next(found, None)
    if executable is None:
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a graph's report offline, and fails the test on any error or outside request."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 700})
    page, problems = context.new_page(), []
    page.on("pageerror", lambda event: problems.append(event))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("request", lambda request: request.url.startswith("http") and problems.append(request))

    def opened(graph, graphics=NO_WEBGL):
        page.add_init_script(graphics)
        save(graph, tmp_path)
        page.goto((tmp_path / "report.html").as_uri())
        return settled(page)

    yield opened
    context.close()
    assert problems == []


def settled(page):
    page.wait_for_selector("body:has(#explorer[aria-busy=false]):has(#sheet[aria-busy=false])")
    return page


def texts(page, selector):
    return settled(page).locator(selector).all_text_contents()


def drawn_edges(page):
    return settled(page).evaluate(
        "byId('network').data.filter(t => t.mode == 'lines' && !t.name)"
        ".reduce((n, t) => n + t.x.length / 3, 0)"
    )


def node_colours(page):
    return settled(page).eval_on_selector_all("#network .point", "ps => ps.map(p => p.style.fill)")


def click_node(page, position):
    box = settled(page).locator("#network .point").nth(position).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def click_edge(page, first, second):
    ends = settled(page).evaluate(f"[{first}, {second}].map(k => explorer.network.pixel(k))")
    x, y = np.mean(ends, axis=0)
    page.click("#stage", position={"x": x, "y": y})


def marks(page):
    """The names at the ends of the marked edges, read off the picture."""
    return settled(page).evaluate(
        """Object.fromEntries(byId('network').data.filter(t => t.name).map(t => [t.name, t.x.map(
        (x, k) => nodes.name.find((_, n) => nodes.x[n] === x && nodes.y[n] === t.y[k])).join('')]))
        """
    )


def test_names_stay_text_and_every_section_is_there(open_report, full_graph):
    full_graph.history["seconds"] += 1000  # A long search must not crowd the convergence curve.
    page = open_report(full_graph)
    first, last = (point.bounding_box()["x"] for point in page.locator("#convergence .point").all())
    assert last - first > page.locator("#convergence").bounding_box()["width"] / 4
    assert texts(page, "h1") == ["<i>prices</i>.csv"]
    assert texts(page, "#warnings li") == ["<b>look</b> here"]
    assert texts(page, "#legend .name") == ["=A", "<b>NA</b>", "_007", "No group"]
    assert texts(page, "#strongest td:first-child") == full_graph.to_frame()["source"].tolist()
    assert texts(page, "#verdict") == ["Not converged"]
    assert texts(page, "#support") == ["Edges not tested"]
    assert "No bound" in page.inner_text("#certificate")
    for chart in ("convergence", "path", "bootstrap"):
        assert page.locator(f"#{chart} .point").count() >= 2
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
    for query, position in [("</script>", 3), ("<img", 4), ("zurich", 8), ("{{", 9)]:
        page.fill("#search", query)
        page.keyboard.press("Enter")
        assert texts(page, "#selected") == [full_graph.names[position]]
    assert (
        page.evaluate("[window.injected, document.querySelector('main img, main b')]") == [None] * 2
    )

    page.keyboard.press("Escape")
    page.select_option("#measure", "frequency")
    page.fill("#filter", "80")
    assert drawn_edges(page) == 3


def test_exploring(open_report, make_sectors):
    graph = make_sectors()
    graph.groups = ["odd", "even"] * 50
    edges, page = graph.to_frame(), open_report(graph)
    assert drawn_edges(page) == len(edges)
    assert page.locator("#warnings, #path, #left-out").locator("visible=true").count() == 0

    assert len(set(node_colours(page))) == 2
    page.select_option("#colour-by", "community")
    assert len(set(node_colours(page))) == 4

    page.select_option("#measure", "weight")
    page.fill("#filter", "50")
    threshold = page.evaluate("explorer.filter.threshold")
    assert 0 < drawn_edges(page) == (edges["weight"] >= threshold - 1e-6).sum() < len(edges) / 2
    page.fill("#filter", "0")

    click_node(page, 7)
    network = graph.to_networkx()
    expected = sorted(network["v7"], key=lambda name: -network["v7"][name]["weight"])
    assert texts(page, "#neighbours .name") == expected
    page.click("#deselect")

    # Clicks must still land on their nodes after the wheel and a drag have moved the picture.
    scale = settled(page).evaluate("explorer.network.view.scale")
    page.mouse.move(400, 300)
    for _ in range(3):
        page.mouse.wheel(0, 100)
    page.wait_for_function(f"explorer.drawnScale < {scale}")
    settled(page).mouse.down()
    page.mouse.move(430, 310, steps=3)
    page.mouse.up()
    click_node(page, 42)
    assert texts(page, "#selected") == ["v42"]


def test_a_single_variable(open_report, make_graph):
    page = open_report(make_graph(np.zeros((1, 1))))
    assert texts(page, "#labels span") == ["v0"]
    assert texts(page, "#strongest-note") == ["The graph has no edges."]


def test_a_large_graph_uses_webgl_where_there_is_any(open_report, make_graph):
    page = open_report(make_graph(np.diag(np.arange(2100) % 10 == 0, 1)), AS_IF_FAST_WEBGL)
    if not page.evaluate("hasFastWebGL()"):
        pytest.skip("this Chromium has no WebGL")
    assert page.evaluate("byId('network').data.every(trace => trace.type == 'scattergl')")
    assert drawn_edges(page) == 210
    assert page.locator(".no-webgl").count() == 0


def test_ten_thousand_nodes_and_what_is_left_out(open_report, make_grid):
    page = open_report(make_grid(101, 101))
    assert page.locator("#network .point").count() == 10_000
    assert "leave out 201 of the 10,201 variables" in page.inner_text("#left-out")
    page.fill("#search", "v5000")
    page.keyboard.press("Enter")
    assert sorted(texts(page, "#labels span")) == ["v4899", "v4999", "v5000", "v5001", "v5101"]
    assert 100 < page.locator("#network .point").count() < 5000


def test_each_treatment_is_told_and_pictured(open_report, learned):
    page, treatments = open_report(learned), learned.summary["treatments"]
    assert texts(page, "#verdict, #support") == [
        "Solved exactly",
        "Edges supported at a nominal 5% FDR",
    ]
    assert texts(page, "#treatments h3 + p")[:-1] == [each["text"] for each in treatments]
    assert "'v23'" in page.inner_text("#set-aside")
    for name in ("missing", "row_scale"):
        drawn = page.eval_on_selector(f"[data-picture={name}]", "plot => plot.data[0].y")
        assert [drawn] == list(learned.summary["pictures"][name]["curves"].values())
    nodes = learned.nodes()
    top = nodes.loc[nodes["factor_1"].idxmax()]
    assert texts(page, "#factors li")[0].startswith(f"Factor 1: {top['name']} ({top.factor_1:.2f})")


def test_evidence_clusters_and_signs(open_report, tested_graph):
    page = open_report(tested_graph)
    assert texts(page, "#support") == ["3 of 4 edges supported"]
    assert texts(page, "#legend .name") == ["Cluster 0", "Cluster 1", "No cluster"]
    symbols = page.evaluate("byId('network').data.at(-1).marker.symbol")
    assert symbols == ["circle", "diamond", *["circle"] * 4, "x"]
    page.select_option("#colour-by", "factor 1")
    assert texts(page, "#legend .name") == ["0.7 to 1", "0.5 to 0.7", "−0.1 to 0.1", "−0.3 to −0.1"]
    assert texts(page, "#legend .value") == ["1", "2", "3", "1"]

    click_edge(page, 1, 2)
    assert texts(page, "#selected") == ["b – c"]
    assert texts(page, "#facts dd") == ["0.655", "3.00", "2.00 to 4.00", "0.0020", "80"]
    click_node(page, 5)  # The two in focus are drawn last.
    assert texts(page, "#about-selected")[0].endswith("was flipped\nFactor loading: 0.60")
    page.keyboard.press("Escape")

    page.select_option("#measure", "q_value")
    for position, level, count in [("20", "0.05", 3), ("30", "0.01", 2), ("100", "1e-30", 1)]:
        page.fill("#filter", position)
        assert drawn_edges(page) == count
        assert page.inner_text("#edge-count") == f"{count} of 4 edges, q at most {level}"


def test_sides_are_named(open_report, bipartite):
    page = open_report(bipartite)
    assert texts(page, "#network .annotation-text") == ["<b>hub", "leaf "]
    assert len(set(node_colours(page))) == 2


def test_moving_through_windows(open_report, make_windows):
    page = open_report(make_windows())
    assert texts(page, "#skipped li") == ["<b>April</b>: It has 2 rows."]
    assert page.evaluate("byId('course').data[0].y") == [3, 3, 4]
    modularity = [graph.modularity() for graph in make_windows()]
    assert page.evaluate("byId('course').data[1].y") == pytest.approx(modularity, abs=1e-6)
    assert (drawn_edges(page), marks(page)) == (4, {"stronger": "ad", "weaker": "bc"})
    assert texts(page, "#changes td")[:6] == ["b", "c", "2020-01-31", "2.00", "0", "0.0010"]
    places = "ps => ps.map(p => p.getAttribute('transform'))"
    in_march = page.eval_on_selector_all("#network .point", places)

    page.fill("#time", "1")
    assert (drawn_edges(page), marks(page)) == (3, {})
    assert page.eval_on_selector_all("#network .point", places) == in_march
    assert sorted(texts(page, "#labels span")) == list("abcd")
    assert texts(page, "#warnings li") == ["window 1"]

    click_edge(page, 1, 2)
    assert texts(page, "#selected") == ["b – c"]
    assert page.evaluate("byId('history').data[0].y") == [2, 3, 0]
    page.click("#next")
    assert texts(page, "#about-selected") == ["No edge in this graph."]
    page.evaluate("explorer.select(null, [3, 4])")
    assert page.evaluate("byId('history').data[0].y") == [None, None, 1]

    point = page.locator("#course .point").first
    point.scroll_into_view_if_needed()
    point.hover(force=True)
    page.wait_for_selector("#course .hovertext")
    point.click(force=True)
    assert texts(page, "#sheet-title") == ["The window 2020-01-31"]


def test_switching_between_unlike_groups(open_report, make_windows, tested_graph, full_graph):
    windows = make_windows()
    members, labels = [*windows, tested_graph, full_graph], ["<img src=x>", 1, "1", "d", "e"]
    page = open_report(Graphs(members, labels, {"kind": "groups"}, windows.differences))
    assert texts(page, "#which option") == list(map(str, labels))
    assert not page.is_visible("#time")
    assert texts(page, "#unsolved li") == ["e"]
    assert marks(page) == {"stronger": "bc", "weaker": "ad"}
    page.select_option("#against", "none")
    assert marks(page) == {}
    page.select_option("#colour-by", "cluster")
    for position, verdict in [(3, "Solved exactly"), (4, "Not converged")]:
        page.select_option("#which", index=position)
        assert texts(page, "#verdict") == [verdict]
        assert drawn_edges(page) == len(members[position].to_frame())
    assert page.locator("main img, main b").count() == 0
