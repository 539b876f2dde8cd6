"""A cartoon of the Earth's surface: oval continents, plateaus, deserts and polar ice."""

from dataclasses import dataclass

import numpy as np

from .orbit import Swath
from .patterns import Patterns

FOREST, GRASSLAND, SNOW, DESERT, OCEAN, TUNDRA, SEA_ICE = 5, 10, 15, 16, 17, 18, 20

# By surface type: albedo, broadband emissivity, window emissivity.
OPTICS = {
    FOREST: (0.13, 0.990, 0.990),
    GRASSLAND: (0.19, 0.985, 0.980),
    SNOW: (0.78, 0.995, 0.995),
    DESERT: (0.33, 0.940, 0.900),
    OCEAN: (0.06, 0.982, 0.987),
    TUNDRA: (0.18, 0.990, 0.985),
    SEA_ICE: (0.60, 0.985, 0.985),
}

# Ovals: latitude and longitude of the centre, then the half-widths, in degrees.
Ovals = tuple[tuple[float, float, float, float], ...]
GREENLAND: Ovals = ((73, -41, 10, 18),)
CONTINENTS: Ovals = (
    (58, 90, 16, 78), (32, 80, 17, 42), (48, 15, 9, 20),  # Eurasia
    (18, 13, 16, 30), (-8, 25, 26, 14),  # Africa
    (62, -112, 10, 48), (41, -99, 17, 24),  # North America
    (-7, -58, 17, 20), (-31, -64, 21, 9),  # South America
    (-25, 134, 11, 19),  # Australia
    *GREENLAND,
)  # fmt: skip
PLATEAUS: Ovals = ((33, 88, 9, 20), (-20, -68, 16, 6), (40, -111, 12, 7), *GREENLAND)
DESERTS: Ovals = ((23, 20, 11, 45), (-25, 130, 9, 16), (-24, 19, 7, 8), (41, 95, 6, 22))


@dataclass(frozen=True)
class Surface:
    land_fraction: np.ndarray
    aridity: np.ndarray  # 0..1
    altitude: np.ndarray  # m
    types: np.ndarray  # (n, 8), the most prevalent first; NaN where unused
    type_percent: np.ndarray
    albedo: np.ndarray
    emissivity: np.ndarray
    window_emissivity: np.ndarray


def make_surface(swath: Swath) -> Surface:
    latitude = swath.latitude
    relief = Patterns(swath, seed=0).draw(20, moving=False)  # geography is the same under every seed
    antarctica = (-latitude - 69) / 12
    inland = np.maximum(_depth_inside(CONTINENTS, swath), antarctica) + 0.06 * relief
    land_percent = np.round(100 * np.clip(inland / 0.04, 0, 1))
    land = land_percent / 100
    aridity = land * np.clip(3 * _depth_inside(DESERTS, swath), 0, 1)
    highland = np.clip(np.maximum(1.4 * _depth_inside(PLATEAUS, swath), 0.6 * antarctica), 0, 0.85)

    ice_sheet = (latitude < -60) | (_depth_inside(GREENLAND, swath) > 0)
    land_type = np.select(
        [ice_sheet, latitude > 65, aridity > 0.5, relief > 0], [SNOW, TUNDRA, DESERT, FOREST], GRASSLAND
    )
    water_type = np.where(np.abs(latitude - 4) + relief > 71, SEA_ICE, OCEAN)
    types, type_percent = _rank_types(land_type, water_type, land_percent)

    optics = np.zeros((3, max(OPTICS) + 1))
    optics[:, list(OPTICS)] = np.transpose(list(OPTICS.values()))
    albedo, emissivity, window_emissivity = land * optics[:, land_type] + (1 - land) * optics[:, water_type]
    return Surface(
        land_fraction=land,
        aridity=aridity,
        altitude=np.clip(3 * inland, 0, 1) * (400 + 80 * relief + 4000 * highland),
        types=types,
        type_percent=type_percent,
        albedo=albedo,
        emissivity=emissivity,
        window_emissivity=window_emissivity,
    )


def _depth_inside(ovals: Ovals, swath: Swath) -> np.ndarray:
    """1 at the centre of an oval, 0 at its edge, negative outside all of them."""
    longitude = (swath.longitude + 180) % 360 - 180
    squares = [
        ((swath.latitude - north) / height) ** 2 + ((longitude - east) / width) ** 2
        for north, east, height, width in ovals
    ]
    return 1 - np.sqrt(np.min(squares, axis=0))


def _rank_types(
    land_type: np.ndarray, water_type: np.ndarray, land_percent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    types, percent = np.full((2, len(land_percent), 8), np.nan)
    mostly_land = land_percent >= 50
    types[:, 0] = np.where(mostly_land, land_type, water_type)
    percent[:, 0] = np.maximum(land_percent, 100 - land_percent)
    coast = percent[:, 0] < 100
    types[coast, 1] = np.where(mostly_land, water_type, land_type)[coast]
    percent[coast, 1] = 100 - percent[coast, 0]
    return types, percent
