import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mtp2
from mtp2.graph import Graph, Graphs

AWKWARD_NAMES = [
    "007",
    "NA",
    "=1+1",
    "</script><script>window.injected = 1</script>",
    "<img src=x onerror='window.injected = 1'>",
    "'quoted",
    'a,"b";c',
    "two\nlines\r",
    "Zürich 東京 📈",
    "{{data}} $x^$ &amp;",
    "",
    " -1e5\x01",
]


def graph_from(upper, names=None, **fields):
    """A diagonally dominant M-matrix with the given weights above the diagonal."""
    upper = sparse.triu(sparse.csr_array(upper, dtype=float), 1)
    weights = sparse.csr_array(upper + upper.T)
    p = weights.shape[0]
    precision = sparse.diags_array(1 + weights.sum(axis=1)) - weights
    defaults = {"mean": np.arange(p) / 7, "std": np.full(p, np.nan), "summary": {}}
    return Graph(names or [f"v{k}" for k in range(p)], precision, **defaults | fields)


@pytest.fixture(scope="session")
def make_graph():
    return graph_from


@pytest.fixture(scope="session")
def make_grid():
    def grid(rows, columns):
        lines = [sparse.eye_array(size, k=1) for size in (columns, rows)]
        return graph_from(sparse.kronsum(*lines))

    return grid


@pytest.fixture(scope="session")
def make_sectors():
    def sectors(count=4, size=25):
        rng = np.random.default_rng(1)
        sector = np.arange(count * size) % count
        same = sector[:, None] == sector
        weights = np.where(same, 1, 0.2) * rng.uniform(0.2, 1, same.shape)
        weights *= rng.random(same.shape) < np.where(same, 0.4, 0.02)
        return graph_from(weights, groups=[f"sector {k}" for k in sector])

    return sectors


@pytest.fixture
def full_graph():
    """Every optional part, with awkward names: a chain of 11 nodes and an isolated one."""
    weights = np.diag([*(np.arange(10, 0, -1) / 3), 0], 1)
    i = np.array([*range(10), 0])
    j = np.array([*range(1, 11), 5])
    summary = {
        "n_samples": None,
        "alpha": 0.1,
        "criterion": "ebic",
        "kkt": 1e-3 / 3,
        "gap": np.inf,
        "tol": 1e-8,
        "converged": False,
        "status": "max_iter",
        "warnings": ["<b>look</b> here"],
        "notes": ["Infinity"],
        "source": "<i>prices</i>.csv",
        "nested": {"values": [1, -np.inf]},
    }
    history = {"iteration": [0, 1, 2], "seconds": [0, 0.1, 0.3]}
    history |= {"objective": [np.inf, np.nan, 1 / 3], "kkt": [np.nan, 0.1, 1e-3 / 3]}
    bootstrap = {"i": i, "j": j, "frequency": (i + 1) / 10}
    bootstrap |= {"weight_low": i / 7, "weight_high": j / 3}
    return graph_from(
        weights,
        AWKWARD_NAMES,
        summary=summary,
        groups=["=A"] * 5 + ["<b>NA</b>"] * 5 + [None, "_007"],
        history=pd.DataFrame(history),
        path=pd.DataFrame({"alpha": [1, 0.1, 0.01], "n_edges": [0, 10, 30], "score": [3, 1, None]}),
        bootstrap=pd.DataFrame(bootstrap),
    )


@pytest.fixture(scope="session")
def learned():
    """From `learn`: a chain under a factor, with heavy tails, gaps and a constant column."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(600, 24))
    for column in range(1, 24):
        rows[:, column] += 0.6 * rows[:, column - 1]
    rows += 1.2 * rng.normal(size=(600, 1))
    rows /= np.sqrt(rng.chisquare(4, size=(600, 1)))
    rows[:100, 3], rows[:, 23] = np.nan, 1.0
    with warnings.catch_warnings(action="ignore", category=mtp2.DataWarning):
        return mtp2.learn(pd.DataFrame(rows).add_prefix("v"))


@pytest.fixture
def tested_graph():
    """As from `learn`: two clusters of a Laplacian, a flipped node, and one that is set aside."""
    weights = np.diag([4.0, 3, 0, 2, 1, 0], 1)
    weights += weights.T
    tests = {"i": [0, 1, 3, 4], "j": [1, 2, 4, 5], "q_value": [1e-60, 0.002, 0.03, 1]}
    tests |= {"weight_low": [3, 2, 1, 0], "weight_high": [5, 4, 3, 2], "n_rows": [90, 80, 70, 60]}
    details = {"sign": [1, -1, 1, 1, 1, 1, 1], "factor_1": [0.8, 0.6, 0.6, -0.2, 0, 0, 0]}
    details["cluster"] = [0, 0, 0, 1, 1, 1, -1]
    summary = {"model": "laplacian", "n_clusters": 2, "fdr": 0.05, "set_aside": ["<b>g"]}
    summary |= {"converged": True, "status": "converged", "kkt": 1e-9, "treatments": []}
    return Graph(
        [*"abcdef", "<b>g"],
        np.diag(weights.sum(axis=1)) - weights,
        np.zeros(7),
        np.ones(7),
        summary,
        edge_tests=pd.DataFrame(tests),
        node_details=pd.DataFrame(details),
    )


@pytest.fixture
def bipartite():
    """Three hubs on one side, with their leaves in mixed order on the other."""
    weights = np.zeros((15, 15))
    weights[np.arange(12) % 3, np.arange(3, 15)] = 1
    details = pd.DataFrame({"side": [0] * 3 + [1] * 12})
    return graph_from(weights, summary={"sides": ["<b>hub", "leaf\x01"]}, node_details=details)


@pytest.fixture(scope="session")
def make_windows():
    def windows():
        """A chain that loses b-c in March, when e enters and a-d appears."""
        chain, later = np.diag([1, 2, 3], 1), np.diag([1, 0, 3, 1], 1)
        later[0, 3] = 2
        summary = {"converged": True, "status": "converged", "kkt": 1e-9, "n_samples": 60}
        graphs = [
            graph_from(
                weights,
                list("abcde"[: len(weights)]),
                groups=list("xxyyy"[: len(weights)]),
                summary=summary | {"warnings": [f"window {k}"]},
            )
            for k, weights in enumerate([chain, 1.5 * chain, later])
        ]
        differences = pd.DataFrame(
            {"first": 0, "second": 2, "source": list("aab"), "target": list("bdc")}
            | {"first_weight": [1, 0, 2], "second_weight": [1, 2, 0], "difference": [0, 2, -2]}
            | {"q_value": [0.9, 0.04, 0.001]}
        )
        skipped = [{"label": "<b>April</b>", "reason": "It has 2 rows."}]
        about = {"kind": "windows", "fdr": 0.05, "window": 60, "step": 30, "skipped": skipped}
        labels = pd.to_datetime(["2020-01-31", "2020-02-29", "2020-03-31"])
        return Graphs(graphs, labels, about | {"converged": True, "sharing": 0.5}, differences)

    return windows
