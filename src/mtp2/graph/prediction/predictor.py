"""From a graph's models of rows to answers in the user's own columns, order and units."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from mtp2.errors import DataWarning, InputError, described, listing, switch_word
from mtp2.graph.covariance import CovarianceModel, Margins

from .law import Guess, RowLaw, Scores
from .levels import IN_LOGS, in_changes, on_additive_scale
from .rows import Rows, rows_of
from .smoothing import is_closer, smoothed, spikes
from .student import Student

if TYPE_CHECKING:
    from mtp2.graph.model import Graph

_MOST_UNLOGGED = 0.25  # halfway between positive levels, and changes, of which half are falls


class Predictor:
    def __init__(self, graph: "Graph") -> None:
        self._model = model = _model_of(graph)
        self._margins = model.margins or _plain_margins(graph)
        self._law = RowLaw(model, self._margins)
        self._columns = list(graph.summary.get("columns") or graph.names)
        self._subject = graph.summary.get("subject")
        self._is_level = self._margins.kinds > 0
        self._in_logs = self._margins.kinds == IN_LOGS

    @cached_property
    def _companion(self) -> RowLaw | None:
        model = self._model.companion and self._model.companion.resolved()
        return RowLaw(model, model.margins) if model and model.margins else None

    def _named(self, chosen: np.ndarray) -> str:
        return listing(self._columns[j] for j in self._margins.columns[chosen])

    def _rows(self, data: Any) -> tuple[Rows, np.ndarray]:
        """Codes for missing are gaps in them. With their values on the additive scale."""
        margins = self._margins
        rows = rows_of(data, self._columns, margins.columns, self._subject)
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
            warnings.warn(f"{found} {remedy}", DataWarning, stacklevel=4)
        return rows, on_additive_scale(rows.values, margins.kinds)

    def _modelled(self, data: Any) -> tuple[Rows, np.ndarray]:
        rows, known = self._rows(data)
        return rows, in_changes(known, self._is_level, rows.runs)

    def modelled(self, data: Any) -> np.ndarray:
        """The nodes' columns, with codes for missing as gaps and levels as changes."""
        return self._modelled(data)[1][:, : len(self._model.source)]

    def _memory(self, switch: Any) -> str:
        word = switch_word("memory", switch)
        if self._model.companion or self._is_level.any():
            return word
        if word == "on":
            raise InputError(
                "This graph has no model of how rows follow each other, which only `learn` fits, "
                "and only where it finds memory. Leave memory at 'auto' or 'off'."
            )
        return "off"

    def _guess(self, known: np.ndarray, runs: list[np.ndarray], memory: str) -> tuple[Guess, bool]:
        """Of the levels, though the graph may model changes. And whether other rows had a say."""
        is_level = self._is_level
        own = self._law.guess(in_changes(known, is_level, runs))
        if not len(known) or (not is_level.any() and (memory == "off" or len(known) == len(runs))):
            return own, False
        other = Guess(np.zeros(len(is_level)), np.full(len(is_level), np.inf))
        if law := self._companion:
            other = law.guess(in_changes(known, ~is_level, runs))
            other.std[:, ~law.varies] = np.inf
        level, change = (
            Guess(*(np.where(side, a, b) for a, b in zip(other, own, strict=True)))
            for side in (is_level, ~is_level)
        )
        if memory != "off":
            in_time = smoothed(known, level, change, runs)
            if memory == "on" or is_level.any() or is_closer(known, in_time, level, runs):
                return in_time, True
        return Guess(np.where(np.isinf(level.std), np.nan, level.mean), level.std), False

    def impute(self, data: Any, return_std: bool, memory: Any) -> Any:
        memory, (rows, known) = self._memory(memory), self._rows(data)
        is_gap = np.isnan(rows.values)
        if return_std or (is_gap.any() and (memory != "off" or self._is_level.any())):
            filled, std = self._guess(known, rows.runs, memory)[0]
            filled[:, self._in_logs] = np.exp(filled[:, self._in_logs])
            std[:, self._in_logs] *= filled[:, self._in_logs]
        else:
            filled = self._law.fills(known)
        np.copyto(filled, rows.values, where=~is_gap)
        if (is_left := np.isnan(filled).any(axis=0) & self._is_level).any():
            warnings.warn(
                f"Left the gaps of {self._named(is_left)} open: this graph can only fill them from "
                "a known level in another row.",
                DataWarning,
                stacklevel=3,
            )
        if not return_std:
            return rows.with_values(filled, True)
        return rows.with_values(filled, True), rows.with_values(np.where(is_gap, std, 0.0), False)

    def residuals(self, data: Any, memory: Any) -> Any:
        if (memory := self._memory(memory)) == "off":
            rows, values = self._modelled(data)
            return rows.with_values(self._against(values, self._law.guess(values)), False)
        rows, known = self._rows(data)
        guess, is_in_time = self._guess(known, rows.runs, memory)
        found = self._against(known, guess)
        # A spike would make its neighbours look wrong. They must look so without it too.
        if is_in_time and (hidden := spikes(found, rows.runs)).any():
            guess = self._guess(np.where(hidden, np.nan, known), rows.runs, "on")[0]
            again = self._against(known, guess)
            found = np.where(np.abs(again) < np.abs(found), again, found)
        return rows.with_values(found, False)

    def _against(self, values: np.ndarray, guess: Guess) -> np.ndarray:
        return (values - guess.mean) / np.where(self._law.varies, guess.std, np.inf)

    def scores(self, data: Any) -> tuple[Rows, Scores]:
        rows, values = self._modelled(data)
        return rows, self._law.scores(values)

    def sample(self, n: Any, random_state: Any) -> Any:
        if isinstance(n, bool) or not isinstance(n, int | np.integer) or n < 0:
            raise InputError(f"n is {described(n)}. Use a whole number from 0 up.")
        try:
            rng = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise InputError(
                f"The seed is {random_state!r}. Use a whole number from 0 up."
            ) from None
        margins, is_level, values = self._margins, self._is_level, self._law.draws(int(n), rng)
        paths = values[:, is_level].cumsum(axis=0)
        last, in_logs = margins.last[is_level], self._in_logs[is_level]
        values[:, is_level] = np.where(in_logs, last * np.exp(paths * in_logs), last + paths)
        order = np.argsort(margins.columns)
        names = [self._columns[j] for j in margins.columns[order]]
        has_names = names != [str(j) for j in range(len(names))]
        return pd.DataFrame(values[:, order], columns=names) if has_names else values[:, order]


def _model_of(graph: "Graph") -> CovarianceModel:
    """A graph from `fit` is its own model. So is a Laplacian, with a level like any one column."""
    size, model = len(graph.names), graph.covariance_model
    if np.isnan(graph.std).any():
        raise InputError(
            "This graph does not know the deviations of its variables, as after a fit to "
            "distances. Fit it to rows or to a covariance matrix."
        )
    is_laplacian = graph.summary.get("model") == "laplacian"
    if model is None:
        scale = np.ones(size) if is_laplacian else graph.std
        model = CovarianceModel(
            graph.precision, np.empty((size, 0)), np.zeros(size), np.arange(size), scale
        )
    else:
        model = model.resolved()
    if not is_laplacian or model.margins is not None:
        return model
    level = size * (np.mean(graph.std**2) if graph.covariance_model is None else 1.0)
    return model._replace(
        precision=sp.csr_array(model.precision + sp.eye_array(len(model.own)) / level)
    )


def _plain_margins(graph: "Graph") -> Margins:
    """Gaussian, for a graph that keeps nothing of its rows but their means and deviations."""
    for treatment in graph.summary.get("treatments") or ():
        if "level_columns" in treatment["measurement"]:
            raise InputError(
                "This result was stored without the record of which columns are levels, so it "
                "cannot be applied to rows. Learn it again."
            )
    model = graph.covariance_model
    size = len(graph.names) if model is None else len(model.own)
    margins = Margins.gaussian(np.nan_to_num(graph.mean), size, np.array(Student()))
    if columns := graph.summary.get("columns"):  # `fit` has dropped some
        place = {name: j for j, name in enumerate(columns)}
        return margins._replace(columns=np.array([place[name] for name in graph.names]))
    return margins
