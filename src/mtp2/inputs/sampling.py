"""From a table to samples: the step that `fit` and `learn` share."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..samples.cleaning import Source
from ..samples.moments import ReadyMatrix
from ..samples.objects import numbers_of, oldest_first
from ..samples.rows import checked_samples
from ..samples.weights import checked_weights, effective_rows
from .lengths import faded, half_life_of
from .table import Dataset


def samples_of(
    table: Dataset,
    missing: str,
    matrix: bool,
    n_samples: int | None,
    half_life: Any = None,
    in_time: bool = False,
    has_subject: bool = False,
    times: np.ndarray | None = None,
) -> Source:
    """From a table to checked samples, or to the ready matrix that stands in for them.

    `in_time` puts dated rows in the order of their dates, which may repeat among subjects.
    The subject is the last column. Where `times` give the order, the rows are left as they stand.
    """
    if matrix:
        if table.weights is not None:
            raise InputError("Sample weights need the samples, not a ready matrix. Leave them out.")
        if half_life is not None:
            raise InputError("half_life needs the samples, not a ready matrix. Leave it out.")
        return ReadyMatrix.of(table.content, n_samples)
    numbers = numbers_of(table.content)
    weights = checked_weights(table.weights, numbers.values.shape[0], numbers.row_labels)
    if length := half_life_of(half_life):
        subjects = np.asarray(numbers.values[:, -1]) if has_subject else np.zeros(len(weights))
        weights = weights * faded(length, numbers.dates, subjects, times)
        worth = effective_rows(weights)
        unit = "" if isinstance(length, pd.Timedelta) else " rows"
        table.note(
            f"Halved the weight of a row every {half_life}{unit}: they are worth {worth:,.0f} rows."
        )
    if in_time and times is None:
        numbers, weights = oldest_first(numbers, weights, has_subject)
    samples = checked_samples(numbers, weights, missing, numbers.notes)
    table.note(*numbers.notes)
    return samples


def column_labels(data: Source) -> list[str]:
    return data.labels(np.arange(data.size))
