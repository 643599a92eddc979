"""Tables with one value on each row, and keys that say of which sample and variable."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from mtp2.errors import InputError, counted, listing
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Grid, Log, Options, Positions, Table, Texts, option
from mtp2.tables.values.cells import folded
from mtp2.tables.values.clocks import common_times
from mtp2.tables.variables.design import joint_codes
from mtp2.tables.variables.row_labels import Labels, label_by
from mtp2.tables.variables.selection import locate

MOST_KEYS = 30


class Long(NamedTuple):
    """Each row's sample, the columns that name its variable, and those that may hold its value.

    `sampling` are the columns that tell samples apart, beside the row labels. `rivals` might hold
    the values too, but are not named so.
    """

    samples: Positions
    keys: list[int]
    fields: list[int]
    sampling: list[int]
    rivals: list[int]


def find_long(
    grid: Grid, names: list[str], labels: Labels, fields: list[int], options: Options, log: Log
) -> Long | None:
    """The rows' labels are changed if they turn out to describe the variables."""
    asked = locate(options.name_columns, names, option("name_columns"))
    sampling = locate(options.key_columns, names, option("key_columns"))
    is_asked = bool(asked or sampling)
    if options.matrix or options.transpose or not fields:
        return None
    if not is_asked and (labels.column is None or labels.set_aside <= {labels.column}):
        return None
    has_clock = isinstance(labels.index, pd.DatetimeIndex) and not labels.index.is_normalized
    if not (is_asked or has_clock) and labels.index.is_unique:
        return None
    others = sorted(labels.set_aside - {labels.groups, *labels.parts[1:]} - grid.annotations)
    codes = {at: grid.codes(at) for at in others[:MOST_KEYS]}
    codes = {at: own for at, own in codes.items() if 0 < own.max() < len(own) - 1}
    codes |= {at: grid.codes(at) for at in (*asked, *sampling)}
    named = asked or [
        at
        for at in codes
        if at in grid.words.keys() - sampling and vocabulary.NAMING.fullmatch(folded(names[at]))
    ]
    is_open = options.index_column is None and not labels.is_timed
    if is_open and (named or labels.index.nunique() == 1):
        _label_samples(grid, names, labels, codes, named, options, log)
    if labels.column is not None and labels.column not in asked:
        codes.pop(labels.column, None)
    named = [at for at in named if at in codes]
    samples = pd.factorize(labels.index, sort=labels.is_timed, use_na_sentinel=False)[0]
    sampling = [at for at in sampling if at != labels.column]
    if sampling:
        samples = joint_codes([samples, *(codes.pop(at) for at in sampling)])
    tickers = [at for at in codes if folded(names[at]) in vocabulary.TICKERS + vocabulary.ASSETS]
    rivals: list[int] = []
    if options.field is None and len(fields) <= MOST_KEYS:
        fields = _value_columns(grid, fields, codes, named, samples)
        by_word = {folded(names[at]): at for at in fields if named}
        if usual := [by_word[word] for word in vocabulary.VALUES if word in by_word][:1]:
            fields, rivals = usual, [at for at in fields if at not in usual]
    if asked and options.key_columns:
        return Long(samples, asked, fields, sampling, rivals)
    is_priced = options.prices and not labels.design.counters >= codes.keys()
    if tickers and labels.is_timed:
        is_priced |= any(folded(names[at]) in vocabulary.PRICES for at in fields)
    has_value = is_priced or options.field or is_asked or len(fields) == 1
    is_alone = len(fields) == 1 and not rivals and not is_asked and options.columns is None

    def distinct(keys: list[int]) -> int:
        return int(joint_codes([samples, *(codes[at] for at in keys)]).max()) + 1

    # Of keys that say the same, a known name is preferred, then text, then the leftmost.
    keys = sorted(codes, key=lambda at: (at not in named + tickers, at not in grid.words, at))
    if has_value and has_clock and distinct([]) > len(samples) / 2:
        for key in sorted(keys, key=lambda at: (at not in named + tickers, -codes[at].max())):
            is_name = key in grid.words or key in named + tickers
            if is_name and common_times(labels.index, codes[key]) is not None:
                return Long(samples, asked or [key], fields, sampling, rivals)
        texts = [at for at in keys if at in grid.words and codes[at].max() < len(samples) / 5]
        if texts and is_alone and distinct([]) > 0.9 * len(samples):
            log.warn(
                f"The table has one variable, {names[fields[0]]!r}. If {names[texts[0]]!r} names "
                "series, they are seldom stamped at the same time, and have no common interval. "
                f"Resample them, or use {option('name_columns', names[texts[0]])}."
            )
            return None
    if not is_asked and (labels.index.is_unique or not (has_value or named)):
        return None
    if labels.groups is not None and distinct(keys) <= 0.9 * len(samples):
        # The groups are one of the keys. If the labels are the only words, they name variables.
        if labels.is_timed or labels.column not in grid.words or grid.words.keys() & set(keys):
            samples = joint_codes([samples, grid.codes(labels.groups)])
        else:
            codes[labels.column], samples = samples, grid.codes(labels.groups)
            keys = [labels.column, *keys]
    most = distinct(keys)
    for key in keys[::-1]:
        if key not in asked and distinct(rest := [at for at in keys if at != key]) == most:
            keys = rest
    if not keys or (most <= 0.9 * len(samples) and keys[0] not in tickers + asked):
        by_hand = f"{option('key_columns')} and {option('name_columns')}"
        problem = "In long format, the keys must tell every row apart, but here they repeat."
        if is_asked:
            raise InputError(f"{problem} Name them all with {by_hand}.")
        if is_alone and (labels.is_timed or len(codes) == 1):
            log.warn(
                f"The table has one variable, {names[fields[0]]!r}. {problem} Add the missing key, "
                f"or name the keys with {by_hand}."
            )
        return None
    if not has_value:
        if keys[0] in named and options.columns is None:
            log.warn(
                f"Each row is one {names[keys[0]]!r} of one sample, but was taken as a sample, "
                f"with the variables {listing(names[at] for at in fields)}. For a variable for "
                f"each {names[keys[0]]!r}, choose its values, as in "
                f"{option('field', names[fields[0]])}."
            )
        return None
    naming = asked or _naming(grid, names, keys, codes, samples, named + tickers, options)
    is_known = is_asked or tickers or keys[0] in named
    if not is_known and joint_codes([codes[at] for at in naming]).max() >= len(samples) / 2:
        return None  # enough columns of words tell any rows apart
    if rest := [at for at in keys if at not in naming]:
        samples = joint_codes([samples, *(codes[at] for at in rest)])
    return Long(samples, sorted(naming), fields, sampling + rest, rivals)


def _label_samples(
    grid: Grid,
    names: list[str],
    labels: Labels,
    codes: dict[int, Positions],
    named: list[int],
    options: Options,
    log: Log,
) -> None:
    """Where the first column of text has the molecule or the batch, another has the samples."""
    variables = joint_codes([codes[at] for at in named])
    free = [at for at in codes if _is_value(codes[at], [variables])]
    if not free or (labels.column is not None and labels.index.is_unique):
        return
    best = max(free, key=lambda at: joint_codes([variables, codes[at]]).max())
    is_coarser = labels.column in free and not _is_value(codes[labels.column], [codes[best]])
    if labels.column not in free or (is_coarser and codes[best].max() > codes[labels.column].max()):
        label_by(labels, grid, names, best, options, log)


def _value_columns(
    grid: Grid, fields: list[int], codes: dict[int, Positions], named: list[int], samples: Positions
) -> list[int]:
    """Without those that describe a key, as a mass does a molecule, or two, as a plate's limit."""
    texts = [codes[at] for at in dict.fromkeys([*named, *codes]) if at in grid.words or at in named]
    if samples.max() < len(samples) / 2:
        pairs = (joint_codes(list(pair)) for pair in combinations(texts[:6], 2))
        texts += [pair for pair in pairs if pair.max() < len(pair) / 3] + [samples] * bool(named)
    return [at for at in fields if _is_value(grid.codes(at), texts)] or fields


def _naming(
    grid: Grid,
    names: list[str],
    keys: list[int],
    codes: dict[int, Positions],
    samples: Positions,
    known: list[int],
    options: Options,
) -> list[int]:
    """The keys that name variables. The others, such as visits and persons, tell samples apart.

    A key goes to the side that leaves far fewer cells empty, and otherwise by its name.
    """
    if options.key_columns:
        return keys
    words = [at for at in keys if at in grid.words or at in known]
    occasions = [
        at
        for at in words
        if at not in known
        and (folded(names[at]) in vocabulary.OCCASIONS or vocabulary.is_identifier(names[at]))
    ]
    naming = [at for at in words if at not in occasions][:1] or words[-1:] or keys[-1:]
    for key in (at for at in words if at not in naming):
        variables = joint_codes([codes[at] for at in naming])
        wider, longer = (
            (joint_codes([one, codes[key]]).max() + 1) / (one.max() + 1)
            for one in (variables, samples)
        )
        if 2 * wider <= longer or (wider < 2 * longer and key not in occasions):
            naming.append(key)
    return naming


def _is_value(codes: Positions, texts: list[Positions]) -> bool:
    """A column that is empty, constant, or the code number of a text holds no values."""
    finer = [text for text in texts if text.max() >= codes.max()]
    return codes.max() > 0 and all(joint_codes([codes, text]).max() > text.max() for text in finer)


def variable_names(grid: Grid, long: Long) -> tuple[Positions, list[str]]:
    """Each row's variable, and their names."""
    variables = joint_codes([grid.codes(at) for at in long.keys])
    first = np.unique(variables, return_index=True)[1]
    parts = zip(*(grid.text(at)[first] for at in long.keys), strict=True)
    return variables, [" ".join(filter(None, words)) for words in parts]


def pivot(grid: Grid, names: list[str], labels: Labels, long: Long, field: int, log: Log) -> Table:
    variables, distinct = variable_names(grid, long)
    samples, keys = long.samples, listing(names[at] for at in long.keys)
    index = labels.index[np.unique(samples, return_index=True)[1]]
    if labels.column in long.keys:
        index = pd.RangeIndex(len(index))
    if len(index) * len(distinct) > max(10**7, 100 * len(samples)):
        raise InputError(
            f"The values of {keys} share too few row labels to be set side by side. "
            f"Round times to a common grid, or choose the labels with {option('index_column')}."
        )
    given = grid.values[:, field]
    rows = np.full((len(index), len(distinct)), -1)
    rows[samples, variables] = np.arange(len(given))
    kept = rows[samples, variables]
    conflicts = (given != given[kept]) & ~(np.isnan(given) & np.isnan(given[kept]))
    if conflicts.any():
        row = int(np.argmax(conflicts))
        raise InputError(
            f"{distinct[variables[row]]!r} has two values for {labels.index[row]}, on "
            f"{grid.place(row)} and {grid.place(kept[row])}. Remove one, or name every column "
            f"that tells samples apart with {option('key_columns')}."
        )
    if repeats := len(given) - int(np.count_nonzero(rows >= 0)):
        log.leave_out(f"Set aside {counted(repeats, 'repeated row')}.", warn=True)
    log.note(
        f"The table is in long format: made one variable of {names[field]!r} for each {keys}; "
        "--key-columns, --name-columns and --field choose otherwise."
    )
    if long.rivals:
        log.warn(
            f"Took {names[field]!r} for the values of a long table, and set aside "
            f"{listing(names[at] for at in long.rivals)}. Confirm that with "
            f"{option('field', names[field])}, or name another."
        )
    log.assign([names[field]], "values", "the table is long")
    log.origin = f"the rows of one {keys}"
    return Table(
        np.where(rows >= 0, given[rows], np.nan),
        distinct,
        index,
        lambda row, column: grid.place(rows[row, column]),
        labels.is_timed,
        None if labels.groups is None else _shared_groups(grid, labels.groups, samples, names),
    )


def _shared_groups(grid: Grid, column: int, samples: Positions, names: list[str]) -> Texts:
    cells = grid.text(column)
    groups = np.empty(samples.max() + 1, object)
    groups[samples] = cells
    if (differs := groups[samples] != cells).any():
        raise InputError(
            f"Column {names[column]!r} differs between the rows of one sample, as on "
            f"{grid.place(int(differs.argmax()))}, so it cannot put the samples in groups."
        )
    return groups
