"""Tables with several fields for each variable: headers of several rows."""

from collections.abc import Sequence
from itertools import accumulate

from mtp2.errors import InputError, listing
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Grid, Log, Options, option
from mtp2.tables.values.cells import folded


def choose_field(fields: Sequence[str], wanted: str | None, log: Log) -> str:
    """The field asked for, else the adjusted close, else the close or price, else the only one."""
    fields = list(dict.fromkeys(fields))
    by_word = {folded(field): field for field in reversed(fields)}
    words = [folded(wanted)] if wanted is not None else vocabulary.PRICES
    found = [wanted] if wanted in fields else [by_word[w] for w in words if w in by_word]
    if not found and (wanted is not None or len(fields) != 1):
        problem = "Several fields" if wanted is None else f"There is no field {wanted!r}. Others"
        remedy = option("field", next(iter(fields), None))
        raise InputError(
            f"{problem} could be the values: {listing(fields)}. Choose, as in {remedy}."
        )
    field = str(found[0] if found else fields[0])
    if others := [other for other in fields if other != field]:
        log.leave_out(f"Used the field {field!r} and set aside {listing(others)}; see --field.")
        log.assign(others, "left out", "another field")
    return field


def column_names(grid: Grid, options: Options, log: Log) -> tuple[list[str], list[str] | None]:
    """Each column's name and, if the header has a row of fields, each column's field."""
    header = grid.header
    if len(header) < 2:
        return header[0] if header else list(map(str, range(grid.values.shape[1]))), None
    spread = [list(accumulate(level, or_left)) for level in header]
    known = {folded(options.field)} if options.field else set()
    known.update(vocabulary.FIELDS)
    for level in spread:
        words = {folded(name) for name in set(level[1:])}
        is_repeated = len(set(level[1:])) < len(level[1:])
        if words & known and (is_repeated or words <= known):
            # Bloomberg spells each field twice, as "Last Price" and as "PX_LAST".
            others = [row for row in spread if row is not level]
            naming = [row for row in others if not set(map(folded, row[1:])) <= known]
            names = _join(naming or others)
            for column in grid.words:
                names[column] = next((row[column] for row in header[::-1] if row[column]), "")
            return names, level
    for at, level in enumerate(header):
        if all(level[1:]) and len(set(level)) == len(level):
            unused = [name for other in header[:at] + header[at + 1 :] for name in other if name]
            log.leave_out(
                f"The header has {len(header)} rows. Names were taken from row {at + 1} of them; "
                f"set aside: {listing(dict.fromkeys(unused))}.",
                warn=True,
            )
            return level, None
    log.note(f"Joined the header's {len(header)} rows to name the columns.")
    return _join([*spread[:-1], header[-1]]), None


def or_left(left: str, name: str) -> str:
    """A merged cell leaves its name in the first of its columns only."""
    return name or left


def _join(levels: list[list[str]]) -> list[str]:
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*levels, strict=True)]
