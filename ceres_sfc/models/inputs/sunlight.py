"""The sun and the surface albedo, from whatever an input holds, for the shortwave models."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.catalog import Catalog
from ceres_sfc.physics import li
from ceres_sfc.physics.solar import sun_at
from ceres_sfc.runner.block import INPUT_OUT_OF_RANGE, MISSING_INPUT, Block, Flag
from ceres_sfc.runner.declaration import Need
from ceres_sfc.variables import COORDINATES

#: W m-2 at 1 AU.
SOLAR_CONSTANT = 1361.0
#: For the backscatter alone, where no albedo is known. The whole range from 0 to 1 is worth 6.5 %.
USUAL_ALBEDO = 0.2
_LOW_SUN = 0.2
_BRIGHTEST_SURFACE = 0.95
#: W m-2. Twilight, or a mean over the hour around sunrise, gives up to about this.
_TWILIGHT = 50.0
_ANGLES = ("solar_zenith_angle", "cos_solar_zenith_angle")
#: Each fills the gaps of those before it.
AEROSOLS = ("aerosol_optical_depth", "aerosol_optical_depth_ocean", "aerosol_optical_depth_deep_blue")

NEEDS = (
    Need(*_ANGLES, optional=True),
    Need("toa_sw_down", optional=True),
    *(Need(name, optional=True) for name in COORDINATES),
)

LOW_SUN = Flag("low_sun", f"the cosine of the solar zenith angle is under {_LOW_SUN}, where the fits diverge")
ZENITH_COMPUTED = Flag("solar_zenith_computed", "the solar zenith angle is computed from time and position")
INCOMING_COMPUTED = Flag(
    "toa_incoming_computed",
    f"the incoming flux is computed from a solar constant of {SOLAR_CONSTANT:g} W m-2",
)
MEAN_DISTANCE = Flag("mean_sun_distance", "no time, so the sun is put at 1 AU; errors reach 3.4 %")
SUN_MISMATCH = Flag(
    "toa_flux_contradicts_sun",
    "a TOA flux does not fit the sun's height, as with a daily mean or local time: no value",
)
ALBEDO_ESTIMATED = Flag(
    "albedo_estimated", "the surface albedo is Li and Garand's estimate from the TOA albedo"
)
NO_ALBEDO = Flag(
    "no_albedo", "no surface albedo, nor a clear sky to estimate it: no value where one is needed"
)
FLAGS = (
    LOW_SUN,
    ZENITH_COMPUTED,
    INCOMING_COMPUTED,
    MEAN_DISTANCE,
    SUN_MISMATCH,
    ALBEDO_ESTIMATED,
    NO_ALBEDO,
)


class Sunlight(NamedTuple):
    """Of sunlit footprints."""

    mu: NDArray
    incoming: NDArray


def obstacle(catalog: Catalog) -> str | None:
    """Why this input has no one position of the sun for each value."""
    if catalog.time_mean:
        return f"needs instantaneous inputs, but {catalog.time_mean}"
    if any(name in catalog.bindings for name in _ANGLES):
        return None
    lacking = [name for name in COORDINATES if name not in catalog.bindings]
    if lacking:
        return f"lacks solar_zenith_angle (or {' and '.join(lacking)} to compute it)"
    if catalog.read(["time"])["time"].dtype.kind != "M":
        return "lacks solar_zenith_angle, which cannot be computed on a model calendar"
    return None


def fluxes(block: Block, by_day: Callable[[Block, Sunlight], Sequence[NDArray]]) -> list[NDArray]:
    """What `by_day` gives for the sunlit footprints, 0 at night, and NaN where the sun is unknown."""
    mu = _cos_zenith(block)
    day = np.flatnonzero(mu > 0)
    with block.subset(day) as sunlit:
        results = by_day(sunlit, _sunlight(sunlit, mu[day]))
    wholes = [np.abs(mu) * 0 for _ in results]
    for whole, result in zip(wholes, results, strict=True):
        whole[day] = result
    return wholes


def _cos_zenith(block: Block) -> NDArray:
    """Zero or negative at night; NaN where it is unknown, or the TOA fluxes contradict it."""
    zenith, cosine = _ANGLES
    # As a sine, so that it is exactly 0 at the horizon.
    mu = np.sin(np.radians(90 - block[zenith])) if zenith in block else block.get(cosine).copy()
    gaps = np.isnan(mu)
    if gaps.any() and _has_dates(block) and "latitude" in block and "longitude" in block:
        mu[gaps] = sun_at(block["time"][gaps]).cos_zenith(block["latitude"][gaps], block["longitude"][gaps])
        block.flag(ZENITH_COMPUTED, gaps & ~np.isnan(mu))
    block.flag(MISSING_INPUT, np.isnan(mu))
    expected = SOLAR_CONSTANT * np.maximum(mu, 0)
    margin = _TWILIGHT + 0.06 * expected
    mismatch = (np.abs(block.get("toa_sw_down") - expected) > margin) | (
        block.get("toa_sw_up") > expected + margin
    )
    block.flag(SUN_MISMATCH, mismatch)
    mu[mismatch] = np.nan
    return mu


def _sunlight(block: Block, mu: NDArray) -> Sunlight:
    """For a block of sunlit footprints."""
    block.flag(LOW_SUN, mu < _LOW_SUN)
    incoming = block.get("toa_sw_down")
    gaps = np.isnan(incoming)
    if gaps.any():
        distance = block.full(np.nan)
        if _has_dates(block):
            distance[gaps] = sun_at(block["time"][gaps]).distance
        distance = block.fill(distance, block.full(1), MEAN_DISTANCE, gaps)
        incoming = block.fill(incoming, SOLAR_CONSTANT * mu / distance**2, INCOMING_COMPUTED)
    return Sunlight(mu, incoming)


def toa_albedo(block: Block, sun: Sunlight) -> NDArray:
    """Next to the horizon, twilight can outshine the direct beam; elsewhere that is a fault."""
    reflected = block.get("toa_sw_up")
    impossible = (reflected > sun.incoming) & (sun.mu >= _LOW_SUN)
    block.flag(INPUT_OUT_OF_RANGE, impossible)
    albedo = np.minimum(reflected / np.maximum(sun.incoming, 1e-3), 1)
    albedo[impossible] = np.nan
    return albedo


def surface_albedo(block: Block, sun: Sunlight, vapour: NDArray, clear: NDArray) -> NDArray:
    """The input's own, else Li and Garand's where the sky is `clear`, else NaN."""
    albedo = block.get("surface_albedo")
    if np.isnan(albedo).any():
        estimate = np.clip(li.surface_albedo(sun.mu, vapour, toa_albedo(block, sun)), 0, _BRIGHTEST_SURFACE)
        albedo = block.fill(albedo, np.where(clear, estimate, np.nan), ALBEDO_ESTIMATED)
        block.flag(NO_ALBEDO, np.isnan(albedo))
    return albedo


def aerosol_optical_depth(block: Block) -> NDArray:
    depth = block.full(np.nan)
    for name in filter(block.__contains__, AEROSOLS):
        depth = np.where(np.isnan(depth), block[name], depth)
    return depth


def assumptions(inputs: Collection[str]) -> list[str]:
    notes = []
    if not any(name in inputs for name in _ANGLES):
        notes.append(
            "the sun's position is computed from time (UTC) and place; the inputs must be instantaneous"
        )
    if "toa_sw_down" not in inputs:
        distance = "the Earth-Sun distance at each time" if "time" in inputs else "a distance of 1 AU"
        notes.append(
            f"the incoming flux comes from a solar constant of {SOLAR_CONSTANT:g} W m-2 and {distance}"
        )
    if "surface_albedo" not in inputs:
        notes.append("the input has no surface albedo; under a clear sky Li and Garand's estimate stands in")
    return notes


def _has_dates(block: Block) -> bool:
    return "time" in block and block["time"].dtype.kind == "M"
