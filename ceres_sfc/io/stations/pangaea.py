"""BSRN data as PANGAEA serves them: a table below a /* ... */ description."""

import re
from pathlib import Path

from ceres_sfc.errors import InputError
from ceres_sfc.io.stations.bsrn import NETWORK
from ceres_sfc.io.stations.fields import fill_record, named
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.record import Header, Position, Record
from ceres_sfc.io.stations.tables import table_field, table_record

_NAMES = {
    "sw_down": ("SWD",),
    "sw_up": ("SWU",),
    "sw_direct_normal": ("DIR",),
    "sw_diffuse": ("DIF",),
    "lw_down": ("LWD",),
    "lw_up": ("LWU",),
    "air_temperature": ("T2", "TTT"),
    "relative_humidity": ("RH",),
    "surface_pressure": ("PoPoPoPo",),
}
_NUMBER = r"([-+]?\d+(?:[.,]\d+)?)"
_EVENT = re.compile(rf"(?:Event\(s\):)?(?P<label>[^*]*)\*.*?LATITUDE: *{_NUMBER} *\* *LONGITUDE: *{_NUMBER}")
_TITLE_LINES = 30


def recognises(lines: list[str]) -> bool:
    return any(line.lstrip('" ').startswith("/*") for line in lines[:_TITLE_LINES])


def header(path: Path, lines: list[str]) -> Header:
    description = lines[: _end_of_description(lines) or len(lines)]
    start = next((index for index, line in enumerate(description) if "Event(s):" in line), len(description))
    events = {}
    for line in description[start:]:
        if event := _EVENT.search(line.replace("−", "-")):
            height = re.search(rf"ELEVATION: *{_NUMBER}", line)
            numbers = [*event.groups()[1:], *(height.groups() if height else ())]
            label = event["label"].replace("Event(s):", "").strip('\t ",;|')
            # The station's three letters are what its station-to-archive files go by, too.
            code = re.search(r"\b[A-Z][A-Z0-9]{2}\b", label)
            position = Position.checked(*(float(number.replace(",", ".")) for number in numbers))
            events[position and position[:2]] = Header(NETWORK, code[0] if code else label or None, position)
    if len(events) > 1:
        sites = ", ".join(str(event.site) for event in events.values())
        raise InputError(f"{path}: holds several stations ({sites}). Download each station's own table.")
    return next(iter(events.values()), Header(NETWORK))


def read(path: Path, lines: list[str], options: StationOptions) -> Record:
    end = _end_of_description(lines)
    if not end:
        raise InputError(f"{path}: the description that opens with /* never closes. Fetch the file again.")
    table, record = table_record(path, [""] * end + lines[end:], options)
    record.header, record.stamps = header(path, lines), "start"
    record.notes = [note for note in record.notes if "UTC" not in note]
    found = {name: [named(source, record.held) for source in sources] for name, sources in _NAMES.items()}
    usual = {name: next(filter(None, sources)) for name, sources in found.items() if any(sources)}
    return fill_record(record, usual, lambda source: table_field(table, source, path), options)


def _end_of_description(lines: list[str]) -> int:
    return next((index + 1 for index, line in enumerate(lines) if re.search(r'(^|\s|")\*/', line)), 0)
