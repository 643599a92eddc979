"""The record of one treatment."""

from typing import Any, NamedTuple

import numpy as np

from ...graph.summary import TreatmentRecord

_MOST_POINTS = 240


class Treatment(NamedTuple):
    name: str  # also the option that switches it
    text: str
    measurement: dict[str, Any]
    picture: dict[str, Any] | None = None

    def as_json(self) -> TreatmentRecord:
        plain = {key: np.asarray(value).tolist() for key, value in self.measurement.items()}
        return {"name": self.name, "text": self.text, "measurement": plain}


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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
