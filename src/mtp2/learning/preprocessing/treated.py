"""What preprocessing hands to the model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...detectors.autocorrelation import Autocorrelations
from ...detectors.timeline import Timeline
from ...graph.record import Treatment
from ...linalg import Pattern
from ..lagged.edges import LaggedTests
from ..population import Subjects
from .covariates import Design


class Scored(NamedTuple):
    """The rows of the variables that take part."""

    Z: np.ndarray  # standardised
    weights: np.ndarray
    n: float  # the rows that they would be worth if they were independent
    autocorrelations: Autocorrelations | None  # None if they are
    is_coarse: np.ndarray  # whether a variable has few levels, or one value in many rows
    tie_loss: np.ndarray  # the share of its variance that is rounding, and may be corrected
    is_ranked: np.ndarray
    level: np.ndarray | None = None  # the loadings of what a fixed total took out
    subjects: Subjects | None = None


class Summarised(NamedTuple):
    """The same where there are no dense rows."""

    R: np.ndarray
    n: float
    n_rows: int
    noise: np.ndarray  # the share of each variance that was taken off R as rounding
    level: np.ndarray | None = None
    fourth_moments: Callable[[Pattern], np.ndarray] | None = None
    polychoric_share: float = 0.0  # of all the noise of rounding


class AsGiven(NamedTuple):
    """All variables before they are treated, and after them the given columns that are numbers.

    Codes for missing are gaps, levels are changes, and stray cells are moved in.
    """

    Z: np.ndarray  # standardised, in single precision
    mean: np.ndarray
    std: np.ndarray
    weights: np.ndarray
    design: Design | None  # what is held fixed
    columns: np.ndarray  # their positions in the samples
    kinds: np.ndarray  # as in `Margins`, like the next two
    last: np.ndarray
    codes: np.ndarray
    levels: np.ndarray  # what the differenced variables were
    timeline: Timeline | None  # if the rows are autocorrelated
    repeats: np.ndarray  # bits: whether a cell as read equals the last


class SetAside(NamedTuple):
    """Variables that say nothing of their own. Constant ones are those whose `std` is 0."""

    twins: dict[int, tuple[int, float]]  # an earlier variable, and their correlation
    totals: dict[int, list[int]]  # the parts of each
    counters: list[int]

    def sources(self) -> dict[int, list[int]]:
        """For each total and twin, the variables that it is made of. None comes before those."""
        return self.totals | {j: [i] for j, (i, _) in self.twins.items()}


@dataclass(eq=False)
class Treated:
    data: Scored | Summarised
    active: np.ndarray  # the variables that take part
    mean: np.ndarray  # of all: of the data or, for levels, of their changes
    std: np.ndarray
    set_aside: SetAside
    treatments: list[Treatment]
    as_given: AsGiven | None = None
    lagged: LaggedTests | None = None
