"""One hour of synthetic footprints under their SDS names."""

import numpy as np

from . import radiation
from .catalogue import CATALOGUE, COLATITUDE, JULIAN_DATE_OF_1970, LONGITUDE, TIME, fill_value
from .orbit import locate_sun, scan
from .patterns import Patterns
from .surface import make_surface
from .weather import Clouds, make_air, make_clouds

CONSTRAINED_TEMPERATURE = "Constrained near-surface air temperature for DLF calculations"
COVERAGES = "Clear/layer/overlap percent coverages"
GAP_SHARE = 0.004  # of the footprints, for each kind of gap


def make_fields(footprints: int, start: np.datetime64, seed: int) -> dict[str, np.ndarray]:
    """The hour from `start` (UTC), with the names, types, shapes and fill values of a real granule.

    `seed` chooses the weather and the gaps. Hours made with one seed join up.
    """
    random = np.random.default_rng(seed)
    # Uneven spacing, lest some number of footprints fall in step with the scan.
    hours = (np.arange(footprints) + random.uniform(0.1, 0.9, footprints)) / max(footprints, 1)
    swath = scan((start - np.datetime64("1970-01-01")) / np.timedelta64(1, "D") + hours / 24)
    sun = locate_sun(swath)
    surface = make_surface(swath)
    patterns = Patterns(swath, seed + 1)  # seed 0 draws the relief
    air = make_air(swath, sun, surface, patterns)
    clouds = make_clouds(surface, air, patterns)
    incoming, reflected = radiation.shortwave(sun, surface, air, clouds)
    outgoing, window = radiation.longwave(air, clouds)
    warmest_allowed = air.temperature_at(air.pressure - 100) + 10

    fields = {
        TIME: swath.days + JULIAN_DATE_OF_1970,
        COLATITUDE: 90 - swath.latitude,
        LONGITUDE: swath.longitude,
        "CERES viewing zenith at surface": swath.viewing_zenith,
        "CERES solar zenith at surface": np.degrees(np.arccos(sun.cos_zenith)),
        "Altitude of surface above sea level": surface.altitude,
        "Surface type index": surface.types,
        "Surface type percent coverage": surface.type_percent,
        "CERES SW TOA flux - upwards": reflected,
        "TOA Incoming Solar Radiation": np.where(incoming > 0, incoming, np.nan),
        "CERES LW TOA flux - upwards": outgoing,
        "CERES WN TOA flux - upwards": window,
        "CERES broadband surface albedo": surface.albedo,
        "CERES LW surface emissivity": surface.emissivity,
        "CERES WN surface emissivity": surface.window_emissivity,
        "Imager percent coverage": np.full(footprints, 100.0),
        "Surface skin temperature": air.skin_temperature,
        "Surface pressure": air.pressure,
        CONSTRAINED_TEMPERATURE: np.minimum(air.skin_temperature, warmest_allowed),
        "Surface minus 750 mb air temperature difference": np.where(
            air.pressure > 750, air.skin_temperature - air.temperature_at(750), np.nan
        ),
        "Precipitable water": air.precipitable_water,
        "Clear area percent coverage at subpixel resolution": 100 * clouds.clear_fraction,
        COVERAGES: 100 * np.column_stack([clouds.clear_fraction, *clouds.cover, np.zeros(footprints)]),
        **_layer_fields(clouds),
    }
    _punch_gaps(fields, random)
    return {name: _stored(values, CATALOGUE[name].dtype) for name, values in fields.items()}


def _layer_fields(clouds: Clouds) -> dict[str, np.ndarray]:
    layers = {
        "Mean visible optical depth for cloud layer": clouds.optical_depth,
        "Mean cloud infrared emissivity for cloud layer": clouds.emissivity,
        "Mean liquid water path for cloud layer (3.7)": clouds.liquid_path,
        "Mean ice water path for cloud layer (3.7)": clouds.ice_path,
        "Mean cloud base pressure for cloud layer": clouds.base_pressure,
        "Mean cloud base temperature for cloud layer": clouds.base_temperature,
    }
    # An absent layer or phase is fill, never 0.
    return {
        name: np.where((clouds.cover > 0) & (values > 0), values, np.nan).T for name, values in layers.items()
    }


def _punch_gaps(fields: dict[str, np.ndarray], random: np.random.Generator) -> None:
    """Blank a few footprints in each of the ways that real granules do."""

    def few() -> np.ndarray:
        return random.random(len(fields[TIME])) < GAP_SHARE

    no_retrieval, no_toa_flux = few(), few()
    fields[COVERAGES][no_retrieval, 1:] = np.nan
    fields["Imager percent coverage"][no_retrieval] = 36
    for name, values in fields.items():
        if "for cloud layer" in name:
            values[no_retrieval] = np.nan
        elif "TOA flux" in name:
            values[no_toa_flux] = np.nan
    for name in (CONSTRAINED_TEMPERATURE, "Precipitable water"):
        fields[name][few()] = np.nan


def _stored(values: np.ndarray, dtype: str) -> np.ndarray:
    return np.where(np.isnan(values), fill_value(dtype), values).astype(dtype, order="C")
