"""Forbidden and allowed pairs, however the caller spells them."""

import numbers
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError, described
from ..linalg import Pattern
from ..linalg.symmetric import pair_keys
from .labels import column_names, is_series, plain
from .screening import Names

_WANTED = "{} must be a boolean mask, or a list of pairs such as [(0, 1), (2, 5)]."


def forbidden_pairs(forbidden: Any, size: int, names: Names) -> Pattern:
    """From a mask, aligned by its labels if it has any, or from pairs of numbers or names.

    Either triangle of a mask names a pair. The diagonal is ignored.
    """
    return _pattern([] if forbidden is None else forbidden, "forbidden", size, names)


def allowed_pairs(allowed: Any, size: int, names: Names) -> Pattern | None:
    """As `forbidden_pairs`. None, which allows every pair, stays None."""
    return None if allowed is None else _pattern(allowed, "allowed", size, names)


def _pattern(given: Any, what: str, size: int, names: Names) -> Pattern:
    if isinstance(given, Pattern) and given.size == size:
        return given
    if is_series(given) and given.index.nlevels == 1:
        given = list(given)
    elif not hasattr(given, "columns") or _is_mask(given, names):
        framed, given = hasattr(given, "columns"), plain(given, what, names, size)
        given = given.astype(bool) if framed else given
        if sp.issparse(given) and np.isnan(given.tocsr().data).any():
            raise InputError(f"The {what} mask holds NaN. Make each entry true or false.")
    if not sp.issparse(given):
        given = np.asarray(given) if hasattr(given, "__array__") else _listed(given, what)
    if sp.issparse(given) or _is_mask(given, names):
        if given.shape != (size, size):
            raise InputError(
                f"The {what} mask has shape {given.shape}. It must be {size} × {size}."
            )
        first, second = given.nonzero()
    else:
        first, second = _positions(given, what, size, names).T
    keys = np.sort(pair_keys(size, first, second)[first != second])
    return Pattern.from_keys(size, keys[np.diff(keys, prepend=-1) != 0])


def _listed(given: Any, what: str) -> np.ndarray:
    try:
        rows = [list(pair) if not isinstance(pair, str) else None for pair in given]
        table = np.array(rows)
    except (TypeError, ValueError):
        raise InputError(_WANTED.format(what)) from None
    return np.array(rows, dtype=object) if table.dtype.kind == "U" else table


def _is_mask(table: Any, names: Names) -> bool:
    """Two columns of zeros and ones are pairs, unless they are booleans or bear the names."""
    values = np.asarray(table)
    if values.dtype.kind == "b":
        return True
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        return False
    if len(values) <= 2 and not (names and set(column_names(table) or ()) == set(names)):
        return False
    try:
        return bool(((values == 0) | (values == 1)).all())
    except TypeError:  # pandas's NA is neither equal nor unequal
        return False


def _positions(pairs: np.ndarray, what: str, size: int, names: Names) -> np.ndarray:
    if not pairs.size:
        return np.empty((0, 2), int)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(_WANTED.format(what))
    if names and all(name.lstrip("-").isdecimal() for name in names):
        pairs = pairs.astype(str)  # as in pandas, a number is a label where the labels are numbers
    if pairs.dtype.kind not in "iu":
        known = {name: position for position, name in enumerate(names or [])}
        entries = pairs.ravel().tolist()
        pairs = np.reshape([_position(entry, what, known) for entry in entries], (-1, 2))
    for outside in pairs[(pairs < 0) | (pairs >= size)][:1]:
        raise InputError(f"{what} names column {outside}. Use 0 to {size - 1}, or a name.")
    return pairs


def _position(entry: Any, what: str, known: dict[str, int]) -> int:
    if isinstance(entry, numbers.Integral):
        return int(entry)
    if str(entry) in known:
        return known[str(entry)]
    from difflib import get_close_matches

    close = get_close_matches(str(entry), known, 1)
    remedy = "Check its spelling." if known else "Pass a DataFrame, or use column numbers."
    raise InputError(
        f"{what} names {described(entry)}, which is not a column. "
        + (f"Did you mean {close[0]!r}?" if close else remedy)
    )
