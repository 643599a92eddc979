"""The typed record of how a result was made. docs/results.md says what each field means.

The summary, the terminal, the methods paragraph and the report are all written from it.
"""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

_NONE: Mapping[str, Any] = MappingProxyType({})
# One option may switch several treatments. A folder tells them apart by what they measured.
_KINDS = {
    "repeated_rows": "repeated rows",
    "level_columns": "differences",
    "inflation": "effective rows",
    "ridge": "ridge filter",
    "filtered_columns": "filter",
    "polychoric_share": "polychoric",
    "subject_low": "subject scales",
    "short_cells": "short series",
    "noise_share": "subject means",
    "row_sum_variance": "fixed total",
    "held": "regression",
    "traits": "traits",
}


class Treatment(NamedTuple):
    name: str  # also the option that switches it
    text: str
    measurement: dict[str, Any]
    picture: dict[str, Any] | None = None

    @property
    def kind(self) -> str:
        return next((kind for key, kind in _KINDS.items() if key in self.measurement), self.name)

    def as_json(self) -> dict[str, Any]:
        plain = {key: np.asarray(value).tolist() for key, value in self.measurement.items()}
        return {"name": self.name, "text": self.text, "measurement": plain}


class Record:
    """Of one graph or of many. Its attributes are the entries of a summary, which is what users
    see and folders hold: setting one sets the other. A default means that a step was not taken."""

    format_version: int = 0
    mtp2_version: str = ""
    source: str | None = None
    reading: Mapping[str, Any] = _NONE
    settled: Mapping[str, Any] = _NONE
    columns: Sequence[str] = ()
    time: Sequence[str] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    n_samples: int | None = None
    n_variables: int | None = None
    n_edges: int = 0
    model: str = ""
    modularity: float | None = None

    # The certificate
    objective: float = math.nan
    kkt: float | None = None
    gap: float | None = None
    converged: bool | None = None
    status: str = ""
    solver: Any = ""  # its name, unless it is a function that is raced
    tol: float | None = None
    n_iter: int = 0
    seconds: float = math.nan

    # From `fit`
    alpha: float | None = None
    negative_alpha: float | str | None = None
    penalty: str = ""
    criterion: str = ""
    ebic_gamma: float | None = None
    forbid_below: float | None = None
    refit: bool = False
    correlation: str = ""
    missing: str = ""
    n_allowed_pairs: int | None = None

    # From `learn`
    fdr: float = 0.0
    error_rate: str = ""
    negative: str = ""
    subject: str | None = None
    treatments: list[dict[str, Any]] | None = None
    pictures: Mapping[str, dict[str, Any]] = _NONE
    set_aside: Sequence[str] = ()
    n_factors: int = 0
    n_tested_pairs: int | None = None
    n_negative_ties: int | None = None
    effective_samples: float | None = None
    null_spread: float = 1.0
    mtp2_p_value: float | None = None
    detectable_partial_correlation: float | None = None
    sides: Sequence[str] = ()
    n_clusters: int | None = None
    n_connecting_edges: int | None = None
    warm_start: bool = False
    units: str = ""
    subjects: Sequence[Any] = ()
    traits: Mapping[str, list[Any]] = _NONE
    associations: Sequence[dict[str, Any]] = ()
    n_modules: int | None = None
    module_traits: Sequence[dict[str, Any]] = ()
    lags: int = 0
    n_lagged_edges: int = 0
    n_lagged_tests: int | None = None
    lagged_null_spread: float = 1.0

    # After resampling
    n_bootstrap: int = 0
    resampled: str = ""
    seed: int | None = None
    block: int | None = None
    strength_stability: float | None = None
    stability_coefficient: float | None = None
    case_dropping: Sequence[dict[str, float]] = ()

    # Of groups or windows
    kind: str = ""
    by: int | str | None = None
    window: int | str | None = None
    step: int | str | None = None
    sharing: bool = False
    skipped: Sequence[dict[str, Any]] = ()
    difference_p_value: float | None = None
    global_strengths: Sequence[float] = ()
    strength_p_value: float | None = None

    def __init__(self, summary: dict[str, Any] | None = None) -> None:
        self.__dict__ = {} if summary is None else summary

    @property
    def is_tested(self) -> bool:
        return bool(self.fdr)

    @property
    def is_laplacian(self) -> bool:
        return self.model == "laplacian"

    @property
    def is_signed(self) -> bool:
        return self.negative == "keep" or self.negative_alpha is not None

    @property
    def steps(self) -> list[Treatment]:
        done = self.treatments or ()
        return [Treatment(own["name"], own["text"], own.get("measurement", {})) for own in done]

    def did(self, *kinds: str) -> bool:
        return any(step.kind in kinds for step in self.steps)


def record_of(result: Any) -> Record:
    """Of a `Graph` or of `Graphs`."""
    return Record(result.summary)
