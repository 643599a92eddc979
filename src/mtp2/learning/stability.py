"""How edges and strengths vary when `learn` is repeated, by the Bayesian bootstrap.

A resample gives the rows random weights. No row is repeated or lost, so the rows keep their order
in time, and every treatment works on them as it did.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import progress, stopping
from ..errors import InputError
from ..graph.edges import Edges, edges_of
from ..graph.model import Graph
from ..graph.record import record_of
from ..inputs.seeds import generator
from ..samples.blocks import BLOCK_LENGTH, shifted_blocks
from ..samples.objects import numbers_of
from ..samples.weights import checked_weights
from ..significance import CONFIDENCE
from ..solving import warn_not_converged
from ..workers import until_stopped
from .study import Study

_FEWEST_UNITS = 10  # rows, blocks or subjects

# Epskamp, Borsboom and Fried's shares of cases to drop, and the correlation that must be kept.
_DROPPED, _LEAST_CORRELATION = np.linspace(0.05, 0.75, 10), 0.7


class Resample(NamedTuple):
    edges: Edges
    modules: np.ndarray | None


#: From weights of the rows, and whether those only leave some out.
Relearn = Callable[[np.ndarray, bool], Resample]


class Units(NamedTuple):
    """What shares a random weight: runs of `length` rows with consecutive places."""

    name: str
    places: np.ndarray  # of each row
    length: int
    weights: np.ndarray  # the user's

    def drawn(self, seed: int, dropped: float = 0.0) -> np.ndarray:
        """Random weights or, with a share that is `dropped`, none for those units."""
        rng = np.random.default_rng(seed)
        unit = shifted_blocks(self.places, self.length, rng)
        if not dropped:
            return self.weights * rng.exponential(size=unit.max() + 1)[unit]
        present = rng.permutation(np.unique(unit))
        return self.weights * ~np.isin(unit, present[: round(dropped * len(present))])


def units_of(study: Study) -> Units:
    """Subjects if there are enough, blocks of rows that depend on earlier ones, or else rows."""
    numbers, block = numbers_of(study.table.content), study.choices.block
    n = numbers.values.shape[0]
    weights = checked_weights(study.table.weights, n, numbers.row_labels)
    subjects = np.zeros(n, int)
    if study.choices.subject is not None:
        subjects = pd.factorize(np.asarray(numbers.values[:, -1]))[0] + 1
        if block is None and subjects.max() >= _FEWEST_UNITS:
            return Units("subjects", subjects, 1, weights)
    length = block or _block_length(study, n)
    if n < _FEWEST_UNITS * length:
        raise InputError(
            f"The bootstrap needs {_FEWEST_UNITS} blocks of {length:,} row(s), and there are {n:,} "
            "rows. Give more rows, or a shorter block."
        )
    time = np.arange(n) if numbers.dates is None else numbers.dates.argsort().argsort()
    places = np.lexsort((time if study.times is None else study.times, subjects)).argsort()
    return Units("blocks" if length > 1 else "rows", places, int(length), weights)


def _block_length(study: Study, n: int) -> int:
    steps = [t for t in study.treated.treatments if t.name in ("memory", "volatility")]
    if all(step.kind == "repeated rows" for step in steps):
        return 1
    memory = max(step.measurement.get("inflation", 1) for step in steps)
    return max(min(math.ceil(max(n ** (1 / 3), BLOCK_LENGTH * memory)), n // _FEWEST_UNITS), 1)


def add_stability(graph: Graph, study: Study, relearn: Relearn) -> None:
    choices, units, count = study.choices, units_of(study), int(study.choices.bootstrap or 0)
    shares = np.r_[
        np.zeros(count), np.resize(_DROPPED, max(count, len(_DROPPED)) * choices.drop_cases)
    ]
    seeds = generator(choices.random_state).integers(2**63, size=len(shares))
    settings, drawn = study.search.settings, list[Resample | None]()
    draws = () if settings.must_stop() else zip(seeds, shares, strict=True)
    tasks = [(relearn, units, seed, dropped) for seed, dropped in draws]
    for resample in until_stopped(_resample, tasks, choices.n_jobs):
        drawn += [] if stopping.requested() else [resample]
        progress.report("resamples", len(drawn), len(shares))
        if settings.must_stop():
            break
    found = [resample for resample in drawn[:count] if resample]
    seed = choices.random_state if isinstance(choices.random_state, int) else None
    summary = record_of(graph)
    summary.n_bootstrap, summary.resampled, summary.seed = len(found), units.name, seed
    if units.length > 1:
        summary.block = units.length
    if len(drawn) < len(shares):
        warn_not_converged(f"Stopped after {len(drawn)} of {len(shares)} resamples.")
        summary.converged, summary.status = False, settings.must_stop() or "stopped"
    if found:
        _summarise(graph, [resample.edges for resample in found])
        _add_module_stability(graph, [own.modules for own in found if own.modules is not None])
    if count < len(drawn) == len(shares):
        _add_coefficient(graph, shares[count:], drawn[count:])
    summary.seconds = settings.elapsed()


def _resample(relearn: Relearn, units: Units, seed: int, dropped: float) -> Resample | None:
    """None if the rows that are left give no graph."""
    try:
        return relearn(units.drawn(seed, dropped), dropped > 0)
    except InputError:
        if not dropped:
            raise
        return None


def _add_coefficient(graph: Graph, shares: np.ndarray, subsets: list[Resample | None]) -> None:
    """The largest share of the cases that can be dropped, while the strengths of 95% of the subsets
    keep their correlation with the graph's own."""
    size, is_active = len(graph.names), ~np.isin(graph.names, record_of(graph).set_aside)
    strengths = np.array([own.edges.strengths(size) if own else np.zeros(size) for own in subsets])
    r = _correlations(strengths[:, is_active], edges_of(graph.precision).strengths(size)[is_active])
    kept = np.array([np.mean(r[shares == share] >= _LEAST_CORRELATION) for share in _DROPPED])
    record_of(graph).stability_coefficient = float(_DROPPED[kept >= CONFIDENCE].max(initial=0))
    record_of(graph).case_dropping = [
        {"dropped": share, "mean_correlation": float(r[shares == share].mean()), "share_kept": own}
        for share, own in zip(_DROPPED.tolist(), kept.tolist(), strict=True)
    ]


def _add_module_stability(graph: Graph, found: list[np.ndarray]) -> None:
    """The share of the resamples that put a variable in its module. Their modules are matched to
    the graph's own, one to one, so that most variables agree."""
    if not found:
        return
    from scipy.optimize import linear_sum_assignment

    details: Any = graph.node_details
    own, agreed = details["module"].to_numpy(), np.zeros(len(graph.names))
    for labels in found:
        common = np.zeros((labels.max() + 2, own.max() + 2))  # the last of each is "none"
        np.add.at(common, (labels, own), 1)
        theirs, ours = linear_sum_assignment(common[:-1, :-1], maximize=True)
        renamed = np.r_[np.full(len(common) - 1, -2), -1]
        renamed[theirs] = ours
        agreed += renamed[labels] == own
    graph.node_details = details.assign(module_stability=agreed / len(found))


def _summarise(graph: Graph, found: list[Edges]) -> None:
    size, own = len(graph.names), edges_of(graph.precision)
    keys = np.concatenate([edges.i * size + edges.j for edges in (own, *found)])
    distinct, pair = np.unique(keys, return_inverse=True)
    frequency = np.bincount(pair[len(own.i) :], minlength=len(distinct)) / len(found)
    table = {"i": distinct // size, "j": distinct % size, "frequency": frequency}
    graph.bootstrap = pd.DataFrame(table)
    i, j, _, partial = map(np.concatenate, zip(*found, strict=True))
    number = np.repeat(np.arange(len(found)), [len(edges.i) for edges in found])
    graph.resamples = pd.DataFrame(
        {"resample": number, "i": i, "j": j, "partial_correlation": partial}
    )
    strength, resampled = own.strengths(size), np.array([edges.strengths(size) for edges in found])
    # Resamples add their noise to the data's, so they find more edges: only their spread is used.
    tails = [0.5 - CONFIDENCE / 2, 0.5 + CONFIDENCE / 2]
    low, high = strength + np.quantile(resampled, tails, axis=0) - np.median(resampled, axis=0)
    details: Any = graph.node_details
    graph.node_details = details.assign(strength_low=np.maximum(low, 0), strength_high=high)
    is_active = ~np.isin(graph.names, record_of(graph).set_aside)
    correlations = _correlations(resampled[:, is_active], strength[is_active])
    record_of(graph).strength_stability = float(np.quantile(correlations, 1 - CONFIDENCE))


def _correlations(rows: np.ndarray, other: np.ndarray) -> np.ndarray:
    """0 where one side does not vary."""
    rows, other = rows - rows.mean(axis=1, keepdims=True), other - other.mean()
    return rows @ other / np.maximum(np.linalg.norm(rows, axis=1) * np.linalg.norm(other), 1e-300)
