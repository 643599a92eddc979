"""The work on one part, which may run in another process or on another machine."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ... import progress
from ...errors import InputError
from ...graph.model import Graph
from ..by_model import decide_by_model
from ..choices import Choices
from ..clusters.connecting import clustered, require_room
from ..deciding.factors import ROWS_FOR_A_FACTOR
from ..deciding.procedure import Decided
from ..findings import graph_of
from ..inputs import Table
from ..study import Study, study_of
from ..tested.finishing import finished
from ..tested.search import Search
from .remarks import Remark, caught
from .sharing import Testimony, shared, testimony_of
from .state import State, light
from .warm import warm_decision, warm_study


class Job(NamedTuple):
    table: Table
    choices: Choices
    before: State | None  # of the window before, to start from

    def fresh_table(self) -> Table:
        """A study changes the table that it is given."""
        return replace(self.table, notes=[])


class Learned(NamedTuple):
    graph: Graph
    state: State
    remarks: list[Remark]


class Alone(NamedTuple):
    learned: Learned
    search: Search  # on the treated rows, before any sign is flipped
    testimony: Testimony | None


def learn_alone(job: Job, kept: Learned | None, testify: bool) -> Alone | InputError:
    """The part's graph from its own rows. If that was `kept`, the rows are only treated again."""
    try:
        with progress.muted(), caught() as remarks:
            if kept:
                study = _reopened(job, kept.state)
            else:
                study, graph, state = _learned(job)
                kept = Learned(graph, state, remarks)
            search = light(study.search)
            return Alone(kept, search, testimony_of(search, kept.state) if testify else None)
    except InputError as error:
        return error


def learn_with(
    job: Job, own: State, testimony: Testimony, others: list[Testimony], common_factors: int
) -> Learned | None:
    """The part's graph with the others' evidence. None if that tells nothing about it."""
    # Where the clusters asked for cannot be had with it, the graph learned alone stands.
    with progress.muted(), caught() as remarks, suppress(InputError):
        study = _reopened(job, own)
        if (sharing := shared(study.search, own, testimony, others)) is None:
            return None
        expected, record = sharing
        study.search = replace(study.search, rule=study.search.rule._replace(expected=expected))
        observed = study.search.observations
        count = min(max(common_factors, own.model.n_factors), int(observed.n) // ROWS_FOR_A_FACTOR)
        if count > 0 and job.choices.n_factors is None:
            study.choices = replace(job.choices, factors=count)
        # From the start: edges too weak to show alone can pass for a background.
        decided = decide_by_model(study)
        decided.treatments.append(record)
        return Learned(*_finish(study, decided, None), remarks)
    return None


def _learned(job: Job) -> tuple[Study, Graph, State]:
    study = warm_study(job.fresh_table(), job.choices, job.before) if job.before else None
    if study and job.before and (decided := warm_decision(study, job.before)):
        return study, *_finish(study, decided, job.before)
    study = study_of(job.fresh_table(), job.choices)
    return study, *_finish(study, decide_by_model(study), None)


def _reopened(job: Job, state: State) -> Study:
    """The very study that led to this state."""
    before = job.before if state.is_warm else None
    study = warm_study(job.fresh_table(), job.choices, before) if before else None
    return study or study_of(job.fresh_table(), job.choices)


def _finish(study: Study, decided: Decided, before: State | None) -> tuple[Graph, State]:
    if k := study.choices.n_clusters:
        require_room(k, len(study.treated.active), "that are not given or set aside")
        done, clusters = clustered(study, decided, k)
        graph, model = graph_of(study, decided, done, clusters), decided.found.model
    else:
        done = finished(decided.search, decided.found, study.choices.model)
        graph, model = graph_of(study, decided, done), done.model
    graph.summary["warm_start"] = before is not None
    if before is None:
        model = model if model.n_factors else model.with_best_factors(done.S, 4)
    state = State(
        replace(model),  # without what it has cached
        study.treated.active,
        decided.signs,
        decided.search.caution,
        decided.treatments,
        before.strengths if before else model.strengths,
        is_warm=before is not None,
    )
    return graph, state
