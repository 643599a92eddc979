"""What runs any method: blocks, limits, history and the verdict."""

from .running import Outcome, approach, minimise
from .settings import Settings
from .verdict import SETTLED

__all__ = ["SETTLED", "Outcome", "Settings", "approach", "minimise"]
