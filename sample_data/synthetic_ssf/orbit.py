"""Where a Terra-like cross-track scanner looks, and where the Sun is. Angles are in degrees."""

from dataclasses import dataclass

import numpy as np

EARTH_RADIUS_KM = 6371.0
ALTITUDE_KM = 705.0
INCLINATION = 98.2
ORBITS_PER_DAY = 233 / 16
ASCENDING_NODE_LOCAL_HOUR = 22.5
SCAN_SECONDS = 6.6
HALF_SWATH = 12.4  # of arc on the ground; neighbouring orbits just meet at the equator
SOLAR_CONSTANT = 1361.0
DAYS_FROM_1970_TO_J2000 = 10957.5


@dataclass(frozen=True)
class Swath:
    days: np.ndarray  # since 1970
    latitude: np.ndarray
    longitude: np.ndarray  # 0..360
    viewing_zenith: np.ndarray


@dataclass(frozen=True)
class Sun:
    declination: np.ndarray
    cos_zenith: np.ndarray
    distance: np.ndarray  # AU


def scan(days: np.ndarray) -> Swath:
    """The footprint seen at each time. It depends on time alone, so one hour continues the last."""
    along = 2 * np.pi * (days * ORBITS_PER_DAY % 1)
    sweep = 4 * np.abs(days * 86400 / SCAN_SECONDS % 1 - 0.5) - 1
    across = np.radians(HALF_SWATH) * sweep
    tilt = np.radians(INCLINATION)

    # A unit vector whose x axis points at the ascending node and whose z axis at the North Pole.
    x, in_plane, off_plane = np.cos(across) * np.cos(along), np.cos(across) * np.sin(along), np.sin(across)
    y = in_plane * np.cos(tilt) - off_plane * np.sin(tilt)
    z = in_plane * np.sin(tilt) + off_plane * np.cos(tilt)
    node_longitude = 15 * ASCENDING_NODE_LOCAL_HOUR - 360 * (days % 1)

    above_horizon = np.cos(across) - EARTH_RADIUS_KM / (EARTH_RADIUS_KM + ALTITUDE_KM)
    return Swath(
        days=days,
        latitude=np.degrees(np.arctan2(z, np.hypot(x, y))),
        longitude=(node_longitude + np.degrees(np.arctan2(y, x))) % 360,
        viewing_zenith=np.degrees(np.arctan2(np.abs(off_plane), above_horizon)),
    )


def locate_sun(swath: Swath) -> Sun:
    """The usual low-precision almanac series, good to about 0.02 degrees."""
    days = swath.days - DAYS_FROM_1970_TO_J2000
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians((280.46062 + 360.98564737 * days + swath.longitude) % 360) - right_ascension
    latitude = np.radians(swath.latitude)
    cos_zenith = np.sin(latitude) * np.sin(declination)
    cos_zenith += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return Sun(
        declination=np.degrees(declination),
        cos_zenith=np.clip(cos_zenith, -1, 1),
        distance=1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly),
    )
