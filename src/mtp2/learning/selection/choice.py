"""What was chosen within the model, and how that is told."""

from typing import NamedTuple

import numpy as np

from ..inference.search import Search, Structure


class Selection(NamedTuple):
    search: Search  # whose data has these signs
    structure: Structure
    signs: np.ndarray
    close_count: int | None  # another number of factors, which did about as well
    advised_signs: np.ndarray  # flips that would explain the negative ties
