"""Daily files of SURFRAD and of NOAA's baseline observatories."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.errors import InputError
from ceres_sfc.io.stations.fields import Field, fill_record
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.record import Header, Position, Record
from ceres_sfc.io.stations.rows import Damage, cells_of, number_rows, times_from, without_fills
from ceres_sfc.io.stations.zenith import zenith_sample

NETWORK = "SURFRAD"
#: NOAA's name, the unit and the canonical name of each value-and-flag pair, in the file's order.
_PAIRS = (
    ("dw_solar", "W m-2", "sw_down"),
    ("uw_solar", "W m-2", "sw_up"),
    ("direct_n", "W m-2", "sw_direct_normal"),
    ("diffuse", "W m-2", "sw_diffuse"),
    ("dw_ir", "W m-2", "lw_down"),
    ("dw_casetemp", "K", "lw_down_case_temperature"),
    ("dw_dometemp", "K", "lw_down_dome_temperature"),
    ("uw_ir", "W m-2", "lw_up"),
    ("uw_casetemp", "K", "lw_up_case_temperature"),
    ("uw_dometemp", "K", "lw_up_dome_temperature"),
    ("uvb", "mW m-2", None),
    ("par", "W m-2", None),
    ("netsolar", "W m-2", None),
    ("netir", "W m-2", None),
    ("totalnet", "W m-2", None),
    ("temp", "degC", "air_temperature"),
    ("rh", "percent", "relative_humidity"),
    ("windspd", "m s-1", "wind_speed"),
    ("winddir", "degree", None),
    ("pressure", "hPa", "surface_pressure"),
)
_SOURCES = tuple(source for source, _, _ in _PAIRS)
_USUAL = {name: source for source, _, name in _PAIRS if name}
_ZENITH, _FIRST_PAIR = 7, 8
_WIDTH = _FIRST_PAIR + 2 * len(_PAIRS)
_NUMBER = r"([-+]?\d+(?:\.\d*)?)"
_POSITION_LINE = re.compile(rf"{_NUMBER} {_NUMBER} {_NUMBER} ?m\b.*")
_TITLE_LINES = 30


def recognises(lines: list[str]) -> bool:
    return _position_line(lines) is not None


def header(path: Path, lines: list[str]) -> Header:
    index = _position_line(lines)
    assert index is not None
    return _header_at(path, lines, index)


def read(path: Path, lines: list[str], options: StationOptions) -> Record:
    own = header(path, lines)
    first = (_position_line(lines) or 0) + 1

    def is_heading(number: int) -> bool:
        index = number - 1
        at = next((at for at in (index, index + 1) if at < len(lines) and _position_in(lines[at])), None)
        if at is not None and (other := _header_at(path, lines, at)).site != own.site:
            raise InputError(
                f"{path}, line {at}: {other.site} follows {own.site}. Keep each station in its own file."
            )
        return at is not None and len(cells_of(lines[index])) < _WIDTH

    damage = Damage(path)
    body, numbers = lines[first:], np.arange(first, len(lines)) + 1
    table, numbers = number_rows(body, numbers, _width(body[:7]), damage, is_heading)
    year, day_of_year, month, day, hour, minute = table[:, :6].T
    time = times_from(year, month, day, hour, minute)
    dates = (time - (hour == 24) * np.timedelta64(1, "D")).astype("datetime64[D]")
    dated = (dates - dates.astype("datetime64[Y]")) / np.timedelta64(1, "D") + 1 == day_of_year
    flags = table[:, _FIRST_PAIR + 1 : _WIDTH : 2]
    aligned = (flags == np.floor(flags)).all(axis=1)
    damage.add(numbers[~dated], "its date or time is impossible, or disagrees with its day of the year")
    damage.add(numbers[~aligned], "a value stands where a flag should")
    if not (sound := dated & aligned).all():
        table, time = table[sound], time[sound]

    record = Record(path, own, time, stamps="end", held=_SOURCES, warnings=damage.report(len(time)))
    record.zenith = zenith_sample(time, table[:, _ZENITH])
    record.synthetic = "synthetic" in " ".join(lines[:first]).lower()
    if 0 < len(time) < 3:
        record.interval = np.timedelta64(3 if time[0] < np.datetime64("2009-01-01") else 1, "m")
    return fill_record(record, _USUAL, lambda source: _field(table, source, record), options)


def _field(table: NDArray, source: str, record: Record) -> Field:
    pair = _SOURCES.index(source)
    column, units = _FIRST_PAIR + 2 * pair, _PAIRS[pair][1]
    values = without_fills(table[:, column])
    present = np.isfinite(values)
    rejected = present & (table[:, column + 1] != 0)
    good = values[present & ~rejected] if units == "K" else np.empty(0)
    if np.count_nonzero(np.abs(good) < 80) > good.size / 2:
        units = "degC"
        record.warnings.append("Pyrgeometer temperatures below 80 cannot be in K, and were read as Celsius.")
    return Field(values, units, rejected)


def _width(lines: list[str]) -> int:
    """Some stations add further pairs."""
    if lines and len(lines[0].split()) == _WIDTH:
        return _WIDTH
    counts = Counter(len(cells_of(line)) for line in lines)
    return next((count for count, _ in counts.most_common() if count >= _WIDTH and count % 2 == 0), _WIDTH)


def _position_in(line: str) -> re.Match[str] | None:
    return _POSITION_LINE.fullmatch(" ".join(cells_of(line)))


def _position_line(lines: list[str]) -> int | None:
    return next((index for index, line in enumerate(lines[:_TITLE_LINES]) if _position_in(line)), None)


def _header_at(path: Path, lines: list[str], index: int) -> Header:
    numbers = _position_in(lines[index])
    position = numbers and Position.checked(*map(float, numbers.groups()))
    if not position:
        raise InputError(f"{path}, line {index + 1}: this is no latitude and longitude. Correct the line.")
    names = (" ".join(re.sub(r"[,;|\"']", " ", line).split()) for line in reversed(lines[:index]))
    return Header(NETWORK, next(filter(None, names), None), position)
