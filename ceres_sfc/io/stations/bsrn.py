"""BSRN's station-to-archive files: one month, in numbered logical records."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.errors import InputError
from ceres_sfc.io.stations.fields import Field, fill_record
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.record import Header, Position, Record
from ceres_sfc.io.stations.rows import Damage, cells_of, number_rows, times_from, without_fills

NETWORK = "BSRN"
_BASIC, _UPWARD = "0100", "0300"
#: Fields on each line of a sample. A sample starts with the day and the minute of the day.
_LINE_WIDTHS = {_BASIC: (10, 11), _UPWARD: (14,)}
#: The logical record, the field of the mean (from 0, across a sample's lines), the unit, the canonical name.
_COLUMNS = {
    "SWD": (_BASIC, 2, "W m-2", "sw_down"),
    "DIR": (_BASIC, 6, "W m-2", "sw_direct_normal"),
    "DIF": (_BASIC, 10, "W m-2", "sw_diffuse"),
    "LWD": (_BASIC, 14, "W m-2", "lw_down"),
    "T2": (_BASIC, 18, "degC", "air_temperature"),
    "RH": (_BASIC, 19, "percent", "relative_humidity"),
    "PoPoPoPo": (_BASIC, 20, "hPa", "surface_pressure"),
    "SWU": (_UPWARD, 2, "W m-2", "sw_up"),
    "LWU": (_UPWARD, 6, "W m-2", "lw_up"),
}
_MARKER = re.compile(r"""["'\s]*\*[CU](\d{4})\b""")
_PLACE_LINE = re.compile(r"(\d+\.\d+) (\d+\.\d+) (-?\d+)\b.*")
_TITLE_LINES = 30

_Lines = list[tuple[int, str]]  # with their numbers


def recognises(lines: list[str]) -> bool:
    return any(_MARKER.match(line) for line in lines[:_TITLE_LINES])


def header(path: Path, lines: list[str]) -> Header:
    return _header(path, _logical_records(path, lines))


def read(path: Path, lines: list[str], options: StationOptions) -> Record:
    records = _logical_records(path, lines)
    try:
        _, month, year, version = map(int, cells_of(records["0001"][0][1])[:4])
    except (LookupError, ValueError):
        where = f"{path}, line {records['0001'][0][0]}" if records.get("0001") else path
        raise InputError(
            f"{where}: logical record 0001 should open with the station, month, year and version. "
            "Fetch the file again."
        ) from None
    damage = Damage(path)
    samples = {
        key: _samples(records[key], widths, year, month, damage)
        for key, widths in _LINE_WIDTHS.items()
        if key in records
    }
    times = [time for time, _ in samples.values()]
    aligned = all(np.array_equal(time, times[0]) for time in times)
    # Records with different times go one below the other; joining by time merges their rows.
    time = np.concatenate([np.empty(0, "datetime64[ns]"), *(times[:1] if aligned else times)])
    starts = dict(zip(samples, np.cumsum([0, *map(len, times)]) * (not aligned), strict=False))

    def field(source: str) -> Field:
        key, column, units, _ = _COLUMNS[source]
        values, table = np.full(time.size, np.nan), samples[key][1]
        values[starts[key] : starts[key] + len(table)] = without_fills(table[:, column], -99.9)
        return Field(values, units)

    usual = {name: source for source, (key, _, _, name) in _COLUMNS.items() if key in samples}
    record = Record(path, _header(path, records), time, stamps="start", held=tuple(usual.values()))
    record.precedence, record.warnings = version / 1000, damage.report(time.size)
    return fill_record(record, usual, field, options)


def _logical_records(path: Path, lines: list[str]) -> dict[str, _Lines]:
    records: dict[str, _Lines] = {}
    current: _Lines = []
    for number, line in enumerate(lines, 1):
        if "*" in line and (marker := _MARKER.match(line)):
            if marker[1] == "0001" and "0001" in records:
                raise InputError(f"{path}, line {number}: a second month begins. Keep each in its own file.")
            current = records.setdefault(marker[1], [])
        elif line.strip(' \t,;"'):
            current.append((number, line))
    return records


def _header(path: Path, records: dict[str, _Lines]) -> Header:
    """The file gives its station's number only; the usual three letters are in its name."""
    code = re.match(r"([a-z][a-z0-9]{2})\d{4}\.", path.name.lower())
    places = (_PLACE_LINE.fullmatch(" ".join(cells_of(line))) for _, line in records.get("0004", []))
    place = next(filter(None, places), None)
    position = place and Position.checked(float(place[1]) - 90, float(place[2]) - 180, float(place[3]))
    return Header(NETWORK, code[1].upper() if code else None, position)


def _samples(
    lines: _Lines, widths: tuple[int, ...], year: int, month: int, damage: Damage
) -> tuple[NDArray, NDArray]:
    """The times, and a row for each with the fields of all its lines."""
    if len(widths) == 2:
        lines = _paired(lines, widths, damage)
    numbers = np.array([number for number, _ in lines], int)
    table, numbers = number_rows([line for _, line in lines], numbers, sum(widths), damage)
    day, minute = table[:, :2].T
    time = times_from(np.array(year), np.array(month), day, minute // 60, minute % 60)
    dated = ~np.isnat(time)
    damage.add(numbers[~dated], f"no day and minute of {year}-{month:02d}")
    return time[dated], table[dated]


def _paired(lines: _Lines, widths: tuple[int, ...], damage: Damage) -> _Lines:
    """Each sample's two lines as one. Their lengths tell them apart, so one lost line shifts no others."""
    plain = [cells if len(cells := line.split()) in widths else cells_of(line) for _, line in lines]
    counts = np.array([*map(len, plain), 0])
    firsts = np.flatnonzero((counts[:-1] == widths[0]) & (counts[1:] == widths[1]))
    for index in np.setdiff1d(np.arange(len(lines)), np.r_[firsts, firsts + 1]):
        fits = counts[index] in widths
        cause = "its other line is lost or damaged" if fits else f"{counts[index]} fields, not 10 or 11"
        damage.add([lines[index][0]], cause)
    return [
        (lines[index][0], " ".join(cell or "nan" for cell in plain[index] + plain[index + 1]))
        for index in firsts
    ]
