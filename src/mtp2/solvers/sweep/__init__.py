"""`sweep`: over-relaxed column sweeps on the dual."""

from .relaxation import sweep

__all__ = ["sweep"]
