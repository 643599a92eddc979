"""The order of the work: parts alone, with common choices, with shared evidence, and compared.

A task is one graph, so that this process can keep and count each as it arrives. Chains advance side
by side, a few at a time, which bounds the treated rows that are held for the comparisons.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ... import progress, stopping
from ...errors import InputError, TooFewRowsError
from ...graph.columns import flipped_names
from ...graph.record import record_of
from ...inputs.choices import Choices
from ...inputs.table import Dataset
from ...parallel import worker_count
from ...workers import until_stopped
from ..inference.search import Search
from ..population import FEWEST_SUBJECTS
from .agreement import Consensus, agreement
from .by_subjects import Pooled, compared_by_subjects, pooled
from .checkpoint import Checkpoint
from .differences import Compared, compared
from .part_model import PartModel, fresh
from .parts import Schedule, Whole
from .pooling import Group
from .sharing import PairStatistics, shared
from .tasks import Job, Learned, OwnFit, learn_alone, learn_with

Value = TypeVar("Value")

FEWEST_ROWS = 10  # with fewer, only a near copy of a column could pass its test
ALL_COMPARED_UP_TO = 64  # groups, which makes about 2,000 comparisons
_CHAINS_FOR_A_WORKER = 4
_MOST_SOURCES = 4  # earlier windows; the further back, the less they have in common


class Run:
    """Parts are named by their positions in the schedule."""

    def __init__(
        self, whole: Whole, schedule: Schedule, shares: bool, checkpoint: Checkpoint
    ) -> None:
        self._whole, self._schedule = whole, schedule
        self._shares, self._checkpoint = shares, checkpoint
        self.learned: dict[int, Learned] = {}
        self.skipped: dict[int, str] = {}
        self.compared: dict[tuple[int, int], Compared] = {}
        self.agreed: dict[int, Consensus] = {}  # for the groups that were learned again
        self.n_resumed, self.is_stopped = 0, False
        self.pooled: Pooled | None = None  # of all groups, if their subjects are the units
        self.units: set[str] = set()  # of the comparisons
        self._alone: dict[int, PartModel] = {}
        self._before: dict[int, int] = {}  # the window that each one starts from
        self._keys: dict[int, str] = {}
        self._unfinished: set[int] = set()  # they, and what rests on them, are not kept
        self._searches: dict[int, Search] = {}
        self._statistics: dict[int, PairStatistics] = {}

    def complete(self) -> None:
        chains, in_time = self._schedule.chains, self._schedule.noun == "window"
        workers = worker_count(self._whole.choices.n_jobs)
        at_once = (
            len(chains) if not in_time else _CHAINS_FOR_A_WORKER * workers if workers > 1 else 1
        )
        self._report()
        for start in range(0, len(chains), at_once):
            batch = chains[start : start + at_once]
            for place in range(max(map(len, batch))):
                self._learn([(chain[place], place > 0) for chain in batch if place < len(chain)])
            parts = [k for chain in batch for k in chain if k in self.learned]
            if self._shares and not in_time:
                self._agree(parts)
            if self._shares:
                self._share(parts)
            self._compare(self._pairs(parts))
            if self.is_stopped or not in_time:
                return
            oldest = self._earlier(batch[-1][-1]) or 0
            self._searches = {k: search for k, search in self._searches.items() if k >= oldest}

    def groups(self) -> list[Group]:
        return [Group(self._searches[k], self.learned[k].part) for k in sorted(self.learned)]

    def _learn(self, wave: list[tuple[int, bool]]) -> None:
        """Parts that do not depend on each other, and whether each follows another in its chain."""
        tasks = {}
        for k, follows in () if self.is_stopped else wave:
            if (count := len(rows := self._schedule.parts[k].rows)) < FEWEST_ROWS:
                self.skipped[k] = f"Too few rows: found {count}, and a graph needs {FEWEST_ROWS}."
                continue
            if follows and k - 1 in self._alone:
                self._before[k] = k - 1
            earlier = [self._keys[k - 1]] if k in self._before else []
            self._keys[k] = self._checkpoint.key(rows, *earlier)
            is_sound = self._before.get(k) not in self._unfinished
            kept = self._checkpoint.get(self._keys[k]) if is_sound else None
            tasks[k] = self._job(k), kept, self._shares
        for k, result in self._results(learn_alone, tasks):
            if isinstance(result, InputError):
                self._refuse_or_skip(k, result)
            else:
                self._keep(k, result)
                self.n_resumed += tasks[k][1] is not None
            self._report()

    def _keep(self, k: int, result: OwnFit) -> None:
        learned, self._searches[k], statistics = result
        self.learned[k], self._alone[k] = learned, learned.part
        if statistics:
            self._statistics[k] = statistics
        if not self._is_final(learned) or self._before.get(k) in self._unfinished:
            self._unfinished.add(k)
        else:
            self._checkpoint.put(self._keys[k], learned)

    def _agree(self, parts: list[int]) -> None:
        if self.is_stopped or self._unfinished or len(parts) < 2:
            return
        summaries = [record_of(self.learned[k].graph) for k in parts]
        are_related = any(
            shared(
                fresh(self._searches[k], self._alone[k]),
                self._alone[k],
                self._statistics[k],
                self._shared_with(k),
            )
            for k in parts
        )
        choices = agreement(self.groups(), summaries, self._whole.choices, are_related)
        wanted = {k: agreed for k, agreed in zip(parts, choices, strict=True) if agreed}
        rows = {k: self._schedule.parts[k].rows for k in wanted}
        keys = {k: self._checkpoint.key(rows[k], repr(wanted[k])) for k in wanted}
        tasks = {k: (self._job(k, wanted[k]), self._checkpoint.get(keys[k]), True) for k in wanted}
        for done, (k, result) in enumerate(self._results(learn_alone, tasks)):
            # Where the common choices give no graph, the group's own stand.
            if not (isinstance(result, InputError) or stopping.requested()):
                self.agreed[k], self._keys[k] = wanted[k], keys[k]
                self._keep(k, result)
            self._report("treating the groups alike", done + 1, len(tasks))

    def _is_final(self, learned: Learned) -> bool:
        """A search that was cut short may still end in a solve that converges."""
        summary, limit = record_of(learned.graph), self._whole.choices.max_time
        is_late = limit is not None and summary.seconds >= limit
        return bool(summary.converged) and not (is_late or stopping.requested())

    def _refuse_or_skip(self, k: int, error: InputError) -> None:
        choices = self._whole.choices
        is_asked_for = choices.strict or choices.missing == "raise"
        if is_asked_for and not isinstance(error, TooFewRowsError):
            raise InputError(f"In {self._schedule.noun} {self._schedule.name(k)}: {error}")
        self.skipped[k] = str(error)

    def _job(self, k: int, agreed: Consensus | None = None, is_last: bool = False) -> Job:
        """Only the last graph of a part is resampled."""
        before = self._alone[self._before[k]] if k in self._before else None
        rows = self._schedule.parts[k].rows
        settled, switches = agreed or (None, dict[str, Any]())
        choices = replace(self._whole.choices_for(rows), **switches)
        if self._shares and not is_last:
            choices = choices.without_resampling()
        return Job(self._whole.part(rows), choices, before, settled)

    def _share(self, parts: list[int]) -> None:
        tasks, keys = {}, {}
        for k in () if self.is_stopped else parts:
            if not ((others := self._sources(k)) or self._whole.choices.bootstrap):
                continue
            if self._unfinished.isdisjoint([k, *others]):
                sources = ["shared", *(self._keys[j] for j in (k, *others))]
                keys[k] = self._checkpoint.key(self._schedule.parts[k].rows, *sources)
            if k in keys and (kept := self._checkpoint.get(keys[k])):
                self.learned[k] = kept
            else:
                has_background = record_of(self.learned[k].graph).did("background")
                job = self._job(k, self.agreed.get(k), is_last=True)
                tasks[k] = (
                    job,
                    self._alone[k],
                    self._statistics[k],
                    self._shared_with(k),
                    has_background,
                )
        for done, (k, learned) in enumerate(self._results(learn_with, tasks)):
            if learned and not stopping.requested():
                self.learned[k] = learned
                if k in keys and self._is_final(learned):
                    self._checkpoint.put(keys[k], learned)
            self._report("sharing evidence", done + 1, len(tasks))

    def _shared_with(self, k: int) -> list[PairStatistics]:
        return [self._statistics[j] for j in self._sources(k)]

    def _sources(self, k: int) -> list[int]:
        """The parts whose evidence this one may use. They share no row with it or each other."""
        if self._schedule.noun == "group":
            return [j for j in sorted(self.learned) if j != k]
        found = [k]
        while len(found) <= _MOST_SOURCES and (j := self._earlier(found[-1])) is not None:
            found.append(j)
        return found[1:]

    def _earlier(self, k: int) -> int | None:
        """The latest window with a graph that ends before this one starts."""
        parts = self._schedule.parts
        return next(
            (
                j
                for j in range(k - 1, -1, -1)
                if j in self.learned and parts[j].end <= parts[k].start
            ),
            None,
        )

    def _pairs(self, parts: list[int]) -> list[tuple[int, int]]:
        if self._schedule.noun == "window":
            return [(j, k) for k in parts if (j := self._earlier(k)) is not None]
        if len(parts) <= ALL_COMPARED_UP_TO:
            return list(itertools.combinations(parts, 2))
        largest = max(parts, key=lambda k: len(self._schedule.parts[k].rows))
        return [(min(k, largest), max(k, largest)) for k in parts if k != largest]

    def _compare(self, pairs: list[tuple[int, int]]) -> None:
        parts = sorted({k for pair in pairs for k in pair})
        if self._schedule.noun == "group" and self._has_subjects(parts) and not self.is_stopped:
            self._report("comparing", 0, 1)
            self.pooled = pooled(*self._pooling(parts))
            self.compared = {p: self.pooled.compared(*map(parts.index, p)) for p in pairs}
            self.units, self.is_stopped = {"subjects"}, stopping.requested()
            return
        of_subjects = {p: self._pooling(p) for p in pairs if self._has_subjects(p)}
        of_rows = {
            p: [(self._searches[k], self.learned[k].part) for k in p]
            for p in pairs
            if p not in of_subjects
        }
        self.units |= {
            name for name, tasks in (("subjects", of_subjects), ("rows", of_rows)) if tasks
        }
        results = itertools.chain(
            self._results(compared_by_subjects, of_subjects), self._results(compared, of_rows)
        )
        for done, (pair, result) in enumerate(results):
            if not stopping.requested():
                self.compared[pair] = result
            self._report("comparing", done + 1, len(pairs))

    def _has_subjects(self, parts: Sequence[int]) -> bool:
        """Whether two of these have enough of them to be the units."""
        if self._whole.choices.population == "off":
            return False
        counts = [len(record_of(self.learned[k].graph).subjects) for k in parts]
        return sum(count >= FEWEST_SUBJECTS // 2 for count in counts) > 1

    def _pooling(
        self, parts: Sequence[int]
    ) -> tuple[Dataset, Choices, np.ndarray, list[PartModel]]:
        """The arguments of `pooled`. It has the signs of the first part."""
        members = [self._schedule.parts[k].rows for k in parts]
        rows, labels = (
            np.concatenate(members),
            np.repeat(range(len(parts)), list(map(len, members))),
        )
        signs = sorted(flipped_names(self.learned[parts[0]].graph))
        choices = replace(self._whole.choices_for(rows), signs=signs)
        return self._whole.part(rows), choices, labels, [self.learned[k].part for k in parts]

    def _results(
        self, work: Callable[..., Value], tasks: Mapping[Any, Sequence[Any]]
    ) -> Iterator[tuple[Any, Value]]:
        """Each task's name and value, until a request to stop."""
        if not self.is_stopped:
            values = until_stopped(work, tasks.values(), self._whole.choices.n_jobs)
            yield from ((name, value) for value, name in zip(values, tasks, strict=False))
            self.is_stopped = stopping.requested()

    def _report(self, stage: str = "", done: int = 0, total: int = 0) -> None:
        if stage and self._schedule.noun == "group":
            progress.report(stage, done, total)
        else:
            done = len(self.learned) + len(self.skipped)
            progress.report(f"{self._schedule.noun}s", done, len(self._schedule.parts))
