"""Names, types, units and valid ranges of SSF variables, as the real files spell them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

Fields = Mapping[str, np.ndarray]

TIME = "Time of observation"
COLATITUDE = "Colatitude of CERES FOV at surface"
LONGITUDE = "Longitude of CERES FOV at surface"
JULIAN_DATE_OF_1970 = 2440587.5

GLOBAL_ATTRIBUTES = {
    "title": "Synthetic CERES SSF granule",
    "comment": "Synthetic data in the layout of an SSF file. Not observations, and not a NASA product.",
}


@dataclass(frozen=True)
class Sds:
    """One scientific data set. `long_name` is given where the grouped layout's is not the SDS name."""

    units: str
    valid_range: tuple[float, float] | None
    grouped_path: str
    dtype: str = "f4"
    long_name: str | None = None
    grouped_units: str | None = None


FLUX = "Watts per square meter"
PATH = "grams per square meter"
POSITION = "Time_and_Position/"
ANGLES = "Viewing_Angles/"
SURFACE = "Surface_Map/"
FLUXES = "TOA_and_Surface_Fluxes/"
FULL = "Full_Footprint_Area/"
CLEAR = "Clear_Footprint_Area/"
CLOUDY = "Cloudy_Footprint_Area/"

# The grouped names of these appear in real files or in public readers of them.
KNOWN_GROUPED_NAMES = {
    TIME: Sds("day", (2440000, 2480000), POSITION + "time", "f8", "Time of observation (UTC)"),
    COLATITUDE: Sds(
        "degrees", (0, 180), POSITION + "instrument_fov_latitude",
        long_name="Latitude of instrument field of view at surface", grouped_units="degrees_north",
    ),
    LONGITUDE: Sds(
        "degrees", (0, 360), POSITION + "instrument_fov_longitude",
        long_name="Longitude of instrument field of view at surface", grouped_units="degrees_east",
    ),
    "CERES viewing zenith at surface": Sds("degrees", (0, 90), ANGLES + "view_zenith_angle"),
    "CERES solar zenith at surface": Sds("degrees", (0, 180), ANGLES + "solar_zenith_angle"),
    "Surface type index": Sds("N/A", (1, 20), SURFACE + "surface_igbp_type", "i2"),
    "Surface type percent coverage": Sds(
        "N/A", (0, 100), SURFACE + "surface_igbp_type_coverage", "i2", grouped_units="percent"
    ),
    "CERES SW TOA flux - upwards": Sds(FLUX, (0, 1400), FLUXES + "toa_shortwave_flux"),
    "TOA Incoming Solar Radiation": Sds(FLUX, (0, 1400), FLUXES + "toa_incoming_solar_radiation"),
    "CERES LW TOA flux - upwards": Sds(
        FLUX, (0, 500), FLUXES + "toa_longwave_flux", long_name="Instrument longwave (LW) TOA flux - upwards"
    ),
    "CERES broadband surface albedo": Sds("N/A", (0, 1), FLUXES + "broadband_surface_albedo"),
    "CERES LW surface emissivity": Sds(
        "N/A", (0, 1), FLUXES + "longwave_surface_emissivity", long_name="Longwave (LW) surface emissivity"
    ),
    "Surface skin temperature": Sds("Kelvin", (175, 375), FULL + "surface_skin_temperature"),
    "Clear area percent coverage at subpixel resolution": Sds(
        "N/A", (0, 100), CLEAR + "clear_coverage", grouped_units="percent"
    ),
    "Clear/layer/overlap percent coverages": Sds(
        "N/A", (0, 100), CLOUDY + "layers_coverages",
        long_name="Clear/layer1/layer2/overlap of layers 1 and 2, percent coverages", grouped_units="percent",
    ),
    "Mean visible optical depth for cloud layer": Sds("N/A", (0, 512), CLOUDY + "cloud_optical_depth_mean"),
    "Mean cloud base pressure for cloud layer": Sds(
        "hectoPascals", (0, 1100), CLOUDY + "cloud_base_pressure_mean"
    ),
}  # fmt: skip

# The grouped names of these only follow the pattern, so a reader has to go by long_name.
GUESSED_GROUPED_NAMES = {
    "Altitude of surface above sea level": Sds("meters", (-1000, 10000), SURFACE + "surface_altitude"),
    "CERES WN TOA flux - upwards": Sds(FLUX, (0, 200), FLUXES + "toa_window_flux"),
    "CERES WN surface emissivity": Sds("N/A", (0, 1), FLUXES + "window_surface_emissivity"),
    "Imager percent coverage": Sds("N/A", (0, 100), FULL + "imager_coverage", "i2", grouped_units="percent"),
    "Surface pressure": Sds("hectoPascal", (0, 1100), FULL + "surface_pressure"),
    "Constrained near-surface air temperature for DLF calculations": Sds(
        "Kelvin", (175, 375), FULL + "constrained_near_surface_air_temperature"
    ),
    "Surface minus 750 mb air temperature difference": Sds(
        "Kelvin", (-200, 200), FULL + "surface_minus_750mb_air_temperature"
    ),
    "Precipitable water": Sds("centimeters", (0.001, 10), FULL + "precipitable_water"),
    "Mean cloud infrared emissivity for cloud layer": Sds(
        "N/A", (0, 2), CLOUDY + "cloud_infrared_emissivity_mean"
    ),
    "Mean liquid water path for cloud layer (3.7)": Sds(
        PATH, (0, 10000), CLOUDY + "cloud_liquid_water_path_37um_mean"
    ),
    "Mean ice water path for cloud layer (3.7)": Sds(
        PATH, (0, 10000), CLOUDY + "cloud_ice_water_path_37um_mean"
    ),
    "Mean cloud base temperature for cloud layer": Sds(
        "Kelvin", (100, 350), CLOUDY + "cloud_base_temperature_mean"
    ),
}

CATALOGUE = KNOWN_GROUPED_NAMES | GUESSED_GROUPED_NAMES

# By length: the second dimension's name in HDF4, and in the grouped layout.
SECOND_DIMENSIONS = {
    2: ("Lower and Upper Cloud Layers", "LowerUpper"),
    4: ("Conditions:clear, lower, upper, upper over lower", "Conditions"),
    8: ("The 8 most prevalent surface types", "SurfType"),
}


def flat_name(sds_name: str) -> str:
    """The subsetter's spelling of an SDS or dimension name."""
    return "".join(character if character.isalnum() else "_" for character in sds_name)


def describe(sds_name: str) -> Sds:
    """The catalogue's entry; any other name is dimensionless and has no valid range."""
    return CATALOGUE.get(sds_name) or Sds("N/A", None, FULL + flat_name(sds_name).lower())


def fill_value(dtype: DTypeLike) -> np.generic:
    """SSF fills with the largest value of each type."""
    name = np.dtype(dtype).name
    largest = np.finfo(name).max if name.startswith("float") else np.iinfo(name).max
    return np.array([largest], name)[0]


def fortran_format(values: np.ndarray) -> str:
    return "F18.9" if values.dtype.kind == "f" else "I10"


def footprint_count(fields: Fields) -> int:
    return next((len(values) for values in fields.values()), 0)
