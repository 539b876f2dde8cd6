"""Effective sky cover from longwave (after Durr and Philipona 2004), and cloud temperature and height."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.emissivity import Air, brightness_temperature, emitted
from ceres_sfc.ground.radflux.longwave import ClearLongwave
from ceres_sfc.ground.radflux.record import Record

#: For each class of measured over clear-sky flux: its upper limit, 1.01 + this * (1 / emissivity - 1);
#: limits on the flux's standard deviation in W m-2; and the oktas below, between and above those limits.
_OKTAS = (
    (0.0, (1, 2), (0, 1, 2)),
    (0.12, (1, 2), (1, 2, 3)),
    (0.21, (1,), (2, 4)),
    (0.38, (4,), (5, 6)),
    (np.inf, (2, 8), (8, 7, 6)),
)
_COLDEST_CLOUD, _LAPSE_RATE, _HIGHEST_CLOUD = 150.0, 10.0, 25.0  # K, K km-1, km


def lw_sky_cover(record: Record, air: Air, clear_sky: ClearLongwave) -> NDArray:
    emissivity = clear_sky.emissivity
    ratio, room = air.lw_down / (emissivity * emitted(air.temperature)), 1 / emissivity - 1
    oktas = np.full(ratio.shape, np.nan, np.float32)
    for share, limits, values in reversed(_OKTAS):
        within = np.isfinite(ratio) if np.isinf(share) else ratio <= 1.01 + share * room
        oktas[within] = np.take(values, np.searchsorted(limits, clear_sky.variability[within]))
    oktas[(np.isfinite(ratio) & (clear_sky.clear_flag > 0)) | (air.lw_down - clear_sky.flux < 2)] = 0
    window, known = record.days.window(np.minimum(3, record.whole_steps_in(3) + 1)), np.isfinite(oktas)
    # Sums of whole oktas are exact, so that a cover of one half is not a rounding error short of it.
    smoothed = window.total(np.where(known, oktas, 0)) / (8 * window.total(known))
    return np.where(known, smoothed, np.nan).astype(np.float32)


def cloud_temperature(air: Air, clear_sky: ClearLongwave, cover: NDArray, least_cover: float) -> NDArray:
    """Of one uniform layer that fills `cover` and is seen through the clear air's window."""
    effect, sky = air.lw_down - clear_sky.flux, brightness_temperature(air.lw_down)
    cloud = brightness_temperature(effect / ((1 - clear_sky.emissivity) * cover))
    cloud = np.where((effect > -4) & (effect <= 0), sky, cloud)
    cloud = np.maximum(np.minimum(cloud, np.minimum(air.temperature, sky)), _COLDEST_CLOUD)
    return np.where(cover >= least_cover, cloud, np.nan)


def cloud_height(air: Air, temperature: NDArray) -> NDArray:
    height = (air.temperature - temperature) / _LAPSE_RATE
    return np.where(height <= _HIGHEST_CLOUD, height, np.nan)
