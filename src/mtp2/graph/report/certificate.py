"""The certificate in plain words: whether the problem was solved."""

import math
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from mtp2.graph.record import Record

_EXACT_UP_TO = 1e-6  # far below the three digits that the report gives of a weight
_WHY_STOPPED = {
    "max_iter": "The solver reached its limit on iterations. Raise the limit and fit again.",
    "max_time": "The solver reached its time limit. Raise the limit and fit again.",
    "stalled": "The solver could make no more progress. Try another solver.",
    "stopped": "The solver was stopped before it had finished.",
}


class Verdict(NamedTuple):
    tone: str  # "good", "warn", "bad" or "unknown"
    headline: str
    sentences: list[str]


def verdict_of(summary: Record) -> Verdict:
    converged, status = summary.converged, summary.status
    if converged is None:
        return Verdict("unknown", "No certificate", ["This graph was saved without one."])
    measures = _residual_sentences(summary) + _gap_sentences(summary)
    if not converged:
        why = [_WHY_STOPPED[status]] if status in _WHY_STOPPED else []
        opening = "This is the best graph found so far: edges may be missing or spurious."
        return Verdict("bad", "Not converged", [opening, *why, *measures])
    scope = (
        "The certificate is about the computation. It does not say that the model suits the "
        "data, or that another sample would give the same edges."
    )
    scopes = [*_scope_sentences(summary), scope]
    if status == "rounding_floor":
        opening = (
            "This graph is as close to the optimum as floating-point numbers allow. Some "
            "variables are so nearly identical that rounding, not the tolerance, set the limit."
        )
        return Verdict("good", "Solved to rounding", [opening, *measures, *scopes])
    opening = "This graph is the optimum for these data and settings, within the tolerance."
    if summary.is_tested:
        opening = (
            "Given the treated data and the edges kept, the weights are the optimum, "
            "within the tolerance."
        )
    is_rough = (summary.kkt or 0) > _EXACT_UP_TO
    headline = "Solved to a loose tolerance" if is_rough else "Solved exactly"
    return Verdict("warn" if is_rough else "good", headline, [opening, *measures, *scopes])


def _scope_sentences(summary: Record) -> list[str]:
    sentences = []
    if summary.is_laplacian:
        sentences.append(
            "The model is a Laplacian: every row of the matrix sums to zero. It is optimal when "
            "the effective resistance of each edge equals the variance of the difference between "
            "its ends (with any penalty), and that of no other allowed pair exceeds it."
        )
    if summary.n_clusters:
        sentences.append(
            f"The split into {summary.n_clusters} clusters is not certified: it comes from a "
            "search, and a better one may exist. Only the last solve, given that split, is."
        )
    return sentences


def _residual_sentences(summary: Record) -> list[str]:
    kkt, tol = summary.kkt, summary.tol
    if kkt is None or not math.isfinite(kkt):
        return []
    tolerance = f"; the tolerance is {tol:g}" if tol else ""
    scale = "in relative terms" if summary.is_laplacian else "on the correlation scale"
    return [
        f"The largest violation of the optimality conditions (the KKT residual) is {kkt:.2g} "
        f"{scale}{tolerance}."
    ]


def _gap_sentences(summary: Record) -> list[str]:
    gap = summary.gap
    if gap is None:
        return []
    if not math.isfinite(gap):
        return ["No bound on the distance from the optimum (the gap) could be proven."]
    # Rounded up, so that the printed bound is still a bound.
    bound = float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(str(gap)))
    return [f"The objective is proven to be within {bound:.2g} of the best possible (the gap)."]
