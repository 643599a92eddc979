"""What a false discovery rate promises. The terminal and the report both say it in these words."""

from collections.abc import Iterable
from typing import Any

from mtp2.graph.model import was_treated

ONLY_RANK = "no sparse graph fits in full, so the q-values only rank"


def only_rank(summaries: Iterable[dict[str, Any]]) -> bool:
    """Whether any of these graphs was tested against an empirical null."""
    return any(was_treated(summary, "background") for summary in summaries)


def rate_of(fdr: float, summaries: Iterable[dict[str, Any]]) -> str:
    caveat = f" ({ONLY_RANK})" if only_rank(summaries) else ""
    return f"a nominal false discovery rate of {100 * fdr:.3g}%{caveat}"
