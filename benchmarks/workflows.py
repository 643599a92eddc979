"""The whole wait: the command from its start, `learn`, choosing alpha, and the bootstrap.

python -m benchmarks.workflows [command real learn gaps alpha bootstrap] [--quick]
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mtp2
from mtp2.graph import save

from .data import data_file, samples, simulated_market
from .measure import fastest, heading, row, run_parts, sized, timed
from .reference import inversion_seconds

COLUMNS = ("Work", "p", "n", "Seconds", "Inversions")


def command() -> None:
    heading("Command, 200 stocks", "First run", "In imports", "Later runs", "In imports")
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder) / "returns.csv", Path(folder) / "graph"
        returns = pd.DataFrame(simulated_market(*sized((200, 750), (50, 100)))[0])
        returns.add_prefix("S").to_csv(file, index=False, float_format="%.5f")
        for name, *flags in (["fit", "--alpha", "auto"], ["learn"]):
            environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder) / name)}

            def seconds(*arguments: Any, env: dict[str, str] = environment) -> float:
                call = [sys.executable, *arguments]
                return timed(
                    lambda: subprocess.run(call, check=True, capture_output=True, env=env)
                )[0]

            ours = partial(seconds, "-m", "mtp2", name, file, *flags, "--out", out)
            imports = partial(seconds, "-c", "import pandas, scipy.linalg, numba")
            first = ours()
            later, unit = np.min([[ours(), imports()] for _ in range(sized(5, 1))], axis=0)
            cells = (cell for t in (first, later) for cell in (f"{t:.1f} s", f"{t / unit:.1f}"))
            row(f"`mtp2 {' '.join([name, *flags])}`", *cells)


def _measure(name: str, X: np.ndarray | None, work: Callable[..., Any], count: int = 1) -> None:
    if X is not None:
        n, p = X.shape
        seconds = fastest(partial(work, X), 3 if p < 1000 else 2) / count
        row(name, f"{p:,}", f"{n:,}", f"{seconds:.3g}", f"{seconds / inversion_seconds(p):.0f}")


def _stocks(p: int, n: int) -> np.ndarray:
    return simulated_market(*sized((p, n), (50, 100)))[0]


def _markets() -> dict[str, np.ndarray | None]:
    return {"stocks of 2003": samples("stocks_2003"), "simulated stocks": _stocks(450, 1250)}


def _with_few_gaps(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.where(rng.random(X.shape) < 0.005, np.nan, X)


def real() -> None:
    """Saving includes the model of the rows and the report."""
    genes, faces, rng = samples("leukemia"), samples("faces"), np.random.default_rng(0)
    tables = {"Stocks of 2003-2007": samples("stocks_2003"), "Word ratings": samples("concepts")}
    if genes is not None:
        tables |= {"Genes": genes, "Genes with 0.5% gaps": _with_few_gaps(genes, rng)}
    tables["Pixels of faces"] = None if faces is None else faces[:, :4000]
    heading("Table", "p", "n", "`learn`, seconds", "Saving, seconds", "Both, in inversions")
    for name, X in ((name, X) for name, X in tables.items() if X is not None):
        n, p = X.shape
        learning, saving = min((_learn_and_save(X) for _ in range(2)), key=sum)
        cost = (learning + saving) / inversion_seconds(p)
        row(name, f"{p:,}", f"{n:,}", f"{learning:.1f}", f"{saving:.1f}", f"{cost:.0f}")


def _learn_and_save(X: np.ndarray) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        learning, graph = timed(partial(mtp2.learn, X))
        return learning, timed(partial(save, graph, folder))[0]


def learn() -> None:
    heading(*COLUMNS)
    _measure("`learn`, S&P 500", samples("sp500"), mtp2.learn)
    _measure("`learn`, simulated stocks", _stocks(2000, 130), mtp2.learn)
    X, rng = _stocks(3000, 1000), np.random.default_rng(0)
    listed = (rng.random(X.shape[1]) < 0.4) * rng.uniform(0.1, 0.9, X.shape[1]) * len(X)
    X[np.arange(len(X))[:, None] < listed] = np.nan
    _measure("`learn`, simulated stocks, four in ten listed late", X, mtp2.learn)


def gaps() -> None:
    """A real table with 0.5% of its cells blanked, and a questionnaire with its own gaps."""
    tables, rng = {}, np.random.default_rng(0)
    for name in ("stocks_2003", "concepts", "leukemia"):
        if (X := samples(name)) is not None:
            tables[name] = _with_few_gaps(X, rng), X
    if file := data_file("bfi.csv.gz"):
        tables["questionnaire"] = (answers := mtp2.read_table(file)), answers.dropna()
    heading("`learn`", "Seconds with gaps", "Times as long as without")
    for name, both in tables.items():
        holed, whole = (fastest(partial(mtp2.learn, X), 5) for X in both)
        row(name, f"{holed:.2f}", f"{holed / whole:.1f}")


def alpha() -> None:
    heading(*COLUMNS)
    for name, X in _markets().items():
        for criterion, n_jobs in (("ebic", None), ("stars", -1)):
            model = mtp2.MTP2CovarianceCV(criterion=criterion, n_jobs=n_jobs)
            _measure(f"Alpha by `{criterion}`, {name}", X, model.fit)


def bootstrap() -> None:
    heading(*COLUMNS)
    count = sized(100, 2)
    for name, X in _markets().items():
        work = partial(mtp2.bootstrap, n_resamples=count, n_jobs=-1)
        _measure(f"One bootstrap resample on all cores, {name}", X, work, count)


if __name__ == "__main__":
    run_parts([command, real, learn, gaps, alpha, bootstrap])
