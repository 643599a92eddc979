"""Cells and rows that hold no measurement: codes for missing, and copies of earlier rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...detectors.duplicates import repeated_rows
from ...errors import counted, listing, warn
from ...graph.record import Treatment
from ...tables import MissingCodeWarning, missing_codes
from ...tables.values.missing import code_warning
from .transform import Transform
from .working import WorkingTable


@dataclass(eq=False)
class MissingCodes(Transform):
    codes: list[tuple[int, float]]  # a column and its code
    cells: int

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        """It warns of the doubtful ones."""
        switch = table.choices.codes
        found = [] if switch == "off" else missing_codes(table.values.T)
        codes = [code for code in found if code.unmistakable or switch == "on"]
        if doubtful := [code for code in found if code not in codes]:
            message = code_warning(doubtful, table.names, "--codes on (codes='on')")
            warn(message, MissingCodeWarning)
        cells = sum(code.count for code in codes)
        return cls([(code.column, code.value) for code in codes], cells) if codes else None

    def apply(self, table: WorkingTable) -> None:
        for column, code in self.codes:
            table.put(column, np.where(table.values[column] == code, np.nan, table.values[column]))

    def describe(self, table: WorkingTable) -> Treatment:
        values = sorted({code for _, code in self.codes})
        columns = list(dict.fromkeys(table.names[column] for column, _ in self.codes))
        text = (
            f"Took {', '.join(f'{value:g}' for value in values[:8])} as a code for missing, far "
            f"outside all other values: {counted(self.cells, 'cell')} in {listing(columns)}."
        )
        return Treatment("codes", text, {"values": values, "cells": self.cells})


@dataclass(eq=False)
class RepeatedRows(Transform):
    rows: np.ndarray  # a mask

    @classmethod
    def detect(cls, table: WorkingTable) -> Self | None:
        if table.choices.memory == "off" or not table.active.any():
            return None
        rows = repeated_rows(table.in_use(table.values))
        return cls(rows) if rows.any() else None

    def apply(self, table: WorkingTable) -> None:
        table.keep_rows(~self.rows)

    def describe(self, table: WorkingTable) -> Treatment:
        count = int(self.rows.sum())
        text = f"Left out {counted(count, 'exact repeat')} of earlier rows: no new evidence."
        return Treatment("memory", text, {"repeated_rows": count})
