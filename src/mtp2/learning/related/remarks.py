"""The warnings of many parts: caught where they arise, and given once for each kind."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ...caught import catching
from ...errors import warn
from ...solving import warn_not_converged

_MOST_NAMED = 4


class Remark(NamedTuple):
    kind: str  # the name of the warning's class
    text: str


@contextmanager
def caught() -> Iterator[list[Remark]]:
    """The list of the warnings that this thread raises inside."""
    remarks: list[Remark] = []
    with catching(lambda warning: remarks.append(Remark(type(warning).__name__, str(warning)))):
        yield remarks


def gathered(named: Iterable[tuple[str, Remark]], noun: str) -> list[Remark]:
    """Remarks that differ only in their names and numbers become one, which names the parts."""
    alike: dict[tuple[str, str], dict[str, str]] = {}
    for name, (kind, text) in named:
        form = re.sub(r"'[^']*'|\d[\d.,e+-]*|, | and | more", "", text)
        alike.setdefault((kind, form), {}).setdefault(name, text)
    remarks = []
    for (kind, _), texts in alike.items():
        (first, text), names = next(iter(texts.items())), list(texts)
        where = f"{noun} {first}" if len(names) == 1 else f"{noun}s {some_of(names)}"
        example = f", as in {first}" if len(set(texts.values())) > 1 else ""
        remarks.append(Remark(kind, f"In {where}{example}: {text}"))
    return remarks


def some_of(names: list[str]) -> str:
    rest = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + rest


def give(remark: Remark) -> None:
    if remark.kind == "ConvergenceWarning":
        warn_not_converged(remark.text)
    else:
        warn(remark.text)
