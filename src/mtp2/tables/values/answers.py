"""Answers in words, and answers that carry their number, as numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.tables.model import Conventions, Floats, Texts, option
from mtp2.tables.values.cells import MISSING, is_date, parse_number
from mtp2.tables.values.scales import (
    NO_ANSWER,
    UNSURE,
    Scale,
    is_known,
    is_point,
    phrase,
    refusals,
    scales_with,
)

Levels = Sequence[str] | Sequence[Sequence[str]]
Orders = tuple[tuple[str, ...], ...]

MOST_LEVELS = 30
TRIED_CELLS = 200
# A point that this many answers would be expected to use, and none does, was not offered.
EXPECTED_ANSWERS = 8

_CARRIED = "the number that each carries"
_NUMBER = r"(?P<number>[-+]?\d{1,3})"
_LABEL = r"(?P<label>[^\W\d].*?)"
NUMBERED = (
    re.compile(rf"[(\[]?{_NUMBER}(?P<mark>\s*[-–—=:.)\]]\s*|\s+)\(?{_LABEL}\)?", re.DOTALL),
    re.compile(rf"{_LABEL}(?P<mark>\s*[(\[=:]\s*|\s+[-–—]\s+|\s+){_NUMBER}[)\]]?", re.DOTALL),
)


@dataclass
class Answers:
    """A column with few distinct cells. `numbers` has their values, once they are understood."""

    name: Hashable
    codes: np.ndarray
    counts: dict[str, int]
    gaps: set[str]
    numbers: dict[str, float] = field(default_factory=dict)
    key: str = ""  # the scale, as a note spells it
    is_asked_for: bool = False
    scale: dict[str, float] = field(default_factory=dict)  # with the answers that it lacks

    @property
    def levels(self) -> list[str]:
        return [cell for cell in self.counts if cell not in self.gaps]

    @property
    def declined(self) -> list[str]:
        return sorted(cell for cell in self.gaps - MISSING if cell not in self.numbers)

    def values(self) -> Floats:
        return np.array([self.numbers.get(cell, np.nan) for cell in self.counts])[self.codes]


def answers_as_numbers(
    frame: pd.DataFrame, levels: Levels | None = None, settled: Conventions | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The frame with its columns of answers as numbers, and sentences on what was done.

    The columns that `settled` has are numbered as it says, and the others are added to it.

    `levels` lists the words of a scale from lowest to highest, or is a list of such lists. An
    ordered categorical counts from 1 in its own order. Other columns are left alone.
    """
    found: dict[int, Answers] = {}
    known = (settled or {}).get("answers", {})
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            column = frame.iloc[:, at]
            cells = np.where(column.isna(), "", column.to_numpy(object))
            is_text = pd.api.types.infer_dtype(cells[:TRIED_CELLS]) in ("string", "mixed-integer")
            is_text = is_text or str(frame.columns[at]) in known
            if not is_text and not isinstance(dtype, pd.CategoricalDtype):
                continue
            cells = np.array([str(cell).strip() for cell in cells], object)
            order = order_of(dtype)
            if answers := tally(frame.columns[at], cells, missing_beside(order), order):
                found[at] = answers
    understand(list(found.values()), as_orders(levels), settled)
    found = {at: answers for at, answers in found.items() if answers.numbers or answers.scale}
    if settled is not None:
        record(found.values(), settled)
    if found:
        frame = frame.copy(deep=False)
        for at, answers in found.items():
            frame.isetitem(at, answers.values())
    return frame, describe(found.values())


def order_of(dtype: object) -> list[str] | None:
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        return [str(level).strip() for level in dtype.categories]
    return None


def missing_beside(order: Sequence[str] | None, asked: Iterable[str] = ()) -> frozenset[str]:
    """What means missing in a column. On a declared scale, a sign like "-" is a point."""
    signs = {level for level in order or () if level and not any(map(str.isalpha, level))}
    return MISSING.difference(signs).union(asked)


def as_orders(levels: Levels | None) -> Orders:
    if levels is None:
        return ()
    remedy = "a list of the answers from lowest to highest, or a list of such lists"
    if isinstance(levels, str | Mapping | set) or not isinstance(levels, Iterable):
        raise InputError(f"{option('levels')} must be {remedy}.")
    given = list(levels)
    is_nested = all(isinstance(item, Iterable) and not isinstance(item, str) for item in given)
    orders = tuple(
        tuple(str(word).strip() for word in order) for order in (given if is_nested else [given])
    )
    for order in orders:
        if len({word.casefold() for word in order}) < max(len(order), 2):
            raise InputError(f"{option('levels')} must be {remedy}, each once: {listing(order)}.")
    return orders


def tally(
    name: Hashable, cells: Texts, missing: Collection[str], order: Sequence[str] | None = None
) -> Answers | None:
    """The column's distinct cells, if they are few, or numbers beside a way to decline."""
    tried = set(cells[:: max(1, len(cells) // TRIED_CELLS)])
    is_varied = order is None and len(tried) > MOST_LEVELS
    if is_varied and sum(parse_number(cell, ".") is None for cell in tried) > 10:
        return None
    codes, distinct = pd.factorize(cells)
    counts = dict(zip(distinct, np.bincount(codes).tolist(), strict=True))
    declined = {
        cell for cell in counts if not cell[-1:].isdigit() and NO_ANSWER.fullmatch(phrase(cell))
    }
    if order is None:
        declined = {cell for cell in declined if not is_point(cell, list(counts))}
    else:
        declined &= {order[int(at)] for at in refusals(dict(enumerate(order)))}
    answers = Answers(name, codes, counts, declined | (counts.keys() & missing))
    if order is not None:
        points = [word for word in order if word not in answers.gaps or phrase(word) == "none"]
        _number(answers, {word: at for at, word in enumerate(points, 1)}, _spell_order(points))
    return answers


def understand(columns: list[Answers], orders: Orders, like: Conventions | None) -> None:
    """Fill in `numbers` as a first table had them, or else wherever an order that was given or a
    common scale fits."""
    known = (like or {}).get("answers", {})
    for column in columns:
        if str(column.name) in known:
            _number_as_before(column, known[str(column.name)])
    columns = [column for column in columns if str(column.name) not in known]
    for order in () if known else orders:
        _apply_order(columns, order)
    on_scales = []
    for column in columns:
        if not column.numbers and column.levels and not _read_numbered(column):
            on_scales.append(column)
    _read_scales([column for column in on_scales if len(column.levels) <= MOST_LEVELS])


def _number(column: Answers, numbers: Mapping[str, float], key: str) -> None:
    column.numbers = {cell: numbers[cell] for cell in column.counts if cell in numbers}
    column.key, column.scale = key, dict(numbers)


def record(columns: Iterable[Answers], settled: Conventions) -> None:
    for column in (column for column in columns if column.key and column.key != _CARRIED):
        numbers: dict[str, float | None] = dict.fromkeys(column.declined)
        settled.setdefault("answers", {})[str(column.name)] = numbers | column.scale


def _number_as_before(column: Answers, before: Mapping[str, float | None]) -> None:
    """A cell may also be the number itself, as in a table that was filled."""
    loosely = {phrase(word): number for word, number in before.items() if phrase(word)}
    numbers: dict[str, float] = {}
    for cell in column.counts:
        if cell in before or phrase(cell) in loosely:
            number = before[cell] if cell in before else loosely[phrase(cell)]
        elif cell in column.gaps or phrase(cell) in UNSURE:
            number = None
        elif (number := parse_number(cell, ".")) is None:
            points = [word for word, number in before.items() if number is not None]
            raise InputError(
                f"Column {column.name!r} has the answer {cell!r}, which the learned rows lack. "
                f"Their scale is {listing(points, 12)}. Correct it, or give its number in its "
                "place."
            )
        numbers |= {} if number is None else {cell: number}
    column.gaps = column.counts.keys() - numbers.keys()
    _number(column, numbers, "the number that each had in the learned rows")
    column.scale = {word: number for word, number in before.items() if number is not None}
    column.is_asked_for = True


def _spell_order(words: Iterable[str]) -> str:
    return ", ".join(f"{word!r} = {at}" for at, word in enumerate(words, 1))


def _apply_order(columns: list[Answers], order: tuple[str, ...]) -> None:
    points = {" ".join(word.casefold().split()): at for at, word in enumerate(order, 1)}
    nearest: tuple[int, Answers | None, list[str]] = (-1, None, [])
    is_used = False
    for column in columns:
        spelled = {cell: " ".join(cell.casefold().split()) for cell in column.counts}
        numbers = {cell: points[words] for cell, words in spelled.items() if words in points}
        unknown = [cell for cell in column.levels if cell not in numbers]
        if numbers and not unknown and not column.is_asked_for:
            _number(column, numbers, _spell_order(order))
            column.is_asked_for = is_used = True
        elif unknown and len(numbers) > nearest[0]:
            nearest = (len(numbers), column, unknown)
    if not is_used:
        _, closest, unknown = nearest
        hint = f" Column {closest.name!r} has {listing(unknown, 12)}." if closest else ""
        raise InputError(
            f"No column has only the answers of {option('levels')}, {listing(order)}.{hint} "
            "List every answer, from lowest to highest."
        )


def _read_numbered(column: Answers) -> bool:
    """Cells like "4 - Agree" and "Agree (4)", perhaps among plain numbers."""
    numbers: dict[str, float] = {}
    labels: dict[str, str] = {}
    is_marked = True
    for cell in column.levels:
        if (plain := parse_number(cell, ".")) is not None:
            numbers[cell] = plain
            continue
        match = next(filter(None, (pattern.fullmatch(cell) for pattern in NUMBERED)), None)
        if match is None or is_date(cell) or len(labels) > MOST_LEVELS:
            return False
        numbers[cell], labels[cell] = float(match["number"]), phrase(match["label"])
        is_marked = is_marked and bool(match["mark"].strip())
    if not labels:
        # Numbers, and a way to decline. A comma may be a decimal mark, so is left to the caller.
        if column.declined and not any("," in cell for cell in numbers):
            _number(column, numbers, "")
        return bool(column.numbers)
    pairs = {(numbers[cell], label) for cell, label in labels.items()}
    # "Site 1" and "Site 2" are names, and so is a list in which nothing repeats.
    is_one_to_one = len(pairs) == len(dict(pairs)) == len(set(labels.values()))
    repeats = len(column.codes) >= 2 * len(numbers) and len(numbers) <= MOST_LEVELS
    if not is_one_to_one or not (any(map(is_known, labels.values())) or (is_marked and repeats)):
        return False
    refused = refusals(dict(pairs), numbers.values())
    column.gaps |= {cell for cell in labels if numbers[cell] in refused}
    _number(column, {cell: numbers[cell] for cell in column.levels}, _CARRIED)
    return True


def _read_scales(columns: list[Answers]) -> None:
    """Columns on one scale are numbered together, for each may lack some of its points."""
    choices: list[tuple[Answers, list[Scale]]] = []
    for column in columns:
        phrases = {phrase(cell) for cell in column.levels}.difference(UNSURE)
        if phrases and phrases <= {"true", "false"}:
            truths = {cell: float(phrase(cell) == "true") for cell in column.levels}
            column.gaps |= {cell for cell in truths if phrase(cell) in UNSURE}
            _number(column, {cell: truths[cell] for cell in column.levels}, "false = 0, true = 1")
        elif phrases and (scales := scales_with(phrases)):
            choices.append((column, scales))
    votes = Counter(scale for _, scales in choices for scale in scales)
    sharing: dict[Scale, list[Answers]] = defaultdict(list)
    for column, scales in choices:
        sharing[max(scales, key=lambda scale: votes[scale])].append(column)
    for scale, group in sharing.items():
        _number_together(scale, group)


def _number_together(scale: Scale, group: list[Answers]) -> None:
    # "None" usually means missing, but is a point of some scales.
    cells = (cell for column in group for cell in column.counts if cell not in column.declined)
    phrases = {cell: phrase(cell) for cell in cells}
    ranks = {cell: scale.ranks[words] for cell, words in phrases.items() if words in scale.ranks}
    if scale.mirrored and 0 not in ranks.values():
        ranks |= {cell: 0 for cell, words in phrases.items() if words in UNSURE}
    if len(set(ranks.values())) < 2:
        return
    uses: Counter[float] = Counter()
    for column in group:
        for cell in column.counts.keys() & ranks.keys():
            uses[ranks[cell]] += column.counts[cell]
    spelling = {rank: cell for cell, rank in ranks.items()}
    for column in group:
        used = {ranks[cell] for cell in column.counts if cell in ranks}
        own, points = scale.points(used), scale.points(uses)
        skipped = sum(uses[rank] for rank in points if own[0] < rank < own[-1] and rank not in own)
        if skipped / uses.total() * len(column.codes) >= EXPECTED_ANSWERS:
            points = own
        column.gaps |= {cell for cell in column.counts if cell not in ranks}
        key = (f"{spelling[r]!r} = {at}" for at, r in enumerate(points, 1) if r in spelling)
        numbers = {cell: points.index(r) + 1 for cell, r in ranks.items() if r in points}
        _number(column, numbers, ", ".join(key))
        column.scale |= _unused_points(scale, points, set(ranks.values()))


def _unused_points(scale: Scale, points: list[float], used: set[float]) -> dict[str, float]:
    """The phrases that a later table may have, with their numbers beside these points."""
    found: dict[str, float] = {}
    for words, rank in scale.ranks.items():
        wider = scale.points({*points, rank})
        if rank not in used and wider[wider.index(points[0]) :][: len(points)] == points:
            found[words] = wider.index(rank) - wider.index(points[0]) + 1
    return found


def describe(columns: Collection[Answers]) -> list[str]:
    by_key = defaultdict(list)
    for column in columns:
        by_key[column.key].append(column.name)
    notes = [
        f"Read the answers in {listing(names)} as numbers: {key}."
        for key, names in by_key.items()
        if key
    ]
    if declining := [column for column in columns if column.declined]:
        words = sorted({cell for column in declining for cell in column.declined})
        count = sum(column.counts[cell] for column in declining for cell in column.declined)
        names = [column.name for column in declining]
        notes.append(f"Took {listing(words)} as missing: {count:,} in all, in {listing(names)}.")
    return notes
