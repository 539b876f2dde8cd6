"""The optical depth of an overcast from its shortwave transmission (Barnard et al. 2008)."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.components import Components
from ceres_sfc.ground.radflux.emissivity import Air, brightness_temperature, emitted
from ceres_sfc.ground.radflux.longwave import ClearLongwave
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.ground.radflux.settings import Settings
from ceres_sfc.ground.radflux.sw_curves import ClearShortwave

_LOWEST_MU = 0.15
_FULL_COVER, _HIGHEST_ALBEDO, _THICKEST = 0.95, 0.95, 1000.0
#: The codes of `optical_depth_flag`.
_LIQUID, _ICE = 1, 2


def barnard_2008(transmission: NDArray, mu: NDArray, albedo: NDArray, asymmetry: NDArray) -> NDArray:
    """`transmission` is measured over clear-sky downward shortwave."""
    r = transmission / mu**0.25
    return np.clip((1.16 / r - 1) / ((1 - albedo) * (1 - asymmetry)), 0, _THICKEST)


def ice_limit(
    mu: NDArray,
    air: Air,
    clear_sky: ClearLongwave,
    sw_cover: NDArray,
    lw_cover: NDArray,
    ice_temperature: float,
) -> tuple[NDArray, NDArray]:
    """The brightness temperature of a sky of ice cloud, and which of five estimates of it was possible."""
    from_ice = (1 - clear_sky.emissivity) * np.float32(emitted(ice_temperature))
    estimates = (
        brightness_temperature(clear_sky.flux + sw_cover * from_ice) - 2,
        brightness_temperature(clear_sky.flux + lw_cover * from_ice) + 1,
        brightness_temperature(clear_sky.flux + from_ice) - 2,
        0.965 * air.temperature,
        np.full(mu.shape, ice_temperature, np.float32),
    )
    possible = [(mu > _LOWEST_MU) & np.isfinite(estimate) for estimate in estimates]
    return np.select(possible, estimates, np.nan), np.select(possible, [1, 2, 3, 4, 5]).astype(np.int8)


def optical_depth(
    record: Record,
    measured: Components,
    sw_up: NDArray,
    clear_sky: ClearShortwave,
    sw_cover: NDArray,
    lw_cover: NDArray,
    is_ice: NDArray,
    settings: Settings,
) -> tuple[NDArray, NDArray]:
    """The optical depth wherever the sky is overcast, and whether it took the cloud as liquid or as ice."""
    lit = record.mu > 0
    mu, days = record.mu[lit], record.days[lit]
    # The original tests the covers as it prints them, to two decimals.
    cover, lw_cover = (values[lit].astype(float).round(2) for values in (sw_cover, lw_cover))
    down, direct_clear = measured.best_estimate[lit], clear_sky.direct[lit]
    smoothed = days.running_mean(down, 1)
    # Under a broken overcast the beam comes and goes, so its mean share stands in for it.
    half_width = np.minimum(7, record.whole_steps_in(7) + 1)
    beam = days.running_mean(measured.direct[lit], half_width) / days.running_mean(direct_clear, half_width)
    broken = measured.diffuse[lit] + direct_clear * np.clip(beam, 0, 1)
    transmitted = np.where(cover <= _FULL_COVER, broken, smoothed)

    albedo = sw_up[lit] / down
    albedo = np.where(albedo > 0, np.minimum(albedo, _HIGHEST_ALBEDO), settings.default_albedo)
    asymmetry = np.where(is_ice[lit], settings.ice_asymmetry, settings.liquid_asymmetry)
    by_longwave = np.isnan(cover) & (lw_cover >= settings.optical_depth_cover) & (mu > 0.2)
    overcast = (mu > _LOWEST_MU) & ((cover > settings.optical_depth_cover) | by_longwave) & (transmitted > 0)

    depth = np.full(lit.shape, np.nan, np.float32)
    depth[lit] = np.where(
        overcast, barnard_2008(transmitted / clear_sky.summed[lit], mu, albedo, asymmetry), np.nan
    )
    return depth, (np.where(is_ice, _ICE, _LIQUID) * np.isfinite(depth)).astype(np.int8)
