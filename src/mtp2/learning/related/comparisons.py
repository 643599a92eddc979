"""Which test compares two parts: that on their subjects if they have enough, or that on rows."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import stopping
from ...graph.columns import flipped_names
from ...graph.record import record_of
from ...inputs.choices import Choices
from ...inputs.table import Dataset
from ..population import FEWEST_SUBJECTS
from .by_subjects import Pooled, compared_by_subjects, pooled
from .differences import Compared, compared
from .part_model import PartModel
from .run import Run


class Comparisons:
    def __init__(self, run: Run) -> None:
        self._run = run
        self.found: dict[tuple[int, int], Compared] = {}
        self.pooled: Pooled | None = None  # of all groups, if their subjects are the units
        self.units: set[str] = set()

    def add(self, pairs: list[tuple[int, int]]) -> None:
        parts = sorted({k for pair in pairs for k in pair})
        if (
            self._run.schedule.are_exchangeable
            and self._has_subjects(parts)
            and not self._run.is_stopped
        ):
            self._run.report("comparing", 0, 1)
            self.pooled = pooled(*self._pooling(parts))
            self.found = {p: self.pooled.compared(*map(parts.index, p)) for p in pairs}
            self.units, self._run.is_stopped = {"subjects"}, stopping.requested()
            return
        of_subjects = {p: self._pooling(p) for p in pairs if self._has_subjects(p)}
        run, others = self._run, [pair for pair in pairs if pair not in of_subjects]
        of_rows = {pair: [(run.searches[k], run.learned[k].part) for k in pair] for pair in others}
        self.units |= {
            name for name, tasks in (("subjects", of_subjects), ("rows", of_rows)) if tasks
        }
        results = itertools.chain(
            self._run.results(compared_by_subjects, of_subjects),
            self._run.results(compared, of_rows),
        )
        for done, (pair, result) in enumerate(results):
            if not stopping.requested():
                self.found[pair] = result
            self._run.report("comparing", done + 1, len(pairs))

    def _has_subjects(self, parts: Sequence[int]) -> bool:
        """Whether two of these have enough of them to be the units."""
        if self._run.whole.choices.population == "off":
            return False
        counts = [len(record_of(self._run.learned[k].graph).subjects) for k in parts]
        return sum(count >= FEWEST_SUBJECTS // 2 for count in counts) > 1

    def _pooling(
        self, parts: Sequence[int]
    ) -> tuple[Dataset, Choices, np.ndarray, list[PartModel]]:
        """The arguments of `pooled`. It has the signs of the first part."""
        members = [self._run.schedule.parts[k].rows for k in parts]
        rows = np.concatenate(members)
        labels = np.repeat(range(len(parts)), list(map(len, members)))
        signs = sorted(flipped_names(self._run.learned[parts[0]].graph))
        choices = replace(self._run.whole.choices_for(rows), signs=signs)
        return (
            self._run.whole.part(rows),
            choices,
            labels,
            [self._run.learned[k].part for k in parts],
        )
