"""The report in Chromium and in Firefox, against the tables of its own folder."""

import re
import warnings
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from graph import browsers
from graph.report_page import ReportPage, pairs_in, read_table
from matplotlib.image import imread
from scipy.spatial.distance import pdist

import mtp2
from benchmarks.modules import planted
from mtp2.graph import Graphs

PHONE = (390, 720)


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def tab(request, tmp_path_factory):
    with getattr(browsers, request.param)(tmp_path_factory.mktemp(request.param)) as opened:
        yield opened


@pytest.fixture
def page(tab, tmp_path):
    """Fails the test on any error in the page."""
    tab.problems.clear()
    yield ReportPage(tab, tmp_path)
    assert tab.problems == []


def chain(links, n_rows, seed):
    """Rows whose neighbouring columns have these partial correlations."""
    precision = np.eye(len(links) + 1) - np.diag(links, 1) - np.diag(links, -1)
    rows = np.random.default_rng(seed).multivariate_normal(
        np.zeros(len(precision)), np.linalg.inv(precision), n_rows
    )
    return pd.DataFrame(rows).add_prefix("v")


LINKS = np.array([0.45, 0.2, -0.4, 0.3, 0.15, 0.45, -0.25, 0.35, 0.12, 0.4, 0.25])


@pytest.fixture(scope="module")
def signed():
    return mtp2.learn(chain(LINKS, 900, 0), negative="keep", factors=0)


@pytest.fixture(scope="module")
def arms():
    """The second arm loses v0-v1, turns v2-v3 positive, and has v6-v7 more negative."""
    changed = LINKS.copy()
    changed[[0, 2, 6]] = 0, 0.3, -0.55
    parts = [chain(LINKS, 1500, 1).assign(arm="=a"), chain(changed, 1500, 2).assign(arm="b")]
    with warnings.catch_warnings(action="ignore", category=mtp2.DataWarning):
        return mtp2.learn_each(
            pd.concat(parts, ignore_index=True), by="arm", negative="keep", factors=0
        )


def named(*pairs):
    return {frozenset(pair.split()) for pair in pairs}


def figure_texts(page):
    root = ElementTree.parse(page.saved("svg")).getroot()
    return root, " ".join(text.text.strip() for text in root.findall("{*}text"))


def assert_apart(boxes):
    """Less the leading that a browser adds to the height of a line."""
    low, high = boxes[:, :2] + [0, 2], boxes[:, 2:] - [0, 2]
    overlap = (np.minimum(high[:, None], high) > np.maximum(low[:, None], low)).all(axis=2)
    assert overlap.sum() == len(boxes)


def test_names_stay_text_and_every_section_is_there(page, full_graph):
    full_graph.history["seconds"] += 1000  # A long search must not crowd the convergence curve.
    page.open(full_graph, charts=True)
    first, last = page.middles("#convergence .point")[:, 0]
    assert last - first > 100
    assert page.text("h1") == "<i>prices</i>.csv"
    assert page.texts("#warnings li") == ["<b>look</b> here"]
    assert page.texts("#legend .name") == ["=A", "<b>NA</b>", "_007", "No group"]
    assert page.each("#edges td:first-child", "it.title") == list(full_graph.to_frame()["source"])
    assert page.texts("#verdict, #support") == ["Not converged", "Edges not tested"]
    assert "No bound" in page.text("#certificate")
    for chart in ("convergence", "path", "bootstrap"):
        assert len(page.texts(f"#{chart} .point")) >= 2
    for query, position in [("</script>", 3), ("<img", 4), ("zurich", 8), ("{{", 9)]:
        page.tab.press("/", *query, "Enter")
        assert page.text("#selected") == full_graph.names[position]
        page.click("h1")
    assert page.value("[window.injected, document.querySelector('main img, main b')]") == [None] * 2

    page.tab.press("Escape")
    page.click("#zoom-fit")
    root, words = figure_texts(page)
    assert words.startswith("<i>prices</i>.csv")
    assert "Zürich 東京 📈" in root.itertext()
    page.fill("#frequency", "30%")
    edges = page.table("edges")
    expected = edges[edges["frequency"] >= 0.3].reset_index(drop=True)
    assert {"'=1+1", "''quoted", "two\nlines\r"} < {*expected["source"]}
    pd.testing.assert_frame_equal(read_table(page.saved("edges"))[[*edges]], expected, rtol=1e-6)


def dots_on_stage(page):
    """Both boxes are read in one call, since the page may scroll between two."""
    boxes = page.boxes("#stage, #network .dots > *")
    assert len(boxes) > 1
    return boxes[1:].reshape(-1, 2, 2).mean(axis=1) - boxes[0, :2]


def test_filters_work_together_and_survive_a_reload(page, signed):
    edges = page.open(signed).table("edges")
    size = edges["partial_correlation"].abs()
    assert page.lines("negative") == pairs_in(edges[edges["weight"] < 0]) == named("v2 v3", "v6 v7")
    assert page.lines() == pairs_in(edges)

    sweep = """indices(+it.max).map((k) => (it.value = k + 1, it.oninput(),
        [byId(it.id.split('-')[0]).value, byId('edge-count').textContent]))"""
    for column, is_kept in [("partial_correlation", np.greater_equal), ("q_value", np.less_equal)]:
        (stops,) = page.each(f"#{column}-slider", sweep)
        assert len(stops) > 8
        for limit, count in stops:
            assert count.endswith(f" {limit}")
            assert int(count.split()[0]) == is_kept(edges[column].abs(), float(limit)).sum()
        page.click("#clear-filter")

    # A limit that is an edge's own value keeps it, and the next number up does not.
    for limit, count in [(size[3], 4), (np.nextafter(size[3], 1), 3)]:
        page.fill("#partial_correlation", float(limit))
        assert len(page.lines()) == count
    page.fill("#partial_correlation", "-1")
    assert "not applied" in page.text("#filter-error")
    assert page.lines() == pairs_in(edges)

    page.fill("#partial_correlation", "0,22")
    page.fill("#q_value", "1e-25")
    page.click("#show-negative")
    tests = [size >= 0.22, edges["q_value"] <= 1e-25, edges["weight"] > 0]
    expected = edges[np.all(tests, axis=0)].reset_index(drop=True)
    assert 0 < len(expected) < min(test.sum() for test in tests)
    page.click_at(page.dots()[5])
    page.click("#zoom-out")
    page.click("#support")
    page.wait_for("scrollY > 0")
    places = dots_on_stage(page)

    page.tab.reload()
    rule = "|partial correlation| ≥ 0.22, q-value ≤ 1e-25, no negative edges"
    assert page.text("#edge-count") == f"{len(expected)} of {len(edges)} edges: {rule}"
    assert page.lines() == pairs_in(expected)
    assert (
        page.cells("edges").iloc[:, :2].to_numpy().tolist()
        == expected.iloc[:, :2].to_numpy().tolist()
    )
    assert page.text("#selected") == "v5"
    np.testing.assert_allclose(dots_on_stage(page), places, atol=0.5)
    about = {"data": page.text("h1"), "filter": rule.replace(",", ";"), "selection": "none"}
    saved = read_table(page.saved("table"))
    pd.testing.assert_frame_equal(saved, expected.assign(**about), rtol=1e-6)
    beside = read_table(page.saved("edges"))
    assert pairs_in(beside) == {pair for pair in pairs_in(expected) if "v5" in pair} != set()
    assert set(beside["selection"]) == {"v5 and its neighbours"}
    assert rule in figure_texts(page)[1]


def test_what_a_paper_reports(page, learned):
    nodes, treatments = (
        page.open(learned, charts=True).table("nodes"),
        learned.summary["treatments"],
    )
    edges = page.table("edges")
    assert page.text("#support") == f"{len(edges)} edges at a nominal false discovery rate of 5%"
    assert page.text("#methods-text") == learned.methods()
    assert page.texts("#treatments h3 + p")[:-1] == [each["text"] for each in treatments]
    assert "'v23'" in page.text("#set-aside")
    for name in ("missing", "row_scale"):
        drawn = page.each(f"[data-picture={name}]", "it.data[0].y")
        assert drawn == list(learned.summary["pictures"][name]["curves"].values())
    top = nodes.loc[nodes["factor_1"].idxmax()]
    assert page.text("#factors li").startswith(f"Factor 1: {top['name']} ({top.factor_1:.2f})")

    bounds = page.cells("edges").iloc[:, 3].str.split(" to ", expand=True).astype(float)
    np.testing.assert_allclose(bounds, edges.filter(like="partial_correlation_"), rtol=0.005)
    page.click("#variables th:nth-child(2) button")
    listed, ranked = page.cells("variables"), nodes.sort_values("strength", ascending=False)
    assert list(listed["Variable"]) == list(ranked["name"])
    assert list(listed["Community"].astype(int)) == list(ranked["community"])
    np.testing.assert_allclose(listed["Strength"].astype(float), ranked["strength"], rtol=0.005)
    percentages = listed["Predictability"].str.rstrip("%").astype(float)
    np.testing.assert_allclose(percentages, 100 * ranked["predictability"], atol=0.51)

    colours = page.each("#network .dots > *", "it.getAttribute('fill')")
    assert (
        pd.factorize(np.array(colours))[0].tolist() == pd.factorize(nodes["community"])[0].tolist()
    )
    page.click("#category-1")
    assert page.text("#category-1 .name") == "Community 1"
    assert set(page.texts(".members .name")) == set(nodes["name"][nodes["community"] == 1])


def test_clusters_signs_and_the_figure(page, tested_graph):
    tested_graph.edge_tests.loc[3, "q_value"] = np.nextafter(0.05, 1)
    page.open(tested_graph)
    rate = "a nominal false discovery rate of 5%"
    assert page.text("#support") == f"3 edges at {rate}, and 1 only to connect a cluster"
    assert page.texts("#legend .name") == ["Cluster 0", "Cluster 1", "No cluster"]
    shapes = page.each("#network .dots > *", "it.getAttribute('class')")
    assert shapes == ["circle", "diamond", *["circle"] * 4, "cross"]
    assert page.lines("connecting") == named("e f")
    assert "> 0.05" in list(page.cells("edges")["q-value"])

    root, words = figure_texts(page)
    for expected in ["Cluster 1", "only connects a cluster", "Flipped", "Set aside", rate]:
        assert expected in words
    picture = root.find("{*}svg")
    dashes = [each.get("stroke-dasharray") for each in picture[0] for _ in each]
    assert (len(dashes), dashes.count("none")) == (4, 3)
    assert "b (−)" in picture.itertext()
    pixels, top = imread(page.saved("png"), "png"), float(picture.get("y"))
    assert pixels.shape[:2] == (3 * int(root.get("height")), 3 * int(root.get("width")))
    for dot in picture.findall(".//{*}circle"):
        found = pixels[round(3 * (top + float(dot.get("cy")))), round(3 * float(dot.get("cx")))]
        assert "#" + bytes(np.round(255 * found[:3]).astype(np.uint8)).hex() == dot.get("fill")

    page.click_at(page.dots()[[1, 2]].mean(axis=0))
    assert page.text("#selected") == "b – c"
    assert page.texts("#facts dd") == [
        "0.655",
        "-0.655",
        "3.00",
        "2.00 to 4.00",
        "0.0020",
        "80",
        "no",
    ]
    assert page.text("#about-selected") == "One end was flipped: as given, the tie is negative."
    page.tab.press("Escape")
    page.fill("#colour-by", "factor 1")
    assert page.texts("#legend .name") == ["0.7 to 1", "0.5 to 0.7", "−0.1 to 0.1", "−0.3 to −0.1"]
    assert page.texts("#legend .value") == ["1", "2", "3", "1"]
    page.fill("#q_value", 0.05)
    assert page.lines() == named("a b", "b c", "d e")


def test_negative_ties_that_are_no_edges_are_listed(page):
    with pytest.warns(mtp2.DataWarning):
        graph = mtp2.learn(chain(LINKS, 900, 0), factors=0)
    pairs = page.open(graph, choices="#node=v2").table("pairs").set_index(["source", "target"])
    value = pairs["partial_correlation"]["v2", "v3"]
    assert page.lines("negative") == set()
    assert page.texts("#negative li")[0] == f"v2 and v3 ({value:.2f})"
    assert page.texts("#neighbours p ~ button span") == ["v3", f"{value:.3f}"]


def test_mouse_and_keys(page, make_sectors):
    graph = make_sectors()
    network = graph.to_networkx()
    before = page.open(graph).dots()
    assert len(page.texts("#network .names text")) > 90

    page.tab.wheel(before[42], 100, with_control=True)
    page.wait_for("location.hash.includes('view')")
    zoomed = page.dots()
    assert pdist(zoomed).mean() < 0.9 * pdist(before).mean()
    np.testing.assert_allclose(zoomed[42], before[42], atol=1)
    page.tab.drag((400, 300), (430, 310))
    np.testing.assert_allclose(page.dots(), zoomed + np.array([30, 10]), atol=0.5)
    assert page.text("#selected") == ""
    page.click_at(page.dots()[42])
    expected = sorted(network["v42"], key=lambda to: -network["v42"][to]["partial_correlation"])
    assert page.texts("#neighbours .name") == expected

    # No name lies on an edge of the selection.
    dots, labels = page.dots(), page.boxes("#network .names text") + np.array([0, 2, 0, -2])
    ends = dots[[graph.names.index(name) for name in expected]]
    along = np.linspace(dots[42], ends, 200).reshape(-1, 1, 2)
    assert len(labels) > len(expected) / 2
    assert not ((along > labels[:, :2]) & (along < labels[:, 2:])).all(axis=2).any()

    page.tab.press("/", "V", "7", "ArrowDown", "ArrowDown")
    assert page.text("#matches [aria-selected=true]") == "v71"
    page.tab.press("Enter")
    assert page.text("#selected") == "v71"
    page.tab.press("x", "Escape")
    assert (page.value("byId('search').value"), page.text("#selected")) == ("", "v71")

    # A figure holds all that a zoomed view does.
    page.click("#stage")
    page.tab.press("Escape", "+", "+")
    low, high = page.boxes("#stage").reshape(2, 2)
    in_view = ((page.dots() > low) & (page.dots() < high)).all(axis=1).sum()
    in_figure = int(re.search(r"holds (\d+) of 100", figure_texts(page)[1])[1])
    assert 0 < in_view <= in_figure < 100

    spread = pdist(page.dots()).mean()
    page.tab.wheel((400, 300), 200)
    page.wait_for("scrollY > 0")
    assert pdist(page.dots()).mean() == pytest.approx(spread, abs=0.01)


def test_a_phone(page, make_sectors):
    graph = make_sectors(size=10)
    graph.names = [f"How well does this describe you? Item {k}" for k in range(40)]
    before = page.open(graph, PHONE).dots()
    assert page.value("document.documentElement.scrollWidth") <= PHONE[0]
    names, boxes = page.texts("#network .names text"), page.boxes("#network .names text")
    assert len(set(names)) == len(names) > 5
    assert_apart(boxes)
    assert 0 < boxes[:, 0].min() < boxes[:, 2].max() < PHONE[0]

    middle, apart = page.middles("#stage")[0], np.array([[-1, 0], [1, 0]])
    page.tab.touch(*(middle + gap * apart for gap in (75, 70, 65, 60)))
    np.testing.assert_allclose(page.dots(), middle + 0.8 * (before - middle), atol=1)
    page.tab.touch([page.dots()[7]])
    page.wait_for("!byId('details').hidden")
    assert page.text("#selected") == graph.names[7]
    assert page.boxes("#selected")[0, 3] < PHONE[1]
    assert page.boxes("#search")[0, 3] <= page.boxes("#stage")[0, 1]

    if isinstance(page.tab, browsers.ChromiumTab):  # Firefox's made-up fingers never scroll.
        page.tab.touch(*([middle - [0, rise]] for rise in range(0, 120, 20)))
        page.wait_for("scrollY > 50")


def test_dark_mode_follows_the_system_but_the_figure_stays_white(page, full_graph):
    if not isinstance(page.tab, browsers.ChromiumTab):
        pytest.skip("Firefox cannot be told the system's colours while it runs")

    def brightness(selector, key):
        colour = page.each(selector, f"getComputedStyle(it).{key}")[0]
        return np.mean([float(part) for part in colour[4:-1].split(",")]) / 255

    page.open(full_graph, charts=True)
    for scheme, is_dark in [("dark", True), ("light", False)]:
        page.tab.page.emulate_media(color_scheme=scheme)
        page.wait_for(f"filled.theme === {scheme.upper()}")
        papers = [brightness(part, "backgroundColor") for part in (".card", ".main-svg")]
        inks = [brightness(part, "fill") for part in (".names text", ".xtick text")]
        assert all(abs(paper - (not is_dark)) < 0.2 for paper in papers)
        assert all(abs(ink - is_dark) < 0.2 for ink in inks)
        assert figure_texts(page)[0].find("{*}rect").get("fill") == "#ffffff"


def test_the_smallest_graph_and_two_sides(page, make_graph, bipartite):
    page.open(make_graph(np.zeros((1, 1))), choices="#node=gone&view=x&colour=%&weight=?")
    assert page.texts("#network .names text") == ["v0"]
    assert page.text("#edges-note") == "The graph has no edges."
    page.open(bipartite)
    assert page.texts("#network .headings text") == ["<b>hub", "leaf "]
    assert len(page.texts("#network .names text")) == 15


def test_ten_thousand_nodes_and_what_is_left_out(page, make_grid):
    page.open(make_grid(101, 101))
    assert page.value("document.querySelectorAll('#network .dots > *').length") == 10_000
    assert "leaves out 201 of the 10,201 variables" in page.text("#left-out")

    # So many edges are painted. There is ink half way to a neighbour, and none inside a square.
    ink = """((step) => indices(50).reduce((sum, k) => {
      const pair = [0, step].map((shift) => nodes.name.indexOf(`v${4975 + k + shift}`));
      const [x1, y1, x2, y2] = explorer.picture.view.segment(pair);
      const context = byId('canvas').getContext('2d');
      return sum + context.getImageData((x1 + x2) / 2, (y1 + y2) / 2, 1, 1).data[3] / 50;
    }, 0))"""
    on_edges, between = page.value(f"[1, 102].map({ink})")
    assert on_edges > 50 > 10 * between

    page.tab.press("/", *"v5000", "Enter")
    neighbourhood = ["v4899", "v4999", "v5000", "v5001", "v5101"]
    assert sorted(page.texts("#network .names text")) == neighbourhood


def test_changes_are_drawn_as_the_table_has_them(page, arms):
    changes = page.open(arms).table("changes")
    rises, falls = (pairs_in(changes[way * changes["difference"] > 0]) for way in (1, -1))
    assert named("v2 v3") <= rises
    assert named("v0 v1", "v6 v7") <= falls
    assert (page.lines("rise"), page.lines("fall")) == (falls, rises)
    assert page.text("#difference").endswith("p < 0.001")
    assert page.text("#methods-text") == arms.methods()
    listed = page.cells("changes")["Difference"].astype(float)
    np.testing.assert_allclose(listed, changes["difference"], rtol=0.005)
    pd.testing.assert_frame_equal(read_table(page.saved("changes"))[[*changes]], changes)

    page.click("#changes td button")
    assert page.text("#selected") == " – ".join(changes.loc[0, ["source", "target"]])
    assert page.text("#sheet-title") == "The group b"
    page.tab.press("Escape")
    page.click("#zoom-fit")
    assert (page.lines("rise"), page.lines("fall")) == (rises, falls)
    assert page.lines("negative") == named("v6 v7")

    # A change stays if its edge passes in either graph: v0-v1 does only where it still was.
    page.fill("#partial_correlation", 0.42)
    page.click("#show-negative")
    edges = page.table("edges").query("partial_correlation >= 0.42")
    assert page.lines("rise", "fall") == pairs_in(changes) & pairs_in(edges) == named("v0 v1")
    page.tab.reload()
    assert (page.lines("fall"), page.text("#falls")) == (named("v0 v1"), "1 lower here")
    assert len(page.cells("changes")) == 1
    expected = edges[edges["graph"] == "b"].reset_index(drop=True)
    pd.testing.assert_frame_equal(read_table(page.saved("edges"))[[*expected]], expected, rtol=1e-6)
    words = figure_texts(page)[1]
    for expected in ["group b", "Weight lower here", "Changes from =a"]:
        assert expected in words


def test_moving_through_windows(page, make_windows):
    page.open(make_windows(), charts=True)
    assert page.texts("#skipped li") == ["<b>April</b>: It has 2 rows."]
    assert page.value("byId('course').data[0].y") == [3, 3, 4]
    modularity = [graph.modularity() for graph in make_windows()]
    assert page.value("byId('course').data[1].y") == pytest.approx(modularity, abs=1e-6)
    assert (page.lines("rise"), page.lines("fall")) == (named("a d"), named("b c"))
    assert page.texts("#rises, #falls") == ["1 stronger here", "1 weaker or gone here"]
    in_march = page.dots()

    page.fill("#time", 1)
    assert (page.lines(), page.lines("rise", "fall")) == (named("a b", "b c", "c d"), set())
    np.testing.assert_allclose(page.dots(), in_march, atol=0.02)
    assert sorted(page.texts("#network .names text")) == list("abcd")
    assert page.texts("#warnings li") == ["window 1"]
    first = ["b", "c", "2020-01-31", "2020-03-31", "2.00", "0", "-2.00", "0.0010"]
    assert list(page.cells("changes").iloc[0]) == first

    page.click_at(page.dots()[[1, 2]].mean(axis=0))
    assert page.text("#selected") == "b – c"
    assert page.value("byId('history').data[0].y") == [2, 3, 0]
    page.click("#next")
    assert page.text("#about-selected") == "No edge in this graph."
    page.value("location.hash = 'node=d&other=e'")
    page.wait_for("byId('selected').textContent === 'd – e'")
    assert page.value("byId('history').data[0].y") == [None, None, 1]

    page.value("byId('course').scrollIntoView()")
    page.click_at(page.middles("#course .point")[0])
    page.wait_for("byId('sheet-title').textContent === 'The window 2020-01-31'")
    page.click("#only-marked")
    assert page.text("#changes-note") == "0 of 2 changes."
    page.fill("#weight", 2.5)
    counts = page.table("edges").query("weight >= 2.5").groupby("graph").size()
    assert page.value("byId('course').data[0].y") == list(counts)


def test_switching_between_unlike_groups(page, make_windows, tested_graph, full_graph):
    windows = make_windows()
    members, labels = [*windows, tested_graph, full_graph], ["<img src=x>", 1, "1", "d", "e"]
    page.open(Graphs(members, labels, {"kind": "groups"}, windows.differences))
    assert page.texts("#which option") == list(map(str, labels))
    assert page.texts("#unsolved li") == ["e"]
    assert (page.lines("rise"), page.lines("fall")) == (named("b c"), named("a d"))
    page.fill("#against", "none")
    assert page.lines("rise", "fall") == set()
    page.fill("#colour-by", "cluster")
    for position, verdict in [(3, "Solved exactly"), (4, "Not converged"), (2, "Solved exactly")]:
        page.fill("#which", position)
        assert page.text("#verdict") == verdict
        assert page.lines() == pairs_in(members[position].to_frame())
    page.tab.reload()
    assert page.each("#which, #against, #colour-by", "it.value") == ["2", "none", "cluster"]
    assert page.texts("main img, main b") == []


def test_lagged_edges_stand_beside_the_graph(page):
    graph = mtp2.learn(mtp2.datasets.make_series(9, 1200, lags=2, random_state=0)[0], lags=2)
    lagged = graph.lagged()
    cross = lagged.query("source != target")
    page.open(graph)
    left, right = page.dots(), page.middles("#lagged-network .dots > *")
    assert np.ptp(right - left, axis=0).max() < 0.6
    assert right[:, 0].min() > left[:, 0].max()
    assert len(page.cells("lagged-edges")) == len(lagged)
    page.fill("#lag", 2)
    page.fill("#q_value", 0.001)
    wanted = cross.query("lag == 2 and q_value <= 0.001")
    assert 0 < len(wanted) < len(cross)
    heads = page.middles("#lagged-network .arrow polygon")
    nearest = np.linalg.norm(heads[:, None] - right, axis=2).argmin(axis=1)
    assert sorted(nearest) == sorted(wanted["target"].astype(int))
    saved = read_table(page.saved("lagged")).query("source != target")
    assert saved["coefficient"].to_numpy() == pytest.approx(wanted["coefficient"].to_numpy())
    assert f"{len(wanted)} of {len(cross)} lagged edges at lag 2" in figure_texts(page)[1]
    page.value("scrollTo(0, 0)")
    page.click_at(right[int(wanted["source"].iloc[0])])
    assert "Predicts:" in page.text("#neighbours")


def test_an_edge_shows_its_subjects(page):
    diary, people = mtp2.datasets.make_diary(20, 6, random_state=0)
    with warnings.catch_warnings(action="ignore", category=mtp2.DataWarning):
        graph = mtp2.learn(
            diary.drop(columns=["day", "prompt"]), subject="id", participants=people, traits="age"
        )
    page.open(graph, choices="#node=worried&other=tense")
    own = graph.by_subject().query("source == 'worried' and target == 'tense'")
    shown = dict(text.split(": ") for text in page.texts("#subjects title"))
    assert list(shown) == own["subject"].tolist()
    assert list(map(float, shown.values())) == pytest.approx(own["partial_correlation"], abs=1e-3)
    assert page.texts(".trait td")[:2] == ["worried", "tense"]
    assert "means of 20 subjects" in page.text(".between")


def assert_no_name_covers_a_dot(page):
    names = page.boxes("#network .names text") + np.array([0, 2, 0, -2])
    dots = page.boxes("#network .dots > :not([fill-opacity='0'])")
    middles, radii = (dots[:, :2] + dots[:, 2:]) / 2, (dots[:, 2] - dots[:, 0]) / 2
    nearest = np.clip(middles[:, None], names[:, :2], names[:, 2:])
    assert (np.linalg.norm(nearest - middles[:, None], axis=2) > radii[:, None] - 1).all()


def test_names_cover_no_dot_and_follow_the_filter(page, make_sectors):
    edges = page.open(make_sectors(size=120)).table("edges")
    assert len(page.texts("#network .names text")) > 10
    assert_no_name_covers_a_dot(page)
    page.fill("#partial_correlation", edges["partial_correlation"][19])
    assert set(page.texts("#network .names text")) == {*edges["source"][:20], *edges["target"][:20]}
    assert_no_name_covers_a_dot(page)

    page.click("#clear-filter")
    page.click("#edges-note button")
    assert page.value("document.activeElement.closest('tr').sectionRowIndex") == 200
    page.click("#verdict")
    assert page.value("document.activeElement.id") == "certificate"


def test_a_neighbour_leads_to_the_edge_by_keys(page, signed):
    edges = page.open(signed, choices="#node=v0").table("edges").set_index("source")
    assert page.texts("#neighbours .headings span") == [
        "Neighbour",
        "Partial correlation",
        "q-value",
    ]
    assert page.texts("button.to-edge span")[0] == f"{edges['partial_correlation']['v0']:.3f}"
    page.value("document.querySelector('#neighbours .row').focus()")
    page.tab.press("Tab", "Enter")
    assert page.text("#selected") == "v0 – v1"
    assert page.value("document.activeElement.id") == "selected"


def test_the_modules_of_a_large_graph_open(page):
    graph = mtp2.learn(planted([100, 200, 100, 40], 150, seed=0)[0], modules=3)
    nodes = page.open(graph).table("nodes")
    assert (len(page.texts("#discs .disc")), len(page.texts("#network .dots > *"))) == (4, 0)
    assert "A disc is a module" in figure_texts(page)[1]
    hubs = set(nodes.query("module == 2 and is_hub")["name"])
    assert set(page.texts(".modules tr:last-child td")[1].split(", ")) == hubs
    page.click_at(page.middles("#discs .disc")[-1])
    assert set(page.texts("#network .names text")) == set(nodes.query("module == 2")["name"])
    assert len(page.texts("#discs .disc")) == 3
    page.click("#close-modules")
    page.click("#zoom-fit")
    page.wait_for("location.hash === '#modules=open'")
    page.tab.reload()
    assert (len(page.texts("#discs .disc")), len(page.dots())) == (0, 440)


@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_a_laplacian_of_many_pieces(page):
    rows = pd.concat([chain([0.6] * k, 300, seed) for seed, k in enumerate([2, *[1] * 29])], axis=1)
    graph = mtp2.learn(rows.to_numpy(), model="laplacian", factors=0)
    graph.summary["converged"] = False
    cells = page.open(graph).cells("edges")
    assert float(cells.iloc[0, 2]) < 0.9
    assert cells.iloc[-1, 2:4].tolist() == ["–", "–"]
    words = figure_texts(page)[1]
    assert "(Laplacian). NOT CONVERGED." in words
    assert "smaller ones" in words
    assert words.count("Community") == 20


def test_a_history_on_a_phone_names_every_group_and_the_badge_speaks_for_all(page, arms):
    labels = ["primary school", "high school", "some college", "a postgraduate degree"]
    ranking = {"name": "background", "text": "An empirical null.", "measurement": {}}
    last = replace(arms[1], summary=arms[1].summary | {"treatments": [ranking]})
    graphs = Graphs([*arms, arms[0], last], labels, arms.summary, arms.differences)
    page.open(graphs, PHONE, "#node=v4&other=v5", charts=True)
    assert page.text("#support").endswith("in 1 of 4 graphs q-values only rank")
    assert page.texts("#support.good") == []
    page.wait_for("document.querySelector('#history .xtick')")
    ticks, (panel,) = page.boxes("#history .xtick text"), page.boxes("#history")
    assert len(ticks) == 4
    assert (ticks[:, 2:] <= panel[2:] + 1).all()
    assert panel[3] < page.boxes("#panel")[0, 3]
