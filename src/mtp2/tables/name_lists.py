"""Small files of names: the group of each variable, and pairs of variables."""

from collections.abc import Collection, Iterable

from mtp2.errors import InputError, warn
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Log, quoted
from mtp2.tables.sources import Source, open_content
from mtp2.tables.text.decoding import decode
from mtp2.tables.text.dialects import settle_separator
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import folded
from mtp2.tables.variables.selection import comparable, not_found

GROUP_HEADINGS = ("group", "groups", "sector", "industry", "class", "category", "community")
NAME_HEADINGS = (*vocabulary.IDENTIFIERS, *vocabulary.TICKERS, "node", "column", "")
PAIR_HEADINGS = (
    *NAME_HEADINGS,
    *("source", "target", "from", "to", "first", "second", "left", "right", "var", "col"),
    *("a", "b", "i", "j", "u", "v", "x", "y", "namea", "nameb", "nodea", "nodeb"),
)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")

Row = tuple[str, list[str]]


class _Known:
    """Finds a variable from its spelling in another file."""

    def __init__(self, names: Iterable[object]) -> None:
        self.names = dict.fromkeys(map(str, names))
        self._loose: dict[str, str | None] = {}
        for name in self.names:
            self._loose[comparable(name)] = None if comparable(name) in self._loose else name

    def find(self, written: str) -> str | None:
        is_guarded = written.startswith("'") and written[1:].startswith(FORMULA_STARTS)
        for name in (written, written[1:] if is_guarded else written):
            if name in self.names:
                return name
        return self._loose.get(comparable(written))


def read_groups(path: Source, known: Collection[str] | None = None) -> dict[str, str]:
    """Read lines of a name and its group from `path`, with or without a header.

    With `known`, the names of the variables, a first line that names none of them is the header
    and names get their known spelling. Names that are not known are returned too.
    """
    variables = _Known(() if known is None else known)
    rows = rows_of_text(path, "a name and its group", variables)
    first = rows[0][1]
    group_at = next((at for at in range(1, len(first)) if folded(first[at]) in GROUP_HEADINGS), 1)
    is_heading = folded(first[0]) in NAME_HEADINGS or folded(first[group_at]) in GROUP_HEADINGS
    if known is not None and variables.find(first[0]) is not None:
        is_heading = folded(first[0]) in NAME_HEADINGS and folded(first[group_at]) in GROUP_HEADINGS
    elif known is not None and not is_heading:
        is_heading = all(cells[1] != first[1] for _, cells in rows[1:])
    groups: dict[str, str] = {}
    for place, cells in rows[is_heading:]:
        at = group_at if is_heading else 1
        name, group = variables.find(cells[0]) or cells[0], cells[at] if at < len(cells) else ""
        if group and groups.setdefault(name, group) != group:
            raise InputError(
                f"{place} puts {name!r} in {group!r}, but it is in {groups[name]!r} already. "
                "Give each name one group."
            )
    if known is not None and not any(name in variables.names for name in groups):
        example = rows[-1][1][0]
        raise InputError(
            f"The file of groups names no variable. It has {example!r}, "
            f"{not_found(example, list(variables.names))}"
        )
    return groups


def read_pairs(path: Source, known: Collection[str]) -> list[tuple[str, str]]:
    """Read the first two cells of each line of `path`, but a header, as names among `known`."""
    variables = _Known(known)
    rows = rows_of_text(path, "two names", variables)
    first = rows[0][1][:2]
    is_heading = all(folded(cell).rstrip("0123456789") in PAIR_HEADINGS for cell in first)
    if not any(cell in variables.names for cell in first) and not all(map(variables.find, first)):
        is_heading = is_heading and not any(cell.isdigit() for cell in first)
        if not is_heading and len(rows) > 1 and not any(map(variables.find, first)):
            is_heading = True
            message = (
                f"{rows[0][0]} ({first[0]!r}, {first[1]!r}) names no variable: taken as a header."
            )
            warn(message)
    else:
        is_heading = first == ["source", "target"] and (
            len(rows[0][1]) > 2 or not all(map(variables.find, first))
        )
    pairs = []
    for place, cells in rows[is_heading:]:
        source, target = variables.find(cells[0]), variables.find(cells[1])
        if source is None or target is None:
            unknown = cells[0] if source is None else cells[1]
            raise InputError(
                f"{place} names {unknown!r}, {not_found(unknown, list(variables.names))}"
            )
        pairs.append((source, target))
    return pairs


def rows_of_text(path: Source, expected: str, variables: _Known | None = None) -> list[Row]:
    log, variables = Log(), variables or _Known(())
    with open_content(path, log) as content:
        if content.format in ("xlsx", "xls"):
            from mtp2.tables.formats.excel import read_sheets

            sheets = [sheet.lines for sheet in read_sheets(content) if len(sheet.lines)]
            lines = sheets[0] if sheets else Lines(b"\n", ",")
        elif content.format == "text":
            data, _ = decode(content, None, log)
            data, sep, _ = settle_separator(data, None, numeric=False)
            lines = Lines(data, sep)
        else:
            raise InputError(f"Give a CSV or Excel file with {expected} on each line.")
    rows: list[Row] = []
    for line in range(len(lines)):
        cells, place = lines.cells(line), lines.place(line).capitalize()
        is_variable = variables.find(cells[0]) is not None
        is_title = not rows and lines.filled(line) < 2
        if not is_variable and (lines.is_comment(line) or is_title):
            continue
        if len(cells) < 2:
            raise InputError(f"{place} should hold {expected}, not {quoted(lines.text(line))}.")
        rows.append((place, cells))
    if not rows:
        raise InputError(f"The file has no line with {expected}. Separate the two by a comma.")
    for warning in log.warnings:
        advice = str(warning).partition(" If names look wrong")[0]
        warn(f"{advice} If names look wrong, save it as UTF-8.")
    return rows
