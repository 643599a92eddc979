"""The ways to colour the nodes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

_HUES = (
    "#3b76c4 #f08a24 #2fa36b #d9474f #8a63c9 #22b0c4 #d9b310 #e377b8 #8c6245 #86b832 "
    "#27427d #a3286b #16706e #f2a58e #94b8ee #6f7318 #c4a5e8 #b5500f #86d6b0 #5b2f86"
)
PALETTE = _HUES.split()
INK, MUTED, GREY = "#1c2430", "#66707e", "#a9b1bc"
SMALLER = "#6b7480"

_LOADING_CUTS = (-0.5, -0.3, -0.1, 0.1, 0.3, 0.5, 0.7)
_LOADING_COLOURS = "#b5500f #f08a24 #f7c795 #c9ced6 #a9c8f0 #689de0 #2f66b3 #1b3566"


class Colouring(NamedTuple):
    category: np.ndarray  # For each node, a position in the two lists.
    labels: list[str]
    colours: list[str]


def by_name(nodes: Mapping[str, np.ndarray]) -> Colouring | None:
    """By the first there is of these columns of the node table: cluster, module, group and side."""
    for column in ("cluster", "module"):
        if column in nodes:
            return by_number(nodes[column], column)
    for column in ("group", "side"):
        if any(nodes.get(column, ())):
            return by_group(nodes[column].tolist())
    return None


def by_group(groups: Sequence[str | None], rest: str = "No group") -> Colouring:
    """Largest group first."""
    labels = [group for group, _ in Counter(filter(None, groups)).most_common()]
    position: dict[str | None, int] = {label: k for k, label in enumerate(labels)}
    category = np.array([position.get(group, len(labels)) for group in groups], dtype=int)
    return _with_rest(category, labels, rest, [*PALETTE, *map(_darker, PALETTE)])


def _darker(colour: str) -> str:
    return "#" + bytes(6 * channel // 10 for channel in bytes.fromhex(colour[1:])).hex()


def by_community(community: np.ndarray, noun: str = "Community") -> Colouring:
    """Numbered as in the table of nodes. Nodes that are alone, or have -1, share one grey."""
    found, sizes = np.unique(community[community >= 0], return_counts=True)
    shared = found[sizes > 1]
    category = np.where(np.isin(community, shared), np.searchsorted(shared, community), len(shared))
    return _with_rest(category, [f"{noun} {k}" for k in shared], "On its own")


def by_number(part: np.ndarray, noun: str) -> Colouring:
    """Numbered as in the table of nodes, where -1 is none."""
    count = int(part.max(initial=-1)) + 1
    labels = [f"{noun.title()} {k}" for k in range(count)]
    return _with_rest(np.where(part < 0, count, part).astype(int), labels, f"No {noun}")


def by_sign(sign: np.ndarray) -> Colouring:
    return Colouring((sign < 0).astype(int), ["As given", "Flipped"], [GREY, PALETTE[3]])


def by_loading(loading: np.ndarray) -> Colouring:
    """The same bands for every factor, highest first."""
    bounds = [-1, *_LOADING_CUTS, 1]
    bands, category = np.unique(-np.digitize(loading, _LOADING_CUTS), return_inverse=True)
    labels = [f"{bounds[k]:g} to {bounds[k + 1]:g}".replace("-", "−") for k in -bands]
    return Colouring(category, labels, [_LOADING_COLOURS.split()[k] for k in -bands])


def _with_rest(
    category: np.ndarray, labels: list[str], rest: str, palette: list[str] = PALETTE
) -> Colouring:
    """No colour means two things: the parts beyond the palette share one."""
    colours = [*palette, *[SMALLER] * len(labels)][: len(labels)]
    if np.any(category == len(labels)):
        return Colouring(category, [*labels, rest], [*colours, GREY])
    return Colouring(category, labels, colours)
