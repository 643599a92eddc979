import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import reference
import scipy.sparse as sp

import mtp2
from mtp2.cli import main
from mtp2.datasets import make_barabasi_albert

TABLE = pd.DataFrame(
    make_barabasi_albert(8, 200, degree=2, random_state=0)[0], columns=list("abcdefgh")
)


@pytest.fixture
def fit(command):
    return lambda table=TABLE, flags="": command("fit", table, flags)


def same_as(model):
    np.testing.assert_allclose(
        mtp2.load("out").precision.toarray(), model.graph_.precision.toarray(), atol=1e-6
    )


def test_the_main_job(fit, data_dir):
    status, text = fit(
        data_dir / "sp500_prices.csv", f"--prices --groups {data_dir}/sp500_sectors.csv"
    )
    summary = mtp2.load("out").summary
    assert (status, summary["n_edges"]) == (0, 2168)
    tails, factor = summary["warnings"]
    assert ("heavy tails" in tails, "common factor" in factor) == (True, True)
    assert "objective 56.767709323" in text
    assert 0.3 < summary["modularity"] < 0.7


@pytest.mark.parametrize(
    ("name", "flags", "variables"),
    [
        ("yfinance_multiheader.csv", "--prices", 8),
        ("prices_long.csv", "--prices", 7),
        ("stoxx_semicolon_decimal_comma.csv", "--prices", 20),
        ("french_49_industry.csv", "", 49),
        ("r_write_csv_cor_matrix.csv", "--matrix --n-samples 200 --alpha auto", 18),
        ("GSE6865_genes_in_rows.tsv", "--transpose --penalty l1 --alpha 0.97 --no-report", 4008),
    ],
)
def test_files_as_people_have_them(fit, data_dir, name, flags, variables):
    assert fit(data_dir / "messy" / name, flags)[0] == 0
    assert len(mtp2.load("out").names) == variables


def test_the_folder_holds_the_fit(fit, tmp_path):
    prices = np.exp(TABLE.cumsum() / 100)
    assert fit(prices, "--prices --export")[0] == 0
    returns, out = np.log(prices).diff()[1:], tmp_path / "out"
    X = sp.load_npz(out / "precision.npz")
    assert reference.kkt(X, reference.correlation(returns)) < 2e-8
    nodes = pd.read_csv(out / "nodes.csv")
    np.testing.assert_allclose(nodes[["mean", "std"]], np.c_[returns.mean(), returns.std(ddof=0)])
    assert nodes.degree.sum() == 2 * len(pd.read_csv(out / "edges.csv")) == X.nnz - 8
    assert json.loads((out / "summary.json").read_text())["n_samples"] == 199
    assert {"report.html", "graph.graphml", "graph.gexf"} <= {path.name for path in out.iterdir()}


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--alpha 0.1 --penalty scad --refit", mtp2.MTP2Covariance(0.1, "scad", refit=True)),
        ("--correlation kendall --solver ggl", mtp2.MTP2Covariance(correlation="kendall")),
        ("--forbid-below 0.2", mtp2.MTP2Covariance(forbid_below=0.2)),
        ("--forbid pairs.csv", mtp2.MTP2Covariance(forbidden=[("a", "c"), ("b", "c")])),
        ("--alpha auto", mtp2.MTP2CovarianceCV()),
        ("--criterion stars --seed 3", mtp2.MTP2CovarianceCV("stars", random_state=3)),
    ],
)
@pytest.mark.filterwarnings("ignore::mtp2.DataWarning")
def test_flags_reach_the_estimator(fit, tmp_path, flags, model):
    (tmp_path / "pairs.csv").write_text("a,c\nb,c\n")
    assert fit(flags=flags + " --no-report")[0] == 0
    same_as(model.fit(TABLE))


def test_weights_come_from_a_column_or_a_file(fit):
    weights = np.random.default_rng(0).random(200)
    pd.DataFrame({"weight": weights}).to_csv("weights.csv", index=False)
    for table, name in [(TABLE.assign(w=weights), "w"), (TABLE, "weights.csv")]:
        assert fit(table, f"--weights {name}")[0] == 0
        same_as(mtp2.MTP2Covariance().fit(TABLE, sample_weight=weights))


def test_gaps_groups_and_the_bootstrap_are_reported(fit, tmp_path):
    (tmp_path / "groups.csv").write_text("a,one\nb,one\nc,two\nzz,two\n")
    status, text = fit(TABLE.assign(a=TABLE.a[20:]), "--groups groups.csv --bootstrap 5")
    assert status == 0
    for expected in [
        "20 values (1.2%) are missing",
        "match no variable: 'zz'",
        "5 variable(s) have no",
    ]:
        assert expected in text
    assert mtp2.load("out").to_frame().frequency.between(0, 1).all()


@pytest.mark.parametrize("flags", ["", "--alpha 0.1 --penalty l1"])
def test_constant_and_duplicate_columns_are_dropped_unless_strict(fit, flags):
    table = TABLE.assign(flat=1.5, copy=2 * TABLE.b + 1, again=TABLE.b)
    status, text = fit(table, flags)
    assert (status, mtp2.load("out").names) == (0, list(TABLE.columns))
    assert "'flat'" in text
    assert "'copy' (same as 'b')" in text
    assert len(mtp2.load("out").summary["warnings"]) == 2
    for name in ("flat", "copy"):
        status, text = fit(table[[*TABLE.columns, name]], flags + " --strict")
        assert (status, f"'{name}'" in text) == (2, True)


def test_an_unfinished_run_is_written_and_resumes(fit):
    status, text = fit(flags="--solver fpn --max-iter 12")
    first = mtp2.load("out").summary
    assert (status, first["converged"], "NOT CONVERGED" in text) == (3, False, True)
    assert fit(TABLE.iloc[:, ::-1], "--solver fpn --init out")[0] == 0
    assert mtp2.load("out").history.objective[0] == pytest.approx(first["objective"])


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("nothing.csv", "", "nothing.csv"),
        (TABLE[:2], "", "row"),
        (TABLE.assign(c=TABLE.c.astype(object).where(TABLE.index != 5, "oops")), "", "'oops'"),
        (TABLE.assign(c=TABLE.c[1:]), "--missing raise", "'c'"),
        (np.exp(TABLE).assign(d=np.arange(200.0) ** 2), "--prices", "'d'"),
        (TABLE, "--alpha -1", "not negative"),
        (TABLE, "--solver fast", "pqn-lbfgs"),
        (TABLE, "--alpha 0.1 --criterion cv", "--alpha auto"),
        (TABLE, "--n-samples 50", "--matrix"),
        (TABLE, "--matrix", "square"),
        (TABLE, "--tol 0", "tol"),
        (TABLE, "--block 5", "Add --bootstrap"),
        (TABLE, "--nearest 5", "needs --coordinates"),
        (TABLE, "--grid 2by4", "500x500"),
        (TABLE, "--jobs 0", "n_jobs"),
        (TABLE, "--weights w", "neither a file nor a column"),
        (TABLE, "--init nowhere", "nowhere"),
        (TABLE, "--export png", "graphml or gexf"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(fit, tmp_path, table, flags, message):
    status, text = fit(table, flags)
    assert (status, message in text) == (2, True), text
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("flags", "is_tested"),
    [("", True), ("--missing raise --solver newton", True), ("--alpha 0.02 --bootstrap 2", False)],
)
def test_the_demo_counts_the_true_edges_that_it_found(tmp_path, capsys, flags, is_tested):
    assert main(["demo", "--out", str(tmp_path), "--no-report", *flags.split()]) == 0
    text, graph = capsys.readouterr().out, mtp2.load(tmp_path)
    true = np.triu(mtp2.datasets.make_market(random_state=0)[1].toarray(), 1) != 0
    found = np.triu(graph.precision.toarray(), 1) != 0
    hits, false = (found & true).sum(), (found & ~true).sum()
    assert f"found {hits} of the {true.sum()} true edges, and {false} that" in text
    assert ("simulated market" in text, "fdr" in graph.summary) == (True, is_tested)
    if is_tested:
        assert hits > 0.9 * true.sum() > 9 * false
        assert graph.summary["warnings"] == []


@pytest.mark.parametrize("flags", [["--help"], ["learn", "--help"], ["--version"]])
def test_help_imports_nothing_heavy(flags):
    command = [sys.executable, "-X", "importtime", "-m", "mtp2", *flags]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "mtp2" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "pandas", "numba"))


def test_a_first_run_says_that_it_compiles(tmp_path):
    command = [sys.executable, "-m", "mtp2", "demo", "--out", str(tmp_path / "out")]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True) as process:
        assert any("compiling" in line for line in process.stderr)
        process.kill()


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--model laplacian", {"model": "laplacian"}),
        ("--allow pairs.csv", {"allowed": [("a", "c"), ("b", "c")]}),
        ("--grid 2x4 --neighbours 8", {"allowed": mtp2.grid_pairs((2, 4), 8)}),
        ("--coordinates line.csv --nearest 1", {"allowed": mtp2.grid_pairs(8)}),
    ],
)
def test_flags_for_the_model_and_its_pairs(fit, tmp_path, flags, options):
    (tmp_path / "pairs.csv").write_text("a,c\nb,c\n")
    (tmp_path / "line.csv").write_text("name,x\nh,49\nb,1\nc,4\nf,25\nd,9\ne,16\ng,36\na,0\n")
    assert fit(flags=flags + " --no-report --bootstrap 2 --block 10")[0] == 0
    same_as(mtp2.MTP2Covariance(**options).fit(TABLE))
    assert mtp2.load("out").summary["block"] == 10


def test_squared_distances_from_a_file(fit):
    distances = pd.DataFrame([[0, 2, 9], [2, 0, 4], [9, 4, 0]], columns=list("abc"))
    assert fit(distances, "--matrix --model laplacian")[0] == 0
    assert sorted(mtp2.load("out").to_frame().weight) == pytest.approx([0.25, 0.5])
