"""From the tested edges to a certified graph of exactly k components.

Tested edges between clusters are left out. Where a cluster then lies in pieces, its strongest
pairs bridge them. A bridge changes no other edge of the fit, so the two steps are independent.
"""

from typing import NamedTuple, NoReturn

import numpy as np

from ... import progress
from ...errors import InputError, counted, listing
from ...graph.record import Treatment
from ...inputs.choices import Choices
from ...inputs.seeds import generator
from ...linalg import Pattern
from ...linalg.laplacian import pieces
from ...partition import ranked_by_size
from ...problem.blocks import spanning_forest
from ...problem.target import Candidates
from ...solvers.driver import Outcome
from ..inference.estimate import solve_on
from ..inference.evidence import Evidence, evidence_for
from ..inference.search import Round, Search
from ..model.likelihood import Ties
from .choosing import best_clusters, weighted_links
from .partitions import inside, merged, without_singles
from .starts import matched
from .ties import links, mle_ties, summed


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


def clustered(
    search: Search, structure: Round, choices: Choices, names: list[str]
) -> tuple[Evidence, Outcome, Clusters]:
    try:
        return _clustered(search, structure, choices, names)
    except InputError:
        if choices.n_factors or not structure.model.n_factors:
            raise
    # Factors that nobody asked for may have taken all the dependence of some variable.
    return _clustered(search, search.run(search.begin()), choices, names)


def _clustered(
    search: Search, structure: Round, choices: Choices, names: list[str]
) -> tuple[Evidence, Outcome, Clusters]:
    k, kind, rng = int(choices.n_clusters or 0), choices.model, generator(choices.random_state)
    evidence = evidence_for(search, structure, choices.background)
    search = evidence.search
    with progress.within("clusters"):
        S = evidence.S if search.permitted.allowed is not None else evidence.S.formed()
        ties, tested = mle_ties(search, S), evidence.ties(choices.fdr).positive
        usable = links(S.less(evidence.model.B), search.permitted, kind, ties.pattern.union(tested))
        labels = None
        if usable.pattern.degrees().all() and len(ties.pairs):
            labels = best_clusters(search, evidence._replace(S=S), ties, usable, k, rng)
        if labels is None:
            labels = _from_pairs(choices, names, weighted_links(ties, usable), k)
        within = tested.subset(inside(tested, labels))
        outcome = solve_on(evidence, Ties.only_positive(within), kind)
        bridges = _bridges(outcome.X.pattern, usable.subset(inside(usable.pattern, labels)))
        if len(bridges.rows):
            edges = Ties.only_positive(outcome.X.pattern.union(bridges))
            outcome, evidence = solve_on(evidence, edges, kind), evidence.with_failed(bridges)
    n_cut = len(tested.rows) - len(within.rows)
    return evidence, outcome, Clusters(ranked_by_size(labels), len(bridges.rows), n_cut)


def _bridges(edges: Pattern, usable: Candidates) -> Pattern:
    """The strongest links that join the pieces of the edges. They raise the likelihood most."""
    first = Candidates(edges, np.full(len(edges.rows), 3.0))  # a link's weight is at most 2
    forest = spanning_forest(summed(first, usable))
    return forest.pattern.subset(forest.pairs < 3)


def _from_pairs(choices: Choices, names: list[str], usable: Candidates, k: int) -> np.ndarray:
    """Clusters grown from a matching, which succeeds whenever the links allow k clusters."""
    count, labels = pieces(usable.pattern)
    if alone := [names[j] for j in np.flatnonzero(usable.pattern.degrees() == 0)]:
        _refuse(choices, f"{listing(alone)} can have no edge, and no cluster may be a single node.")
    if count > k:
        smallest = [names[j] for j in np.flatnonzero(labels == np.bincount(labels).argmin())]
        _refuse(
            choices,
            f"The pairs that can be edges leave {count:,} pieces, but n_clusters is {k:,}. "
            f"The smallest piece is {listing(smallest, 5)}.",
        )
    twos = matched(usable, k)
    grown = merged(usable, without_singles(usable, twos), k, smallest_first=False)
    if grown.max() + 1 < k:
        most = np.count_nonzero(np.bincount(twos) == 2)
        _refuse(
            choices, f"n_clusters is {k:,}, but the pairs that can be edges make only {most:,}."
        )
    return grown


def _refuse(choices: Choices, cause: str) -> NoReturn:
    remedies = ["Change n_clusters or the columns"]
    if choices.allowed is not None or choices.forbidden is not None:
        remedies.append("allow more pairs")
    if choices.model == "mtp2":
        cause += " An edge needs a permitted pair that is positively correlated, factors apart."
        remedies.append("try signs='auto', factors=0 or model='laplacian'")
    raise InputError(f"{cause} {', or '.join(remedies)}.")
