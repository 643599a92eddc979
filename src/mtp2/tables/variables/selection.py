"""Names of variables: making them unique, and finding those that the user asks for."""

import difflib
import unicodedata
from collections.abc import Sequence

from mtp2.errors import InputError, listing
from mtp2.tables.model import Log, Options, option


def comparable(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def unique_names(names: list[str], log: Log) -> list[str]:
    """Repeats become "A (2)", "A (3)"; a variable without a name is called by its position."""
    taken = set(names)
    if len(taken) == len(names) and "" not in taken:
        return names
    copies: dict[str, int] = {}
    unique, changed = [], []
    for position, written in enumerate(names, 1):
        name = stem = written or f"variable {position}"
        while stem in copies if name == written else name in taken:
            copies[stem] = copies.get(stem, 1) + 1
            name = f"{stem} ({copies[stem]})"
        copies.setdefault(stem, 1)
        taken.add(name)
        unique.append(name)
        if name != written:
            changed.append(name)
    log.warn(
        f"Some names are repeated or empty. All variables were kept, these under new names: "
        f"{listing(changed)}. Leave any out with {option('exclude')}."
    )
    return unique


def locate(wanted: Sequence[str], names: Sequence[str], flag: str) -> list[int]:
    """Positions of names. Letter case may differ where only one name then matches."""
    exact = {name: at for at, name in reversed(list(enumerate(names)))}
    loose: dict[str, list[int]] = {}
    if not exact.keys() >= set(wanted):
        for at, name in enumerate(names):
            loose.setdefault(comparable(name), []).append(at)
    unknown = [n for n in wanted if n not in exact and len(loose.get(comparable(n), ())) != 1]
    if unknown:
        raise InputError(f"{flag} names {listing(unknown)}, {not_found(unknown[0], names)}")
    return [exact[name] if name in exact else loose[comparable(name)][0] for name in wanted]


def not_found(name: str, names: Sequence[str]) -> str:
    close = difflib.get_close_matches(name, names[:20_000], 3)
    hint = f"Did you mean {listing(close)}?" if close else f"The names are {listing(names)}."
    return f"which the table does not have. {hint}"


def select(names: list[str], others: list[str], options: Options, log: Log) -> list[int]:
    """Positions of the variables to keep. `others` name the columns that are no variables."""
    chosen = list(range(len(names)))
    if options.columns is not None:
        chosen = list(dict.fromkeys(locate(options.columns, names + others, option("columns"))))
        if labels := [others[at - len(names)] for at in chosen if at >= len(names)]:
            log.warn(f"{option('columns')} names {listing(labels)}: labels or text, not variables.")
        chosen = [at for at in chosen if at < len(names)]
    if options.exclude:
        present = set(
            map(comparable, names + others if options.like is not None else options.exclude)
        )
        unwanted = [name for name in options.exclude if comparable(name) in present]
        excluded = set(locate(unwanted, names + others, option("exclude")))
        chosen = [at for at in chosen if at not in excluded]
    if len(chosen) < len(names):
        left_out = [names[at] for at in sorted(set(range(len(names))).difference(chosen))]
        log.leave_out(f"Left out as asked: {listing(left_out)}.")
        log.assign(left_out, "left out", "as asked")
    if not chosen:
        raise InputError(
            f"No variable is left. Check {option('columns')} and {option('exclude')}."
            if names
            else f"The table has no numeric column, only {listing(others)}. Check "
            f"{option('sep')} and {option('decimal')}, or use --no-index-column "
            "(index_column=False) if a variable was taken for row labels."
        )
    return chosen
