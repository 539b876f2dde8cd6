"""Sunlight through a day: its course under a clear sky, and its integral between two times.

Times are days since 1970 in UTC. A local day runs between two midnights of mean solar time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.physics.solar import Sun, sun_at

#: W m-2 at 1 AU, from the cosine of the zenith angle.
Course = Callable[[NDArray], NDArray]

_SOLAR_CONSTANT = 1361.0
#: The mean over the Earth's area and the year of the climatology that pvlib holds.
_LINKE_TURBIDITY = 3.1
_TABLE_STEPS = 10_000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def above_atmosphere(mu: NDArray) -> NDArray:
    return _SOLAR_CONSTANT * np.maximum(mu, 0)


def under_clear_sky(mu: NDArray) -> NDArray:
    """At sea level, by Ineichen and Perez's (2002) model as pvlib has it, for the Earth's mean turbidity."""
    step = np.rint(np.fmax(mu, 0) * _TABLE_STEPS).astype(np.intp)
    return above_atmosphere(mu) * _clear_transmittance().take(step, mode="clip")


@cache
def _clear_transmittance() -> NDArray:
    """For even steps of the zenith angle's cosine, from 0 to 1."""
    from pvlib import atmosphere, clearsky

    mu = np.linspace(1e-6, 1, _TABLE_STEPS + 1)
    zenith = np.degrees(np.arccos(mu))
    sky = clearsky.ineichen(zenith, atmosphere.get_relative_airmass(zenith), _LINKE_TURBIDITY, dni_extra=1)
    return (sky["ghi"] / mu).astype(np.float32)


def local_day(time: NDArray, longitude: NDArray) -> NDArray:
    return np.floor(time + longitude / 360)


@dataclass(frozen=True)
class Daylight:
    course: Course
    #: Consecutive noons at Greenwich, and the sun at each.
    noons: NDArray
    sun: Sun

    @classmethod
    def between(cls, first_day: int, last_day: int, course: Course) -> "Daylight":
        days = np.arange(first_day - 3, last_day + 4)
        return cls(course, days + 0.5, sun_at(days.astype("datetime64[D]") + np.timedelta64(12, "h")))

    def within_day(
        self, start: NDArray, end: NDArray, latitude: NDArray, longitude: NDArray
    ) -> tuple[NDArray, NDArray]:
        """The integral in W m-2 days between two times of one local day, and the time of its centroid."""
        mean_noon = local_day((start + end) / 2, longitude) + 0.5 - longitude / 360
        declination, hour_angle, distance = (np.interp(mean_noon, self.noons, part) for part in self.sun)
        noon = mean_noon - hour_angle / 360
        declination, place = np.radians(declination, dtype=np.float32), np.radians(latitude, dtype=np.float32)
        level, swing = np.sin(place) * np.sin(declination), np.cos(place) * np.cos(declination)
        # The quadrature is of the sunlit part alone, where the course is smooth.
        sunset = np.where(level >= swing, 1, np.arccos(np.clip(-level / swing, -1, 1)) / (2 * np.pi))
        first, last = (np.clip(time - noon, -sunset, sunset).astype(np.float32) for time in (start, end))
        half, total, moment = (last - first) / 2, np.zeros_like(first), np.zeros_like(first)
        for node, weight in zip(_NODES.tolist(), _WEIGHTS.tolist(), strict=True):
            time = first + half * (1 + node)
            flux = weight * self.course(level + swing * np.cos(2 * np.pi * time))
            total += flux
            moment += flux * time
        return total * half / distance**2, noon + moment / np.where(total > 0, total, 1)

    def over_days(self, start: NDArray, end: NDArray, latitude: NDArray, longitude: NDArray) -> NDArray:
        """The integral in W m-2 days between two times that are whole days apart."""
        ahead = longitude / 360
        first_midnight, last_midnight = local_day(start, longitude) + 1, local_day(end, longitude)
        total = self.within_day(start, first_midnight - ahead, latitude, longitude)[0]
        total += self.within_day(last_midnight - ahead, end, latitude, longitude)[0]
        if not (last_midnight > first_midnight).any():
            return total
        # The local days between come from a running sum at Greenwich, for each latitude.
        latitudes, row = np.unique(latitude, return_inverse=True)
        noons, places = np.meshgrid(self.noons, latitudes)
        daily = self.within_day(noons - 0.5, noons + 0.5, places, np.zeros(1))[0]
        before = np.cumsum(daily, axis=1) - daily
        for sign, midnight in ((-1, first_midnight), (1, last_midnight)):
            day, share = np.divmod(midnight - ahead - (self.noons[0] - 0.5), 1)
            total += sign * (before[row, day.astype(int)] + share * daily[row, day.astype(int)])
        return total
