"""Clear-sky downward longwave (Long and Turner 2008), and the clear flag."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.days import interpolated
from ceres_sfc.ground.radflux.emissivity import Air, brightness_temperature, emitted
from ceres_sfc.ground.radflux.lapse import LapseFit, fit_lapse, lapse_at_samples, trimmed_means
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.ground.radflux.settings import Settings
from ceres_sfc.physics.line_fits import least_absolute_line

#: The codes of `clear_flag`.
CLOUDY, SW_CLEAR, LW_CLEAR, UPWARD_CLEAR, BELOW_CLEAR_SKY = 0, 1, 2, 3, 9
#: The humidity (percent) above which haze is taken to matter.
_HUMID = 75.0


class ClearLongwave(NamedTuple):
    flux: NDArray
    emissivity: NDArray
    humidity_factor: NDArray
    clear_flag: NDArray
    #: The running standard deviation of the measured flux.
    variability: NDArray
    lapse: LapseFit


def clear_longwave(
    record: Record, air: Air, sw_clear: NDArray, humidity_law: tuple[float, float], settings: Settings
) -> ClearLongwave:
    factor = air.humidity_factor(*humidity_law, settings.humidity_cap)
    cold_sky = (
        air.temperature - brightness_temperature(air.lw_down) > settings.lw_clear_temperature_difference
    )
    # The original's window is 21 minutes for the fits, and one sample wider on each side for the flags.
    lw_clear = cold_sky & (record.days.running_sd(air.lw_down, record.half_width(21)) <= settings.lw_clear_sd)
    least = record.samples_in(settings.lw_clear_minutes)
    implied = np.where(air.very_dry, np.nan, air.lw_down / air.unit_flux - factor)
    lapse = fit_lapse(record, implied, factor, sw_clear, lw_clear, least)

    coefficient = lapse_at_samples(record, lapse.coefficients).astype(np.float32)
    emissivity = np.minimum(1, (coefficient + factor) * air.moisture)
    flux = emissivity * emitted(air.temperature)
    variability = record.days.running_sd(air.lw_down, record.whole_steps_in(10) + 1).astype(np.float32)
    lw_clear = cold_sky & (variability <= settings.lw_clear_sd) & np.isfinite(flux)
    flag = np.select(
        [sw_clear, lw_clear & (air.lw_down <= settings.lw_clear_ratio * flux), lw_clear, flux > air.lw_down],
        [SW_CLEAR, LW_CLEAR, UPWARD_CLEAR, BELOW_CLEAR_SKY],
        CLOUDY,
    ).astype(np.int8)
    if settings.lower_lw_to_measured:
        flux = np.where(flux > air.lw_down, air.lw_down, flux)
    if settings.measured_lw_when_clear:
        flux = np.where(np.isin(flag, (SW_CLEAR, LW_CLEAR)) & np.isfinite(air.lw_down), air.lw_down, flux)
    return ClearLongwave(flux, emissivity, factor, flag, variability, lapse)


def fit_humidity_law(
    record: Record, air: Air, sw_clear: NDArray, settings: Settings
) -> tuple[float, float] | None:
    """a and b of the humidity term a RH^b, from what humid clear skies add to the dry ones' coefficient."""
    unit_flux = air.unit_flux
    implied, least = air.lw_down / unit_flux, record.samples_in(settings.lw_clear_minutes)
    clear = sw_clear & np.isfinite(implied) & ~air.very_dry
    dry = interpolated(trimmed_means(record.days, implied, clear & (air.humidity < _HUMID), least))
    excess = implied - record.days.spread(dry)
    humid = clear & (air.humidity >= _HUMID) & (excess > 0)
    count = int(humid.sum())
    if count < max(least.max(), 10):
        return None
    humidity, excess = air.humidity[humid].astype(float), excess[humid]
    # Anchors pin the curve to nothing in dry air, and to the cap just beyond saturation.
    low_anchors = max(10, int(0.011 * count))
    top_tenth = np.sort(humidity)[-(count // 10) :]
    high_anchors = low_anchors * max(2, 110 - int(100 * top_tenth.mean() / humidity.mean()))
    capped = np.mean(excess + settings.humidity_cap / unit_flux[humid])
    anchors = (low_anchors, high_anchors)
    intercept, slope = least_absolute_line(
        np.log(np.r_[humidity, np.repeat([0.7 * _HUMID, 105], anchors)]),
        np.log(np.r_[excess, np.repeat([1e-5, capped], anchors)]),
    )
    return (float(np.exp(intercept)), slope) if slope > 0 else None
