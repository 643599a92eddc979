"""What can be done without dense rows: for a ready matrix, and for large sparse samples."""

import numpy as np

from ...detectors.margins import COARSE, normal_scores, scores_alone
from ...errors import InputError, listing
from ...graph.record import Treatment
from ...inputs.choices import Choices
from ...linalg import Pattern
from ...linalg.memory import require_dense
from ...problem.arguments import symmetric, unit_scale
from ...problem.screening import PERFECT
from ...samples.cleaning import twins_in
from ...samples.moments import ReadyMatrix
from ...samples.rows import Samples, spans
from ...samples.sparse import SparseCorrelations
from . import totals
from .indefinite import repair_of
from .rounding import hermite_coefficients, rounding_in
from .treated import SetAside, Summarised, Treated


def treat_matrix(matrix: ReadyMatrix, held: list[int], choices: Choices) -> Treated:
    """The given variables are partialled out."""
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
    if repair := repair_of(R, matrix.labels(np.arange(matrix.size)), choices.strict):
        R, records = repair[0], [repair[1]]
    ties = R[np.ix_(nodes, given)]
    R = R[np.ix_(nodes, nodes)] - ties @ np.linalg.pinv(R[np.ix_(given, given)]) @ ties.T
    left = np.where(R.diagonal() > 1e-12, R.diagonal(), 0.0)
    if held:
        explained = 1 - float(np.median(left))
        text = (
            f"Held {listing(matrix.labels(given))} fixed: a median {explained:.0%} of the variance."
        )
        records.append(Treatment("given", text, {"explained": explained}))
    std = np.sqrt(matrix.values.diagonal()[nodes] * left)
    root = np.sqrt(np.where(left > 0, left, 1))
    assert matrix.n_samples is not None
    R, n = R / root / root[:, None], matrix.n_samples - len(given)
    active, twins = _distinct(R, std)
    found, fixed = totals.relations_of(R[np.ix_(active, active)], std[active], n)
    sought = found.items() if choices.seeks_totals else ()
    sums = {int(active[total]): active[parts].tolist() for total, parts in sought}
    active, level = np.setdiff1d(active, list(sums)), None
    if fixed and choices.level_option:
        level = fixed.level()
        records.append(fixed.record(choices.level_option))
    data = Summarised(R[np.ix_(active, active)], n, matrix.n_samples, np.zeros(len(active)), level)
    return Treated(data, active, np.full(len(std), np.nan), std, SetAside(twins, sums, []), records)


def treat_sparse(samples: Samples, margins: str) -> Treated:
    """Only the margins are treated: the other treatments would fill in the zeros."""
    require_dense(samples.size, 8, "Testing sparse samples", "Use fewer variables, or mtp2.fit.")
    source = SparseCorrelations(
        samples, "pearson", transform=None if margins == "off" else scores_alone
    )
    R = np.zeros((samples.size, samples.size))
    for span in spans(samples.size, samples.size):
        R[span, span.start :] = source.block(span.start, min(span.stop, samples.size))
    R += R.T
    np.fill_diagonal(R, 1.0)
    std, records = source.std * ~samples.constant, []
    active, twins = _distinct(R, std)
    R, noise, corrected = R[np.ix_(active, active)], np.zeros(len(active)), 0.0
    if margins != "off":
        share = samples.values.nnz / samples.n_rows / samples.size
        text = (
            f"The samples are sparse, with {share:.1%} of the cells stored. Used the normal scores "
            "of each column's ranks, and no treatment that would fill in the zeros."
        )
        records.append(Treatment("margins", text, {"stored_share": share}))
    if margins != "off" and 0 < len(active) < samples.n_rows:
        parts = (normal_scores(chunk) for _, chunk in samples.chunks())
        both = np.hstack([np.vstack([s.tie_loss, hermite_coefficients(s.Z)]) for s in parts])[
            :, active
        ]
        rounding = rounding_in(R, 1.0, both[1:], tie_loss := both[0] * (both[0] > COARSE))
        R, noise = rounding.taken_from(R), rounding.variances
        corrected = noise.sum() / max(tie_loss.sum(), 1e-300)

    def fourth_moments(pairs: Pattern) -> np.ndarray:
        return source.fourth_moments(Pattern(source.size, active[pairs.rows], active[pairs.cols]))

    data = Summarised(
        R, samples.effective_rows, samples.n_rows, noise, None, fourth_moments, corrected
    )
    return Treated(data, active, source.mean, std, SetAside(twins, {}, []), records)


def _distinct(R: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, dict[int, tuple[int, float]]]:
    """The variables that vary and repeat no earlier one, and the repeats."""
    is_perfect = np.triu(np.abs(R) >= PERFECT - 1e-12, 1) & (std > 0) & (std > 0)[:, None]
    twins = {j: (i, float(np.sign(R[i, j]))) for j, i in twins_in(*is_perfect.nonzero()).items()}
    return np.setdiff1d(np.flatnonzero(std), list(twins)), twins
