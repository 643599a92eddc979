"""Which columns of text are variables, because they hold answers."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from mtp2.errors import InputError, listing
from mtp2.tables.model import Grid, Log, Options, as_is, option
from mtp2.tables.values.answers import Answers, describe, missing_beside, record, tally, understand
from mtp2.tables.values.cells import is_date
from mtp2.tables.values.codes import MOST_SCALE_POINTS
from mtp2.tables.values.scales import AMBIGUOUS, is_known, phrase
from mtp2.tables.variables.selection import comparable

TRIED_ROWS = 200
TRIED_COLUMNS = 200


def read_answers(
    grid: Grid, names: list[str], labels: Collection[int | None], options: Options, log: Log
) -> list[Answers]:
    """Put the answers into the grid as numbers. Returns the columns whose words have no order."""
    if "words" in options.as_is or options.matrix or options.transpose:
        return []
    excluded = set(map(comparable, options.exclude))
    asked = set(map(comparable, options.columns or ()))
    found = {}
    for column, cells in grid.words.items():
        name = comparable(names[column])
        if column in labels or name in excluded or is_date(cells[grid.first_word[column]]):
            continue
        if options.columns is not None and name not in asked:
            continue
        if options.prices and not options.levels:
            continue
        order = grid.orders.get(column)
        missing = missing_beside(order, options.na_values)
        if answers := tally(names[column] or column + 1, cells, missing, order):
            found[column] = answers
    understand(list(found.values()), options.levels, options.like)
    read = {column: answers for column, answers in found.items() if answers.numbers}
    few = [c for c, a in read.items() if a.key and len(a.levels) <= 3 and not a.is_asked_for]
    few = [column for column in few if column not in grid.orders]
    if 0 < len(few) < 3 and not asked and _holds_measurements(grid, labels, len(read) - 1):
        log.note(
            f"Beside measurements, the words in {listing(names[column] for column in few)} were "
            f"taken to name groups; {option('levels')} with them in order reads them as numbers."
        )
        read = {column: answers for column, answers in read.items() if column not in few}
    record(read.values(), log.settled)
    for column, answers in read.items():
        grid.values[:, column] = answers.values()
        del grid.words[column]
        log.assign([answers.name], "variable", f"answers: {answers.key or 'numbers and refusals'}")
    for column in sorted(read.keys() & grid.orders.keys()):
        if doubtful := [w for w in read[column].declined if AMBIGUOUS.fullmatch(phrase(w))]:
            log.warn(
                f"Took {listing(doubtful)} as missing in {names[column]!r} and any column like it, "
                "although it is one of the ordered categories. If it is a point of the scale, use "
                f"{option('levels', grid.orders[column])}."
            )
            break
    if notes := describe(read.values()):
        switch = "" if options.levels else f" {as_is('words')} leaves words alone."
        log.notes += [*notes[:-1], notes[-1] + switch]
    understood = {cell for answers in read.values() if answers.key for cell in answers.levels}
    unordered = []
    for column, answers in found.items():
        if answers.numbers or not grid.is_textual(column):
            continue
        if len(understood.intersection(answers.levels)) > max(1, len(answers.levels) / 3):
            log.warn(
                f"Column {answers.name!r} was set aside: beside the answers of other columns, it "
                f"has {listing(cell for cell in answers.levels if cell not in understood)}. "
                f"Correct that, declare it missing with {option('na_values')}, or give the whole "
                f"scale with {option('levels')}."
            )
        elif 1 < len(answers.levels) <= min(MOST_SCALE_POINTS, len(answers.codes) - 1):
            unordered.append(answers)
    return unordered


def _holds_measurements(grid: Grid, labels: Collection[int | None], answers: int) -> bool:
    """Whether measurements outnumber the short scales, which include `answers` more."""
    columns = range(min(grid.values.shape[1], TRIED_COLUMNS))
    scales, measurements = answers, 0
    for column in set(columns).difference(grid.words, labels):
        cells = grid.values[:TRIED_ROWS, column]
        cells = cells[np.isfinite(cells)]
        is_scale = not (cells % 1).any() and np.abs(cells).max(initial=0) < MOST_SCALE_POINTS
        scales, measurements = scales + is_scale, measurements + (not is_scale)
    return measurements > scales


def report_unordered(unordered: list[Answers], has_variables: bool, log: Log) -> None:
    """Words that several columns share, or that are nearly a common scale, are likely answers."""
    sharing = defaultdict(list)
    widest = sorted(unordered, key=lambda answers: -len(answers.levels))[:50]
    for answers in unordered:
        own = set(answers.levels)
        leader = next((other for other in widest if own <= set(other.levels)), answers)
        sharing[tuple(leader.levels)].append(answers.name)
    for levels, names in sorted(sharing.items(), key=lambda item: -len(item[1])):
        known = sum(is_known(phrase(word)) for word in levels)
        is_likely = (
            len(names) > 2 or (len(names) == 2 < len(levels)) or 2 < known >= len(levels) - 2
        )
        if has_variables and not is_likely:
            continue
        problem = (
            f"The words in {listing(names)} are on no scale that is known: "
            f"{listing(sorted(levels), MOST_SCALE_POINTS)}."
        )
        remedy = f"give them from lowest to highest with {option('levels')}."
        if not has_variables:
            raise InputError(f"{problem} To read them as numbers, {remedy}")
        log.warn(f"{problem} They were set aside. If they are answers, {remedy}")
