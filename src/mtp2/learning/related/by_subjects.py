"""Comparing graphs with the subjects as the units.

One model is learned from all the rows, without their labels. Each subject's partial correlations
under it, in each group, are the data of the tests. So no choice that was made for one group alone
can pass for a difference.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ... import progress
from ...caught import catching
from ...inputs.choices import Choices
from ...inputs.table import Dataset
from ...linalg import Pattern
from ...samples.blocks import run_starts
from ...two_stage import PERMUTATIONS, Estimates, difference, permutation_p_value
from ..inference.candidates import nearest_pairs
from ..inference.influences import influences_on
from ..model.observations import ScoredRows
from ..steps import select
from ..study import study_of
from .differences import GRID, Compared
from .part_model import PartModel, moved
from .strength import UnderOneModel

#: Of the errors allowed, for the edges of single groups, which were chosen with their labels.
_KEPT_BACK = 0.1


class Pooled(NamedTuple):
    """The estimates have a column for each subject in each part, and the part varies fastest."""

    active: np.ndarray
    pairs: Pattern
    is_blind: np.ndarray  # whether the pooled rows chose the pair
    n_pairs: int  # that were permitted
    scale: np.ndarray  # from a partial correlation to a weight
    estimates: Estimates
    n_parts: int
    rows: UnderOneModel

    def compared(self, first: int, second: int) -> Compared:
        both = (
            self.estimates.take(slice(None), slice(k, None, self.n_parts)) for k in (first, second)
        )
        tests, means = difference(*both)
        has_test, blind = np.isfinite(tests.error), np.count_nonzero(self.is_blind)
        # Each pair's p-value is divided by its share of the errors allowed.
        most = max(self.n_pairs, 1) / _KEPT_BACK
        p_values = tests.p_values() * np.where(self.is_blind, blind / (1 - _KEPT_BACK) / most, 1)
        ends, partial = self.active[np.c_[self.pairs.rows, self.pairs.cols]], means.T
        parts = ends, partial * self.scale[:, None], partial, -ndtri(p_values / 2)
        return Compared._make([*(part[has_test] for part in parts), 2 * most * ndtr(-GRID)])

    def p_value(self, seed: int) -> float:
        """Of the hypothesis that the parts do not differ at all. A subject who is in several has
        their labels shuffled, and the others exchange theirs."""
        has_rows = np.isfinite(self.estimates.variances[self.is_blind]).any(axis=0)
        subject, part = np.divmod(np.flatnonzero(has_rows), self.n_parts)
        scores = self.estimates.take(self.is_blind, has_rows).standardised()
        counts = np.bincount(subject)
        means = np.add.reduceat(scores, run_starts(subject), axis=1)
        means = np.repeat(means / counts[counts > 0], counts[counts > 0], axis=1)
        is_repeated = counts[subject] > 1
        scores -= means * is_repeated
        stratum, rng = np.where(is_repeated, subject, -1), np.random.default_rng(seed)
        places, labels = np.argsort(stratum, kind="stable"), np.tile(part, (PERMUTATIONS + 1, 1))
        for own in labels[1:]:
            own[places] = part[np.lexsort((rng.random(len(part)), stratum))]
        squares = np.zeros((len(labels), len(scores)))
        for k in np.unique(part):
            # A group's mean against the others', over its own robust error.
            contrast = (labels == k) - np.mean(part == k)
            variance = np.square(contrast) @ np.square(scores).T
            squares += np.square(contrast @ scores.T) / np.maximum(variance, 1e-300)
        return permutation_p_value(squares)


def pooled(table: Dataset, choices: Choices, labels: np.ndarray, parts: list[PartModel]) -> Pooled:
    """`labels` number each row's part."""
    with progress.muted(), catching(lambda _: None):
        study = study_of(table, choices.without_resampling(), labels)
        selection = select(study)
    search, (model, S) = selection.search, (selection.structure.model, selection.structure.S)
    active, left = study.treated.active, S.less(model.B)
    blind = model.X.pattern.union(nearest_pairs(left, search.permitted, 1))
    pairs = blind
    for part in parts:
        pairs = pairs.union(moved(part.edges, part.active, active)[0])
    observations = search.recounted(model).observations
    assert isinstance(observations, ScoredRows)
    assert observations.rows.subjects
    influences, variance = influences_on(observations, model, left, pairs)
    is_tie = pairs.is_in(model.X.pattern)
    partial = np.where(is_tie, model.X.partial_correlations(pairs), influences.mean)
    own = influences.estimates(partial, variance)
    shape = len(pairs.rows), len(study.subjects) * len(parts)
    estimates = Estimates(np.zeros(shape), np.full(shape, np.inf))
    for whole, values in zip(estimates, own, strict=True):
        whole[:, observations.rows.subjects.numbers] = values
    diagonal = model.X.diagonal * left.at(pairs)[: pairs.size]
    scale = np.sqrt(diagonal[pairs.rows] * diagonal[pairs.cols])
    unit, group = np.divmod(observations.rows.subjects.numbers, len(parts))
    rows = UnderOneModel(observations, model, observations.rows.subjects.starts, group, unit)
    return Pooled(
        active, pairs, pairs.is_in(blind), search.rule.n_pairs, scale, estimates, len(parts), rows
    )


def compared_by_subjects(
    table: Dataset, choices: Choices, labels: np.ndarray, parts: list[PartModel]
) -> Compared:
    return pooled(table, choices, labels, parts).compared(0, 1)
