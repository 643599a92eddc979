"""The table that the treatments work on."""

from typing import Any, NamedTuple

import numpy as np

from ...detectors.margins import COARSE, Standardised, normal_scores
from ...detectors.timeline import Timeline
from ...errors import TooFewRowsError, listing
from ...graph.record import Treatment
from ...inputs.choices import Choices
from ...samples.correlations import standardised
from ...samples.rows import FEWEST_ROWS, Samples, spans
from ..lagged.edges import LagChoices
from ..population import Subjects
from . import covariates
from .treated import SetAside

ROUNDING = 4e-16  # of a mean: a deviation under this is none


class Roles(NamedTuple):
    """Of the last columns of the samples: the given ones, and after them the subject's."""

    is_labelled: list[bool]  # for each given column, whether it holds labels
    has_subject: bool
    times: np.ndarray | None = None  # each row's step, where that matters


class WorkingTable:
    """The variables in the making, with the given columns after them."""

    def __init__(
        self, samples: Samples, roles: Roles, choices: Choices, lags: LagChoices | None = None
    ) -> None:
        self.values, self.weights = np.array(samples.values.T, order="C"), samples.weights
        self.names = samples.labels(np.arange(samples.size))
        self.size = samples.size - len(roles.is_labelled) - roles.has_subject
        self.is_labelled, self.choices, self.lags = np.array(roles.is_labelled, bool), choices, lags
        self.treatments: list[Treatment] = []
        self.fitted: dict[type, Any] = {}  # each treatment that was applied, by its class
        self.active, self.set_aside = np.ones(self.size, bool), SetAside({}, {}, [])
        self.kept, self.times = np.arange(self.size), roles.times
        self.is_monotone = ~self.active
        self.is_sorted = False  # whether that explains the order of the rows
        self.is_ordered = False  # whether they may be a series, with runs long enough to tell
        self.is_autocorrelated = False
        self.subjects: np.ndarray | None = None
        self.levels = np.empty((0, len(self.weights)))  # what the differenced columns were
        self.repeats, self.last = np.empty(0, np.uint8), np.empty(0)  # as in `AsGiven`
        self.variance_left: np.ndarray | float = 1.0  # the share, by what is held fixed
        self._scores: Standardised | None = None
        self._timeline: Timeline | None = None
        if roles.has_subject:
            self.values, self.subjects = self.values[:-1], self.values[-1]
            if not (np.diff(self.subjects) >= 0).all():
                self.keep_rows(np.argsort(self.subjects, kind="stable")[: samples.observed[-1]])

    @property
    def scores(self) -> Standardised:
        self._scores = self._scores or normal_scores(self.values)
        return self._scores

    @property
    def timeline(self) -> Timeline:
        self._timeline = self._timeline or Timeline(len(self.weights), self.subjects, self.times)
        return self._timeline

    def units(self) -> Subjects | None:
        if self.subjects is None:
            return None
        return Subjects.of(self.subjects, self.weights, self.choices.population)

    def centred(self, values: np.ndarray) -> np.ndarray:
        """Within each subject."""
        if self.subjects is None:
            return values
        return covariates.centred_within(values, covariates.codes_of(self.subjects), self.weights)

    def in_use(self, values: np.ndarray) -> np.ndarray:
        """Of an array for all columns, the active variables and the given columns."""
        if self.active.all():
            return values
        return values[np.r_[self.active, np.ones(len(values) - self.size, bool)]]

    def put(self, columns: np.ndarray | slice | int, values: np.ndarray) -> None:
        self.values[columns], self._scores = values, None

    def keep_columns(self, kept: np.ndarray) -> None:
        """Of the variables."""
        if len(kept) < self.size:
            self.active, self.is_monotone = self.active[kept], self.is_monotone[kept]
            self.kept = self.kept[kept]
            kept = np.r_[kept, self.size : len(self.values)].astype(int)
            self.size -= len(self.values) - len(kept)
            self.values, self.names = self.values[kept], [self.names[j] for j in kept]
            self._scores = self._scores and Standardised(*(part[kept] for part in self._scores))

    def keep_rows(self, keep: np.ndarray) -> None:
        if not (keep.dtype == bool and keep.all()):
            self.values, self._scores = np.ascontiguousarray(self.values[:, keep]), None
            self.weights, self.levels = self.weights[keep], self.levels[:, keep]
            self.subjects = None if self.subjects is None else self.subjects[keep]
            self.times, self._timeline = None if self.times is None else self.times[keep], None
        if len(self.weights) < FEWEST_ROWS:
            raise TooFewRowsError(
                f"Too few rows: {len(self.weights)} are left with the values needed, and "
                f"correlations need at least {FEWEST_ROWS}. Give more rows, or fill the gaps."
            )

    def drop_empty_rows(self) -> None:
        counts = self.active if self.active.any() else ~self.active
        self.keep_rows(~np.isnan(self.values[: self.size]).all(axis=0, where=counts[:, None]))

    def drop_starts(self, is_lost: np.ndarray) -> None:
        """Leave out each run's first rows, in which a filter had no past to work on."""
        run = np.cumsum(self.timeline.ages() == 0)
        begun = np.maximum.accumulate(np.where(is_lost, -np.inf, run))
        self.keep_rows(begun == run)

    def named(self, chosen: np.ndarray, most: int = 3) -> str:
        return listing([self.names[j] for j in np.flatnonzero(chosen)[:most]])

    def deviations(self) -> np.ndarray:
        parts = [
            standardised(self.values[: self.size][span], self.weights)[1:]
            for span in spans(self.size, len(self.weights))
        ]
        mean, std = np.concatenate(parts, axis=1)
        return std * (std > ROUNDING * np.abs(mean))

    def rank_coarse_columns(self) -> None:
        """A column with many ties is ranked once, before anything is subtracted from it. Ranking it
        later would spread its ties by whatever was subtracted, which two such columns share."""
        self.first_scores = Standardised(*(part[: self.size] for part in self.scores))
        self.is_coarse = self.first_scores.tie_loss > COARSE
        is_ranked = self.is_coarse & (self.choices.margins != "off")
        self.values[: self.size][is_ranked] = self.first_scores.Z[is_ranked]
        self.tie_loss = self.first_scores.tie_loss * is_ranked

    def as_ranked(self) -> np.ndarray:
        """The standardised columns, as normal scores wherever they may still be ranked."""
        may_rank = self.choices.margins != "off"
        if may_rank and not self.is_coarse.any():
            return self.scores.Z
        Z = standardised(self.values, self.weights)[0]
        return np.where(self.is_coarse[:, None], Z, self.scores.Z) if may_rank else Z
