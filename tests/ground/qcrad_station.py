"""A synthetic sound station for QCRad's tests. Its sun comes from pvlib, not from the package."""

import json
import warnings
from functools import cache

import numpy as np
import pandas as pd
import xarray as xr
from pvlib.solarposition import spa_python

from ceres_sfc.errors import CeresWarning
from ceres_sfc.ground.qcrad import qcrad

SIGMA = 5.67e-8
#: Near solar noon on the first day.
NOON = np.datetime64("2019-06-01T18:30", "ns")


def sound_station(days=1, step=1, latitude=36.6, longitude=-97.5, start="2019-06-01T06:00"):
    """Clear days, with stamps that end their intervals. `mu` is the cosine of the zenith angle."""
    return _station(days, step, latitude, longitude, start).copy(deep=True)


@cache
def _station(days, step, latitude, longitude, start):
    width = pd.Timedelta(minutes=step)
    time = pd.date_range(start, periods=days * 1440 // step, freq=width, unit="ns")
    middle = time - width / 2
    sun = spa_python(middle.tz_localize("UTC"), latitude, longitude)
    solar_hour = (middle.hour + middle.minute / 60).values + longitude / 15
    mu = np.cos(np.radians(sun.zenith.values)).clip(0)
    random = np.random.default_rng(1)

    def wander(size):
        minutes = np.arange(time.size) * step
        knots = np.arange(0, minutes[-1] + 31, 30)
        return np.interp(minutes, knots, random.normal(0, size, knots.size))

    air = 293 + 6 * np.cos((solar_hour - 15) * np.pi / 12) + wander(0.5)
    diffuse, direct = 100 * mu**0.6, 900 * mu**0.3
    total = diffuse + direct * mu
    values = {
        "mu": mu,
        "sw_down": total,
        "sw_diffuse": diffuse,
        "sw_direct_normal": direct,
        "sw_up": 0.18 * total,
        "lw_down": 0.8 * SIGMA * air**4,
        "lw_up": SIGMA * (air + 3 * mu) ** 4,
        "air_temperature": air,
        "relative_humidity": 60 - 3 * (air - 293),
        "surface_pressure": 980 + wander(1),
        "wind_speed": 4 + wander(0.5),
    }
    for flux in ("lw_down", "lw_up"):
        values |= {f"{flux}_case_temperature": air + 0.5, f"{flux}_dome_temperature": air + 0.3}
    coords = {
        "time": ("time", time, {"standard_name": "time", "bounds": "time_bounds"}),
        "time_bounds": (("time", "nv"), np.stack([time - width, time], axis=1)),
        "latitude": latitude,
        "longitude": longitude,
        "altitude": 300.0,
    }
    variables = {name: ("time", column.astype(np.float32)) for name, column in values.items()}
    return xr.Dataset(variables, coords, {"site": "Testville", "network": "none", "comment": "synthetic"})


def run_qcrad(station, limits=None):
    """QCRad's result and its findings by kind, each of which must also have been a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", CeresWarning)
        result = qcrad(station, limits)
    findings = json.loads(result.attrs["provenance"])["qcrad"]["warnings"]
    assert len(caught) == len(findings)
    assert all(
        found["message"] in warning.message.message for found, warning in zip(findings, caught, strict=True)
    )
    return result, {found["kind"]: found for found in findings}
