"""The Matplotlib picture of the lagged edges."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import offset_copy

from mtp2.graph.drawing.colours import MUTED, PALETTE
from mtp2.graph.lagged import Arrows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_ARROWS = 1500
_RING: dict[str, Any] = {"marker": "o", "linestyle": "", "markerfacecolor": "none", "color": MUTED}
_SIGNS: dict[str, Any] = {"Positive": (PALETTE[0], "-"), "Negative": ("#c2410c", "--")}
_MOST_RINGS = 100  # nodes, among which own lags are drawn


def draw_arrows(
    ax: Axes, arrows: Arrows, points: np.ndarray, marker_size: float
) -> list[tuple[str, Line2D]]:
    """Between positions in `points`. Returns their key. A longer lag bends further."""
    is_own, key = arrows.i == arrows.j, []
    cross = arrows.take(np.flatnonzero(~is_own)[:MOST_ARROWS][::-1])
    largest, scale = np.abs(cross.coefficient).max(initial=1e-9), np.clip(marker_size / 8, 0.4, 1.2)
    for i, j, lag, value in zip(*cross, strict=True):
        colour, line = _SIGNS["Positive" if value > 0 else "Negative"]
        strength = abs(value) / largest
        arrow = FancyArrowPatch(
            points[i],
            points[j],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={0.06 + 0.06 * min(lag, 5)}",
            mutation_scale=(7 + 5 * strength) * scale,
            shrinkA=marker_size / 2,
            shrinkB=marker_size / 2 + 0.5,
            color=colour,
            linestyle=line,
            linewidth=(0.4 + 1.2 * strength) * scale,
            alpha=0.35 + 0.55 * strength,
        )
        ax.add_artist(arrow)
    for (text, (colour, line)), sign in zip(_SIGNS.items(), (1, -1), strict=True):
        if (np.sign(cross.coefficient) == sign).any():
            key.append(
                (f"{text} lagged edge", Line2D([], [], linestyle=line, color=colour, lw=1.2))
            )
    if is_own.any() and len(points) <= _MOST_RINGS:
        (x, y), figure = points[np.unique(arrows.i[is_own])].T, cast("Figure", ax.figure)
        beside = offset_copy(ax.transData, figure, -marker_size / 2, -marker_size / 2, "points")
        size = 0.8 * marker_size
        ax.add_artist(Line2D(x, y, markersize=size, transform=beside, zorder=1, **_RING))
        key.append(("Follows its own past", Line2D([], [], **_RING)))
    return key
