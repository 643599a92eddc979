"""The work on one part, which may run in another process or on another machine."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import progress
from ...errors import InputError
from ...graph.model import Graph
from ...graph.record import record_of
from ...inputs.choices import Choices
from ...inputs.table import Dataset
from ..finishing import finish
from ..inference.search import Search
from ..model.parameters import Parameters
from ..selection.choice import Selection
from ..steps import SharedChoices, WarmStart, select, start_of
from ..study import Study, study_of
from .part_model import PartModel, fresh, model_on, signs_on
from .remarks import Remark, caught
from .sharing import PairStatistics, shared, statistics_of

# The factors are counted again when the strength of the weakest, or of the next direction, has
# moved by this ratio. Under it lies the wandering of simulated windows whose factors stay.
_DRIFT = 1.5
_MOST_NEW = 0.1  # the share of variables that may enter or leave a window that starts warm


class Job(NamedTuple):
    table: Dataset
    choices: Choices
    before: PartModel | None  # of the window before, to start from
    settled: SharedChoices | None  # with the other groups

    def study(self) -> Study:
        return study_of(replace(self.table, notes=[]), self.choices)  # which changes its table

    def earlier(self, study: Study) -> WarmStart | None:
        """The window before, on the present variables. None if too many of them have changed."""
        before, active = self.before, study.treated.active
        if before is None or len(active) < before.model.directions.shape[1]:
            return None
        changed = len(np.setxor1d(active, before.active))
        if changed > _MOST_NEW * len(before.active) or (changed and self.choices.signs == "auto"):
            return None
        return WarmStart(model_on(before, active), signs_on(before, active), not changed)


class Learned(NamedTuple):
    graph: Graph
    part: PartModel
    remarks: list[Remark]


class OwnFit(NamedTuple):
    learned: Learned
    search: Search  # on the treated rows, with the part's signs
    statistics: PairStatistics | None


def learn_alone(job: Job, kept: Learned | None, shares: bool) -> OwnFit | InputError:
    """The part's graph from its own rows. If that was `kept`, the rows are only treated again."""
    try:
        with progress.muted(), caught() as remarks:
            if kept:
                search = _reopened(job, kept.part)
            else:
                study, selection, counted = _selected(job)
                kept = Learned(*_finish(job, study, selection, counted), remarks)
                search = selection.search
            statistics = statistics_of(fresh(search, kept.part), kept.part) if shares else None
            return OwnFit(kept, fresh(search, kept.part), statistics)
    except InputError as error:
        return error


def learn_with(
    job: Job,
    own: PartModel,
    statistics: PairStatistics,
    others: list[PairStatistics],
    has_background: bool,
) -> Learned | None:
    """The part's graph with the others' evidence. None if the graph that it has stands."""
    # Where the clusters asked for cannot be had with it, the graph learned alone stands.
    with progress.muted(), caught() as remarks, suppress(InputError):
        sharing = (
            shared(fresh(_reopened(job, own), own), own, statistics, others) if others else None
        )
        if sharing is None and not job.choices.bootstrap:
            return None
        if sharing is None:
            return Learned(*_finish(job, *_selected(job)), remarks)
        study = job.study()
        study.search = replace(study.search, rule=study.search.rule._replace(weights=sharing[0]))
        study.choices = replace(job.choices, background="on" if has_background else "off")
        signs = signs_on(own, np.arange(len(study.names)))
        least = job.settled.least_spread if job.settled else 1.0
        selection = select(study, settled=SharedChoices(tuple(signs), own.model.n_factors, least))
        study.treated.treatments.append(sharing[1])
        return Learned(*_finish(job, study, selection, None), remarks)
    return None


def _selected(job: Job) -> tuple[Study, Selection, np.ndarray | None]:
    """With the strengths by which the factors were counted, if that was in an earlier window."""
    study = job.study()
    if job.before and (earlier := job.earlier(study)):
        selection = select(study, earlier)
        # Under the earlier ties: the new ones may already stand in for a factor.
        k, counted = earlier.model.n_factors, job.before.strengths
        now = earlier.model.with_factors(k, selection.structure.S, 4).strengths
        has_faded = k > 0 and now[k - 1] * _DRIFT < counted[k - 1]
        has_drifted = has_faded or (now[k : k + 1] > _DRIFT * counted[k : k + 1]).any()
        if job.choices.n_factors is not None or not has_drifted:
            return study, selection, counted
        study = job.study()
    return study, select(study, settled=job.settled), None


def _with_next_direction(selection: Selection) -> Parameters:
    model, S = selection.structure.model, selection.structure.S
    return model.with_factors(model.n_factors, S, 4)


def _reopened(job: Job, part: PartModel) -> Search:
    """The very search that led to this model."""
    study = job.study()
    search, _, signs, _ = start_of(study, job.earlier(study) if part.is_warm else None, job.settled)
    return search.flipped(signs * part.signs)


def _finish(
    job: Job, study: Study, selection: Selection, counted: np.ndarray | None
) -> tuple[Graph, PartModel]:
    graph, evidence = finish(job.table, study, selection)
    record_of(graph).warm_start = is_warm = counted is not None
    strengths = _with_next_direction(selection).strengths if counted is None else counted
    ties = evidence.ties(study.choices.fdr)
    model = replace(evidence.model)  # without what it has cached
    edges = ties.pattern if study.choices.negative == "keep" else ties.positive
    return graph, PartModel(model, edges, study.treated.active, selection.signs, strengths, is_warm)
