"""Student's law on a Gaussian's shape: each row has a scale of its own, which its cells reveal."""

from typing import NamedTuple

import numpy as np
from scipy import special

from mtp2.gaussian.definite import Gaussian

_GAUSSIAN = 1e6  # degrees of freedom from which the tails make no difference
_GRIDS, _EM_STEPS = 5, 10  # which leave the freedom and the spread within a percent


class Completed(NamedTuple):
    """Variables are rows here."""

    Z: np.ndarray  # with each gap at its conditional mean
    distances: np.ndarray  # each row's squared Mahalanobis distance, on its known cells
    cells: np.ndarray
    gap_log_dets: np.ndarray
    variances: np.ndarray | None  # under the Gaussian: of each cell, given the other known ones
    pulled: np.ndarray  # the precision times Z
    is_known: np.ndarray


def completed(shape: Gaussian, Z: np.ndarray, in_full: bool) -> Completed:
    """Rows with one pattern of gaps share their work."""
    missing = np.isnan(Z)
    Z, log_dets = np.where(missing, 0.0, Z), np.zeros(Z.shape[1])
    pulled = shape.times(Z)
    variances = np.repeat(1 / shape.diagonal[:, None], Z.shape[1], axis=1) if in_full else None
    alike: dict[bytes, list[int]] = {}
    for t in np.flatnonzero(missing.any(axis=0)).tolist():
        alike.setdefault(np.packbits(missing[:, t]).tobytes(), []).append(t)
    for rows in map(np.array, alike.values()):
        gaps = np.flatnonzero(missing[:, rows[0]])
        found = shape.given_the_rest(gaps, pulled[np.ix_(gaps, rows)], in_full)
        Z[np.ix_(gaps, rows)], log_dets[rows] = found.means, found.log_det
        if variances is not None:
            own = 1 / np.maximum(shape.diagonal - found.lost, 1e-300)
            own[gaps] = found.variances
            variances[:, rows] = own[:, None]
    pulled = shape.times(Z) if alike else pulled
    distances = np.maximum(np.einsum("ij,ij->j", Z, pulled), 0.0)
    cells = len(Z) - missing.sum(axis=0)
    return Completed(Z, distances, cells, log_dets, variances, pulled, ~missing)


class Student(NamedTuple):
    freedom: float = _GAUSSIAN
    spread: float = 1.0  # its scatter matrix, in covariances of the Gaussian
    error_scale: float = 1.0  # makes 1.96 deviations hold 95% of the cells

    @staticmethod
    def fitted_to(rows: Completed) -> "Student":
        """By maximum likelihood on rows that the shape was not fitted to."""
        seen = (rows.cells > 0) & (rows.distances > 0)
        d, cells = rows.distances[seen], rows.cells[seen]
        if len(d) < 3:
            return Student()
        # Ever finer grids, since importing scipy.optimize would take longer than all of this.
        low, high, spread = 0.0, np.log(_GAUSSIAN), np.median(d / cells)
        for _ in range(_GRIDS):
            logs = np.linspace(low, high, 9)
            freedoms = 2 + np.exp(logs)[:, None]
            for _ in range(_EM_STEPS):
                weights = (freedoms + cells) / (freedoms * spread + d)
                spread = ((weights @ d) / (weights @ cells))[:, None]
            laws = [Student(*pair) for pair in np.c_[freedoms, spread].tolist()]
            best = int(np.argmax([law.log_density(d, cells).sum() for law in laws]))
            (low, high), law = logs[np.clip([best - 1, best + 1], 0, 8)], laws[best]
            spread = law.spread
        sizes = np.abs(np.divide(*law.errors(rows))[rows.is_known])
        return law._replace(error_scale=max(np.quantile(sizes, 0.95), 1e-6) / special.ndtri(0.975))

    def errors(self, rows: Completed) -> tuple[np.ndarray, np.ndarray]:
        """Each cell less what the other known ones predict, 0 at a gap, and that guess's deviation.

        A cell has no say in the scale that it is judged by.
        """
        assert rows.variances is not None
        errors = rows.pulled * rows.variances * rows.is_known
        others = np.maximum(rows.distances - errors * rows.pulled, 0.0)
        factor = self.variance_factor(others, rows.cells - rows.is_known, len(rows.Z))
        return errors, np.sqrt(rows.variances * factor)

    def variance_factor(self, distances: np.ndarray, count: np.ndarray, size: int) -> np.ndarray:
        """On the Gaussian's, where `count` of a row's `size` cells are at this squared distance."""
        scale = (self.freedom * self.spread + distances) / (self.freedom + count - 2)
        # Errors smaller than the Gaussian's were found on full rows. A cell with nothing known
        # beside it varies as its column does, so that narrowing fades with the cells known.
        usual = self.error_scale**2 * self.freedom * self.spread / (self.freedom - 2)
        return self.error_scale**2 * scale / min(usual, 1) ** (1 - count / max(size - 1, 1))

    def log_density(self, distances: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """But for half the log determinant of the Gaussian's precision."""
        scaled, half = self.freedom * self.spread, (self.freedom + cells) / 2
        constant = special.gammaln(half) - special.gammaln(self.freedom / 2)
        return constant - cells / 2 * np.log(np.pi * scaled) - half * np.log1p(distances / scaled)

    def tail_probability(self, distances: np.ndarray, cells: np.ndarray) -> np.ndarray:
        return special.fdtrc(cells, self.freedom, distances / self.spread / np.maximum(cells, 1))
