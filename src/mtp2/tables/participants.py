"""A table with a row for each subject, such as the participants.tsv of BIDS."""

import numpy as np
import pandas as pd

from mtp2.errors import InputError
from mtp2.tables.layout import vocabulary
from mtp2.tables.name_lists import rows_of_text
from mtp2.tables.sources import Source
from mtp2.tables.values.cells import MISSING

_GAPS = MISSING.difference(("None", "none", "NONE"))  # a usual name for a control group


def read_participants(path: Source) -> pd.DataFrame:
    """Indexed by the ids, as text: the first column that is named like one, or else the first."""
    (_, names), *rows = rows_of_text(path, "a subject and its traits")
    for place, cells in rows:
        if any(cells[len(names) :]):
            raise InputError(f"{place} of the participants has more cells than the header.")
    padded = [[*cells, *[""] * len(names)][: len(names)] for _, cells in rows]
    table = pd.DataFrame(padded, columns=names, dtype=object)
    at = next((k for k, name in enumerate(names) if vocabulary.is_identifier(name)), 0)
    columns = {name: _typed(table.iloc[:, k]) for k, name in enumerate(names) if k != at}
    return pd.DataFrame(columns, table.index).set_axis(pd.Index(table.iloc[:, at], name=names[at]))


def _typed(cells: pd.Series) -> pd.Series:
    cells = cells.where(~cells.isin(_GAPS), None)
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    return numbers if np.array_equal(numbers.isna(), cells.isna()) else cells
