"""The progress of a whole problem, from that of its blocks."""

import math

import numpy as np

from ... import progress
from ...problem.blocks import Block
from ...problem.models import model_of
from ...problem.target import Target
from ...result import Progress
from .settings import Settings


class History:
    """The whole problem's objective and residual, from those of its blocks."""

    def __init__(self, settings: Settings, base: float, blocks: list[Block]) -> None:
        self.rows: list[Progress] = []
        self._objectives = [model_of(own).cold_start(own)[1] for _, own in blocks]
        # An M-matrix's blocks start from the identity, which the forest's objective has counted.
        laplacians = bool(blocks) and blocks[0].target.model == "laplacian"
        self._settings, self._total = settings, base + laplacians * sum(self._objectives)
        self._residuals = np.array([_first_residual(block.target) for block in blocks])
        self._block, self._others = -1, 0.0

    def add(self, block: int, seconds: float, objective: float, kkt: float) -> bool:
        """Record a block's iterate. True if the callback asks to stop."""
        kkt = self._residuals[block] if math.isnan(kkt) else kkt
        if block != self._block:
            self._residuals[block] = 0.0
            self._block, self._others = block, float(self._residuals.max())
        if math.isfinite(objective):
            self._total += objective - self._objectives[block]
            self._objectives[block], objective = objective, self._total
        self._residuals[block] = kkt
        row = Progress(len(self.rows), seconds, float(objective), float(max(kkt, self._others)))
        self.rows.append(row)
        progress.report(f"iteration {row.iteration:,}, residual {row.kkt:.1e}")
        return bool(self._settings.callback and self._settings.callback(row))


def _first_residual(target: Target) -> float:
    pairs = getattr(target, "pairs", None)
    return 1.0 if pairs is None or target.model == "laplacian" else float(pairs.max())
