"""Limits on size, checked before the memory is spent."""

from mtp2.errors import InputError

MAX_BYTES = 4 * 2**30
MAX_CELLS = 500_000_000
MAX_SHEET_CELLS = 50_000_000
MAX_COLUMNS = 1_000_000
MAX_LINES = 50_000_000
MAX_LINES_WITHOUT_NUMBERS = 20_000
MAX_EXPANSION = 200
MAX_CELLS_PER_STORED = 10_000
MAX_FILES = 100_000
ALWAYS_UNPACKED_BYTES = 256 * 2**20


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"The file is too large: it has more than the limit of {limit:,} {what}. "
            "Save the part you need, or load it yourself and pass the array to the estimator."
        )


def require_shape(rows: int, columns: int) -> None:
    require_at_most(columns, MAX_COLUMNS, "columns")
    require_at_most(rows * columns, MAX_CELLS, "cells")


def require_sparse(rows: int, columns: int, stored: int) -> None:
    """Zeros take no memory, but a shape out of all proportion to the values is refused."""
    require_at_most(columns, MAX_COLUMNS, "columns")
    require_at_most(rows, MAX_LINES, "rows")
    require_at_most(stored, MAX_CELLS, "cells")
    if rows * columns > MAX_CELLS_PER_STORED * stored:
        require_shape(rows, columns)


def unpacked_bytes(packed: int) -> int:
    return min(MAX_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_EXPANSION * packed))


def require_modest_expansion(packed: int, unpacked: int) -> None:
    allowed = unpacked_bytes(packed)
    if unpacked > allowed:
        raise InputError(
            f"The file of {packed:,} bytes unpacks to more than the limit of {allowed:,} bytes. "
            "If you trust it, save it uncompressed and read that."
        )
