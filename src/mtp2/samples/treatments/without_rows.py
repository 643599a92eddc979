"""What can be done without dense rows: for a ready matrix, and for large sparse samples."""

import numpy as np

from ...errors import InputError
from ...linalg.memory import require_dense
from ...problem.arguments import symmetric, unit_scale
from ...problem.screening import PERFECT
from ..moments import ReadyMatrix
from ..rows import Samples, spans
from ..sparse import SparseCorrelations
from .columns import Treated
from .margins import scores_alone
from .record import Treatment

_ROUNDED = 0.02  # how negative an eigenvalue may be, as in a table printed with two decimals


def treat_matrix(matrix: ReadyMatrix, held: list[int]) -> tuple[Treated, np.ndarray]:
    """With the correlations of the active variables. The given ones are partialled out."""
    varies, given = ~matrix.constant, np.array(held, int)
    part = matrix.columns(varies)
    scale = unit_scale(part.values, part.names)
    R = np.zeros((matrix.size, matrix.size))
    S = np.asarray(symmetric(part.values, scale, "The matrix", part.names, signed=True))
    R[np.ix_(varies, varies)] = S * scale * scale[:, None]
    if (largest := np.abs(R).max(initial=0)) > 1 + 1e-6:
        first, second = matrix.labels(np.array(divmod(np.abs(R).argmax(), matrix.size)))
        raise InputError(
            f"Columns {first!r} and {second!r} have a correlation of size {largest:.6g}. "
            "Check that the matrix is a covariance."
        )
    nodes, records = np.delete(np.arange(matrix.size), given), []
    ties = R[np.ix_(nodes, given)]
    R = R[np.ix_(nodes, nodes)] - ties @ np.linalg.pinv(R[np.ix_(given, given)]) @ ties.T
    left = np.where(R.diagonal() > 1e-12, R.diagonal(), 0.0)
    if held:
        explained, names = (
            1 - float(np.median(left)),
            ", ".join(map(repr, matrix.labels(given))),
        )
        text = f"Held {names} fixed: a median {explained:.0%} of the variance."
        records.append(Treatment("given", text, {"explained": explained}))
    std = np.sqrt(matrix.values.diagonal()[nodes] * left)
    root = np.sqrt(np.where(left > 0, left, 1.0))
    assert matrix.n_samples is not None
    n, mean = matrix.n_samples - len(given), np.full(len(std), np.nan)
    return _from_correlations(R / root / root[:, None], n, mean, std, records)


def treat_sparse(samples: Samples, margins: str) -> tuple[Treated, np.ndarray]:
    """Only the margins are treated: the other treatments would fill in the zeros."""
    require_dense(samples.size, 3, "Testing sparse samples", "Use fewer variables, or mtp2.fit.")
    scores = None if margins == "off" else scores_alone
    source = SparseCorrelations(samples, "pearson", transform=scores)
    R = np.zeros((samples.size, samples.size))
    for span in spans(samples.size, samples.size):
        R[span, span.start :] = source.block(span.start, min(span.stop, samples.size))
    R += R.T
    np.fill_diagonal(R, 1.0)
    share = samples.values.nnz / samples.n_rows / samples.size
    text = (
        f"The samples are sparse, with {share:.1%} of the cells stored. Used the normal scores of "
        "each column's ranks, and no treatment that would fill in the zeros."
    )
    records = [Treatment("margins", text, {"stored_share": share})] if scores else []
    std = source.std * ~samples.constant
    treated, R = _from_correlations(R, samples.effective_rows, source.mean, std, records)
    treated.sparse = source
    return treated, R


def _from_correlations(
    R: np.ndarray, n: float, mean: np.ndarray, std: np.ndarray, records: list[Treatment]
) -> tuple[Treated, np.ndarray]:
    later, earlier = np.nonzero(np.tril(np.abs(R) >= PERFECT - 1e-12, -1))
    pairs = zip(later[::-1].tolist(), earlier[::-1].tolist(), strict=True)
    twins = {j: (i, float(np.sign(R[i, j]))) for j, i in pairs if std[i] and std[j]}
    varies = std > 0
    varies[list(twins)] = False
    active, none = np.flatnonzero(varies), np.empty((0, 0))
    loss, twins = np.zeros(len(active)), dict(sorted(twins.items()))
    treated = Treated(none, np.empty(0), n, loss, False, active, mean, std, twins, records)
    return treated, np.ascontiguousarray(R[np.ix_(active, active)])
