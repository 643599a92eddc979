"""When each row of a table was taken: as asked for, or else by its dates or its order."""

from typing import Any

import numpy as np
import pandas as pd

from ..samples.dates import dates_of
from ..samples.objects import without_dates
from ..samples.times import clock_of
from .choices import Choices
from .table import Dataset


def times_of(table: Dataset, choices: Choices, labels: dict[str, Any]) -> np.ndarray | None:
    """In whole steps, if lags or times were asked for. The subject is the table's last column."""
    if not (labels or choices.lags):
        return None
    content, n = table.content, np.shape(table.content)[0]
    if not labels and choices.time is None and isinstance(content, pd.DataFrame):
        dates = dates_of(without_dates(content, []).index)
        labels = {} if dates is None else {str(dates.name or "the dates"): dates}
    subjects = np.zeros(n) if choices.subject is None else content.iloc[:, -1].to_numpy(float)
    if not labels:
        return np.argsort(subjects, kind="stable").argsort().astype(float)
    clock = clock_of(labels, subjects)
    table.note(*clock.notes)
    return clock.steps
