"""The steps of `learn` from a study to its certified graph."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import progress
from ..errors import InputError
from ..graph.model import Graph
from ..inputs.choices import Choices
from ..inputs.covariates import positions_of
from .clusters.connecting import clustered, require_room
from .findings import graph_of
from .inference.estimate import estimate, solve_on
from .inference.evidence import Evidence, evidence_for
from .inference.search import Round, Search
from .model.likelihood import Ties
from .model.observations import ScoredRows
from .model.parameters import Parameters
from .preprocessing import row_scale
from .selection import factors
from .selection.choice import Selection
from .selection.signs import orientation, proposed_signs
from .selection.starts import up_to
from .study import Study


class SharedChoices(NamedTuple):
    """What was chosen with other rows too, and is not chosen again."""

    signs: tuple[float, ...]  # of all variables
    n_factors: int
    least_spread: float = 1.0


class WarmStart(NamedTuple):
    """A model of like rows, whose signs and number of factors are kept."""

    model: Parameters
    signs: np.ndarray
    has_same_variables: bool


def start_of(
    study: Study, earlier: WarmStart | None, settled: SharedChoices | None = None
) -> tuple[Search, np.ndarray, np.ndarray, Round]:
    """The search on rows of one scale, the signs to report, its own signs, and its first round.

    The search starts from positive ties. Where both signs are edges, it flips the variables for
    itself, so that it does not matter which way they were scored.
    """
    signs = np.array(settled.signs) if settled else np.ones(len(study.names))
    if not isinstance(study.choices.signs, str):
        signs[positions_of(study.choices.signs, study.names, "signs")] = -1
    own = signs = earlier.signs if earlier else signs[study.treated.active]
    if study.choices.negative == "keep":
        own = orientation(study.search)
    search = study.search.flipped(own)
    if earlier:
        model = earlier.model.flipped(own * signs)
        search = _with_even_rows(study, search, model) or search
        S = search.observations.scatter(model)
        first = search.round(model.with_best_factors(S, 3) if model.n_factors else model)
        return search, signs, own, first
    first = _first_round(search)
    if even := _with_even_rows(study, search, first.model):
        search, first = even, _first_round(even)
    return search, signs, own, first


def select(
    study: Study, earlier: WarmStart | None = None, settled: SharedChoices | None = None
) -> Selection:
    """The number of factors, the signs, and then the ties until they stand."""
    choices, (search, signs, own, first) = study.choices, start_of(study, earlier, settled)
    if settled:
        search = replace(search, least_spread=settled.least_spread)
        choices = replace(choices, factors=min(settled.n_factors, factors.most_factors(search)))
    choice = factors.FactorChoice(first) if earlier else _with_factors(choices, search, first)
    flips, are_the_cause = proposed_signs(search, choice.structure)
    may_flip = choices.signs == "auto" and not (earlier or settled)
    if (flips < 0).any() and (may_flip or (choices.negative == "keep" and not earlier)):
        with progress.within("signs"):
            search, own = search.flipped(flips), own * flips
            choice = _with_factors(choices, search, _first_round(search))
    advice = flips if choices.signs == "keep" and are_the_cause else np.ones(len(flips))
    if not (earlier and earlier.has_same_variables):
        choice = choice._replace(structure=search.run(choice.structure))
    choice = factors.unless_emptied(search, choice, choices.background)
    selection = Selection(search, own, choice, advice, earlier is not None)
    if choices.negative != "keep":
        return selection
    selection = selection.with_signs(signs)
    if may_flip:
        return selection.with_signs(proposed_signs(selection.search, selection.structure)[0])
    return selection


def _first_round(search: Search) -> Round:
    """A level that was put back is a factor from the start."""
    return up_to(search, int(search.observations.level is not None))


def _with_even_rows(study: Study, search: Search, model: Parameters) -> Search | None:
    """Where the rows differ in scale, as a rough model measures them. It records the treatment."""
    observations, switch = search.observations, study.choices.row_scale
    if switch == "off" or not isinstance(observations, ScoredRows):
        return None
    rows = observations.rows
    with progress.within("measuring the rows"):
        if switch == "auto" and not (
            row_scale.is_measurable(rows) and row_scale.is_uneven(*observations.residuals(model))
        ):
            return None
        even, record = row_scale.with_even_rows(
            rows, lambda Z: observations.of_some(Z).distances(model)
        )
    study.treated.treatments.append(record)
    return replace(search, observations=observations.with_rows(even))


def _with_factors(choices: Choices, search: Search, first: Round) -> factors.FactorChoice:
    # With two sides, a factor would stand in for the smaller one.
    count = choices.n_factors or 0 if choices.sides is not None else choices.n_factors
    if count is None:
        choice = factors.choose_factors(search, first)
        return choice._replace(structure=factors.restarted(search, choice.structure))
    if count > (most := factors.most_factors(search)):
        size, n = search.observations.size, search.observations.n
        raise InputError(
            f"factors is {count}, but {size:,} variables and {n:,.0f} rows can hold at most "
            f"{most}. Use fewer, or 'auto'."
        )
    structure = search.run(up_to(search, count, first), 2)
    return factors.FactorChoice(factors.restarted(search, structure))


def conclude(study: Study, selection: Selection) -> tuple[Graph, Evidence]:
    """The last tests, and the certified graph."""
    choices, search, structure = study.choices, selection.search, selection.structure
    if k := choices.n_clusters:
        require_room(k, len(study.treated.active), "that are not given or set aside")
        evidence, outcome, clusters = clustered(search, structure, choices, study.active_names())
    else:
        evidence, clusters = evidence_for(search, structure, choices.background), None
        ties = evidence.ties(choices.fdr)
        edges = ties if choices.negative == "keep" else Ties.only_positive(ties.positive)
        outcome = solve_on(evidence, edges, choices.model)
    result = estimate(evidence, outcome, choices.fdr)
    return graph_of(study, selection, evidence, result, clusters), evidence
