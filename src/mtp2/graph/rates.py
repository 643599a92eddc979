"""What a false discovery rate promises. Terminal, report and summary say it in these words."""

from collections.abc import Iterable

from mtp2.graph.summary import Summary

ONLY_RANK = "no sparse graph fits in full, so the q-values only rank"
THESE_ALONE = "for these subjects alone"


def was_treated(summary: Summary, name: str) -> bool:
    return any(treatment["name"] == name for treatment in summary.get("treatments") or ())


def only_rank(summaries: Iterable[Summary]) -> bool:
    """Whether any of these graphs was tested against an empirical null."""
    return any(was_treated(summary, "background") for summary in summaries)


def rate_of(fdr: float, summaries: Iterable[Summary]) -> str:
    summaries = list(summaries)
    return _rate(fdr, only_rank(summaries), summaries)


def lagged_rate_of(fdr: float, summaries: Iterable[Summary]) -> str:
    summaries = list(summaries)
    return _rate(fdr, any(own.get("lagged_null_spread", 1) > 1 for own in summaries), summaries)


def change_rate_of(whole: Summary, summaries: Iterable[Summary]) -> str:
    """Tests on subjects do not rest on a sparse graph."""
    is_empirical = whole.get("units") != "subjects" and only_rank(summaries)
    return _rate(whole.get("fdr", 0.05), is_empirical, [whole])


def _rate(fdr: float, is_empirical: bool, summaries: list[Summary]) -> str:
    of_rows = any(summary.get("units") == "rows" for summary in summaries)
    caveats = "; ".join([ONLY_RANK] * is_empirical + [THESE_ALONE] * of_rows)
    return f"a nominal false discovery rate of {100 * fdr:.3g}%{f' ({caveats})' * bool(caveats)}"
