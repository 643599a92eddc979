"""What was chosen within the model, and how that is told."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..inference.search import Round, Search
from .factors import FactorChoice


class Selection(NamedTuple):
    search: Search  # whose data has these signs
    signs: np.ndarray
    factors: FactorChoice
    advised_signs: np.ndarray  # flips that would explain the negative ties
    is_warm: bool  # whether it started from the model of an earlier window

    @property
    def structure(self) -> Round:
        return self.factors.structure

    def with_signs(self, signs: np.ndarray) -> "Selection":
        """The same model of variables with other signs. Its ties stay in their families."""
        if ((flips := signs * self.signs) > 0).all():
            return self
        search, rule = self.search.flipped(flips), self.search.rule
        orientation = flips if rule.orientation is None else flips * rule.orientation
        search = replace(search, rule=rule._replace(orientation=orientation))

        def flipped(structure: Round) -> Round:
            model = structure.model.flipped(flips)
            return replace(structure, model=model, S=search.observations.scatter(model))

        without = self.factors.without and flipped(self.factors.without)
        factors = self.factors._replace(structure=flipped(self.structure), without=without)
        return self._replace(search=search, signs=signs, factors=factors)
