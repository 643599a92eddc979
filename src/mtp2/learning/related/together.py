"""Learning parts again: with the choices that they have agreed on, and with shared evidence."""

from ... import stopping
from ...errors import InputError
from ...graph.record import record_of
from .agreement import agreement
from .part_model import fresh
from .run import Run
from .sharing import PairStatistics, shared
from .tasks import learn_alone, learn_with


def treat_alike(run: Run, parts: list[int]) -> None:
    if run.is_stopped or run.unfinished or len(parts) < 2:
        return
    summaries = [record_of(run.learned[k].graph) for k in parts]
    searches = ((k, fresh(run.searches[k], run.alone[k])) for k in parts)
    are_related = any(
        shared(search, run.alone[k], run.statistics[k], _shared_with(run, k))
        for k, search in searches
    )
    choices = agreement(run.groups(), summaries, run.whole.choices, are_related)
    wanted = {k: agreed for k, agreed in zip(parts, choices, strict=True) if agreed}
    rows = {k: run.schedule.parts[k].rows for k in wanted}
    keys = {k: run.checkpoint.key(rows[k], repr(wanted[k])) for k in wanted}
    tasks = {k: (run.job(k, wanted[k]), run.checkpoint.get(keys[k]), True) for k in wanted}
    for done, (k, result) in enumerate(run.results(learn_alone, tasks)):
        # Where the common choices give no graph, the group's own stand.
        if not (isinstance(result, InputError) or stopping.requested()):
            run.agreed[k], run.keys[k] = wanted[k], keys[k]
            run.keep(k, result)
        run.report("treating the groups alike", done + 1, len(tasks))


def share_evidence(run: Run, parts: list[int]) -> None:
    tasks, keys = {}, {}
    for k in () if run.is_stopped else parts:
        if not ((others := run.schedule.sources(k, run.learned)) or run.whole.choices.bootstrap):
            continue
        if run.unfinished.isdisjoint([k, *others]):
            sources = ["shared", *(run.keys[j] for j in (k, *others))]
            keys[k] = run.checkpoint.key(run.schedule.parts[k].rows, *sources)
        if k in keys and (kept := run.checkpoint.get(keys[k])):
            run.learned[k] = kept
        else:
            has_background = record_of(run.learned[k].graph).did("background")
            job = run.job(k, run.agreed.get(k), is_last=True)
            tasks[k] = (job, run.alone[k], run.statistics[k], _shared_with(run, k), has_background)
    for done, (k, learned) in enumerate(run.results(learn_with, tasks)):
        if learned and not stopping.requested():
            run.learned[k] = learned
            if k in keys and run.is_final(learned):
                run.checkpoint.put(keys[k], learned)
        run.report("sharing evidence", done + 1, len(tasks))


def _shared_with(run: Run, k: int) -> list[PairStatistics]:
    return [run.statistics[j] for j in run.schedule.sources(k, run.learned)]
