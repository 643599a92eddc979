"""Dates in whatever type pandas, Arrow or Python hold them, as one kind of index."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..tables.model import Log, Options
from ..tables.values.cells import MISSING, is_date
from ..tables.values.dates import parse_dates

Dates = pd.DatetimeIndex | pd.PeriodIndex

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d($|[ T])")


def dates_of(labels: "pd.Index | pd.Series[Any]") -> Dates | None:
    """The dates in an index or a column, on their own clock. None if it holds anything else."""
    if isinstance(labels, pd.MultiIndex):
        levels = (dates_of(labels.get_level_values(k)) for k in range(labels.nlevels))
        return next((dates for dates in levels if dates is not None), None)
    if labels.dtype.kind not in "MOU":
        return None
    index = pd.Index(labels, tupleize_cols=False)
    if isinstance(index, Dates):
        return index
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind == "M":
        import pyarrow

        column = pyarrow.array(index.array).to_pandas(date_as_object=False)
        return pd.DatetimeIndex(column, name=index.name)
    cells, is_known = index.to_numpy(object), index.notna()
    first = cells[is_known][:1]
    kind = pd.api.types.infer_dtype(first)
    if kind == "period" and len({getattr(cell, "freq", None) for cell in cells[is_known]}) == 1:
        return pd.PeriodIndex(cells, name=index.name)
    if kind not in ("string", "date", "datetime", "datetime64"):
        return None
    dates = _from_text(np.where(is_known, cells, ""))
    return None if dates is None else dates.rename(index.name)


def _from_text(cells: np.ndarray) -> pd.DatetimeIndex | None:
    """Python's dates and times go through their text too: each may have a zone of its own."""
    if not _is_dated(next((str(cell) for cell in cells if str(cell) not in MISSING), "")):
        return None
    texts = np.array([str(cell).strip() for cell in cells], object)
    if not all(text in MISSING or _is_dated(text) for text in texts):
        return None
    # A warning is a guess between day and month, which only the reader of files may make.
    dates = parse_dates(texts, Options(), log := Log())
    return None if log.warnings else dates


def _is_dated(text: str) -> bool:
    return bool(_ISO_DAY.match(text)) or is_date(text.strip())
