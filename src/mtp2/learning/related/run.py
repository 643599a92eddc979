"""Learning the parts of a table, and keeping what each has given.

A task is one graph, so that this process can keep and count each as it arrives.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ... import progress, stopping
from ...errors import InputError, TooFewRowsError
from ...graph.record import record_of
from ...workers import until_stopped
from ..inference.search import Search
from .agreement import Consensus
from .checkpoint import Checkpoint
from .part_model import PartModel
from .parts import Schedule, Whole
from .pooling import Group
from .sharing import PairStatistics
from .tasks import Job, Learned, OwnFit, learn_alone

Value = TypeVar("Value")

FEWEST_ROWS = 10  # with fewer, only a near copy of a column could pass its test


class Run:
    """Parts are named by their positions in the schedule."""

    def __init__(
        self, whole: Whole, schedule: Schedule, shares: bool, checkpoint: Checkpoint
    ) -> None:
        self.whole, self.schedule = whole, schedule
        self.shares, self.checkpoint = shares, checkpoint
        self.learned: dict[int, Learned] = {}
        self.skipped: dict[int, str] = {}
        self.agreed: dict[int, Consensus] = {}  # for the groups that were learned again
        self.n_resumed, self.is_stopped = 0, False
        self.alone: dict[int, PartModel] = {}
        self._before: dict[int, int] = {}  # the window that each one starts from
        self.keys: dict[int, str] = {}
        self.unfinished: set[int] = set()  # they, and what rests on them, are not kept
        self.searches: dict[int, Search] = {}
        self.statistics: dict[int, PairStatistics] = {}

    def groups(self) -> list[Group]:
        return [Group(self.searches[k], self.learned[k].part) for k in sorted(self.learned)]

    def learn(self, chains: list[range]) -> list[int]:
        """Side by side. Returns the parts that have got a graph."""
        self.report()
        for place in range(max(map(len, chains), default=0)):
            self._learn([(chain[place], place > 0) for chain in chains if place < len(chain)])
        return [k for chain in chains for k in chain if k in self.learned]

    def _learn(self, wave: list[tuple[int, bool]]) -> None:
        """Parts that do not depend on each other, and whether each follows another in its chain."""
        tasks = {}
        for k, follows in () if self.is_stopped else wave:
            if (count := len(rows := self.schedule.parts[k].rows)) < FEWEST_ROWS:
                self.skipped[k] = f"Too few rows: found {count}, and a graph needs {FEWEST_ROWS}."
                continue
            if follows and k - 1 in self.alone:
                self._before[k] = k - 1
            earlier = [self.keys[k - 1]] if k in self._before else []
            self.keys[k] = self.checkpoint.key(rows, *earlier)
            is_sound = self._before.get(k) not in self.unfinished
            kept = self.checkpoint.get(self.keys[k]) if is_sound else None
            tasks[k] = self.job(k), kept, self.shares
        for k, result in self.results(learn_alone, tasks):
            if isinstance(result, InputError):
                self._refuse_or_skip(k, result)
            else:
                self.keep(k, result)
                self.n_resumed += tasks[k][1] is not None
            self.report()

    def keep(self, k: int, result: OwnFit) -> None:
        learned, self.searches[k], statistics = result
        self.learned[k], self.alone[k] = learned, learned.part
        if statistics:
            self.statistics[k] = statistics
        if not self.is_final(learned) or self._before.get(k) in self.unfinished:
            self.unfinished.add(k)
        else:
            self.checkpoint.put(self.keys[k], learned)

    def is_final(self, learned: Learned) -> bool:
        """A search that was cut short may still end in a solve that converges."""
        summary, limit = record_of(learned.graph), self.whole.choices.max_time
        is_late = limit is not None and summary.seconds >= limit
        return bool(summary.converged) and not (is_late or stopping.requested())

    def _refuse_or_skip(self, k: int, error: InputError) -> None:
        choices = self.whole.choices
        is_asked_for = choices.strict or choices.missing == "raise"
        if is_asked_for and not isinstance(error, TooFewRowsError):
            raise InputError(f"In {self.schedule.noun} {self.schedule.name(k)}: {error}")
        self.skipped[k] = str(error)

    def job(self, k: int, agreed: Consensus | None = None, is_last: bool = False) -> Job:
        """Only the last graph of a part is resampled."""
        before = self.alone[self._before[k]] if k in self._before else None
        rows = self.schedule.parts[k].rows
        settled, switches = agreed or (None, dict[str, Any]())
        choices = replace(self.whole.choices_for(rows), **switches)
        if self.shares and not is_last:
            choices = choices.without_resampling()
        return Job(self.whole.part(rows), choices, before, settled)

    def results(
        self, work: Callable[..., Value], tasks: Mapping[Any, Sequence[Any]]
    ) -> Iterator[tuple[Any, Value]]:
        """Each task's name and value, until a request to stop."""
        if not self.is_stopped:
            values = until_stopped(work, tasks.values(), self.whole.choices.n_jobs)
            yield from ((name, value) for value, name in zip(values, tasks, strict=False))
            self.is_stopped = stopping.requested()

    def report(self, stage: str = "", done: int = 0, total: int = 0) -> None:
        if stage and self.schedule.are_exchangeable:
            progress.report(stage, done, total)
        else:
            done = len(self.learned) + len(self.skipped)
            progress.report(f"{self.schedule.noun}s", done, len(self.schedule.parts))
