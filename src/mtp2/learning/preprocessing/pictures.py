"""The curves that a report draws beside a treatment."""

from typing import Any

import numpy as np

_MOST_POINTS = 240


def picture(x_label: str, y_label: str, **curves: np.ndarray) -> dict[str, Any]:
    """Curves over the whole numbers from 1. A long one keeps the peak of each stretch."""
    length = len(next(iter(curves.values())))
    starts = np.unique(np.linspace(0, length, _MOST_POINTS, endpoint=False).astype(int))
    thinned = {name: np.fmax.reduceat(curve, starts) for name, curve in curves.items()}
    return {
        "x_label": x_label,
        "y_label": y_label,
        "x": (starts + 1).tolist(),
        "curves": {name: np.round(curve, 3).tolist() for name, curve in thinned.items()},
    }
