"""The treatment of margins that are not normal: which columns become normal scores."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from ...detectors.margins import Standardised, non_normality
from ...detectors.outliers import WILD
from ...detectors.strongest_ties import gain_in_evidence
from ...errors import counted
from ...graph.record import Treatment
from ...samples.correlations import standardised
from ...samples.rows import for_spans
from ...significance import FALSE_ALARMS
from .transform import Transform
from .working import WorkingTable

#: From this skew or excess kurtosis on, a column is ranked. `benchmarks.ablation` varies it.
HEAVY = 1.0


@dataclass(eq=False)
class NormalScores(Transform):
    columns: np.ndarray  # a mask
    n_failing: int  # a test of normality
    n_wild: int  # cells

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        switch, is_coarse = table.choices.margins, table.is_coarse
        if switch == "off" or not table.size:
            return None
        both = zip(table.first_scores[1:], table.scores[1:], strict=True)
        scores = Standardised(table.scores.Z, *(np.where(is_coarse, *pair) for pair in both))
        z, p = non_normality(scores), table.size
        # The approximation is loose in its far tail and for few rows, hence the allowances.
        failing = int(np.count_nonzero(z > 1 - ndtri(FALSE_ALARMS / p)))
        if switch == "on":
            columns = np.ones(p, bool)
        elif failing or z.mean() > 0.3 + 4 / np.sqrt(p):
            columns = _worth_ranking(table)
        else:
            columns = is_coarse
        return cls(columns, failing, int(scores.wild.sum())) if columns.any() else None

    def apply(self, table: WorkingTable) -> None:
        """Those with few levels were ranked before anything was subtracted from them."""
        np.copyto(table.values, table.scores.Z, where=(self.columns & ~table.is_coarse)[:, None])

    def describe(self, table: WorkingTable) -> Treatment:
        p, count, coarse = table.size, int(self.columns.sum()), int(table.is_coarse.sum())
        found = [f"{self.n_failing:,} of {p:,} columns fail a test of normality"]
        if not (self.n_failing or coarse or table.choices.margins == "on"):
            found = ["Taken together, the columns fail a test of normality"]
        found += [f"{counted(coarse, 'column')} with few levels"] if coarse else []
        if self.n_wild:
            found.append(f"{counted(self.n_wild, 'cell')} over {WILD:g} robust deviations out")
        which = "each column's ranks"
        if count < p:
            which = f"the ranks of the {count:,} that are skewed, heavy-tailed or of few levels"
        measurement = {
            "non_normal_columns": self.n_failing,
            "ranked_columns": count,
            "coarse_columns": coarse,
            "wild_cells": self.n_wild,
        }
        text = f"{'; '.join(found)}. Used the normal scores of {which}."
        return Treatment("margins", text, measurement)


def _worth_ranking(table: WorkingTable) -> np.ndarray:
    """Ranks bend a linear relation between columns with light tails, such as the settings of an
    experiment. So those stay as they are, unless ranks strengthen their correlations."""
    Z, is_heavy = standardised(table.values, table.weights)[0], table.is_coarse.copy()

    def measure(span: slice) -> None:
        part = np.nan_to_num(Z[span])
        squares, n = part * part, np.maximum(table.scores.observed[span], 1)
        skew, fourth = (np.einsum("ij,ij->i", squares, power) / n for power in (part, squares))
        is_heavy[span] |= np.maximum(np.abs(skew), fourth - 3) > HEAVY

    for_spans(Z.shape, measure)
    if is_heavy.all():
        return is_heavy
    ranked = table.as_ranked()
    np.copyto(Z, ranked, where=is_heavy[:, None])
    return is_heavy | (gain_in_evidence(ranked, Z, table.scores.misfit * ~is_heavy) >= 1)
