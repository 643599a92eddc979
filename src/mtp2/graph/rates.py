"""What a false discovery rate promises. Terminal, report and summary say it in these words."""

from collections.abc import Iterable

from mtp2.graph.record import Record

ONLY_RANK = "no sparse graph fits in full, so the q-values only rank"
THESE_ALONE = "for these subjects alone"


def only_rank(summaries: Iterable[Record]) -> bool:
    """Whether any of these graphs was tested against an empirical null."""
    return any(summary.did("background") for summary in summaries)


def rate_of(fdr: float, summaries: Iterable[Record]) -> str:
    summaries = list(summaries)
    return _rate(fdr, only_rank(summaries), summaries)


def lagged_rate_of(fdr: float, summaries: Iterable[Record]) -> str:
    summaries = list(summaries)
    return _rate(fdr, any(own.lagged_null_spread > 1 for own in summaries), summaries)


def change_rate_of(whole: Record, summaries: Iterable[Record]) -> str:
    """Tests on subjects do not rest on a sparse graph."""
    is_empirical = whole.units != "subjects" and only_rank(summaries)
    return _rate(whole.fdr or 0.05, is_empirical, [whole])


def _rate(fdr: float, is_empirical: bool, summaries: list[Record]) -> str:
    of_rows = any(summary.units == "rows" for summary in summaries)
    caveats = "; ".join([ONLY_RANK] * is_empirical + [THESE_ALONE] * of_rows)
    return f"a nominal false discovery rate of {100 * fdr:.3g}%{f' ({caveats})' * bool(caveats)}"
