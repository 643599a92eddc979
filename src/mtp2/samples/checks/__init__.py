"""Warnings about data that breaks the model's assumptions."""

from .negative import check_assumptions

__all__ = ["check_assumptions"]
