"""A whole column for RRTMG from the few numbers that a footprint has. Pressures come in hPa."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.physics import atmosphere, rrtmg
from ceres_sfc.physics.atmosphere import GRAVITY
from ceres_sfc.physics.column import CM_PER_HPA, SIGMA

#: g m-2 for each unit of optical depth: two thirds of the density times the effective radius.
PATH_PER_DEPTH = {
    phase: 2 / 3 * density * rrtmg.DEFAULTS[f"cloud_{phase}_effective_radius"]
    for phase, density in (("liquid", 1e6), ("ice", 0.917e6))
}
#: K. A cloud of unknown phase is liquid above the first, ice below the second, and mixed between.
_ALL_LIQUID, _ALL_ICE = 263.0, 238.0
_STRATOSPHERIC_HUMIDITY = 3e-6
#: K over the tropopause's temperature, as in the US Standard Atmosphere, against pressure in atm.
_STRATOSPHERE = np.interp(
    np.log(SIGMA + 1e-6), np.log([4e-5, 7e-4, 1.1e-3, 8.6e-3, 0.054]), [0, 54, 54, 12, 0]
)


def estimated_temperature(pressure: NDArray, air: NDArray, at_750: NDArray | float = np.nan) -> NDArray:
    """On (footprint, `SIGMA`): from the `air` at the ground through `at_750` hPa, then at 6.5 K a km."""
    ground, air = pressure[:, np.newaxis], air[:, np.newaxis]
    levels, drop = ground * SIGMA, air - np.reshape(at_750, (-1, 1))
    low = atmosphere.log_pressure_temperature(np.maximum(levels, 750), ground, air, drop)
    sloped = atmosphere.standard_lapse_temperature(np.minimum(levels, 750), np.full(1, 750), low)
    lapsed = np.where(np.isnan(sloped), atmosphere.standard_lapse_temperature(levels, ground, air), sloped)
    # The warmer the troposphere, the higher and colder its top.
    at_sea_level = air * (atmosphere.STANDARD_PRESSURE / ground) ** atmosphere.LAPSE_EXPONENT
    tropopause = np.minimum(np.clip(217 - 1.5 * (at_sea_level - 288), 197, 217), air)
    return np.maximum(lapsed, tropopause) + _STRATOSPHERE


def clear_columns(
    pressure: NDArray,
    temperature: NDArray,
    vapour: NDArray,
    humidity: NDArray | None = None,
    ozone: NDArray | float = atmosphere.USUAL_OZONE,
) -> dict[str, NDArray]:
    """The air of columns for `physics.rrtmg`, surface first.

    `temperature` and `humidity` are on (footprint, `SIGMA`). Humidity goes as the cube of pressure where it
    is NaN, and is scaled to the `vapour` in cm. `ozone` is in Dobson units.
    """
    edges = pressure[:, np.newaxis].astype(float) * SIGMA
    shape = SIGMA**3
    if humidity is not None:
        given = np.where(np.isnan(humidity), shape * _highest(humidity / np.maximum(shape, 1e-30)), humidity)
        shape = np.where(given.sum(axis=1, keepdims=True) > 0, given, shape)
    shape = (shape[..., 1:] + shape[..., :-1]) / 2
    scale = vapour / (CM_PER_HPA * (shape * -np.diff(edges)).sum(axis=1))
    return {
        "air_pressure": 100 * edges,
        "air_temperature": temperature,
        "specific_humidity": np.maximum(shape * scale[:, np.newaxis], _STRATOSPHERIC_HUMIDITY),
        "ozone_mass_mixing_ratio": atmosphere.ozone_profile(100 * edges, np.reshape(ozone, (-1, 1))),
    }


def extended(temperature: NDArray, pressure: NDArray) -> NDArray:
    """A profile on (footprint, `SIGMA`), continued above its highest level as the estimate would go on."""
    estimate = estimated_temperature(pressure, temperature[:, 0])
    above = estimate + _highest(temperature - estimate)
    return np.where(np.isnan(temperature), above, temperature)


def _highest(values: NDArray) -> NDArray:
    """Each footprint's last value below its first NaN."""
    known = np.logical_and.accumulate(~np.isnan(values), axis=1).sum(axis=1, keepdims=True)
    return np.take_along_axis(values, np.maximum(known - 1, 0), axis=1)


def level_of(temperature: NDArray, columns: Mapping[str, NDArray]) -> NDArray:
    """The pressure at which the air first cools to `temperature`, going up; at most the coldest level's."""
    air, edges = columns["air_temperature"][:, SIGMA >= 0.1], columns["air_pressure"] / 100
    wanted = np.clip(temperature, air.min(axis=1), air[:, 0])
    rows, upper = np.arange(len(air)), np.maximum((air <= wanted[:, np.newaxis]).argmax(axis=1), 1)
    share = (air[rows, upper - 1] - wanted) / np.maximum(air[rows, upper - 1] - air[rows, upper], 1e-6)
    return edges[rows, upper - 1] + share * (edges[rows, upper] - edges[rows, upper - 1])


def cloud_thickness(optical_depth: NDArray) -> NDArray:
    """In hPa: a rule of thumb, which makes a cloud of optical depth 10 about 600 m deep."""
    return np.clip(20 * np.sqrt(optical_depth), 10, 300)


def with_cloud(
    columns: Mapping[str, NDArray],
    optical_depth: NDArray,
    base: NDArray,
    top: NDArray,
    ice_share: NDArray | float = np.nan,
) -> dict[str, NDArray]:
    """`clear_columns` overcast by one cloud. Where `ice_share` of its depth is NaN, temperature decides."""
    edges, temperature = columns["air_pressure"] / 100, columns["air_temperature"]
    base = np.clip(base, 20, edges[:, 0])
    top = np.minimum(top, base - 10)
    inside = -np.diff(np.clip(edges, top[:, np.newaxis], base[:, np.newaxis]))
    depth = optical_depth[:, np.newaxis] * inside / inside.sum(axis=1, keepdims=True)
    frozen = (_ALL_LIQUID - (temperature[:, 1:] + temperature[:, :-1]) / 2) / (_ALL_LIQUID - _ALL_ICE)
    given = np.reshape(ice_share, (-1, 1))
    ice = np.where(np.isnan(given), np.clip(frozen, 0, 1), given)
    air = -1e5 * np.diff(edges) / GRAVITY
    return {
        **columns,
        "cloud_fraction": np.sign(depth),
        "cloud_liquid_mixing_ratio": depth * (1 - ice) * PATH_PER_DEPTH["liquid"] / air,
        "cloud_ice_mixing_ratio": depth * ice * PATH_PER_DEPTH["ice"] / air,
    }
