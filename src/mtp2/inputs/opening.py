"""From what the user passed to `learn` to one table, with its subjects, traits and times."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, described, listing, warn
from ..samples.dates import dates_of
from ..tables import MissingCodeWarning, PriceWarning, answers_as_numbers
from ..tables.layout.vocabulary import is_identifier
from ..tables.participants import read_participants
from .choices import Choices
from .covariates import as_list, is_column, named_columns, one_label_a_row, plain_id, positions_of
from .stacks import RUN, SESSION, TABLE, Stack, stack_of, stacked
from .table import Dataset, is_path, read_file, recorded, table_of


@contextmanager
def _quiet_about_what_is_treated(choices: Choices) -> Iterator[None]:
    """The reader's warnings about what a treatment will mend, and report."""
    with warnings.catch_warnings():
        if choices.codes != "off":
            warnings.simplefilter("ignore", MissingCodeWarning)
        if choices.memory != "off":
            warnings.simplefilter("ignore", PriceWarning)
        yield


def opened(
    data: Any, weights: Any, choices: Choices, reading: dict[str, Any], by: Any = None
) -> tuple[Dataset, Choices]:
    """The table, and the choices with the columns of subjects and times that it turned out to have.

    The columns that the choices name, and `by`, stay in it even if they hold text. Other answers in
    words become numbers.
    """
    reading = reading | ({"matrix": True} if choices.covariance else {})
    people, traits = _participants(data, choices.participants), _table_of_traits(choices.traits)
    if traits is not None:
        choices = replace(choices, traits=list(traits))
        if choices.subject is not None or people is not None or stack_of(data, False):
            traits = _participants(None, traits)
            assert traits is not None
            people, traits = traits.combine_first(people if people is not None else traits), None
    wanted = [str(name) for name in (*as_list(choices.given), *as_list(choices.traits), by)]
    joined = [name for name in wanted if people is not None and name in people]
    joined += [] if traits is None else list(traits.columns)
    own = [name for name in named_columns(choices) if name not in joined]
    by = None if by is None or str(by) in joined else str(by)
    has_subjects = people is not None or choices.subject is not None
    is_whole = choices.covariance or (
        is_path(data) and reading.get("index_column") and not has_subjects
    )
    with _quiet_about_what_is_treated(choices):
        if stack := None if is_whole else stack_of(data, has_subjects):
            table, choices = _of_stack(stack, weights, choices, reading, people, [*own, by])
        else:
            ids = choices.subject if isinstance(choices.subject, str) else None
            seeks_times = bool(choices.lags) and choices.time is None
            table = table_of(data, weights, reading, own, by, ids=ids, seeks_times=seeks_times)
    frame = table.content
    if isinstance(frame, pd.DataFrame) and table.source and (found := frame.attrs.get("times")):
        choices = replace(choices, time=found)
    if isinstance(frame, pd.DataFrame) and not choices.covariance and not table.source:
        labels = {by: frame[by]} if by is not None and by in frame else {}
        table.content, notes = answers_as_numbers(
            frame.drop(columns=list(labels)) if labels else frame, settled=table.settled
        )
        table.content = table.content.assign(**labels) if labels else table.content
        table.note(*notes)
    if people is not None:
        _join(table, choices.subject, people[joined])
    if traits is not None:
        _join_by_row(table, traits)
    return table, choices


def _table_of_traits(traits: Any) -> pd.DataFrame | None:
    """None if they are names of columns."""
    if isinstance(traits, pd.Series | pd.DataFrame):
        return pd.DataFrame(traits).rename(columns=str)
    (first, *others) = as_list([traits] if is_path(traits) else traits) or [None]
    is_one_file = is_path(first) and not others and Path(first).is_file()
    return read_participants(first) if is_one_file else None


def _join_by_row(table: Dataset, traits: pd.DataFrame) -> None:
    """By the rows' labels or, where either has none, by their order."""
    content = table.content
    frame = pd.DataFrame(content.toarray() if hasattr(content, "toarray") else content)
    is_dated = dates_of(frame.index) is not None and dates_of(traits.index) is not None
    own, theirs = (
        dates_of(each.index) if is_dated else each.index.map(str) for each in (frame, traits)
    )
    assert own is not None
    assert theirs is not None
    has_labels = not any(isinstance(each.index, pd.RangeIndex) for each in (frame, traits))
    if has_labels and theirs.is_unique and own.isin(theirs).any():
        if len(absent := own[~own.isin(theirs)]):
            message = f"{len(absent):,} row(s) have no traits: {listing(absent.map(str))}."
            warn(message)
        traits = traits.set_axis(theirs).reindex(own)
    elif has_labels or len(traits) != len(frame):
        raise InputError(
            f"The traits are of {len(traits):,} rows like {listing(traits.index, 2)}, and the "
            f"data has {len(frame):,} like {listing(frame.index, 2)}. Label both alike, with each "
            "label once."
        )
    table.content = frame.assign(**{str(name): column.array for name, column in traits.items()})


def _participants(data: Any, given: Any) -> pd.DataFrame | None:
    """Indexed by the ids as text. A folder may hold its own."""
    if given is None and is_path(data) and (own := Path(data) / "participants.tsv").is_file():
        given = own
    if given is None:
        return None
    people = read_participants(given) if is_path(given) else given
    people = people.to_frame() if isinstance(people, pd.Series) else people
    if not isinstance(people, pd.DataFrame):
        raise InputError(f"participants is {described(given)}. Give a file or a DataFrame.")
    people = people.rename(columns=str)
    if isinstance(people.index, pd.RangeIndex):
        people = people.set_index(
            [name for name in people if is_identifier(str(name))][:1] or people.index
        )
    people = people.set_axis([str(plain_id(label)) for label in people.index])
    if not people.index.is_unique:
        twice = listing(people.index[people.index.duplicated()].unique())
        raise InputError(f"The participants have {twice} more than once. Give one row for each.")
    return people


def _of_stack(
    stack: Stack,
    weights: Any,
    choices: Choices,
    reading: dict[str, Any],
    people: pd.DataFrame | None,
    labels: list[Any],
) -> tuple[Dataset, Choices]:
    """The last of the `labels` is that of the groups."""
    are_files, ids = any(map(is_path, stack.tables)), choices.subject
    named = [name for name in labels if name not in (None, SESSION)]
    frame, subject = stacked(
        stack,
        ids,
        [] if people is None else list(people.index),
        lambda path: read_file(path, reading, named, None, ids if isinstance(ids, str) else None),
        SESSION in labels,
    )
    choices = replace(choices, subject=subject)
    if (runs := _runs(frame, [subject, *({labels[-1]} & {*frame})])).max() > 0:
        # Each run has its own means, and no lag joins two.
        choices.given = [*as_list(choices.given), RUN]
        if choices.time is None and dates_of(frame.index) is None:
            choices.time, frame["(row)"] = [RUN, "(row)"], np.arange(len(frame))
        frame[RUN] = (runs + 1).astype(str)
    frame = frame.drop(columns=TABLE)
    if not are_files:
        return table_of(frame, weights, reading, named_columns(choices), labels[-1]), choices
    with warnings.catch_warnings(action="ignore"):  # each file has had its own
        table = table_of(frame, weights, {})
    table.source = stack.source or "a list of files"
    table.reading = recorded(reading) | table.reading
    return table, choices


def _runs(frame: pd.DataFrame, keys: list[str]) -> pd.Series:
    """How many tables of the same subject and group come before each row's."""
    return frame.groupby(keys, dropna=False)[TABLE].rank("dense").astype(int) - 1


def _join(table: Dataset, subject: Any, people: pd.DataFrame) -> None:
    """Gives each row these columns of its subject."""
    if subject is None:
        raise InputError(
            "participants needs subjects. Name their column in subject (command: --subject)."
        )
    frame = pd.DataFrame(table.content)
    if not is_column(subject):
        labels = one_label_a_row(subject, len(frame), frame.index, "subject")
    elif subject in frame.index.names and subject not in frame:
        labels = frame.index.get_level_values(subject)
    else:
        labels = frame.iloc[:, positions_of([subject], list(map(str, frame)), "subject")[0]]
    codes, distinct = pd.factorize(np.asarray(labels, object))
    ids = pd.Index([str(plain_id(label)) for label in distinct])
    if len(absent := ids[~ids.isin(people.index)]) == len(ids):
        raise InputError(
            f"The participants name no subject. They are {listing(people.index, 3)}, and the data "
            f"has {listing(ids, 3)}. Use the same ids in both."
        )
    if len(absent):
        message = f"{len(absent):,} subject(s) are not among the participants: {listing(absent)}."
        warn(message)
    if len(idle := people.index.difference(ids)):
        table.note(f"{len(idle):,} of the participants have no rows: {listing(idle)}.")
    rows = people.reindex([*ids, None]).take(codes)
    table.content = frame.assign(**{str(name): column.array for name, column in rows.items()})
