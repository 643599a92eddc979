"""A ready matrix that no data could have given, as after pairwise deletion or rounding."""

import numpy as np

from ...errors import InputError, warn
from ...graph.record import Treatment

_ROUNDING = 5e-10  # of an eigenvalue; the ridge of the tests is twice this
_MOST_CHANGE = 0.2  # of a correlation, which is more than pairwise deletion explains


def repair_of(R: np.ndarray, names: list[str], strict: bool) -> tuple[np.ndarray, Treatment] | None:
    """The correlations with their negative eigenvalues reflected. None if they have none.

    Setting those to zero would make exact relations among the variables, and raising all small ones
    would hide true duplicates and totals.
    """
    try:
        np.linalg.cholesky(R + _ROUNDING * np.eye(len(R)))
        return None
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(R)
    repaired = (vectors * np.abs(values)) @ vectors.T
    scale = R.diagonal() / np.sqrt(np.maximum(repaired.diagonal(), 1e-300))  # 0 for a constant
    repaired *= scale * scale[:, None]
    i, j = np.unravel_index(np.abs(repaired - R).argmax(), R.shape)
    change = float(abs(repaired[i, j] - R[i, j]))
    found = (
        f"The matrix is not positive semidefinite: its correlations have the eigenvalue "
        f"{values[0]:.2g}."
    )
    most = f"that of {names[i]!r} and {names[j]!r} from {R[i, j]:.3f} to {repaired[i, j]:.3f}"
    if strict or change > _MOST_CHANGE:
        remedy = "leave out --strict" if change <= _MOST_CHANGE else "check those entries"
        raise InputError(f"{found} A repair would change {most}. Give the rows, or {remedy}.")
    text = f"{found} Reflected its negative eigenvalues. The largest change was {most}."
    warn(f"{text} To avoid that, give the rows.")
    measurement = {"lowest_eigenvalue": float(values[0]), "largest_change": change}
    return (repaired + repaired.T) / 2, Treatment("strict", text, measurement)
