"""Where a station is, which files belong to it, and what it is called."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.decoding import wrap_longitude
from ceres_sfc.io.stations.options import PLACE_NAMES
from ceres_sfc.io.stations.record import Header, Position

_EARTH_RADIUS_KM = 6371.0
#: Files under different names are one station this close together, as ARM's met and radiometer files are.
_COLLOCATED_KM = 0.5
#: Files under one name may round the position differently, or follow a short move.
_SAME_NAME_KM = 5.0
#: Degrees. A receiver at rest wanders by far less.
_AT_REST = 0.005


def placed(header: Header, place: Mapping[str, NDArray]) -> Header:
    """The header with the position in `place`, or marked as moving."""
    known = {name: np.asarray(values, float)[np.isfinite(values)] for name, values in place.items()}
    known = {name: values for name, values in known.items() if values.size}
    if "latitude" not in known or "longitude" not in known:
        return header
    if header.moving or max(np.ptp(known["latitude"]), np.ptp(wrap_longitude(known["longitude"]))) > _AT_REST:
        return replace(header, position=None, moving=True)
    middle = (round(float(np.median(known[name])), 4) for name in PLACE_NAMES if name in known)
    return replace(header, position=Position.checked(*middle) or header.position)


def group_by_station(headers: Mapping[Path, Header]) -> dict[str, list[Path]]:
    """Files by site name. Those that say nothing of their station join the only one that there is."""
    groups: list[set[Header]] = []
    for header in {header for header in headers.values() if is_identified(header)}:
        joined = [group for group in groups if any(_same_station(header, other) for other in group)]
        groups = [group for group in groups if group not in joined] + [{header}.union(*joined)]
    unidentified = {header for header in headers.values() if not is_identified(header)}
    if unidentified:
        groups = [groups[0] | unidentified] if len(groups) == 1 else [*groups, unidentified]
    members = [sorted(path for path, header in headers.items() if header in group) for group in groups]
    stations: dict[str, list[Path]] = {}
    for paths in sorted(members):
        main = main_header([headers[path] for path in paths])
        name = main.site or _name_from(paths)
        stations[f"{name} ({main.position or len(stations) + 1})" if name in stations else name] = paths
    return dict(sorted(stations.items()))


def is_identified(header: Header) -> bool:
    return bool(header.site or header.position)


def main_header(headers: list[Header]) -> Header:
    """The one that speaks for a station: placed, named, with radiometers, and on the most files."""
    counts = Counter(headers)
    return min(counts, key=lambda h: (not h.position, not h.site, not h.has_radiation, -counts[h], repr(h)))


def arm_radiometer_sites(headers: list[Header]) -> list[str]:
    """ARM's neighbouring facilities count as one station, though each has instruments of its own."""
    return sorted({h.site for h in headers if h.site and h.has_radiation and h.network == "ARM"})


def _same_station(one: Header, other: Header) -> bool:
    same_name = bool(one.site and other.site and one.site.casefold() == other.site.casefold())
    if not one.position or not other.position:
        return same_name
    distance = _distance_km(one.position, other.position)
    if same_name:
        # Some years of a station's files have the longitude's sign wrong.
        mirrored = other.position._replace(longitude=-other.position.longitude)
        return min(distance, _distance_km(one.position, mirrored)) <= _SAME_NAME_KM
    told_apart = one.site and other.site and one.network == other.network != "ARM"
    return distance <= _COLLOCATED_KM and not told_apart


def _distance_km(one: Position, other: Position) -> float:
    def on_unit_sphere(position: Position) -> tuple[float, float, float]:
        north, east = math.radians(position.latitude), math.radians(position.longitude)
        return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)

    return _EARTH_RADIUS_KM * math.dist(on_unit_sphere(one), on_unit_sphere(other))


def _name_from(paths: list[Path]) -> str:
    if len(paths) == 1:
        return Path(paths[0].name.removesuffix(".gz")).stem
    return Path(os.path.commonpath([path.absolute() for path in paths])).name or "station"
