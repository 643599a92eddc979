"""Related graphs, one for each group or window, and the differences between them."""

from collections.abc import Iterable, Sequence
from typing import Any, overload

import numpy as np
import pandas as pd

from mtp2.errors import InputError, listing
from mtp2.graph.columns import flipped_names
from mtp2.graph.methods import methods_of
from mtp2.graph.model import Graph
from mtp2.graph.record import record_of

Label = str | int | float | bool | pd.Timestamp

_DIFFERENCE_TYPES = {
    "first": np.int64,
    "second": np.int64,
    "source": object,
    "target": object,
    "first_weight": float,
    "second_weight": float,
    "difference": float,
    "q_value": float,
}
_PARTIALS = ("first_partial_correlation", "second_partial_correlation")  # not in older folders
_CHANGE_COLUMNS = ["source", "target", "first", "second", "difference", "q_value"]


class Graphs(Sequence[Graph]):
    """A read-only sequence of `graphs`, as `mtp2.learn_each` returns and `mtp2.load` reads it.

    Attributes
    ----------
    labels : list
        Each graph's group, or the last row of its window.
    summary : dict
        The settings, the warnings and what was skipped, as JSON values. For groups,
        `difference_p_value` tests that they do not differ at all.
    differences : DataFrame
        Every difference that was tested: the graphs' positions `first` and `second`, `source`,
        `target`, `first_weight`, `second_weight`, `difference` and `q_value`.
    """

    def __init__(
        self,
        graphs: Iterable[Graph],
        labels: Iterable[Label],
        summary: dict[str, Any],
        differences: pd.DataFrame,
    ) -> None:
        self._graphs = tuple(graphs)
        self._labels = tuple(map(_plain_label, labels))
        if len(self._labels) != len(self):
            raise InputError(f"There are {len(self._labels)} labels for {len(self)} graphs.")
        self.summary = summary
        self.differences = _checked_differences(differences, len(self))

    @property
    def labels(self) -> list[Label]:
        return list(self._labels)

    def __len__(self) -> int:
        return len(self._graphs)

    @overload
    def __getitem__(self, position: int) -> Graph: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[Graph]: ...
    def __getitem__(self, position: int | slice) -> Graph | Sequence[Graph]:
        return self._graphs[position]

    def __repr__(self) -> str:
        kind = record_of(self).kind or "graphs"
        return f"<Graphs: {len(self):,} {kind}, {len(self.changes()):,} changes>"

    def changes(self, fdr: float | None = None) -> pd.DataFrame:
        """The edges that differ between two graphs, most significant first.

        `fdr` is the nominal share of false changes; by default it is that of the edges.
        The columns are `source`, `target`, the labels `first` and `second`, `difference` (the
        second weight less the first), `q_value`, `first_weight` and `second_weight`. These
        weights are those of the test, which fits both graphs again on the edges of either, and
        so are `first_partial_correlation` and `second_partial_correlation`. If
        variables were flipped, `source_flipped` and `target_flipped` mark those of either graph.
        """
        found = significant_differences(self, fdr)
        labelled = found.assign(**{c: self._labels_at(found[c]) for c in ("first", "second")})
        partials = [column for column in _PARTIALS if column in found]
        changes = labelled[[*_CHANGE_COLUMNS, "first_weight", "second_weight", *partials]]
        return changes.assign(**flipped_ends(self, found))

    def to_frame(self) -> pd.DataFrame:
        """The edges of all the graphs: the label in `graph`, then `Graph.to_frame`'s columns."""
        return self._stacked([graph.to_frame() for graph in self])

    def lagged(self) -> pd.DataFrame:
        """The lagged edges of all: the label in `graph`, then `Graph.lagged`'s columns."""
        return self._stacked([graph.lagged() for graph in self])

    def _stacked(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        filled = [frame for frame in frames if len(frame)] or frames[:1] or [pd.DataFrame()]
        table = pd.concat(filled, ignore_index=True)
        positions = np.repeat(np.arange(len(self)), np.array(list(map(len, frames)), dtype=int))
        table.insert(0, "graph", self._labels_at(positions))
        return table

    def methods(self) -> str:
        """A paragraph for a paper on how these graphs were made and compared, with references."""
        return methods_of([record_of(graph) for graph in self], record_of(self))

    def _labels_at(self, positions: np.ndarray | pd.Series) -> pd.Series:
        is_mixed = len(set(map(type, self._labels))) > 1
        labels = pd.Series(self.labels, dtype=object if is_mixed else None)
        return labels.take(np.asarray(positions)).reset_index(drop=True)


def has_lags(graphs: Graphs) -> bool:
    return any(graph.lagged_tests is not None for graph in graphs)


def significant_differences(graphs: Graphs, fdr: float | None = None) -> pd.DataFrame:
    """The rows of `differences` that are changes, most significant and then largest first."""
    level = (record_of(graphs).fdr or 0.05) if fdr is None else fdr
    if isinstance(level, bool) or not isinstance(level, int | float | np.number):
        raise InputError(f"fdr must be a number from 0 to 1, not {level!r}.")
    if not 0 <= level <= 1:
        raise InputError(f"fdr must be from 0 to 1, such as 0.05, not {level!r}.")
    found = graphs.differences[graphs.differences["q_value"] <= level]
    order = np.lexsort((-found["difference"].abs().to_numpy(), found["q_value"].to_numpy()))
    return found.take(order).reset_index(drop=True)


def flipped_ends(graphs: Graphs, differences: pd.DataFrame) -> dict[str, np.ndarray]:
    """Whether each end was flipped in either of the two graphs. Nothing if none was in any."""
    flipped = [flipped_names(graph) for graph in graphs]
    if not any(flipped):
        return {}

    def is_flipped(end: str) -> np.ndarray:
        rows = differences[[end, "first", "second"]].to_numpy()
        return np.array([name in flipped[a] or name in flipped[b] for name, a, b in rows], bool)

    return {f"{end}_flipped": is_flipped(end) for end in ("source", "target")}


def label_texts(graphs: Graphs) -> list[str]:
    """The labels for people. Times that are all at midnight are given as dates."""
    times = [label for label in graphs.labels if isinstance(label, pd.Timestamp)]
    are_dates = all(time == time.normalize() for time in times)
    return [
        str(label.date() if are_dates and isinstance(label, pd.Timestamp) else label)
        for label in graphs.labels
    ]


def _plain_label(label: object) -> Label:
    if isinstance(label, np.datetime64):
        label = pd.Timestamp(label)
    if isinstance(label, np.generic):
        label = label.item()
    if not isinstance(label, Label):
        raise InputError(
            f"The label {label!r} is a {type(label).__name__}. Use text, numbers or Timestamps."
        )
    return label


def _checked_differences(table: pd.DataFrame, n_graphs: int) -> pd.DataFrame:
    columns = list(_DIFFERENCE_TYPES)
    missing = [column for column in columns if column not in table]
    if missing and len(table):
        raise InputError(f"The differences lack the columns {listing(missing)}.")
    columns += [column for column in _PARTIALS if column in table]
    table = table.reindex(columns=columns).astype(_DIFFERENCE_TYPES).reset_index(drop=True)
    positions = table[["first", "second"]].to_numpy()
    if np.any((positions < 0) | (positions >= n_graphs)):
        raise InputError(f"The differences refer to a graph that is not among these {n_graphs}.")
    return table
