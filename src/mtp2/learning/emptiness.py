"""Why most variables have no edge: the step that took them, and what leaving it out would give."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..detectors.autocorrelation import Autocorrelations
from ..detectors.margins import scores_alone
from ..detectors.strongest_ties import correlations_with, evenly_spaced
from ..errors import counted, warn
from ..graph.model import Graph
from ..graph.record import record_of
from ..linalg import Pattern, Symmetric
from ..significance import SEARCH_RATE
from .inference.evidence import Evidence, evidence_for
from .selection.choice import Selection
from .study import Study


class Alternative(NamedTuple):
    cause: str
    option: str
    value: str | int
    edges: Pattern
    caveat: str = ""


def warn_if_emptied(
    graph: Graph,
    study: Study,
    selection: Selection,
    evidence: Evidence,
    without_memory: Callable[[], Graph],
) -> None:
    """Of the first step without which most would have an edge, and half as many again as now."""
    size, linked = len(study.treated.active), _linked(_pattern_of(graph))
    if 2 * linked >= size or not record_of(graph).converged:
        return
    for cause, option, value, edges, caveat in _alternatives(
        study, selection, evidence, without_memory
    ):
        if 2 * _linked(edges) >= size and 2 * (_linked(edges) - linked) >= linked:
            warn(
                f"{size - linked:,} of the {size:,} variables have no edge, because {cause}. With "
                f"{option}={value!r} (command: --{option} {value}) there are "
                f"{counted(len(edges.rows), 'edge')} among {_linked(edges):,} of them{caveat}."
            )
            return


def _pattern_of(graph: Graph) -> Pattern:
    return Symmetric.from_matrix(graph.precision).support().pattern


def _linked(edges: Pattern) -> int:
    return int(np.count_nonzero(edges.degrees()))


def _alternatives(
    study: Study, selection: Selection, evidence: Evidence, without_memory: Callable[[], Graph]
) -> Iterator[Alternative]:
    """The cheapest first."""
    choices, search, pairs = study.choices, selection.search, evidence.pairs

    def edges(pairs: Pattern, q: np.ndarray, z: np.ndarray) -> Pattern:
        return pairs.subset((q <= choices.fdr) & ((z > 0) | (choices.negative == "keep")))

    if choices.negative == "report":
        cause, passed = "their ties are negative", pairs.subset(evidence.q <= choices.fdr)
        yield Alternative(cause, "negative", "keep", passed)
    if evidence.spread > 1:
        cause = "their ties do not stand out from the empirical null"
        passed = edges(pairs, np.abs(evidence.plain_q), evidence.plain_q)
        yield Alternative(cause, "background", "off", passed, ", many of them weak")
    count = evidence.model.n_factors
    if count and (selection.factors.without or not selection.is_warm):
        plain = selection.factors.without or search.begin()
        other = evidence_for(search, search.run(plain), choices.background)
        cause = f"{counted(count, 'unseen factor')} explain{'s' * (count == 1)} their correlations"
        passed = edges(other.pairs, other.q, other.z)
        yield Alternative(cause, "factors", 0, passed, ", which may only stand in for a factor")
    if _were_correlated(study):
        cause = "they correlate only through their past, and not in what is new in each row"
        caveat = ", but their q-values then ignore the autocorrelation"
        yield Alternative(cause, "memory", "off", _pattern_of(without_memory()), caveat)


def _were_correlated(study: Study) -> bool:
    """Whether, before any filter, a good part of the variables had a correlation beyond what their
    autocorrelation explains. Unrelated series correlate too, and have no edge to lose."""
    given = study.treated.as_given
    if given is None or given.timeline is None or given.design is not None:
        return False
    Z = scores_alone(given.Z[study.treated.active].astype(float))
    probes, terms = evenly_spaced(len(Z)), Autocorrelations.of(Z, given.timeline).terms
    r, rows = correlations_with(Z, probes)
    rows = np.maximum(rows / np.maximum(terms[probes] @ terms.T, 1) - 3, 0)
    z = np.arctanh(np.minimum(np.abs(r), 1 - 1e-6)) * np.sqrt(rows)
    return bool(np.median(z.max(axis=1)) > -ndtri(SEARCH_RATE / 2 / len(Z)))
