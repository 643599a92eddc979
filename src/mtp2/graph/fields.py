"""What a `Graph` holds. Its docstring describes each field."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from mtp2.errors import InputError
from mtp2.graph.covariance import CovarianceModel, Deferred


@dataclass(eq=False, repr=False)
class GraphFields:
    names: list[str]
    precision: sparse.csr_array
    mean: np.ndarray
    std: np.ndarray
    summary: dict[str, Any]
    groups: list[str | None] | None = None
    history: pd.DataFrame | None = None
    path: pd.DataFrame | None = None
    bootstrap: pd.DataFrame | None = None
    edge_tests: pd.DataFrame | None = None
    node_details: pd.DataFrame | None = None
    covariance_model: CovarianceModel | Deferred[CovarianceModel] | None = None
    pair_tests: pd.DataFrame | None = None
    lagged_tests: pd.DataFrame | None = None
    subject_estimates: pd.DataFrame | None = None
    between_graph: Self | Callable[[], Self] | None = None
    correlation_roots: np.ndarray | Callable[[], np.ndarray] | None = None
    row_scores: pd.DataFrame | None = None
    resamples: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        self.names = [str(name) for name in self.names]
        self.precision = sparse.csr_array(self.precision, dtype=np.float64)
        self.mean = np.asarray(self.mean, dtype=np.float64)
        self.std = np.asarray(self.std, dtype=np.float64)
        p = len(self.names)
        shapes: dict[str, Any] = {"precision": (self.precision.shape, (p, p))}
        shapes |= {"mean": (self.mean.shape, (p,)), "std": (self.std.shape, (p,))}
        if self.groups is not None:
            self.groups = [None if pd.isna(g) or g == "" else str(g) for g in self.groups]
            shapes["groups"] = ((len(self.groups),), (p,))
        for field, (shape, expected) in shapes.items():
            if shape != expected:
                raise InputError(f"{field} has shape {shape}, but {p} names need {expected}.")


def roots_in(graph: GraphFields) -> np.ndarray | None:
    if callable(graph.correlation_roots):
        graph.correlation_roots = graph.correlation_roots()
    return graph.correlation_roots
