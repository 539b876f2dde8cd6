"""Temperature, water vapour and cloud that suit the latitude, the season and the surface."""

from dataclasses import dataclass

import numpy as np

from .orbit import Sun, Swath
from .patterns import Patterns
from .surface import Surface

KELVIN_PER_LOG_PRESSURE = 46.0  # about 5.7 K per km


@dataclass(frozen=True)
class Air:
    pressure: np.ndarray  # hPa, at the surface
    skin_temperature: np.ndarray
    temperature: np.ndarray  # the free air's profile, carried down to the surface
    precipitable_water: np.ndarray  # cm

    def temperature_at(self, pressure: np.ndarray | float) -> np.ndarray:
        return np.maximum(self.temperature + KELVIN_PER_LOG_PRESSURE * np.log(pressure / self.pressure), 195)


@dataclass(frozen=True)
class Clouds:
    """Arrays of shape (2, n): the lower layer, then the upper. Properties exist even where cover is 0."""

    cover: np.ndarray  # 0..1
    optical_depth: np.ndarray
    emissivity: np.ndarray
    liquid_path: np.ndarray  # g m-2, in-cloud
    ice_path: np.ndarray
    base_pressure: np.ndarray
    base_temperature: np.ndarray
    top_temperature: np.ndarray

    @property
    def clear_fraction(self) -> np.ndarray:
        return 1 - self.cover.sum(axis=0).round(12)  # rounded so that overcast is exactly 0


def make_air(swath: Swath, sun: Sun, surface: Surface, patterns: Patterns) -> Air:
    sine = np.sin(np.radians(swath.latitude))
    land = surface.land_fraction
    storminess = 0.25 + sine**2
    season = sine * np.abs(sine) * sun.declination / 23.44 * (7 + 9 * land)
    sea_level = 300 - 22 * sine**2 - 22 * sine**4 + season + 2.5 * storminess * patterns.draw(8)
    temperature = sea_level - 0.0057 * surface.altitude + 3 * surface.aridity

    sunshine = np.maximum(sun.cos_zenith, 0)
    land_excess = (1 + 1.2 * surface.aridity) * (13 * sunshine - 3) * (1 - surface.albedo)
    sea_level_pressure = 1012 + 6 * storminess * patterns.draw(7)

    # Vapour follows saturation, about 7 % per kelvin; air sinks and dries in the subtropics.
    subsidence = np.exp(-(((np.abs(swath.latitude) - 25) / 12) ** 2))
    humidity = (1 - 0.25 * subsidence) * (1 - 0.6 * surface.aridity) * (1 + 0.3 * np.tanh(patterns.draw(12)))
    return Air(
        pressure=sea_level_pressure * np.exp(-surface.altitude / (29.3 * (sea_level + temperature) / 2)),
        skin_temperature=temperature + land * land_excess + (1 - land),
        temperature=temperature,
        precipitable_water=4.5 * humidity * np.exp(0.068 * (temperature - 300)),
    )


def make_clouds(surface: Surface, air: Air, patterns: Patterns) -> Clouds:
    cloudiness = 0.85 * patterns.draw(14) + 0.5 * patterns.draw(60) - 1.2 * surface.aridity
    total = np.clip(0.58 + 0.7 * cloudiness, 0, 1)
    upper_share = np.clip(0.5 * patterns.draw(18) - 0.3, 0, 0.8)

    # "Lower" is the only or lowest layer, so on its own it may be high.
    height = np.clip(0.2 * patterns.draw(16), 0, 0.55) * (1 - upper_share)
    base_pressure = air.pressure * np.stack([0.92 - height, 0.42 - 0.1 * upper_share])
    log_depth = np.stack([1.4 + 0.5 * cloudiness + 0.6 * patterns.draw(40), 0.5 + 0.8 * patterns.draw(30)])
    optical_depth = np.clip(np.exp(log_depth), 0.05, 150)
    base_temperature = air.temperature_at(base_pressure)
    top_temperature = air.temperature_at(base_pressure * np.exp(-0.07 * np.sqrt(optical_depth)))
    ice_share = np.clip((262 - top_temperature) / 18, 0, 1)
    return Clouds(
        cover=total * np.stack([1 - upper_share, upper_share]),
        optical_depth=optical_depth,
        emissivity=1 - np.exp(-optical_depth / 2),
        # Path = 2/3 density x radius x optical depth, for droplets of 10 um and crystals of 25 um.
        liquid_path=6.67 * optical_depth * (1 - ice_share),
        ice_path=15.3 * optical_depth * ice_share,
        base_pressure=base_pressure,
        base_temperature=base_temperature,
        top_temperature=top_temperature,
    )
