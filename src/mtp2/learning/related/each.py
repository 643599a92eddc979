"""`learn_each`: a graph for each group or window, and what differs between them."""

import numbers
import os
import time
from typing import Any

import numpy as np
import pandas as pd

from mtp2.graph.record import record_of

from ..._version import __version__
from ...caught import keeping_warnings
from ...errors import InputError, switch_word
from ...graph.collection import Graphs
from ...graph.rates import rate_of
from ...graph.record import Record
from ...inputs.covariates import is_column
from ...parallel import worker_count
from ..population import FEWEST_SUBJECTS
from ..study import threads_for
from .agreement import unlike_treatments
from .by_subjects import Pooled
from .checkpoint import Checkpoint
from .comparisons import Comparisons
from .differences import table_of_differences
from .overall import PooledRows, difference_p_value
from .parts import ALL_COMPARED_UP_TO, groups_of, whole_of
from .remarks import Remark, gathered, give, some_of
from .run import Run
from .strength import strength_test
from .together import share_evidence, treat_alike
from .windows import windows_of


@keeping_warnings
def learn_each(
    data: Any,
    *,
    by: Any = None,
    window: Any = None,
    step: Any = None,
    share: bool | str = "auto",
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Graphs:
    """Learn a graph for each group of rows or each window of time, and test what differs.

    Parameters
    ----------
    data : path, array or table of shape (n_samples, n_variables)
    by : column name, or one label for each row, optional
        The groups. A Series is matched to the rows by label.
    window, step : int, str, offset or Timedelta, optional
        The length of a window and the distance to the next, in rows or in calendar time ("1Y",
        "6M", "90D"). `step` is `window` by default. A window uses no row that comes after it.
    share : {"auto", "on", "off"}, default "auto"
        Whether a graph may use the evidence of the others, as far as they agree with it. With
        "auto" groups do, and their signs, factors and treatments are chosen for all together.
        With "on" a window also draws on earlier ones that share no row with it.
    checkpoint : path, optional
        A folder in which each graph is kept once it is finished. Another run takes them from there.
    **options
        The parameters of `learn`. `n_jobs` graphs are learned at a time, and the limits hold for
        each graph.

    Returns
    -------
    Graphs
        Its `summary["skipped"]` names the groups or windows that have no graph, and says why.

    Examples
    --------
    >>> from mtp2.datasets import make_grid
    >>> samples, _ = make_grid(9, 600, random_state=0)
    >>> graphs = learn_each(samples, window=200, step=100)
    >>> graphs.labels, len(graphs.changes())
    ([199, 299, 399, 499, 599], 0)
    """
    began = time.perf_counter()
    if (by is None) == (window is None) or (step is not None and window is None):
        raise InputError(
            "Give either by, for groups, or window and optionally step, for windows (command: "
            "--by, or --window and --step)."
        )
    share = switch_word("share", share)
    shares = share == "on" or (share == "auto" and by is not None)
    whole = whole_of(data, by, options)
    schedule = windows_of(whole, window, step) if by is None else groups_of(whole)
    run = Run(whole, schedule, shares, Checkpoint(checkpoint, whole))
    longest = max((len(part.rows) for part in schedule.parts), default=0)
    shape = (longest, *np.shape(whole.table.content)[1:])
    with threads_for(shape):
        comparisons = _complete(run)

    kept = sorted(run.learned)
    if not kept and not run.is_stopped:
        k = max(run.skipped, key=lambda k: len(schedule.parts[k].rows))
        raise InputError(
            f"No {schedule.noun} gives a graph. In {schedule.name(k)}: {run.skipped[k]}"
        )
    graphs, table = [run.learned[k].graph for k in kept], whole.table
    if schedule.are_exchangeable and len(kept) > ALL_COMPARED_UP_TO:
        table.note(f"With over {ALL_COMPARED_UP_TO} groups, compared each with the largest only.")
    if run.agreed:
        table.note(
            "Chose the signs, factors and treatments for all groups together, which changed them "
            f"in group(s) {some_of([schedule.name(k) for k in run.agreed])}. To learn each alone, "
            "pass share='off' (command: --share off)."
        )
    if run.n_resumed:
        table.note(f"Took {run.n_resumed:,} finished graph(s) from the checkpoint.")
    notes = (note for graph in graphs for note in record_of(graph).notes)
    table.note(*(note for note in dict.fromkeys(notes) if note not in table.notes))
    for k, graph in zip(kept, graphs, strict=True):
        record_of(graph).warnings = list(dict.fromkeys(r.text for r in run.learned[k].remarks))
    for remark in _remarks(run, comparisons):
        give(remark)
    absent = {k: "The run was stopped." for k in range(len(schedule.parts)) if k not in run.learned}
    unsettled = [record_of(graph).status for graph in graphs if not record_of(graph).converged]
    summary = Record()
    summary.kind = f"{schedule.noun}s"
    if by is None:
        summary.window, summary.step = _plain(window), _plain(step or window)
    else:
        summary.by = _plain(by) if is_column(by) else None
    summary.fdr, summary.sharing = whole.choices.fdr, shares
    summary.error_rate = rate_of(whole.choices.fdr, map(record_of, graphs))
    reasons = (absent | run.skipped).items()
    summary.skipped = [{"label": schedule.text(k), "reason": reason} for k, reason in reasons]
    summary.source, summary.notes = table.source, table.notes
    summary.converged = not (run.is_stopped or unsettled)
    summary.status = "stopped" if run.is_stopped else unsettled[0] if unsettled else "converged"
    summary.seconds, summary.mtp2_version = time.perf_counter() - began, __version__
    if whole.choices.subject is not None and comparisons.units:
        summary.units = "rows" if "rows" in comparisons.units else "subjects"
    place = {k: position for position, k in enumerate(kept)}
    compared = {(place[j], place[k]): found for (j, k), found in sorted(comparisons.found.items())}
    differences = table_of_differences(compared, graphs[0].names if graphs else [])
    if by is not None:
        summary.difference_p_value = None
        if len(kept) > 1 and not run.is_stopped:
            with threads_for(shape):
                _test_overall(run, comparisons.pooled, differences, list(compared), summary)
    return Graphs(graphs, [schedule.parts[k].label for k in kept], vars(summary), differences)


def _complete(run: Run) -> Comparisons:
    """The parts alone, with common choices, with shared evidence, and compared."""
    schedule, comparisons = run.schedule, Comparisons(run)
    for chains in schedule.batches(worker_count(run.whole.choices.n_jobs)):
        if earlier := schedule.sources(chains[0][0], run.learned):  # no older one is compared
            run.searches = {k: own for k, own in run.searches.items() if k >= earlier[0]}
        parts = run.learn(chains)
        if run.shares and schedule.are_exchangeable:
            treat_alike(run, parts)
        if run.shares:
            share_evidence(run, parts)
        comparisons.add(schedule.compared(parts, run.learned))
        if run.is_stopped:
            break
    return comparisons


def _test_overall(
    run: Run, of_subjects: Pooled | None, changes: pd.DataFrame, pairs: list[Any], summary: Record
) -> None:
    """Whether the groups differ at all, and in global strength."""
    pooled, choices = of_subjects or PooledRows.of(run.groups()), run.whole.choices
    seed = choices.random_state
    if isinstance(pooled, Pooled):
        summary.difference_p_value = pooled.p_value(seed)
    else:
        least_q = float(np.min(changes["q_value"].to_numpy(), initial=1.0))
        records = (record_of(own.graph) for own in run.learned.values())
        are_scaled = any(own.did("row_scale", "subject scales") for own in records)
        summary.difference_p_value = difference_p_value(pooled, least_q, are_scaled, seed)
    if pooled is not None:
        found = strength_test(pooled.rows, choices.negative == "keep", pairs)
        summary.global_strengths, summary.strength_p_value = found


def _remarks(run: Run, comparisons: Comparisons) -> list[Remark]:
    schedule, shares, choices = run.schedule, run.shares, run.whole.choices
    own = ((schedule.name(k), r) for k in sorted(run.learned) for r in run.learned[k].remarks)
    remarks = gathered(own, schedule.noun)
    summaries = {schedule.name(k): record_of(run.learned[k].graph) for k in sorted(run.learned)}
    is_settled = not run.is_stopped and all(own.converged for own in summaries.values())
    is_open = schedule.are_exchangeable and is_settled and not comparisons.pooled
    if is_open and (unlike := list(unlike_treatments(summaries))):
        why = "differ in what they need" if shares else "were each learned alone"
        text = (
            f"The groups {why}, and were not treated alike: {'; '.join(unlike[:6])}. That alone "
            "can make their edges differ. To treat them alike, set those options yourself."
        )
        remarks.append(Remark("DataWarning", text))
    if "rows" in comparisons.units and choices.subject is not None and choices.population != "off":
        text = (
            f"The {schedule.noun}s were compared with the rows as the units, so the changes speak "
            "of these subjects alone. Any two subjects differ: to speak of a population, each "
            f"{schedule.noun} needs at least {FEWEST_SUBJECTS // 2} of them."
        )
        remarks.append(Remark("DataWarning", text))
    if skipped := sorted(run.skipped):
        names, reason = [schedule.name(k) for k in skipped], run.skipped[skipped[0]]
        where = f"In {names[0]}: " if len(names) > 1 else ""
        text = f"Skipped {len(names):,} {schedule.noun}(s): {some_of(names)}. {where}{reason}"
        remarks.append(Remark("DataWarning", text))
    if run.is_stopped:
        text = (
            f"Stopped with {len(run.learned):,} of {len(schedule.parts):,} {schedule.noun}s "
            "learned. Evidence may not have been shared, and changes may be missing."
        )
        remarks.append(Remark("ConvergenceWarning", text))
    return remarks


def _plain(value: Any) -> int | str:
    return int(value) if isinstance(value, numbers.Integral) else str(value)
