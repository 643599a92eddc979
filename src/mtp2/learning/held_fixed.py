"""Moving the columns to hold fixed to the end of a table, with their labels as numbers."""

import numbers
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..errors import InputError
from .inputs import Table


def as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    return [given] if isinstance(given, str | numbers.Integral) else list(given)


def positions_of(wanted: list[Any], names: list[str], what: str) -> list[int]:
    """By name or, for a whole number that names no column, by position."""
    place, found = {name: j for j, name in enumerate(names)}, []
    for entry in wanted:
        if str(entry) in place:
            found.append(place[str(entry)])
        elif isinstance(entry, numbers.Integral) and 0 <= int(entry) < len(names):
            found.append(int(entry))
        else:
            close = get_close_matches(str(entry), names, 1)
            remedy = f"Did you mean {close[0]!r}?" if close else "Give a column's name or number."
            raise InputError(f"{what} names {str(entry)[:60]!r}, which is not a column. {remedy}")
    return list(dict.fromkeys(found))


def move_given(table: Table, given: list[Any]) -> list[bool]:
    """Returns, for each column moved, whether it holds labels."""
    if not given:
        return []
    frame: Any = table.content
    if sp.issparse(frame):
        frame = pd.DataFrame(frame.toarray())
    elif not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(frame if np.ma.isMaskedArray(frame) else np.asarray(frame))
    moved = positions_of(given, [str(name) for name in frame.columns], "given")
    if len(moved) == frame.shape[1]:
        raise InputError("given names every column, so no variable is left. Name fewer.")
    frame = frame.iloc[:, np.r_[np.delete(np.arange(frame.shape[1]), moved), moved]].copy(
        deep=False
    )
    labelled = []
    for j in range(frame.shape[1] - len(moved), frame.shape[1]):
        column: Any = frame.take([j], axis=1).squeeze(axis=1)
        labelled.append(
            column.dtype.kind not in "biufmM" and column.infer_objects().dtype.kind not in "biuf"
        )
        if labelled[-1]:
            codes = pd.factorize(column)[0]
            frame.isetitem(j, np.where(codes < 0, np.nan, codes))
        elif column.dtype.kind in "mM":
            frame.isetitem(j, ((column - column.min()) / pd.Timedelta(days=1)).to_numpy())
    table.content = frame
    return labelled
