"""What a false discovery rate promises. Terminal, report and summary say it in these words."""

from collections.abc import Iterable

from mtp2.graph.summary import Summary

ONLY_RANK = "no sparse graph fits in full, so the q-values only rank"


def was_treated(summary: Summary, name: str) -> bool:
    return any(treatment["name"] == name for treatment in summary.get("treatments") or ())


def only_rank(summaries: Iterable[Summary]) -> bool:
    """Whether any of these graphs was tested against an empirical null."""
    return any(was_treated(summary, "background") for summary in summaries)


def rate_of(fdr: float, summaries: Iterable[Summary]) -> str:
    return _rate(fdr, only_rank(summaries))


def lagged_rate_of(fdr: float, summaries: Iterable[Summary]) -> str:
    return _rate(fdr, any(summary.get("lagged_null_spread", 1) > 1 for summary in summaries))


def _rate(fdr: float, is_empirical: bool) -> str:
    return f"a nominal false discovery rate of {100 * fdr:.3g}%{f' ({ONLY_RANK})' * is_empirical}"
