"""From the tested edges to a certified graph of exactly k components.

Tested edges between clusters are left out. Where a cluster then lies in pieces, its strongest
pairs bridge them. A bridge changes no other edge of the fit, so the two steps are independent.
"""

from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from ... import progress
from ...errors import InputError, listing
from ...graph.edges import ranked_by_size
from ...linalg import Pattern
from ...linalg.laplacian import pieces
from ...problem.blocks import spanning_forest
from ...problem.target import Candidates
from ...samples.treatments.record import Treatment, counted
from ..deciding.procedure import Decided
from ..study import Study
from ..tested.finishing import Finished, finished
from ..tested.search import Found, Search
from ..tested.stepwise import Tests
from .choosing import best_clusters, weighted_links
from .partitions import connected, inside, merged, without_singles
from .starts import matched
from .ties import links, mle_ties, summed

_MOST_REPAIRS = 8


class Clusters(NamedTuple):
    labels: np.ndarray  # of the active variables, from 0 by size
    n_connecting: int  # edges that passed no test
    n_cut: int  # tested edges between clusters

    def record(self) -> Treatment:
        sizes = np.bincount(self.labels)
        text = (
            f"Made {counted(len(sizes), 'cluster')} of {listing(sizes.tolist(), 12)} variables. "
            f"Left out {counted(self.n_cut, 'tested edge')} between clusters, and added "
            f"{counted(self.n_connecting, 'edge')} without enough evidence, to connect them inside."
        )
        measured = {"sizes": sizes, "cut_edges": self.n_cut, "connecting_edges": self.n_connecting}
        return Treatment("n_clusters", text, measured)


def require_room(k: int, size: int, which: str = "variables") -> None:
    if 2 * k > size:
        remedy = f"Use at most {size // 2:,}" if size > 1 else "Give more variables"
        raise InputError(
            f"n_clusters is {k:,}, but each cluster needs two variables, and there are only "
            f"{size:,} {which}. {remedy}."
        )


def clustered(study: Study, decided: Decided, k: int) -> tuple[Finished, Clusters]:
    try:
        return _clustered(study, decided, k)
    except InputError:
        if study.choices.n_factors or not decided.found.model.n_factors:
            raise
    # Factors that nobody asked for may have taken all the dependence of some variable.
    plain = decided.search.run(decided.search.begin(0, study.rng))
    return _clustered(study, replace(decided, found=plain), k)


def _clustered(study: Study, decided: Decided, k: int) -> tuple[Finished, Clusters]:
    search, found, kind = decided.search, decided.found, study.choices.model
    with progress.within("clusters"):
        S = found.S if search.permitted.allowed is not None else found.S.formed()
        ties = mle_ties(search, S)
        usable = links(S.less(found.model.B), search.permitted, kind, ties.pattern)
        labels = best_clusters(
            replace(decided, found=replace(found, S=S)), ties, usable, k, study.rng
        )
        for _ in range(_MOST_REPAIRS):
            if labels is None:
                labels = _from_pairs(study, weighted_links(ties, usable), k)
            within = _within(found, labels)
            done = finished(search, within, kind)
            # The factors have settled further, which may have changed the sign of a weak link.
            fitted = done.outcome.X.pattern
            known = usable.pattern.union(fitted)
            usable = links(done.S.less(done.model.B), search.permitted, kind, known)
            bridges = _bridges(fitted, usable.subset(inside(usable.pattern, labels)))
            if pieces(fitted.union(bridges))[0] == k:
                done = _with_bridges(search, within, done, bridges, kind)
                labels = ranked_by_size(labels)
                n_cut = len(found.edges.rows) - len(within.edges.rows)
                return done, Clusters(labels, len(bridges.rows), n_cut)
            labels = connected(weighted_links(ties, usable), labels, k)
    _refuse(study, f"No {k:,} clusters stay connected once the factors are fitted.")


def _within(found: Found, labels: np.ndarray) -> Found:
    kept = inside(found.edges, labels)
    return replace(found, edges=found.edges.subset(kept), z=found.z[kept], gain=found.gain[kept])


def _bridges(edges: Pattern, usable: Candidates) -> Pattern:
    """The strongest links that join the pieces of the edges. They raise the likelihood most."""
    first = Candidates(edges, np.full(len(edges.rows), 3.0))  # a link's weight is at most 2
    forest = spanning_forest(summed(first, usable))
    return forest.pattern.subset(forest.pairs < 3)


def _with_bridges(
    search: Search, found: Found, done: Finished, bridges: Pattern, kind: str
) -> Finished:
    """Each bridge gets the q-value of its own test. It did not pass, so that is above `fdr`."""
    if not len(bridges.rows):
        return done
    edges = done.outcome.X.pattern
    done = finished(search, found, kind, bridges)
    pattern = done.outcome.X.pattern
    is_tested = pattern.is_in(edges)
    left, background = done.S.less(done.model.B), search.caution.background
    tests = Tests(left, pattern, search.observations, done.model, background)
    tests.impose(is_tested)
    z = np.where(is_tested, np.inf, tests.z)
    q = np.maximum(search.rule.q_values(pattern, z), np.nextafter(search.rule.fdr, 1))
    return done._replace(
        tests=done.tests.assign(q_value=np.where(is_tested, done.tests.q_value, q))
    )


def _from_pairs(study: Study, usable: Candidates, k: int) -> np.ndarray:
    """Clusters grown from a matching, which succeeds whenever the links allow k clusters."""
    names, (count, labels) = study.active_names(), pieces(usable.pattern)
    if alone := [names[j] for j in np.flatnonzero(usable.pattern.degrees() == 0)]:
        _refuse(study, f"{listing(alone)} can have no edge, and no cluster may be a single node.")
    if count > k:
        smallest = [names[j] for j in np.flatnonzero(labels == np.bincount(labels).argmin())]
        _refuse(
            study,
            f"The pairs that can be edges leave {count:,} pieces, but n_clusters is {k:,}. "
            f"The smallest piece is {listing(smallest, 5)}.",
        )
    twos = matched(usable, k)
    grown = merged(usable, without_singles(usable, twos), k, smallest_first=False)
    if grown.max() + 1 < k:
        most = np.count_nonzero(np.bincount(twos) == 2)
        _refuse(study, f"n_clusters is {k:,}, but the pairs that can be edges make only {most:,}.")
    return grown


def _refuse(study: Study, cause: str) -> NoReturn:
    choices, remedies = study.choices, ["Change n_clusters or the columns"]
    if choices.allowed is not None or choices.forbidden is not None:
        remedies.append("allow more pairs")
    if choices.model == "mtp2":
        cause += " An edge needs a permitted pair that is positively correlated, factors apart."
        remedies.append("try signs='auto', factors=0 or model='laplacian'")
    raise InputError(f"{cause} {', or '.join(remedies)}.")
