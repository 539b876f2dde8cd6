"""One clear-sky shortwave curve for a whole record, for sites that seldom have a clear day."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.days import interpolated
from ceres_sfc.ground.radflux.sw_curves import Coefficients, power_law
from ceres_sfc.ground.radflux.sw_detection import Daylight
from ceres_sfc.ground.radflux.sw_fits import (
    Stage,
    accepted_ratio,
    accepted_sum,
    accepted_total,
    rows_to_fit,
)

_EXPONENT_SHIFT = 0.04
_SMALLEST = 5


def fit_all_days(daylight: Daylight, clear: NDArray, nearly_clear: NDArray, stage: Stage) -> Coefficients:
    """Pool the clear samples at 1 astronomical unit. Each day gets the one curve at its own distance."""
    record, settings = daylight.record, daylight.settings
    fits = Coefficients(*np.full((3, record.days.count, 2), np.nan))
    rows = rows_to_fit(daylight, clear, nearly_clear, stage, settings.one_fit_clear_minutes)
    if daylight.days[rows].spread(record.step).sum() < settings.sw_clear_minutes:
        return fits
    squared = interpolated(record.days.mean(record.distance**2, np.isfinite(record.distance)))
    log_mu, to_unit_distance = daylight.log_mu[rows], daylight.days[rows].spread(squared)
    fits.total[:] = accepted_total(*power_law(log_mu, daylight.total[rows] * to_unit_distance), stage)
    fits.ratio[:] = accepted_ratio(*power_law(log_mu, daylight.ratio[rows]), daylight.mu[rows].min())
    if stage == "last" and np.isfinite(fits.total).all():
        fits.summed[:] = accepted_sum(
            *power_law(log_mu, daylight.summed[rows] * to_unit_distance), fits.total[0]
        )
    fits.total[:, 0] /= squared
    fits.summed[:, 0] /= squared
    if stage == "last" and np.isfinite(daily := _daily_ratio_amplitude(daylight, fits)).any():
        fits.ratio[:, 0] = daily
    return fits


def _daily_ratio_amplitude(daylight: Daylight, fits: Coefficients) -> NDArray:
    """The haze changes from day to day, and the five clearest samples of a day show it."""
    mu, limit = daylight.mu, daylight.settings.diffuse_limit * np.sqrt(daylight.mu)
    shape = mu ** (fits.ratio[0, 1] + _EXPONENT_SHIFT)
    amplitude, exponent = daylight.days.spread(fits.summed).T
    implied = daylight.ratio / shape
    highest = 0.7 * limit / (amplitude * mu**exponent * shape)
    usable = (mu >= 0.3) & (daylight.diffuse <= limit) & (implied >= 0.04) & (implied <= highest)
    implied, daily = implied[usable], np.full(daylight.days.count, np.nan)
    for day, rows in daylight.days[usable].slices(_SMALLEST):
        smallest = np.sort(implied[rows])[:_SMALLEST]
        if smallest.std() < 0.01 and smallest.mean() < 0.2:
            daily[day] = smallest.mean()
    return daily
