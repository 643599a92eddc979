"""The tests in plain words: whether the data supports the edges."""

import numpy as np

from mtp2.errors import counted
from mtp2.graph.rates import only_rank, rate_of
from mtp2.graph.record import Record
from mtp2.graph.report.certificate import Verdict

_UNTESTED = (
    "No edge of this graph was tested. A fit can be solved exactly and still have edges that are "
    "noise, or that come from heavy tails, trends or a common factor."
)
_REMEDY = "mtp2 learn treats these, and keeps only the edges that pass a test."
_RATE = (
    "The rate is the share of false edges to expect where the model suits the treated data. "
    "An edge's q-value is the lowest such rate at which it passes."
)
_RANKS = (
    "Weak ties surround the edges, so the share of false edges may differ from the rate. "
    "A lower q-value still means stronger evidence."
)
_INTERVALS = "The 95% intervals do not allow for the edge having been selected."


def evidence_of(summary: Record, q_values: np.ndarray | None) -> Verdict:
    fdr = summary.fdr
    if q_values is None or not summary.is_tested:
        return Verdict("unknown", "Edges not tested", [_UNTESTED, _REMEDY])
    passed = int(np.count_nonzero(q_values <= fdr))
    headline = f"{counted(passed, 'edge') if passed else 'No edge'} at {rate_of(fdr, [summary])}"
    tone = "good" if passed and not only_rank([summary]) else "unknown"
    tested = summary.n_tested_pairs
    pairs = counted(tested, "pair") if tested else "all pairs"
    sentences = [f"Of {pairs}, {f'{passed:,}' if passed else 'none'} passed the test for an edge."]
    if passed:
        sentences += [_RANKS if only_rank([summary]) else _RATE, _INTERVALS]
    if failed := len(q_values) - passed:
        why = "only to connect a cluster" if summary.n_clusters else "not supported"
        tone, headline = "warn", f"{headline}, and {failed:,} {why}"
        sentences.append(f"With q above {fdr:g}, and {why}: {counted(failed, 'edge')}.")
    if summary.is_laplacian and len(q_values):
        sentences.append(
            "In a Laplacian even independent variables get a weight once they are joined. "
            "Judge an edge by its q-value, not by its weight."
        )
    if summary.converged is False:
        unfinished = "The run did not finish, so the edges and their q-values are provisional."
        return Verdict("warn", "Tests unfinished", [unfinished, *sentences])
    return Verdict(tone, headline, sentences + _reach(summary))


def _reach(summary: Record) -> list[str]:
    least = summary.detectable_partial_correlation
    if least is None or not np.isfinite(least):
        return []
    if least >= 0.99:
        return ["These rows are too few to show an edge of almost any strength."]
    sentence = (
        f"These rows would show an edge with a partial correlation of {least:.2g} at least four "
        "times in five. Weaker edges may exist unseen."
    )
    if summary.did("missing", "short series"):
        sentence += " A pair with gaps needs a stronger one."
    return [sentence]
