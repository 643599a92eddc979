"""A sparse matrix from the three arrays in which R, MATLAB and AnnData all store one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mtp2.tables import limits


def compressed_matrix(
    values: np.ndarray,
    indices: np.ndarray,
    starts: np.ndarray,
    shape: Sequence[int],
    by_rows: bool = False,
) -> Any:
    """SciPy trusts the positions, and would write outside its memory for a damaged file."""
    import scipy.sparse as sp

    rows, columns = map(int, shape)
    limits.require_sparse(rows, columns, len(values))
    # Sorting them later needs arrays that can be written.
    indices, starts = (
        np.require(part, np.int32 if part.dtype == np.int32 else np.int64, "W")
        for part in (indices, starts)
    )
    # SciPy's own check passes over these if the last is 0.
    if (starts[1:] < starts[:-1]).any():
        raise ValueError("the positions of the sparse matrix are not in order")
    parts = values[: starts[-1]], indices[: starts[-1]], starts
    matrix = (sp.csr_array if by_rows else sp.csc_array)(parts, shape=(rows, columns))
    matrix.check_format(full_check=True)
    return matrix
