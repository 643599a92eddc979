"""`--lags` and `--time`, from a file to its folder."""

import numpy as np
import pandas as pd

import mtp2
from mtp2.cli import main


def test_a_file_with_shuffled_times_gives_the_lagged_edges_of_its_series(tmp_path, capsys):
    values = np.random.default_rng(0).standard_normal((400, 4))
    values[1:, 2] += 0.6 * values[:-1, 0]
    series = pd.DataFrame(values, columns=list("abcd"))
    series.assign(step=range(400)).sample(frac=1, random_state=0).to_csv(
        file := tmp_path / "series.csv", index=False
    )
    out = tmp_path / "graph"
    assert main(["learn", str(file), "--lags", "1", "--time", "step", "--out", str(out)]) == 0
    said = capsys.readouterr().out
    assert "a -> c at lag 1" in said
    assert "groups" not in said
    assert "without a past" in said
    stored = pd.read_csv(out / "lagged.csv")
    assert stored[["source", "target", "lag"]].to_numpy().tolist() == [["a", "c", 1]]
    pd.testing.assert_frame_equal(mtp2.load(out).lagged(), mtp2.learn(series, lags=1).lagged())
