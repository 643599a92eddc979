"""The race against glassoFast, the quickest graphical lasso that we know. It runs in R.

python -m benchmarks.glassofast [--quick]
"""

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import mtp2

from .data import samples
from .measure import fastest, heading, row, run_parts, sized

#: The data, alpha, and whether ties may be negative. If not, the lasso has none either.
CASES = [
    ("sp500", 0.3, False),
    ("concepts", 0.5, False),
    ("sp500", 0.1, True),
    ("sp500", 0.02, True),
    ("concepts", 0.2, True),
    ("grid-1024", 0.1, True),
]
_SCRIPT = """
given <- commandArgs(TRUE); p <- as.integer(given[2])
S <- matrix(readBin(given[1], "double", p * p), p)
rho <- as.numeric(given[3]) * (1 - diag(p))
run <- function() system.time(fit <<- glassoFast::glassoFast(S, rho, as.numeric(given[4])))[[3]]
cat(min(replicate(as.integer(given[5]), run())))
writeBin(as.vector(fit$wi), given[1])
"""


def _glassofast(S: np.ndarray, alpha: float, threshold: float) -> tuple[float, np.ndarray]:
    """Its own seconds, without R's start, and its precision matrix."""
    with tempfile.TemporaryDirectory() as folder:
        S.tofile(file := Path(folder) / "matrix")
        (script := Path(folder) / "race.R").write_text(_SCRIPT)
        given = map(str, (script, file, len(S), alpha, threshold, sized(3, 1)))
        said = subprocess.run(["Rscript", *given], check=True, capture_output=True, text=True)
        return float(said.stdout), np.fromfile(file).reshape(S.shape)


def _residual(X: np.ndarray, S: np.ndarray, alpha: float) -> float:
    """Of the graphical lasso's optimality conditions."""
    G, prices = np.linalg.inv(X) - S, alpha * (1 - np.eye(len(S)))
    return np.where(X != 0, np.abs(G - prices * np.sign(X)), np.abs(G) - prices).max()


def race() -> None:
    probe = ["Rscript", "-e", "library(glassoFast)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        how = "put the bin folder of conda-forge's r-glassofast on the PATH"
        print(f"Skipping the race against glassoFast: {how}.", file=sys.stderr)
        return
    theirs = (f"{title}, {at}" for at in ("1e-8", "default") for title in ("Times faster", "KKT"))
    heading("Data", "alpha", "Negative edges", "mtp2, seconds", "KKT", *theirs)
    for name, alpha, is_signed in CASES:
        if (X := samples(name)) is None:
            continue
        S = np.corrcoef(X.T)
        solve = partial(mtp2.solve, S, alpha, negative_alpha=alpha if is_signed else None)
        ours, cells, seconds = solve().precision.toarray(), [], fastest(solve, 9)
        for threshold in (1e-8, 1e-4):
            slow, found = _glassofast(S, alpha, threshold)
            cells += [f"{slow / seconds:.1f}", f"{_residual(found, S, alpha):.0e}"]
        negative, kkt = int((np.triu(ours, 1) > 0).sum()), _residual(ours, S, alpha)
        row(name, alpha, f"{negative:,}", f"{seconds:.3f}", f"{kkt:.0e}", *cells)


if __name__ == "__main__":
    run_parts([race])
