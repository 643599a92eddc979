"""Which way a variable is scored, and where a flip shows."""

import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.cli import main
from mtp2.datasets import make_market

pytestmark = pytest.mark.filterwarnings("ignore::mtp2.DataWarning")


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_with_both_signs_kept_the_scoring_does_not_matter(gaps):
    rng, rows = np.random.default_rng(0), make_market(40, 300, random_state=0)[0].to_numpy()
    rows = np.where(rng.random(rows.shape) < gaps, np.nan, rows)
    signs = rng.choice([-1, 1], 40)
    plain, turned = (mtp2.learn(table, negative="keep") for table in (rows, rows * signs))
    assert plain.summary["n_factors"] == turned.summary["n_factors"] > 0
    assert (turned.nodes()["sign"] == 1).all()
    expected = plain.precision.toarray() * np.outer(signs, signs)
    np.testing.assert_allclose(turned.precision.toarray(), expected, atol=0.01)
    assert turned.summary["mtp2_p_value"] < 1e-6


@pytest.fixture(scope="module")
def table(known):
    return pd.DataFrame(known(9, 1500).rows * np.where(np.arange(9) == 4, -1, 1)).add_prefix("v")


@pytest.mark.parametrize("negative", ["report", "keep"])
def test_every_table_of_pairs_shows_the_flips(table, tmp_path, negative):
    graph = mtp2.learn(table, signs="auto", negative=negative)
    mtp2.graph.save(graph, tmp_path, report=False, export=["graphml"])
    loaded, as_given = mtp2.load(tmp_path), mtp2.learn(table, negative="keep").pairs()
    files = [pd.read_csv(tmp_path / name) for name in ("edges.csv", "pairs.csv")]
    for pairs in (graph.to_frame(), graph.pairs(), loaded.to_frame(), loaded.pairs(), *files):
        for end in ("source", "target"):
            assert (pairs[f"{end}_flipped"] == (pairs[end] == "v4")).all()
        both = pairs.head(12).merge(as_given, on=["source", "target"])
        assert (both["partial_correlation_x"] > 0).all()
        np.testing.assert_allclose(
            both["partial_correlation_as_given"], both["partial_correlation_y"], atol=1e-6
        )
    pd.testing.assert_frame_equal(loaded.pair_tests, graph.pair_tests)
    assert "partial_correlation_as_given" in (tmp_path / "graph.graphml").read_text()
    assert "source_flipped" not in as_given


def test_changes_show_the_flips(table):
    other = table.assign(v3=np.roll(table["v3"], 7))
    by = np.repeat(["a", "b"], 1500)
    changes = mtp2.learn_each(
        pd.concat([table, other], ignore_index=True), by=by, signs=["v4"]
    ).changes()
    assert changes["target_flipped"].any()
    assert (changes["target_flipped"] == (changes["target"] == "v4")).all()


def test_warnings_and_the_terminal_show_the_flips(table, tmp_path, capsys):
    table[["v3", "v4"]].assign(v3=-table["v3"]).to_csv(tmp_path / "a.csv", index=False)
    main(
        [
            "learn",
            str(tmp_path / "a.csv"),
            "--signs",
            "v4",
            "--out",
            str(tmp_path / "o"),
            "--no-report",
        ]
    )
    printed = capsys.readouterr()
    assert "'v3' and 'v4' (flipped), with a partial correlation of -0." in printed.err
    assert "v3 - v4 (flipped), partial correlation -0." in printed.out
    assert "as given" in printed.err
