"""Read cells that hold a date, with or without a time of day."""

import re

import numpy as np
import pandas as pd

from ceres_sfc.io.table.clocks import parse_clocks
from ceres_sfc.io.table.dates import declared_order, is_date, parse_dates
from ceres_sfc.io.table.source import Column, Source

_COMPACT = re.compile(r"(\d{8})[T _]?(\d{4}(?:\d\d)?(?:\D.*)?)")
_CLOCK_START = re.compile(r"(?:[\s,_]+|(?<=\d)[Tt])(?=\d\d?:\d\d|\d\d?\.\d\d(?:\.\d\d)?$)")
_ISO = r"(?:19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?"


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day, which may be empty."""
    if compact := _COMPACT.fullmatch(text):
        return compact[1], compact[2]
    if gap := _CLOCK_START.search(text):
        return text[: gap.start()], text[gap.end() :]
    return text, ""


def is_stamp(text: str) -> bool:
    return is_date(split_stamp(without_day_zero(text))[0])


def without_day_zero(text: str) -> str:
    """Spreadsheets and databases may write a bare time of day with their day zero before it."""
    return text[11:] if text.startswith(("1899-12-30", "1899-12-31")) else text


def parse_stamps(column: Column, hint: str, source: Source) -> tuple[np.ndarray, np.ndarray]:
    """The times, and whether each cell gave a zone. A date alone gives midnight."""
    if declared_order(hint) != "ydm" and (quick := _parse_uniform_iso(column.cells)):
        return quick
    halves = [half for cell in column.cells for half in split_stamp(cell)]
    dates = parse_dates(halves[0::2], hint, column, source)
    elapsed, zoned = parse_clocks([clock or "00:00" for clock in halves[1::2]], column, source)
    return dates + elapsed, zoned


def _parse_uniform_iso(cells: list[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """The fast path, for the form that big files have."""
    text = "\n".join([*cells, ""])
    for zone in ("", "Z"):
        if re.fullmatch(rf"(?:(?:{_ISO}{zone})?\n)*+", text):
            try:
                times = pd.to_datetime(text.replace("Z", "").split("\n")[:-1], format="ISO8601")
            except ValueError:
                return None
            return times.to_numpy("datetime64[ns]"), np.full(len(cells), bool(zone))
    return None
