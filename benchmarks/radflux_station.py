"""A synthetic station whose clear sky is known, for the RadFlux benchmark and tests. Not measurements."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ceres_sfc.physics.solar import sun_at
from ceres_sfc.variables import VARIABLES

SIGMA = 5.67e-8
#: The optical depth of the thick overcast, which is liquid, and how far its temperature is below the air's.
OPTICAL_DEPTH, CLOUD_BELOW_AIR = 20.0, 12.0


def synthetic_station(
    days: int,
    step: int = 1,
    *,
    start: str = "2015-01-01",
    latitude: float = 36.6,
    longitude: float = -97.5,
    cloudiness: float = 0.0,
    seed: int = 0,
) -> tuple[xr.Dataset, xr.Dataset]:
    """The station, from local midnight on, and the truth behind it.

    Spells of clear sky, broken cloud and overcast last some hours. `cloudiness` shifts the weather, in
    standard deviations: -9 is never cloudy, and 9 always overcast.
    """
    random, count = np.random.default_rng(seed), days * 1440 // step
    interval = np.timedelta64(step, "m")
    time = (
        np.datetime64(start, "ns") - np.timedelta64(round(longitude / 15), "h") + interval * np.arange(count)
    )
    sun = sun_at(time - np.timedelta64(30 * step, "s"))
    mu = np.maximum(sun.cos_zenith(latitude, longitude), 0)
    minute = step * np.arange(count)

    def wander(minutes: float) -> NDArray:
        """Smooth noise of unit variance."""
        knots = gaussian_filter1d(random.normal(size=int(4 * minute[-1] / minutes) + 2), 4) * 3.76
        return np.interp(4 * minute / minutes, np.arange(knots.size), knots)

    def noise(sd: float) -> NDArray:
        return random.normal(0, sd / np.sqrt(step), count)

    haze = np.tanh(wander(8 * 1440))
    sw_clear = (1130 - 25 * haze) / sun.distance**2 * mu**1.2
    diffuse_clear = sw_clear * np.minimum(1, (0.085 + 0.015 * haze) * np.maximum(mu, 1e-3) ** -0.72)
    weather = wander(360) + cloudiness
    overcast, broken = weather > 0.6, (weather > 0) & (weather <= 0.6)
    cover = np.where(overcast, 1, np.where(broken, np.clip(0.4 + 0.15 * wander(4), 0.1, 0.8), 0))
    albedo = 0.18 + 0.06 * (1 - mu)
    transmitted = 1.16 * mu**0.25 / (1 + OPTICAL_DEPTH * (1 - albedo) * (1 - 0.87))
    direct = (sw_clear - diffuse_clear) * np.where(broken, np.clip(0.7 + wander(3), 0, 1), ~overcast)
    diffuse = np.where(
        overcast,
        sw_clear * transmitted * (1 + 0.02 * wander(10)),
        diffuse_clear + sw_clear * (cover / 2.255) ** (1 / 0.9381),
    )

    afternoon = np.cos(np.radians(sun.greenwich_hour_angle + longitude - 40))
    air = (
        300
        - 0.4 * abs(latitude)
        + 0.45 * np.sign(latitude) * sun.declination
        + 4 * afternoon
        + 2 * wander(1440)
    )
    humidity = np.clip(50 - 12 * afternoon + 8 * wander(1440), 15, 98)
    vapor = humidity / 100 * 6.112 * np.exp(17.67 * (air - 273.15) / (air - 29.65))
    emissivity = (1.22 + 0.01 * wander(8 * 1440)) * (vapor / air) ** (1 / 7)
    lw_clear = emissivity * SIGMA * air**4
    lw_down = lw_clear + cover * (1 - emissivity) * SIGMA * (air - CLOUD_BELOW_AIR) ** 4
    wind = 3 + np.tanh(wander(120))

    def upward(lw: NDArray, sw: NDArray) -> NDArray:
        return 0.25 * lw + 0.77 * SIGMA * air**4 + 0.08 * sw * (1 - albedo) - wind

    measured = {
        "sw_down": direct + diffuse + noise(0.15),
        "sw_direct_normal": direct / np.maximum(mu, 1e-3) + noise(0.15),
        "sw_diffuse": diffuse + noise(0.1),
        "sw_up": albedo * (direct + diffuse) + noise(0.1),
        "lw_down": lw_down + noise(0.3),
        "lw_up": upward(lw_down, direct + diffuse) + noise(0.3),
        "air_temperature": air + noise(0.03),
        "relative_humidity": humidity + noise(0.2),
        "wind_speed": wind,
    }
    station = xr.Dataset(
        {
            name: ("time", values.astype(np.float32), VARIABLES[name].attrs)
            for name, values in measured.items()
        },
        {
            "time": ("time", time, {"standard_name": "time", "bounds": "time_bounds"}),
            "time_bounds": (("time", "nv"), np.column_stack([time - interval, time])),
            "latitude": ((), latitude, VARIABLES["latitude"].attrs),
            "longitude": ((), longitude, VARIABLES["longitude"].attrs),
        },
        {"site": "Synthetic", "comment": "Made from synthetic input, not from measurements."},
    )
    truth = {
        "mu": mu,
        "cover": cover,
        "sw_down_clear": sw_clear,
        "sw_diffuse_clear": diffuse_clear,
        "sw_up_clear": albedo * sw_clear,
        "lw_down_clear": lw_clear,
        "lw_up_clear": upward(lw_clear, sw_clear),
    }
    return station, xr.Dataset({name: ("time", values) for name, values in truth.items()}, {"time": time})
