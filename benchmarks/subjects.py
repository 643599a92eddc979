"""Studies of many subjects: tests with nothing to find, intervals, power and cost.

python -m benchmarks.subjects [random_labels traits between cost] [--quick]

The baseline is the same call with `population="off"`, whose units are the rows.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import mtp2
from mtp2.datasets import make_diary, make_grid

from .data import data_file
from .measure import heading, in_new_process, peak_gigabytes, row, run_parts, sized, timed

DRAWS = sized(20, 1)
_CLOCK = ["day", "prompt"]


def _studies(seed: int) -> Iterator[tuple[str, pd.DataFrame]]:
    for count in sized((8, 40), (8,)):
        diary = make_diary(count, sized(14, 3), random_state=seed)[0].drop(columns=_CLOCK)
        yield f"Simulated diaries, {count} subjects", diary
    if not sized(False, True) and (file := data_file("outside/netsim2.npz")):
        stored = np.load(file)
        yield "fMRI, NetSim 2, 50 subjects", pd.DataFrame(stored["X"]).assign(id=stored["subject"])


def random_labels() -> None:
    """The subjects are dealt into two groups at random."""
    heading("Study", "Groups differ at 0.05", "A change is listed", "By rows: differ", "Listed")
    found: dict[str, list[list[bool]]] = {}
    for seed in range(DRAWS):
        for title, table in _studies(seed):
            codes, ids = pd.factorize(table["id"])
            by, both = (np.random.default_rng(seed).permutation(len(ids)) % 2)[codes], []
            for switch in ("auto", "off"):
                graphs = mtp2.learn_each(table, by=by, subject="id", population=switch, share="off")
                both += [graphs.summary["difference_p_value"] < 0.05, len(graphs.changes()) > 0]
            found.setdefault(title, []).append(both)
    for title, draws in found.items():
        row(title, *(f"{count} of {DRAWS}" for count in np.sum(draws, axis=0)))


def traits() -> None:
    heading(
        "Subjects", "The edge that grows with age is found", "A random trait: an edge", "Overall"
    )
    for count in sized((20, 40, 80), (8,)):
        found, by_chance = 0, []
        for seed in range(DRAWS):
            diary, people = make_diary(count, sized(14, 3), random_state=seed)
            graph = mtp2.learn(diary.drop(columns=_CLOCK), subject="id")
            passed = graph.associations(people["age"]).query("q_value <= 0.05")
            found += ((passed["source"] == "worried") & (passed["target"] == "tense")).any()
            for values in np.random.default_rng(seed).lognormal(size=(10, count)):
                table = graph.associations(pd.Series(values, people.index))
                by_chance.append([(table["q_value"] <= 0.05).any(), table.attrs["p_value"] < 0.05])
        row(count, f"{found} of {DRAWS}", *(f"{rate:.1%}" for rate in np.mean(by_chance, axis=0)))


def between() -> None:
    """The means are unrelated, and the rows lie on a grid with four times their variance."""
    heading("Rows a subject", "Tables with an edge: `between()`", "`learn` on the means")
    for length in sized((3, 10, 50), (3,)):
        found = []
        for seed in range(DRAWS):
            tables = 2 * make_grid(9, 200 * length, random_state=seed)[0].reshape(200, length, 9)
            tables += np.random.default_rng([1, seed]).standard_normal((200, 1, 9))
            graphs = mtp2.learn(tables).between(), mtp2.learn(tables.mean(axis=1))
            found.append([graph.summary["n_edges"] > 0 for graph in graphs])
        row(length, *(f"{count} of {DRAWS}" for count in np.sum(found, axis=0)))


def _costs(count: int) -> tuple[float, float, float]:
    rng, size = np.random.default_rng(0), sized(100, 9)
    root = np.linalg.cholesky(np.linalg.inv(make_grid(size, 1, random_state=0)[1].toarray()))
    rows, who = rng.standard_normal((200 * count, size)) @ root.T, np.arange(200 * count) // 200
    mtp2.learn(rows[:2000], subject=who[:2000])
    plain = timed(lambda: mtp2.learn(rows))[0]
    rows += rng.standard_normal((count, size))[who]
    rows *= rng.lognormal(0, 0.3, (count, size))[who]
    return timed(lambda: mtp2.learn(rows, subject=who))[0], plain, peak_gigabytes()


def cost() -> None:
    heading("Subjects of 200 rows and 100 variables", "Seconds", "In plain runs", "Peak memory")
    for count in sized((250, 1000), (10,)):
        seconds, plain, peak = in_new_process(_costs, count)
        row(f"{count:,}", f"{seconds:.1f}", f"{seconds / plain:.1f}", f"{peak:.1f} GB")


if __name__ == "__main__":
    run_parts([random_labels, traits, between, cost])
