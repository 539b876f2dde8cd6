"""What every analysis needs to know of a station Dataset: its intervals, its position and its sun."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import InputError, MissingInputError
from ceres_sfc.io.provenance import input_files
from ceres_sfc.physics.solar import sun_at

MINUTE = np.timedelta64(60, "s")


class SolarGeometry(NamedTuple):
    """At the middle of each interval, without refraction."""

    #: Negative when the sun is below the horizon.
    cos_zenith: NDArray
    #: From the Earth to the sun, in astronomical units.
    distance: NDArray
    #: Degrees from solar noon, -180 to 180, negative in the morning.
    hour_angle: NDArray


def station_label(station: xr.Dataset) -> str:
    """What a message calls this record: its file or, if there are several, its site."""
    names = [file.name for file in input_files(station.attrs)]
    if len(names) == 1:
        return names[0]
    several = f"{names[0]} and {len(names) - 1} more" if names else None
    return str(station.attrs.get("site") or several or Path(station.encoding.get("source", "station")).name)


def mid_times(station: xr.Dataset) -> NDArray:
    """The middle of each averaging interval. Without `time_bounds`, the stamps themselves."""
    if "time" not in station.dims or station["time"].dtype.kind != "M":
        raise InputError(
            f"{station_label(station)}: has no dimension 'time' of dates. Read it with open_station."
        )
    if "time_bounds" not in station.variables:
        return station["time"].values.astype("datetime64[ns]")
    start, end = station["time_bounds"].transpose("time", ...).values.astype("datetime64[ns]").T
    return start + (end - start) // 2


def step_minutes(station: xr.Dataset) -> float:
    """The usual time from one sample to the next. A lone sample gives its interval, or else 1."""
    steps = np.diff(mid_times(station)) / MINUTE
    if not (steps > 0).any() and "time_bounds" in station.variables:
        steps = np.diff(station["time_bounds"].transpose("time", ...).values).ravel() / MINUTE
    steps = steps[steps > 0]
    return float(np.quantile(steps, 0.5, method="lower")) if steps.size else 1.0


def position(station: xr.Dataset) -> tuple[NDArray, NDArray]:
    """Latitude and longitude: 0-dimensional for a fixed site, and along time for a moving one."""
    latitude, longitude = (
        np.asarray(station[name].values if name in station.variables else np.nan, dtype=float)
        for name in ("latitude", "longitude")
    )
    if not np.isfinite(latitude + longitude).any():
        raise MissingInputError(
            f"{station_label(station)}: has no latitude and longitude, so the sun cannot be placed. "
            "Add --position (position=(latitude, longitude) in open_station)."
        )
    return latitude, longitude


def solar_geometry(station: xr.Dataset) -> SolarGeometry:
    """The sun as each sample saw it; NaN where a moving platform has no position."""
    sun = sun_at(mid_times(station))
    latitude, longitude = position(station)
    hour_angle = (sun.greenwich_hour_angle + longitude + 180) % 360 - 180
    return SolarGeometry(sun.cos_zenith(latitude, longitude), sun.distance, hour_angle)
