"""What every treatment of the columns is: an object that was fitted to a table."""

from abc import ABC, abstractmethod
from typing import Self

from ...graph.record import Treatment
from .working import WorkingTable


class Transform(ABC):
    @classmethod
    @abstractmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        """Fitted to the table, which stays as it is. None if it is not needed, or switched off."""

    @abstractmethod
    def apply(self, table: WorkingTable) -> None: ...

    @abstractmethod
    def describe(self, table: WorkingTable) -> Treatment:
        """Once it has been applied."""

    @classmethod
    def treat(cls, table: WorkingTable) -> None:
        if (found := cls.detect(table)) is not None:
            table.fitted[cls] = found
            found.apply(table)
            table.treatments.append(found.describe(table))

    @classmethod
    def of(cls, table: WorkingTable) -> Self | None:
        """The one that was applied to this table."""
        return table.fitted.get(cls)
