"""From a certificate to a status. `stiffness` is each X_ii W_ii: an M-matrix's diagonal."""

import math

import numpy as np

from ...problem.certificate import EPS, Certificate, rounding_floor

SETTLED = ("converged", "rounding_floor")  # the statuses that count as converged


def is_at_floor(stiffness: np.ndarray, certificate: Certificate, tol: float, floor: float) -> bool:
    """Whether rounding explains the residual, and the gap too."""
    objective, kkt, gap = certificate
    noise = 100 * EPS * (float(stiffness.sum()) + abs(objective))
    # The gap magnifies the floor by the largest entries, until it bounds nothing.
    magnified = 100 * EPS**2 * float(stiffness.max()) ** 3
    allowed = max(tol * max(1.0, abs(objective)), noise, magnified if magnified < 1 else math.inf)
    return kkt <= max(floor, tol) and gap <= allowed


def status_of(
    stiffness: np.ndarray, certificate: Certificate, tol: float, limit: str | None
) -> str:
    if certificate.holds(tol):
        return "converged"
    # Where many entries are as large as the largest, their rounding errors add up.
    summed = 3 * EPS * math.sqrt(float((stiffness**2).sum()))
    if is_at_floor(stiffness, certificate, tol, rounding_floor(stiffness) if limit else summed):
        return "rounding_floor"
    return limit or "stalled"


def is_closer(new: Certificate, old: Certificate) -> bool:
    return new.gap < old.gap / 2 or (new.gap <= 2 * old.gap and new.kkt < old.kkt)
