"""The reader's doubts about a table that is in memory already. Nothing is changed."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from mtp2.errors import listing
from mtp2.tables.values.calendar import split_dates
from mtp2.tables.values.clocks import slow_clock_warning
from mtp2.tables.variables.design import edge_columns, find_design, is_whole

TRIED_CELLS = 2_000_000


def doubts_about(table: Any, in_use: Sequence[Any]) -> Iterator[str]:
    """`in_use` are the names or positions of the columns that are not to be variables."""
    if not isinstance(table, pd.DataFrame) or not table.size:
        return
    dtypes = table.dtypes.tolist()
    if isinstance(dtypes[0], pd.SparseDtype):
        return
    if not (numeric := [at for at, dtype in enumerate(dtypes) if dtype.kind in "fiu"]):
        return
    rows = table.iloc[-max(500, TRIED_CELLS // len(dtypes)) :]
    values = rows.iloc[:, numeric].to_numpy(float, na_value=np.nan)
    names, used = [str(table.columns[at]) for at in numeric], set(map(str, in_use))
    is_free = [names[k] not in used and str(at) not in used for k, at in enumerate(numeric)]
    whole = {at: values[:, at] for at in edge_columns(len(names)) if is_whole(values[:, at])}
    design, split = find_design(whole, [], None), split_dates(whole)
    found = design.counters | design.subjects | set(split[1] if split else ())
    if len(found) < len(names) and (odd := [names[at] for at in sorted(found) if is_free[at]]):
        yield (
            f"Column {listing(odd)} seems to number the rows by time or by subject, but was taken "
            "as a variable. Drop it or, for repeated measures, name the subject with learn's "
            "subject=."
        )
    elif not found and table.index.is_unique:
        free = list(compress(names, is_free))
        yield from filter(None, [slow_clock_warning(values[:, is_free], free, is_file=False)])
