"""RadFlux's daily text files: .lw1, .rfa and .flx."""

from pathlib import Path

import numpy as np

from ceres_sfc.io.radflux_text import CANONICAL_NAMES
from ceres_sfc.io.stations.fields import Field, fill_record
from ceres_sfc.io.stations.options import READABLE_AT_STATIONS, StationOptions
from ceres_sfc.io.stations.record import Header, Record
from ceres_sfc.io.stations.rows import Damage, cells_of, number_rows, times_from, without_fills
from ceres_sfc.io.stations.zenith import zenith_sample

NETWORK = "RadFlux"
_TITLE_LINES = 30


def recognises(lines: list[str]) -> bool:
    return any(map(_is_header, lines[:_TITLE_LINES]))


def header(path: Path, lines: list[str]) -> Header:
    return Header(NETWORK)


def read(path: Path, lines: list[str], options: StationOptions) -> Record:
    first = next(number for number, line in enumerate(lines, 1) if _is_header(line))
    held = cells_of(lines[first - 1])
    spellings = [name.lower() for name in held]
    damage = Damage(path)
    table, numbers = number_rows(
        lines[first:],
        np.arange(first, len(lines)) + 1,
        len(held),
        damage,
        lambda number: cells_of(lines[number - 1].lower()) == spellings,
    )
    date, clock = (table[:, spellings.index(name)] for name in ("zdate", "ztim"))
    time = times_from(date // 10_000, date // 100 % 100, date % 100, clock // 100, clock % 100)
    dated = ~np.isnat(time)
    damage.add(numbers[~dated], "Zdate and Ztim are not YYYYMMDD and hhmm")
    table, time = table[dated], time[dated]

    def field(source: str) -> Field:
        name = CANONICAL_NAMES.get(source.lower())
        units = READABLE_AT_STATIONS[name].units if name else None
        return Field(without_fills(table[:, held.index(source)]), units)

    record = Record(path, header(path, lines), time, stamps="end", stamps_vary=True, held=tuple(held))
    record.warnings = damage.report(time.size)
    record.notes.append(
        "SWdn is RadFlux's best estimate: direct plus diffuse, or else the global pyranometer."
    )
    if ".lw1" in path.suffixes:
        record.notes.append(
            "In .lw1 files, CLWup is the measured upward longwave under a clear sky, not a fit."
        )
    # Backwards, so that a standard column wins over an extra one of the same name.
    usual = {
        CANONICAL_NAMES[name.lower()]: name for name in reversed(held) if name.lower() in CANONICAL_NAMES
    }
    fill_record(record, usual, field, options, check_units=True)
    if "cos_solar_zenith" in record.values:
        record.zenith = zenith_sample(
            time, np.degrees(np.arccos(record.values["cos_solar_zenith"].clip(-1, 1)))
        )
    return record


def _is_header(line: str) -> bool:
    return "zdate" in line.lower() and {"zdate", "ztim"} <= set(cells_of(line.lower()))
