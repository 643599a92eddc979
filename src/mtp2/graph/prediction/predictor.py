"""From a graph's models of rows to answers in the user's own columns, order and units."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing, require_count, switch_word, warn
from mtp2.graph.covariance import Dynamics
from mtp2.graph.fields import GraphFields
from mtp2.graph.record import record_of

from .alarms import Departures, episodes
from .law import Guess, RowLaw, Scores
from .levels import IN_LOGS, in_changes, on_additive_scale
from .ordering import follow_each_other, spikes
from .process import OrderedRows, Process
from .ranges import Range
from .rows import Rows, labels_after, rows_of
from .stored import dynamics_of, plain_margins, row_model_of
from .student import Student

_MOST_UNLOGGED = 0.25  # halfway between positive levels, and changes, of which half are falls
_ROWS_FOR_A_FORECAST = 50  # beyond the last that has each column's value
ALARM_COLUMNS = ["variable", "start", "end", "kind", "size"]


class Span(NamedTuple):
    variable: int
    rows: np.ndarray  # of its subject, in time order
    start: int  # among those
    stop: int


class Alarms(NamedTuple):
    table: pd.DataFrame
    spans: list[Span]
    rows: Rows
    expected: Callable[[], Guess]  # of each cell, from the cells of its row that are in no alarm


class Predictor:
    def __init__(self, graph: GraphFields) -> None:
        self._model = model = row_model_of(graph)
        self._margins = model.margins or plain_margins(graph)
        self._law, self._summary = RowLaw(model, self._margins), record_of(graph)
        self._columns = list(record_of(graph).columns or graph.names)
        self._is_level = self._margins.kinds > 0
        self._in_logs = self._margins.kinds == IN_LOGS
        self.has_memory = bool(model.dynamics or model.companion or self._is_level.any())

    @cached_property
    def _dynamics(self) -> Dynamics:
        return dynamics_of(self._model, self._margins)

    @cached_property
    def _process(self) -> Process:
        return Process(self._law, self._is_level, self._dynamics)

    @cached_property
    def _levels(self) -> RowLaw | None:
        """The law of the rows with their levels, if the graph's own has changes."""
        model = self._dynamics.levels if self._is_level.any() else None
        return RowLaw(model, model.margins) if model and model.margins else None

    @cached_property
    def _range(self) -> Range:
        """On the additive scale."""
        anywhere = Range(*np.full((2, len(self._is_level)), [[-np.inf], [np.inf]]))
        own = Range.of(self._margins).where(self._is_level, anywhere)
        if self._levels is None:
            return own
        return own.where(self._is_level & ~self._in_logs, Range.of(self._levels.margins))

    @cached_property
    def names(self) -> list[str]:
        """Of the columns that are modelled."""
        return [self._columns[j] for j in self._margins.columns]

    def _named(self, chosen: np.ndarray) -> str:
        return listing(self._columns[j] for j in self._margins.columns[chosen])

    def _rows(self, data: Any, is_partial: bool = False) -> tuple[Rows, np.ndarray]:
        """Codes for missing are gaps in them. With their values on the additive scale."""
        margins = self._margins
        rows = rows_of(data, self._columns, margins.columns, self._summary, is_partial)
        if len(margins.codes):
            rows = rows._replace(values=rows.values.copy())
        for j, code in margins.codes.tolist():
            rows.values[rows.values[:, int(j)] == code, int(j)] = np.nan
        if self._in_logs.any() and (is_wrong := (rows.values <= 0) & self._in_logs).any():
            found = (
                f"The graph was learned from positive levels of {self._named(is_wrong.any(axis=0))}"
                f", like prices, but these rows have {is_wrong.sum():,} value(s) of 0 or less."
            )
            if is_wrong.sum() > _MOST_UNLOGGED * (~np.isnan(rows.values) & self._in_logs).sum():
                raise InputError(f"{found} Give levels, not their changes.")
            remedy = "They are kept, but not used or judged. Set them to NaN to have them filled."
            warn(f"{found} {remedy}")
        return rows, on_additive_scale(rows.values, margins.kinds)

    def _modelled(self, data: Any) -> tuple[Rows, np.ndarray]:
        rows, known = self._rows(data)
        return rows, in_changes(known, self._is_level, rows.order, rows.ages)

    def modelled(self, data: Any) -> tuple[Rows, np.ndarray]:
        """The rows, and the nodes' columns with codes for missing as gaps and levels as changes."""
        rows, values = self._modelled(data)
        return rows, values[:, : len(self._model.source)]

    def _memory(self, switch: Any) -> str:
        word = switch_word("memory", switch)
        if word == "on" and not self.has_memory:
            raise InputError(
                "This graph has no model of how rows follow each other, which only `learn` fits, "
                "and only where it finds memory. Leave memory at 'auto' or 'off'."
            )
        return word if self.has_memory else "off"

    def _alone(self, known: np.ndarray, tails: Student | None = None) -> Guess:
        """Each cell from the rest of its row. Of a level with no law it says nothing."""
        is_level, levels = self._is_level, self._levels
        if levels and levels.varies[self._law.varies].all():
            return levels.guess(known, tails)
        own = self._law.guess(np.where(is_level, np.nan, known), tails)
        own.mean[:, is_level], own.std[:, is_level] = np.nan, np.inf
        if levels:
            for whole, part in zip(own, levels.guess(known, tails), strict=True):
                whole[:, is_level] = part[:, is_level]
        return own

    def _series(self, rows: Rows, known: np.ndarray, alone: Guess, at: np.ndarray) -> OrderedRows:
        """Of the rows `at`. A subject's own means stand in for the graph's."""
        level = self._margins.last if self._levels is None else self._levels.mean
        level = np.nan_to_num(
            level if self._levels else on_additive_scale(level, self._margins.kinds)
        )
        origin = np.where(self._is_level, level, self._law.mean)
        if self._summary.subject is not None:
            filled, means = np.where(np.isnan(known), alone.mean, known), np.empty(known.shape)
            for own in rows.subjects:
                means[own] = filled[own].mean(axis=0)
            origin = np.where(self._is_level, level, means)[at]
        ages = np.minimum(rows.ages[at], np.arange(len(at)))
        return OrderedRows(known[at], ages, Guess(alone.mean[at], alone.std[at]), origin)

    def _guess(self, rows: Rows, known: np.ndarray, memory: str) -> tuple[Guess, bool]:
        """Of the levels, though the graph may model changes. And whether other rows had a say."""
        alone, order = self._alone(known), rows.order
        if memory == "off" or not rows.ages.any() or not self._law.varies.any():
            return alone, False
        series = self._series(rows, known, alone, order)
        if memory == "auto" and not (self._is_level.any() or follow_each_other(series)):
            return alone, False
        for whole, part in zip(alone, self._process.guess(series), strict=True):
            whole[order] = part
        return alone, True

    def _as_given(self, guess: Guess, known: np.ndarray, is_in_time: bool) -> Guess:
        """Within each column's range, and out of logarithms."""
        mean, std = guess
        self._range.clip(mean, known, is_in_time)
        mean[:, self._in_logs] = np.exp(mean[:, self._in_logs])
        std[:, self._in_logs] *= mean[:, self._in_logs]
        return guess

    def impute(self, data: Any, return_std: bool, memory: Any, is_partial: bool = False) -> Any:
        memory, (rows, known) = self._memory(memory), self._rows(data, is_partial)
        is_gap, is_in_time = np.isnan(rows.values), False
        if not is_gap.any():
            guess = Guess(known.copy(), np.zeros(known.shape))
        elif return_std or memory != "off" or self._is_level.any():
            guess, is_in_time = self._guess(rows, known, memory)
        else:
            guess = Guess(self._law.fills(known), np.empty(known.shape))
        filled, std = self._as_given(guess, known, is_in_time)
        np.copyto(filled, rows.values, where=~is_gap)
        self._warn_if_open(filled, "the gaps")
        if not return_std:
            return rows.with_values(filled, True)
        return rows.with_values(filled, True), rows.with_values(np.where(is_gap, std, 0.0), False)

    def _warn_if_open(self, filled: np.ndarray, what: str) -> None:
        if (is_left := np.isnan(filled).any(axis=0) & self._is_level).any():
            warn(
                f"Left {what} of {self._named(is_left)} open: this graph can only fill them from "
                "a known level in another row."
            )

    def residuals(self, data: Any, memory: Any) -> Any:
        if (memory := self._memory(memory)) == "off":
            rows, values = self._modelled(data)
            return rows.with_values(self._against(values, self._law.guess(values)), False)
        rows, known = self._rows(data)
        guess, is_in_time = self._guess(rows, known, memory)
        found = self._against(known, guess)
        # A spike would make its neighbours look wrong. They must look so without it too.
        if is_in_time and (hidden := spikes(found, rows.order, rows.ages)).any():
            again = self._against(
                known, self._guess(rows, np.where(hidden, np.nan, known), "on")[0]
            )
            found = np.where(np.abs(again) < np.abs(found), again, found)
        return rows.with_values(found, False)

    def _against(self, values: np.ndarray, guess: Guess) -> np.ndarray:
        return (values - guess.mean) / np.where(self._law.varies, guess.std, np.inf)

    def scores(self, data: Any) -> tuple[Rows, Scores]:
        rows, values = self._modelled(data)
        return rows, self._law.scores(values)

    def forecast(self, data: Any, steps: Any, return_std: bool) -> Any:
        require_count("steps", steps, 1, takes_bool=False)
        rows, known = self._rows(data)
        if not len(known):
            raise InputError("There are no rows to forecast from. Give the latest ones.")
        alone, parts = self._alone(known), []
        for own in rows.subjects:
            seen = len(own) - 1 - np.isnan(known[own[::-1]]).argmin(axis=0).max()
            recent = own[max(seen - _ROWS_FOR_A_FORECAST, 0) :]
            found = self._process.forecast(self._series(rows, known, alone, recent), int(steps))
            parts.append(self._as_given(found, known, True))
        mean, std = (np.concatenate(part) for part in zip(*parts, strict=True))
        self._warn_if_open(mean, "the forecasts")
        later = self._later_rows(rows, int(steps))
        values = later.with_values(mean, True)
        return (values, later.with_values(std, False)) if return_std else values

    def _later_rows(self, rows: Rows, steps: int) -> Rows:
        """Empty, but for each one's subject."""
        last = np.repeat([own[-1] for own in rows.subjects], steps)
        subject = self._summary.subject
        if not isinstance(rows.given, pd.DataFrame):
            is_subject = np.array(self._columns) == subject
            return rows._replace(given=np.where(is_subject, rows.given[last], np.nan), is_one=False)
        is_kept = np.array([str(name) == subject for name in rows.given.columns])
        is_kept[rows.places] = True
        first, *others = (labels_after(rows.labels[own], steps) for own in rows.subjects)
        given = rows.given.iloc[last, is_kept].set_axis(first.append(others) if others else first)
        return rows._replace(given=given, places=np.cumsum(is_kept)[rows.places] - 1, is_one=False)

    def alarms(self, data: Any) -> Alarms:
        limits, (rows, known) = self._limits(), self._rows(data)
        records, spans, sound = [], [], known.copy()
        for own in (own for own in rows.subjects if len(own)):
            judge = partial(self._departures, rows, own)
            for variable, start, stop, kind, size in episodes(known[own], judge, limits):
                labels = rows.labels[own[start]], rows.labels[own[stop - 1]]
                records.append((self.names[variable], *labels, kind, size))
                spans.append(Span(variable, own, start, stop))
                sound[own[start:stop], variable] = np.nan
        table = pd.DataFrame(records, columns=ALARM_COLUMNS).astype({"size": float})
        return Alarms(table, spans, rows, lambda: self._as_given(self._alone(sound), sound, False))

    @property
    def has_limits(self) -> bool:
        return self._model.limits is not None

    def _limits(self) -> np.ndarray:
        """For each column, as `episodes` takes them."""
        if self._model.limits is None:
            raise InputError(
                "This graph has no limits for alarms, which come from held-out spells of at "
                "least 12 rows. Learn it from the rows, with this version's learn."
            )
        dynamics, own = self._dynamics, self._model.limits
        charts = own[:, :-1] if dynamics.levels is None else dynamics.levels.limits
        sudden = dynamics.shocks.limits if self.has_memory else None
        assert charts is not None
        limits = np.c_[
            charts, own[:, -1], np.full(len(own), np.inf) if sudden is None else sudden[:, 0]
        ]
        limits = np.r_[limits, np.full((len(self._margins.given_std) + 1, limits.shape[1]), np.inf)]
        return limits[np.where(self._law.varies, self._law.source, -1)]

    def _departures(self, rows: Rows, at: np.ndarray, known: np.ndarray) -> Departures:
        """`known` are the rows `at`, which are one subject's."""
        law, alone = self._levels or self._law, self._alone(known, Student())
        deviations = np.where(law.varies, law.deviations, np.inf)
        found = [
            np.nan_to_num(each)
            for each in (self._against(known, alone), (known - law.mean) / deviations)
        ]
        if self._summary.subject is not None:
            found = [(each - np.median(each, axis=0)) * ~np.isnan(known) for each in found]
        surprises, whole = np.zeros(known.shape), np.arange(len(known))
        if self.has_memory:
            own = rows._replace(subjects=[whole], ages=rows.ages[at])
            surprises = self._process.surprises(self._series(own, known, alone, whole))
        return Departures(found[0].T, found[1].T, surprises.T, (alone.std / deviations).T)

    def sample(self, n: Any, random_state: Any) -> Any:
        require_count("n", n, 0, takes_bool=False)
        try:
            rng = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise InputError(
                f"The seed is {random_state!r}. Use a whole number from 0 up."
            ) from None
        margins, is_level, values = self._margins, self._is_level, self._law.draws(int(n), rng)
        paths = values[:, is_level].cumsum(axis=0)
        values[:, is_level] = on_additive_scale(margins.last, margins.kinds)[is_level] + paths
        values = self._as_given(Guess(values, np.zeros(values.shape)), values[:0], True).mean
        order = np.argsort(margins.columns)
        names = [self._columns[j] for j in margins.columns[order]]
        has_names = names != [str(j) for j in range(len(names))]
        return pd.DataFrame(values[:, order], columns=names) if has_names else values[:, order]
