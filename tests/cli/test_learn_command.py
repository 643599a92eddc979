import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.cli import calls, running
from mtp2.cli.arguments import build_parser
from mtp2.cli.terminal import with_bar
from mtp2.datasets import make_grid

SAMPLES, TRUTH = make_grid(9, 900, random_state=0)
TABLE = pd.DataFrame(SAMPLES, columns=list("abcdefghi"))
pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")


@pytest.fixture
def learn(command):
    def run(table=TABLE, flags=""):
        status, text = command("learn", table, flags + " --no-report")
        return status, " ".join(text.split())

    return run


def test_it_says_what_it_did(learn):
    status, text = learn(np.exp(TABLE.cumsum() / 50), "--fdr 0.01")
    graph = mtp2.load("out")
    assert status == 0
    assert ((graph.precision != 0) != (TRUTH != 0)).nnz == 0
    assert "Edges 12, at a nominal false discovery rate of 1%" in text
    assert graph.summary["treatments"]
    for treatment in graph.summary["treatments"]:
        assert treatment["text"] in text


@pytest.mark.parametrize("more", ["", "--by arm", "--window 450", "--clusters 2"])
@pytest.mark.parametrize("background", ["on", "off"])
def test_where_q_values_only_rank_every_rate_says_so(command, background, more):
    table = TABLE.assign(arm=["x", "y"] * 450) if "--by" in more else TABLE
    text = " ".join(command("learn", table, f"--background {background} {more}")[1].split())
    report = Path("out/report.html").read_text("utf-8")
    for said in (text, report):
        rates = said.count("nominal false discovery rate of 5%")
        assert said.count("false discovery rate of") == rates > 0
        assert said.count("q-values only rank") == (rates if background == "on" else 0)


def test_an_empty_graph_says_what_could_have_shown(learn):
    noise = pd.DataFrame(np.random.default_rng(0).standard_normal((100, 6))).add_prefix("x")
    status, text = learn(noise)
    strength = mtp2.load("out").summary["detectable_partial_correlation"]
    assert (status, "Edges 0: no pair passes" in text) == (0, True)
    assert f"partial correlation of {strength:.2g} or more" in text


def test_every_option_of_learn_has_a_flag():
    arguments = build_parser().parse_args(["learn", "data.csv", "--out", "out"])
    passed = calls.call_for(arguments).compute.keywords
    options = inspect.signature(mtp2.learn).parameters
    assert set(options) - set(passed) == {"data", "reading"}
    assert all(passed[name] == options[name].default for name in set(options) & set(passed))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--given a,b --signs c", {"given": ["a", "b"], "signs": ["c"]}),
        ("--signs auto --factors 1", {"signs": "auto", "factors": 1}),
        ("--margins on --row-scale on", {"margins": "on", "row_scale": "on"}),
        ("--forbid pairs.csv", {"forbidden": [("a", "b"), ("b", "c")]}),
        ("--allow pairs.csv", {"allowed": [("a", "b"), ("b", "c")]}),
        ("--grid 3x3", {"allowed": mtp2.grid_pairs((3, 3))}),
        ("--model laplacian", {"model": "laplacian"}),
        ("--sides sides.csv", {"sides": list("xxxxyyyyy")}),
    ],
)
def test_flags_reach_learn(learn, tmp_path, flags, options):
    (tmp_path / "pairs.csv").write_text("a,b\nb,c\n")
    (tmp_path / "sides.csv").write_text("a,x\nb,x\nc,x\nd,x\ne,y\nf,y\ng,y\nh,y\ni,y\n")
    assert learn(flags=flags)[0] == 0
    expected = mtp2.learn(TABLE, **options).precision.toarray()
    np.testing.assert_allclose(mtp2.load("out").precision.toarray(), expected, atol=1e-6)


def test_groups_go_into_one_folder(learn, tmp_path):
    table = TABLE.assign(arm=["control"] * 448 + ["treated"] * 448 + ["lost"] * 4)
    table.loc[table.arm == "treated", "a"] = np.random.default_rng(0).standard_normal(448)
    status, text = learn(table, "--by arm --share off --fdr 0.01")
    graphs = mtp2.load("out")
    assert (status, graphs.labels, graphs.summary["sharing"]) == (0, ["control", "treated"], False)
    assert set(graphs.changes().source) == {"a"}
    assert f"Difference p = {graphs.summary['difference_p_value']:.2g}," in text
    for expected in ["2 groups", "Skipped lost: Too few rows", f"Changes {len(graphs.changes())},"]:
        assert expected in text
    assert not (tmp_path / "out" / ".unfinished").exists()


def test_a_command_clears_away_only_its_own_checkpoint(learn, tmp_path, monkeypatch):
    def unfinished(flags):
        with monkeypatch.context() as patch:
            patch.setattr(running, "save", lambda *_, **__: sys.exit(9))
            assert learn(flags=flags)[0] == 9

    unfinished("--window 300")
    assert learn(flags="--window 450")[0] == 0
    assert "Took 3 finished graph(s)" in learn(flags="--window 300 --jobs 1")[1]
    assert not (tmp_path / "out" / ".unfinished").exists()


def test_the_bootstrap_reaches_the_terminal_and_the_files(learn):
    status, text = learn(flags="--bootstrap 3 --block 10")
    assert (status, "of 3 resamples of blocks" in text) == (0, True)
    assert pd.read_csv("out/edges.csv")["frequency"][0] == 1
    assert (pd.read_csv("out/nodes.csv").eval("strength_high - strength_low") > 0).all()


@pytest.mark.parametrize(("window", "step"), [(400, 250), ("1Y", "180D")])
def test_windows_in_rows_or_in_time(learn, window, step):
    table = TABLE.set_axis(pd.date_range("2020-01-01", periods=900, name="date"))
    status, text = learn(table, f"--window {window} --step {step}")
    expected = mtp2.learn_each(table, window=window, step=step)
    assert (status, mtp2.load("out").labels) == (0, expected.labels)
    assert f"{len(expected)} windows, from {expected.labels[0].date()}" in text


def test_clusters_are_counted(learn):
    status, text = learn(flags="--clusters 2")
    sizes = mtp2.load("out").nodes().component.value_counts().tolist()
    assert (status, f"Clusters 2, of {sizes[0]} and {sizes[1]} variables" in text) == (0, True)


def test_a_ready_matrix(learn):
    assert learn(TABLE.corr(), "--matrix --n-samples 900 --fdr 0.01")[0] == 0
    assert ((mtp2.load("out").precision != 0) != (TRUTH != 0)).nnz == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fdr 5", "between 0 and 1"),
        ("--factors many", "'auto', 'off', or a whole number"),
        ("--given z", "'z', which is not a column"),
        ("--window 5", "Too few rows"),
        ("--memory yes", "auto"),
        ("--step 5", "--step needs --window"),
    ],
)
def test_bad_input_writes_nothing(learn, tmp_path, flags, message):
    status, text = learn(flags=flags)
    assert (status, message in text) == (2, True), text
    assert not (tmp_path / "out").exists()


def test_the_bar_follows_the_outermost_count():
    assert with_bar("solving") == "solving"
    assert with_bar("fold 500 of 2,000, alpha 9 of 10").startswith("[####............] fold")


def test_nothing_heavy_is_imported(tmp_path):
    TABLE.to_csv(tmp_path / "data.csv", index=False)
    script = (
        "import sys; from mtp2.cli import main\n"
        "for name in ('learn', 'fit'): main([name, 'data.csv', '--out', name, '--quiet'])\n"
        "print(sorted({'sklearn', 'networkx', 'matplotlib', 'scipy.stats'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"[]", b"")
