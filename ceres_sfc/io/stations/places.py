"""From latitudes and longitudes, one or many, to a fixed position or a track."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.decoding import wrap_longitude
from ceres_sfc.io.stations.options import PLACE_NAMES
from ceres_sfc.io.stations.record import Header, Position, Record

#: Degrees. A receiver at rest wanders by far less.
_AT_REST = 0.005


def placed(header: Header, place: Mapping[str, NDArray]) -> Header:
    """The header with the position in `place`, or marked as moving."""
    known = {name: np.asarray(values, float)[np.isfinite(values)] for name, values in place.items()}
    known = {name: values for name, values in known.items() if values.size}
    if "latitude" not in known or "longitude" not in known:
        return header
    if header.moving or max(np.ptp(known["latitude"]), np.ptp(wrap_longitude(known["longitude"]))) > _AT_REST:
        return replace(header, moving=True)
    middle = (round(float(np.median(known[name])), 4) for name in PLACE_NAMES if name in known)
    return replace(header, position=Position.checked(*middle))


def settle_place(record: Record) -> Record:
    """Move a position that stands still from a record's values to its header."""
    place = {name: record.values[name] for name in PLACE_NAMES if name in record.values}
    record.header = placed(record.header, place)
    for name in place:
        if not record.header.moving or name == "altitude":
            del record.values[name]
    if not record.header.moving and not record.header.position and {"latitude", "longitude"} & set(place):
        record.warnings.append("The file's position is incomplete or off the globe. Add --position LAT,LON.")
    return record
