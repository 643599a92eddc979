"""Names short enough for a picture, and still distinct."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from os.path import commonprefix
from typing import Any

import numpy as np

from mtp2.graph.export import printable

_HEAD = 8  # characters that are kept of a shared beginning
_LEAST_ROOM = 16


def one_line(name: str) -> str:
    return " ".join(printable(name).split())


def short_names(names: Sequence[str], room: int = 28) -> list[str]:
    """Each is cut at its end. Where that would make two alike, what they share is cut instead.

    >>> short_names(["How much do you agree: item 1", "How much do you agree: item 2", "Age"], 20)
    ['How much…1', 'How much…2', 'Age']
    """
    plain = [one_line(name) for name in names]
    short = _shortened(set(plain), room)
    return [short[name] for name in plain]


def marked_names(names: Sequence[str], signs: Any) -> list[str]:
    """Short, and with (−) after those that were flipped."""
    flips = np.zeros(len(names), bool) if signs is None else signs < 0
    marked = zip(short_names(names), flips, strict=True)
    return [f"{name} (−)" if is_flipped else name for name, is_flipped in marked]


def _shortened(names: Iterable[str], room: int) -> dict[str, str]:
    families = defaultdict(list)
    for name in names:
        families[name[:_HEAD]].append(name)
    short: dict[str, str] = {}
    for family in families.values():
        cut = {name: name if len(name) <= room else name[: room - 1] + "…" for name in family}
        if len(set(cut.values())) < len(family):
            shared = commonprefix(family)  # noqa: RUF071 (these are no paths)
            start = _start_of_last_word(shared)
            end = next((k for k in range(_HEAD, start)[: _HEAD // 2] if shared[k] == " "), _HEAD)
            head = shared[:start] if start <= end + 1 else shared[:end] + "…"
            rests = _shortened((name[start:] for name in family), max(room - _HEAD, _LEAST_ROOM))
            cut = {name: head + rests[name[start:]] for name in family}
        short |= cut
    return short


def _start_of_last_word(shared: str) -> int:
    """So that "item 10" and "item 11" keep their whole numbers."""
    nearby = range(max(_HEAD, len(shared) - _HEAD), len(shared) + 1)
    return max((k for k in nearby if not shared[k - 1].isalnum()), default=nearby[0])
