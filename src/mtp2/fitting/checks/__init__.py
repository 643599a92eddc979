"""Warnings about data that breaks the assumptions of a plain fit. None changes the result."""

from collections.abc import Iterator

from ...errors import warn
from ...samples.moments import Moments
from .evidence import too_few_rows
from .excerpt import excerpt_of
from .factor import dominant_factor
from .memory import MemoryCheck, memory_of
from .negative import negative_dependence
from .overlap import thin_overlap
from .tails import heavy_tails
from .use import Use

__all__ = ["Use", "check_assumptions"]


def check_assumptions(data: Moments, use: Use) -> None:
    for message in filter(None, _findings(data, use)):
        warn(message)


def _findings(data: Moments, use: Use) -> Iterator[str | None]:
    if data.size < 2:
        return
    yield thin_overlap(data, use)
    excerpt = excerpt_of(data)
    memory = MemoryCheck() if excerpt is None else memory_of(excerpt)
    yield memory.message
    if memory.wanders:  # levels mimic each of the other troubles
        return
    tails = heavy_tails(excerpt) if excerpt and use.correlation == "pearson" else None
    yield tails
    if use.is_laplacian:  # it sees only differences, and asks nothing of correlations
        return
    if not use.allows_negative:
        yield negative_dependence(data, use, memory.inflation, is_wild=bool(tails))
    yield dominant_factor(excerpt, use, memory.inflation) if excerpt else None
    yield too_few_rows(data, use)
