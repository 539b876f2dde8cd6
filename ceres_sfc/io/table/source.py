"""What the steps of the reader share: a column of cells, and where to report on it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ceres_sfc.errors import InputError


@dataclass(eq=False)
class Column:
    name: str
    units: str | None
    header: str
    cells: list[str]
    lines: np.ndarray


@dataclass
class Source:
    path: Path
    notes: list[str] = field(default_factory=list)
    #: If this is given, rows with the wrong number of fields are listed here by line, and not refused.
    uneven_rows: dict[int, str] | None = None
    #: The column that the user says holds the dates.
    time_column: str | None = None

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {message}")

    def cell_error(self, column: Column, row: int, message: str) -> InputError:
        return self.error(column.lines[row], f"{column.cells[row]!r} in {column.name!r} {message}")

    def note_cells(self, column: Column, rows: Sequence[int] | np.ndarray, message: str) -> None:
        """One note for all the cells, which names the first few."""
        if len(rows):
            shown = ", ".join(f"line {column.lines[row]} ({column.cells[row]!r})" for row in rows[:5])
            more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
            self.notes.append(f"{column.name!r}: {message}: {shown}{more}.")
