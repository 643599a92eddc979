"""Lagged edges, which leave each column's shocks: what the earlier rows do not predict."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...detectors.timeline import Timeline
from ...errors import TooFewRowsError, counted
from ...graph.record import Treatment
from ...samples.blocks import run_starts
from ...samples.rows import counts_of
from ...significance import SEARCH_RATE
from ..lagged.edges import MOST_AUTO_LAGS, LaggedTests, lagged_tests
from ..lagged.search import Problem
from .autoregression import most_predictable
from .transform import Transform
from .working import WorkingTable

_ROWS_FOR_A_LAG = 10


@dataclass(eq=False)
class LaggedEffects(Transform):
    tests: LaggedTests
    shocks: np.ndarray
    most_lags: int | None  # that the order was chosen among

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        if (wanted := table.lags) is None or not table.size:
            return None
        most = _most_lags(table.timeline, None if wanted.lags == "auto" else int(wanted.lags))
        timeline = table.timeline.reaching(most)
        Z, own = most_predictable(table, 0.0)[:2]
        weights = np.nan_to_num(timeline.spaced(table.weights[None])[0])
        Z = timeline.spaced(_without_centring_bias(Z, table))
        pairs = wanted.permitted.among(table.kept)
        problem = Problem(Z, own.orders, own.residuals(Z), weights, pairs, wanted.settings)
        if subjects := table.units():
            places = timeline.closed(np.arange(Z.shape[1])[None])[0]
            subjects = subjects._replace(starts=places[subjects.starts])
        tests, shocks = lagged_tests(problem, most, wanted, subjects)
        return cls(tests, timeline.closed(shocks), most if wanted.lags == "auto" else None)

    def apply(self, table: WorkingTable) -> None:
        """A cell whose past is missing becomes a gap, and a row that loses most is left out."""
        before, after = (counts_of(~np.isnan(part.T)) for part in (table.values, self.shocks))
        table.put(slice(None), self.shocks)
        table.keep_rows(2 * after > before)
        table.put(slice(None), table.centred(table.values))
        table.tie_loss[:] = 0.0

    def describe(self, table: WorkingTable) -> Treatment:
        tests = self.tests
        chosen = f", the order that the BIC chose from 1 to {self.most_lags}" * bool(self.most_lags)
        common = f", on that of {counted(tests.n_components, 'common component')}"
        text = (
            f"Regressed each column on its own past{common * bool(tests.n_components)}, and on "
            f"that of the others that passed a test within {counted(tests.lags, 'lag')}{chosen}. "
            "The edges of the same moment are those of the residuals."
        )
        if tests.spread > 1:
            text += (
                f" Likely stand-ins for a source scatter {tests.spread:.2f} times as widely as "
                "chance allows, so a lagged edge had to stand out from that empirical null."
            )
        elif not (tests.table["q_value"] <= SEARCH_RATE).any():
            text += " No column depends on earlier rows, as where the rows have no order in time."
        measurement = {"lags": tests.lags, "components": tests.n_components, "spread": tests.spread}
        return Treatment("lags", text, measurement | {"is_chosen": bool(self.most_lags)})


def _most_lags(timeline: Timeline, asked: int | None) -> int:
    """Ten rows for each lag must have a row that many steps before them."""
    fitting = 0
    while fitting < (asked or MOST_AUTO_LAGS):
        if (rows := timeline.rows_with_lag(fitting + 1)) < _ROWS_FOR_A_LAG * (fitting + 1):
            break
        fitting += 1
    if fitting < (asked or 1):
        remedy = (
            f"Use at most {fitting}" if fitting else "Check time and subject, or leave lags out"
        )
        raise TooFewRowsError(
            f"Too few rows for {counted(asked or 1, 'lag')}: {counted(rows, 'row')} lie "
            f"{counted(fitting + 1, 'step')} after another of the same series, and that lag needs "
            f"{_ROWS_FOR_A_LAG * (fitting + 1):,}. {remedy}."
        )
    return fitting


def _without_centring_bias(Z: np.ndarray, table: WorkingTable) -> np.ndarray:
    """Centring takes a subject's lowest frequency, which biases slopes by about one over the number
    of rows (Nickell). The next frequency is counted twice in its place, as in the half-panel
    jackknife of Dhaene and Jochmans."""
    if table.subjects is None:
        return Z
    Z, starts = table.centred(Z), run_starts(table.subjects)
    lengths = np.diff(starts, append=Z.shape[1])
    phase = (np.arange(Z.shape[1]) - np.repeat(starts, lengths) + 0.5) / np.repeat(lengths, lengths)
    wave = np.nan_to_num(table.centred(np.where(np.isnan(Z), np.nan, np.cos(np.pi * phase))))
    along, norm = (
        np.add.reduceat(wave * other, starts, axis=1) for other in (np.nan_to_num(Z), wave)
    )
    # The wave's autocorrelation at lag 1, over the constant's. The shortest are corrected in part.
    alike = np.maximum(np.cos(np.pi / lengths) - 1 / np.maximum(lengths - 1, 1), 0.5)
    added = (np.sqrt(1 + 1 / alike) - 1) * along / np.maximum(norm, 1e-12)
    return Z + wave * np.repeat(added, lengths, axis=1)
