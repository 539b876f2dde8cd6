"""Rows of bare numbers, as in SURFRAD and RadFlux text, with damaged ones reported by line."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.errors import InputError
from ceres_sfc.io.stations.fixed_width import parse_aligned

_SHOWN = 5
_FILLS = (-999.0, -999.9, -6999.0, -7999.0, -9999.0, -9999.9, -99999.0)
_NO_VALUE = {"", "na", "n/a", "#n/a", "null", "none", "-"}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", '"': None, "'": None})


@dataclass
class Damage:
    """The lines of one file that could not be read, and why."""

    path: Path
    causes: dict[int, str] = field(default_factory=dict)

    def add(self, lines: Sequence[int] | NDArray, cause: str) -> None:
        self.causes |= dict.fromkeys(map(int, lines), cause)

    def report(self, sound_rows: int) -> list[str]:
        """A warning, if there is damage. Raises if there is little else."""
        if not self.causes:
            return []
        count = len(self.causes)
        listed = "; ".join(f"line {line}: {cause}" for line, cause in sorted(self.causes.items())[:_SHOWN])
        listed += f"; and {count - _SHOWN} more" if count > _SHOWN else ""
        if count >= sound_rows:
            raise InputError(
                f"{self.path}: {count} of {count + sound_rows} rows are damaged ({listed}). "
                "Mend them, or fetch the file again."
            )
        return [f"{count} damaged row{'s were' if count > 1 else ' was'} left out ({listed})."]


def cells_of(line: str) -> list[str]:
    """The fields of a line, whether spaces separate them or a spreadsheet has saved the file."""
    line = line.translate(_TYPOGRAPHY).strip()
    for separator in ";\t|":
        if separator in line:
            cells = [cell.strip().replace(",", ".") for cell in line.split(separator)]
            break
    else:
        by_space = line.split()
        if "," not in line or (len(by_space) > 1 and not re.search(r"\s,|,\s|,\S*,", line)):
            return [cell.replace(",", ".") for cell in by_space]
        cells = [cell.strip() for cell in line.split(",")]
    while cells and not cells[-1]:
        cells.pop()
    # Tabs may stand for some of the spaces only.
    return [part for cell in cells for part in cell.split() or [""]]


def number_rows(
    lines: list[str],
    numbers: NDArray,
    width: int,
    damage: Damage,
    is_heading: Callable[[int], bool] = lambda number: False,
) -> tuple[NDArray, NDArray]:
    """The lines that are rows of `width` numbers, as a table, and which of the line `numbers` are theirs.

    `is_heading` is asked about every other line, because files may have been joined end to end.
    """
    end = len(lines)
    while end and not lines[end - 1].strip():
        end -= 1
    if end:
        with suppress(ValueError):
            table = parse_aligned(lines[:end])
            table = np.loadtxt(lines[:end], ndmin=2, comments=None) if table is None else table
            if table.shape == (end, width):
                return table, numbers[:end]
    rows, kept = [], []
    for line, number in zip(lines, numbers, strict=True):
        cells = cells_of(line)
        if not cells or cells[0].startswith("#"):
            continue
        if len(cells) < width and line.rstrip()[-1] in ",;" and line.count(line.rstrip()[-1]) >= width - 1:
            cells += [""] * (width - len(cells))  # a spreadsheet's row whose last cells are empty
        try:
            if len(cells) != width:
                raise ValueError(f"{len(cells)} fields where there should be {width}")
            rows.append([_number(cell) for cell in cells])
            kept.append(number)
        except ValueError as error:
            if not is_heading(number):
                damage.add([number], str(error))
    return np.array(rows, float).reshape(-1, width), np.array(kept, int)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _NO_VALUE:
            return np.nan
        raise ValueError(f"{cell[:20]!r} is not a number") from None


def without_fills(values: NDArray, *more: float) -> NDArray:
    """With NaN for the usual negative fill values, and for `more` of them."""
    fills = (*_FILLS, *more)
    if not (values < max(fills) + 1).any():
        return values
    return np.where(np.logical_or.reduce([values == fill for fill in fills]), np.nan, values)


def on_whole_seconds(times: NDArray) -> NDArray:
    """Days or hours in floating point miss the whole second by a rounding error; this takes it away."""
    whole = (times + np.timedelta64(500, "ms")).astype("datetime64[s]")
    return np.where(np.abs(times - whole) < np.timedelta64(10, "ms"), whole, times)


def times_from(year: NDArray, month: NDArray, day: NDArray, hour: NDArray, minute: NDArray) -> NDArray:
    """datetime64[ns], with NaT where the numbers are no date and time. 24:00 ends its day."""
    parts = np.array(np.broadcast_arrays(year, month, day, hour, minute), float)
    lowest, highest = np.array([[1900, 1, 1, 0, 0], [2200, 12, 31, 24, 59]])[..., np.newaxis]
    valid = ((parts >= lowest) & (parts <= highest) & (parts == np.floor(parts))).all(axis=0)
    year, month, day, hour, minute = np.where(valid, parts, lowest).astype(np.int64)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid &= (dates.astype("datetime64[M]") == months) & (hour * 60 + minute <= 1440)
    times = (dates + (hour * 60 + minute).astype("timedelta64[m]")).astype("datetime64[ns]")
    return np.where(valid, times, np.datetime64("NaT", "ns"))
