"""One made-up day of radiation and weather, minute by minute, from rough but consistent formulas."""

from dataclasses import dataclass

import numpy as np
from pvlib import spa
from scipy.ndimage import gaussian_filter1d

MINUTES = 1440
CLEAR, BROKEN, OVERCAST = 0.0, 0.5, 1.0
_SIGMA = 5.670374e-8


@dataclass(frozen=True)
class Climate:
    temperature: float  # K, the mean of a summer day
    daily_range: float  # K, under a clear sky
    vapour_pressure: float  # hPa
    pressure: float  # hPa
    albedo: float
    winter_cooling: float = 0.0  # K
    cloud_transmission: float | None = None  # by default 0.5, falling to 0.25 under an overcast
    seed: int = 0


def make_day(
    date: np.datetime64,
    latitude: np.ndarray | float,
    longitude: np.ndarray | float,
    climate: Climate,
    covers: tuple[float, float, float] | np.ndarray,
) -> dict[str, np.ndarray]:
    """Minute means stamped at their end, from 00:00 UTC.

    `covers` are yesterday's, today's and tomorrow's, or one for each minute.
    """
    day = int(date.astype("datetime64[D]").astype(int))
    random = np.random.default_rng(day + 100_000 * climate.seed)
    days = day + (np.arange(MINUTES) - 0.5) / MINUTES

    def noise(minutes: float) -> np.ndarray:
        smooth = gaussian_filter1d(random.normal(size=MINUTES), minutes)
        return smooth / smooth.std()

    def waves(*periods: float) -> np.ndarray:
        return np.mean([np.sin(2 * np.pi * days / period) for period in periods], axis=0)

    sun = (days * 86_400, latitude, longitude, 0.0, 1013.25, 12.0, 67.0, 0.5667, 1)
    zenith = spa.solar_position(*sun)[1]
    distance = np.ravel(spa.solar_position(*sun, esd=True))
    mu = np.maximum(np.cos(np.radians(zenith)), 1e-6)

    cover = np.asarray(covers)
    if cover.size != MINUTES:
        cover = np.interp(days - day, [-0.04, 0.04, 0.96, 1.04], cover[[0, 1, 1, 2]])
    sky = np.clip(cover + 0.7 * cover * (1 - cover) * noise(25), 0, 1)
    sunlit = np.clip(0.5 + 4 * (noise(4) - 36 * (sky - 0.5) ** 3 - 2 * (sky - 0.5)), 0, 1)
    sunlit = np.select([sky < 0.02, sky > 0.98], [1.0, 0.0], sunlit)

    clear_global = (1120 + 15 * waves(5.3)) / distance**2 * mu**1.2
    clear_diffuse = clear_global * np.minimum(0.09 * mu**-0.72, 1)
    direct = (clear_global - clear_diffuse) * sunlit
    through_cloud = (climate.cloud_transmission or 0.5 - 0.25 * sky**4) * np.exp(0.12 * noise(12))
    through_cloud = np.minimum(
        through_cloud, 0.72
    )  # any more would look like a tracker that has lost the sun
    diffuse = (1 - sky) * clear_diffuse + sky * through_cloud * clear_global
    sw_down = direct + diffuse

    winter = (1 - np.cos(2 * np.pi * (days - 195) / 365.25)) / 2 * climate.winter_cooling
    warmth = np.cos(2 * np.pi * (days + longitude / 360 - 15 / 24))  # greatest at 15:00 solar time
    air = climate.temperature - winter + climate.daily_range / 2 * (1 - 0.65 * cover) * warmth
    air += waves(4.3, 7.1)
    case = air + 0.3 + 0.001 * gaussian_filter1d(sw_down, 20)  # a heavy body follows slowly
    air += 0.08 * noise(6)
    saturation = 6.112 * np.exp(17.67 * (air - 273.15) / (air - 29.65))
    vapour = climate.vapour_pressure * np.exp(-0.065 * winter + 0.06 * waves(3.1, 0.7)) * (1 + 0.3 * cover)
    vapour = np.minimum(vapour * (1 + 0.004 * noise(5)), 0.98 * saturation)

    emissivity = 1.24 * (vapour / air) ** (1 / 7)  # Brutsaert (1975)
    cloud = sky * (0.72 + 0.03 * noise(10)) + 0.3 * sky * (1 - sky) * noise(3)
    lw_down = (emissivity + (1 - emissivity) * cloud) * _SIGMA * air**4
    sw_up = climate.albedo * (diffuse + direct * (1.15 - 0.25 * mu))
    skin = air + 0.012 * (sw_down - sw_up) - 0.015 * (_SIGMA * air**4 - lw_down)
    cooling = 0.01 * (_SIGMA * air**4 - lw_down)  # a pyranometer's thermal offset

    def measured(flux: np.ndarray) -> np.ndarray:
        return flux + 0.1 * random.normal(size=MINUTES) * (flux > 1)

    return {
        "zenith": zenith,
        "sw_down": measured(sw_down) - cooling,
        "sw_up": measured(sw_up),
        "sw_direct_normal": measured(direct / mu),
        "sw_diffuse": measured(diffuse),
        "lw_down": measured(lw_down),
        "lw_up": measured(0.98 * _SIGMA * skin**4 + 0.02 * lw_down),
        "case_temperature": case,
        "dome_temperature": case - 0.3,
        "air_temperature": air,
        "relative_humidity": 100 * vapour / saturation,
        "wind_speed": np.maximum(3 + 0.8 * warmth + waves(1.7) + 0.4 * noise(8), 0.2),
        "wind_direction": 250 + 40 * waves(2.3),
        "pressure": climate.pressure + 3 * waves(6.1, 2.9),
    }
