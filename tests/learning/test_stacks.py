"""Subjects in tables or files of their own, and their ids."""

import numpy as np
import pandas as pd
import pytest

import mtp2
from mtp2.cli import main
from mtp2.datasets import make_grid

pytestmark = pytest.mark.filterwarnings("error::mtp2.DataWarning")
ARRAY = make_grid(4, 480, random_state=0)[0].reshape(8, 60, 4).round(4)
FRAMES = [pd.DataFrame(rows, columns=list("abcd")) for rows in ARRAY]


@pytest.fixture(scope="module")
def wanted():
    return mtp2.learn(np.vstack(ARRAY), subject=np.arange(480) // 60).precision.toarray()


def write(folder, names, frames=FRAMES):
    for name, frame in zip(names, frames, strict=False):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        frame.to_csv(folder / name, sep="\t", index=False)
    return folder


def test_every_form_gives_the_same_graph(wanted, tmp_path):
    np.save(tmp_path / "all.npy", ARRAY)
    folder = write(tmp_path / "scans", [f"{k:03}.tsv" for k in range(8)])
    mixed = [FRAMES[0], *(frame[list("dcba")] for frame in FRAMES[1:])]
    for data, ids in [
        (ARRAY, [0, 1]),
        (tmp_path / "all.npy", [0, 1]),
        (mixed, [0, 1]),
        (dict(zip("stuvwxyz", FRAMES, strict=True)), ["s", "t"]),
        (folder, ["000", "001"]),
        (sorted(folder.iterdir()), ["000", "001"]),
    ]:
        graph = mtp2.learn(data)
        assert graph.precision.toarray() == pytest.approx(wanted)
        assert graph.summary["subjects"][:2] == ids


def test_ids_stay_text(tmp_path):
    ids = ["1.1", "1.10", "007", "7", "1e3", "1000", "08", "8"]
    pd.concat(FRAMES).assign(who=np.repeat(ids, 60)).to_csv(tmp_path / "long.csv", index=False)
    graph = mtp2.learn(tmp_path / "long.csv", subject="who")
    assert graph.by_subject()["subject"].unique().tolist() == ids


def test_bids_with_its_participants_on_the_command_line(wanted, tmp_path, capsys):
    folder = write(
        tmp_path / "study", [f"sub-0{k}/func/sub-0{k}_task-rest_rois.tsv" for k in range(8)]
    )
    people = pd.DataFrame({"participant_id": [f"sub-0{k}" for k in range(9)]})
    people = people.assign(age=[*range(20, 27), "n/a", 30], arm=list("ababababa"))
    people.to_csv(tmp_path / "people.tsv", sep="\t", index=False)
    flags = ["learn", str(folder), "--participants", str(tmp_path / "people.tsv"), "--no-report"]
    assert main([*flags, "--traits", "age", "--out", str(tmp_path / "one")]) == 0
    said = "".join(capsys.readouterr())
    assert "no value of 'age': 'sub-07'" in said
    assert "have no rows: 'sub-08'" in said
    assert mtp2.load(tmp_path / "one").precision.toarray() == pytest.approx(wanted)
    assert main([*flags, "--by", "arm", "--out", str(tmp_path / "two")]) == 0
    graphs = mtp2.load(tmp_path / "two")
    assert graphs[1].summary["subjects"] == ["sub-01", "sub-03", "sub-05", "sub-07"]
    assert graphs.summary["units"] == "subjects"


def test_a_known_id_is_found_inside_a_name(tmp_path):
    folder = write(tmp_path / "scans", [f"Site_005{k}_rois_cc200.tsv" for k in range(8)])
    people = pd.DataFrame({"subject_id": [f"005{k}" for k in range(7)], "age": range(7)})
    with pytest.warns(mtp2.DataWarning, match="not among the participants: 'Site_0057_rois_cc200'"):
        assert mtp2.learn(folder, participants=people).summary["subjects"][0] == "0050"


def test_runs_have_their_own_means_and_sessions_are_groups(tmp_path):
    rng = np.random.default_rng(0)
    frames = [
        pd.DataFrame(rng.standard_normal((80, 4)) + 3 * rng.random(), columns=list("abcd"))
        for _ in range(16)
    ]
    folder = write(tmp_path / "study", [f"sub-{k // 2}_ses-{k % 2}.tsv" for k in range(16)], frames)
    graph = mtp2.learn(folder)
    assert (len(graph.summary["subjects"]), graph.summary["n_edges"]) == (8, 0)
    graphs = mtp2.learn_each(folder, by="session")
    assert graphs.labels == [0, 1]
    assert graphs[0].summary["subjects"] == graphs[1].summary["subjects"]


def test_a_file_with_other_columns_is_named(tmp_path):
    frames = [*FRAMES[:3], FRAMES[3].rename(columns={"b": "x"})]
    folder = write(tmp_path / "scans", [f"sub-{k}.tsv" for k in range(4)], frames)
    with pytest.raises(mtp2.InputError, match=r"'sub-3\.tsv' lacks 'b' and also has 'x'"):
        mtp2.learn(folder)
    with pytest.raises(mtp2.InputError, match="changes within subject 0"):
        mtp2.learn(FRAMES, traits="a")
    with pytest.raises(mtp2.InputError, match="traits needs subjects"):
        mtp2.learn(FRAMES[0], traits="a")
