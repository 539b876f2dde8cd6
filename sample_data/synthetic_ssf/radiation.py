"""Rough top-of-atmosphere fluxes, in W m-2, that agree with the scene below."""

import numpy as np

from .orbit import SOLAR_CONSTANT, Sun
from .surface import Surface
from .weather import Air, Clouds

STEFAN_BOLTZMANN = 5.670e-8


def shortwave(sun: Sun, surface: Surface, air: Air, clouds: Clouds) -> tuple[np.ndarray, np.ndarray]:
    """Incoming and reflected flux, both 0 at night."""
    mu = np.maximum(sun.cos_zenith, 0)
    incoming = SOLAR_CONSTANT * mu / sun.distance**2
    air_reflectance = 0.30 / (1 + 6 * mu)
    two_way_transmittance = 0.88 - 0.06 * np.sqrt(air.precipitable_water)

    def seen_from_space(albedo: np.ndarray) -> np.ndarray:
        return air_reflectance + (1 - air_reflectance) * two_way_transmittance * albedo

    cloud = clouds.optical_depth / (clouds.optical_depth + 3 + 8 * mu)
    cloud_over_ground = cloud + (1 - cloud) ** 2 * surface.albedo / (1 - cloud * surface.albedo)
    scene_albedo = clouds.clear_fraction * seen_from_space(surface.albedo)
    scene_albedo += (clouds.cover * seen_from_space(cloud_over_ground)).sum(axis=0)
    return incoming, incoming * scene_albedo


def longwave(air: Air, clouds: Clouds) -> tuple[np.ndarray, np.ndarray]:
    """Outgoing broadband and window flux."""
    water = air.precipitable_water
    transmittance = np.exp(-0.25 - 0.07 * water - 0.015 * water**2)
    clear_window = transmittance * _window_emission(air.skin_temperature)
    clear_window += (1 - transmittance) * _window_emission(air.temperature - 24 - 12 * np.exp(-water))
    # Outside the window, moister air emits from higher and colder levels.
    clear_rest = _non_window_emission(air.temperature - 11 - 17 * np.log1p(2 * water) ** 0.8)

    opaque_cover = clouds.cover * clouds.emissivity

    def with_clouds(clear: np.ndarray, cloud_top: np.ndarray) -> np.ndarray:
        return clear - (opaque_cover * np.maximum(clear - cloud_top, 0)).sum(axis=0)

    window = with_clouds(clear_window, 0.92 * _window_emission(clouds.top_temperature))
    rest = with_clouds(clear_rest, 0.92 * _non_window_emission(clouds.top_temperature))
    return window + rest, window


def _window_emission(temperature: np.ndarray) -> np.ndarray:
    """Planck flux from 8 to 12 um: Wien's form through 85.30 at 280 K and 120.95 at 300 K."""
    return 120.95 * np.exp(1466.7 * (1 / 300 - 1 / temperature))


def _non_window_emission(temperature: np.ndarray) -> np.ndarray:
    return STEFAN_BOLTZMANN * temperature**4 - _window_emission(temperature)
