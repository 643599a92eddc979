"""Moving the given columns and the subject to the end of a table, with their labels as numbers."""

import numbers
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..errors import InputError, described
from ..samples.objects import without_dates
from ..samples.weights import by_row_label
from .choices import Choices
from .table import Dataset

_MOST_TIME_COLUMNS = 4  # a longer list is one of labels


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


def is_column(value: Any) -> bool:
    return isinstance(value, str | numbers.Integral)


def named_columns(choices: Choices) -> list[Any]:
    subject = [choices.subject] if is_column(choices.subject) else []
    return as_list(choices.given) + subject + time_columns(choices.time) + as_list(choices.traits)


def time_columns(time: Any) -> list[Any]:
    """Empty if it is no name, and no short list of them."""
    if isinstance(time, list | tuple) and len(time) <= _MOST_TIME_COLUMNS:
        return list(time)
    return [time] if is_column(time) and time is not False else []


def one_label_a_row(labels: Any, n: int, index: pd.Index | None, what: str) -> Any:
    if isinstance(labels, pd.DataFrame) and labels.shape[1] == 1:
        labels = labels.iloc[:, 0]
    if isinstance(labels, pd.Series):
        labels = by_row_label(labels, index, f"The labels in {what}")
    if np.shape(np.asarray(labels, dtype=object)) != (n,):
        raise InputError(
            f"{what} is {described(labels)}. Give a column's name, or one label for each of the "
            f"{n:,} rows."
        )
    return labels


class Moved(NamedTuple):
    is_labelled: list[bool]  # for each given column, whether it holds labels
    times: dict[str, Any]  # the columns of times that were asked for, by name
    subjects: Sequence[Any] = ()  # their labels, which the last column numbers
    traits: Mapping[
        str, list[Any]
    ] = {}  # each subject's value of those asked for, and of those given
    row_traits: Mapping[str, pd.Series] = {}  # each row's value of those asked for


def move_covariates(table: Dataset, choices: Choices) -> Moved:
    """The times are taken out of the table. A level of the index will do for a column."""
    given, subject, time = as_list(choices.given), choices.subject, choices.time
    if choices.traits is not None and subject is None and not choices.modules:
        raise InputError(
            "traits needs subjects or modules to test. Add subject or modules (command: "
            "--subject or --modules)."
        )
    if not given and subject is None and choices.traits is None and (time is None or time is False):
        return Moved([], {})
    frame: Any = table.content
    index = frame.index if isinstance(frame, pd.DataFrame) else None
    if sp.issparse(frame):
        frame = pd.DataFrame(frame.toarray())
    elif index is None:
        frame = pd.DataFrame(frame if np.ma.isMaskedArray(frame) else np.asarray(frame))
    for name in named_columns(choices):
        if name in frame.index.names and name not in frame.columns:
            frame = frame.assign(**{str(name): frame.index.get_level_values(name)})
    names = [str(name) for name in frame.columns]
    dates = {str(name) for name in frame.columns.difference(without_dates(frame, []).columns)}
    table.columns = [name for name in names if name not in dates or name in given]
    own = positions_of([subject], names, "subject") if is_column(subject) else []
    moved = [j for j in positions_of(given, names, "given") if j not in own]
    timed = positions_of(time_columns(time), names, "time")
    times = {names[j]: frame.iloc[:, j] for j in timed}
    if not (timed or time is None or time is False):
        times = {"time": one_label_a_row(time, len(frame), index, "time")}
    asked = positions_of(as_list(choices.traits), names, "traits")
    moved = [j for j in moved if j not in asked]
    if len({*moved, *own, *timed, *asked}) == len(names):
        raise InputError("given names every column, so no variable is left. Name fewer.")
    columns = [(frame.columns[j], frame.iloc[:, j]) for j in moved]
    is_labelled = [_holds_labels(column) for _, column in columns]
    columns = [(name, _as_numbers(column, _holds_labels(column))) for name, column in columns]
    subjects, traits = [], {}
    if subject is not None:
        labels = (
            frame.iloc[:, own[0]] if own else one_label_a_row(subject, len(frame), index, "subject")
        )
        codes, distinct = pd.factorize(pd.Series(labels).to_numpy(object))
        subjects = [plain_id(label) for label in distinct]
        name = frame.columns[own[0]] if own else "(subject)"
        columns.append((name, np.where(codes < 0, np.nan, codes)))
        for j in asked + moved:
            values = frame.iloc[codes >= 0, j].groupby(codes[codes >= 0])
            if not len(varying := np.flatnonzero(values.nunique() > 1)):
                traits[names[j]] = [None if pd.isna(v) else plain_id(v) for v in values.first()]
            elif j in asked:
                raise InputError(
                    f"The trait {names[j]!r} changes within subject {subjects[varying[0]]!r}. Give "
                    "one value for each subject, or compare its values by learn_each (command: "
                    "--by)."
                )
    table.content = frame.iloc[:, np.delete(np.arange(len(names)), moved + own + timed + asked)]
    table.content = table.content.copy(deep=False)
    for name, values in columns:
        table.content.insert(table.content.shape[1], name, values, allow_duplicates=True)
    return Moved(is_labelled, times, subjects, traits, {names[j]: frame.iloc[:, j] for j in asked})


def plain_id(label: Any) -> Any:
    """As a JSON value."""
    label = label.item() if isinstance(label, np.number | np.bool_) else label
    if isinstance(label, float) and label.is_integer():
        return int(label)
    return label if isinstance(label, int | float) else str(label)


def _holds_labels(column: pd.Series) -> bool:
    return column.dtype.kind not in "biufmM" and column.infer_objects().dtype.kind not in "biuf"


def _as_numbers(column: Any, is_labelled: bool) -> Any:
    if is_labelled:
        codes = pd.factorize(column)[0]
        return np.where(codes < 0, np.nan, codes)
    if column.dtype.kind in "mM":
        return ((column - column.min()) / pd.Timedelta(days=1)).to_numpy()
    return column.array
