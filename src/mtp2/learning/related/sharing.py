"""Letting other rows say where to look, while each edge is still tested on the part's own.

The other parts' rows are independent of this part's, so their evidence may weight its p-values
without raising the false discovery rate (Genovese, Roeder and Wasserman, 2006). It sorts the pairs
into strata. A stratum's share of the errors allowed is its share of the part's own edges, spread
over the pairs in it that are not edges, as in the group procedure of Hu, Zhao and Zhou (2010). If
the parts are unrelated, no stratum holds more edges than chance gives it, and nothing is shared.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ...errors import counted
from ...graph.record import Treatment
from ...linalg import Pattern
from ...significance import FALSE_ALARMS
from ..inference.candidates import candidates
from ..inference.fdr import PairWeights
from ..inference.pair_tests import pair_table
from ..inference.search import Search
from .part_model import PartModel, moved

_LIKELY_FDR = 0.3  # of the pairs that the others' pooled statistics put in the first stratum
_KEPT_BACK = 0.5  # of the errors allowed, for all pairs alike: so a part's own edges lose little


class PairStatistics(NamedTuple):
    """One part's statistics on its edges and on the pairs that came closest."""

    active: np.ndarray
    pairs: Pattern
    z: np.ndarray
    is_edge: np.ndarray
    n: float


def statistics_of(search: Search, part: PartModel) -> PairStatistics:
    model, observations = part.model, search.observations
    left = observations.scatter(model).less(model.B)
    pairs = candidates(left, model.X, search.permitted, either_sign=False)
    z = pair_table(left, observations, pairs, model.X.pattern, model)["z"].to_numpy()
    is_edge = pairs.is_in(part.edges) & (z > 0)
    return PairStatistics(part.active, pairs, np.maximum(z, 0), is_edge, observations.n)


def shared(
    search: Search, part: PartModel, own: PairStatistics, others: list[PairStatistics]
) -> tuple[PairWeights, Treatment] | None:
    """The weights of this part's pairs. None if the others tell nothing about its edges."""
    model, total, edges = part.model, search.rule.n_pairs, part.model.X.pattern
    # A part with few rows has hardly an edge of its own, but its best pairs still show agreement.
    best = own.pairs.subset(own.is_edge | (own.z > search.rule.threshold(edges.size)))
    strata, room, unplaced = [], total, len(best.rows)
    for stratum in _strata(search, part.active, others):
        size, found = len(stratum.rows), int(stratum.is_in(best).sum())
        if found and bdtrc(found - 1, unplaced, min(size / room, 1.0)) < FALSE_ALARMS:
            strata.append((stratum, found))
            room, unplaced = room - size, unplaced - found
    if not strata:
        return None
    pairs = strata[0][0].union(strata[-1][0])
    observations, tested = search.observations, pairs.union(edges)
    left = observations.scatter(model).less(model.B)
    z = pair_table(left, observations, tested, tested, model)["z"]
    weights, share = np.empty(len(pairs.rows)), (1 - _KEPT_BACK) / len(best.rows)
    for stratum, found in strata:
        # Storey's estimate: half of the pairs that are not edges have a negative statistic.
        negative = int(np.count_nonzero(z[tested.is_in(stratum)] <= 0))
        nulls = min(2 * (1 + negative), len(stratum.rows))
        weights[pairs.is_in(stratum)] = _KEPT_BACK + share * found * total / nulls
    otherwise = _KEPT_BACK + share * unplaced * total / max(room, 1)
    return PairWeights(pairs, weights, otherwise), _record(pairs, best, unplaced)


def _record(pairs: Pattern, best: Pattern, unplaced: int) -> Treatment:
    count, agreement = len(pairs.rows), 1 - unplaced / len(best.rows)
    text = (
        f"The other graphs point to {counted(count, 'pair')}, which hold {agreement:.0%} of the "
        f"{len(best.rows):,} that stand out in these rows alone. Asked less evidence of those "
        "pairs, and more of the rest."
    )
    return Treatment("share", text, {"pairs": count, "agreement": agreement})


def _strata(search: Search, active: np.ndarray, others: list[PairStatistics]) -> list[Pattern]:
    """The pairs that the others support together, and the further edges of any one of them."""
    keys, scores, is_edge = [], [], []
    for other in others:
        pairs, kept = moved(other.pairs, other.active, active)
        keys.append(pairs.keys())
        scores.append(np.sqrt(other.n) * other.z[kept])
        is_edge.append(other.is_edge[kept])
    distinct, pair = np.unique(np.concatenate(keys), return_inverse=True)
    z = np.bincount(pair, np.concatenate(scores)) / np.sqrt(sum(other.n for other in others))
    pairs = Pattern.from_keys(len(active), distinct)
    is_likely = search.rule.q_values(pairs, z) <= _LIKELY_FDR
    is_seen = np.bincount(pair, np.concatenate(is_edge)) > 0
    return [search.permitted.within(pairs.subset(s)) for s in (is_likely, is_seen & ~is_likely)]
