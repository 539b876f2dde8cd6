"""The clear-sky shortwave coefficients, of each day or of a whole record."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.days import interpolated, origins, scatter
from ceres_sfc.ground.radflux.sw_curves import Coefficients, power_law
from ceres_sfc.ground.radflux.sw_detection import Daylight

# Detect, fit, interpolate, and again: each day's clear-sky shortwave coefficients.

Stage = Literal["first", "middle", "last"]
#: From the clear and the nearly clear samples to each day's coefficients.
Fitter = Callable[[Daylight, NDArray, NDArray, Stage], Coefficients]
HIGHEST_AMPLITUDE = 1600.0
_HIGHEST_EARLY_AMPLITUDE = 2000.0


class ShortwaveFit(NamedTuple):
    #: For every day, fitted or not.
    coefficients: Coefficients
    origin: NDArray
    #: For every sample of the record.
    clear: NDArray


def fit_shortwave(daylight: Daylight, fit: Fitter) -> ShortwaveFit:
    """A first pass, the middle passes and a last one."""
    settings = daylight.settings
    nothing_more = np.zeros(daylight.mu.shape, bool)
    fits = fit(daylight, daylight.first_pass(), nothing_more, "first")
    if np.isnan(fits.total).all():
        # The original would start from a saved state. A short record can be too bright, or too briefly clear.
        fits.total[:] = daylight.typical_amplitude(HIGHEST_AMPLITUDE), settings.first_exponent
    for _ in range(settings.middle_passes):
        fits = fit(daylight, daylight.later_pass(fits.filled(), last=False), nothing_more, "middle")
    if np.isnan(fits.total).all():
        # No curve can be had, but the first pass still tells which samples are clear.
        clear = daylight.first_pass()
        fits = Coefficients(*np.full((3, *fits.total.shape), np.nan))
    else:
        clear = daylight.later_pass(before := fits.filled(), last=True)
        fits = fit(daylight, clear, daylight.nearly_clear(before), "last")
    return ShortwaveFit(fits.filled(), origins(fits.total[:, 0]), scatter(clear, daylight.rows, False))


def fit_each_day(daylight: Daylight, clear: NDArray, nearly_clear: NDArray, stage: Stage) -> Coefficients:
    record = daylight.record
    rows = rows_to_fit(daylight, clear, nearly_clear, stage, daylight.settings.sw_clear_minutes)
    fits = Coefficients(*np.full((3, record.days.count, 2), np.nan))
    for day, part in daylight.days[rows].slices(2):
        chosen_rows = rows[part]
        mu, noon_mu = daylight.mu[chosen_rows], record.noon_mu[day]
        fits.ratio[day] = accepted_ratio(*daylight.power_law("ratio", chosen_rows), mu.min())
        # The amplitude is set by the high sun, so it does not count without samples near noon.
        if stage == "middle" and mu.max() < 0.8 * noon_mu:
            continue
        if stage == "last" and np.mean(mu > 0.6 * noon_mu) < 0.45:
            continue
        fits.total[day] = accepted_total(*daylight.power_law("total", chosen_rows), stage)
        if stage == "last" and np.isfinite(fits.total[day, 0]):
            fits.summed[day] = accepted_sum(*daylight.power_law("summed", chosen_rows), fits.total[day])
    return fits


def rows_to_fit(
    daylight: Daylight, clear: NDArray, nearly_clear: NDArray, stage: Stage, minutes: float
) -> NDArray:
    """The usable samples of the days that are clear for at least this long."""
    enough = daylight.days[clear].sizes >= daylight.record.samples_in(minutes)
    high_enough = daylight.mu > (0.02 if stage == "middle" else 0.1)
    return np.flatnonzero((clear | nearly_clear) & high_enough & daylight.days.spread(enough))


def accepted_total(amplitude: float, exponent: float, stage: Stage) -> tuple[float, float]:
    highest = HIGHEST_AMPLITUDE if stage == "last" else _HIGHEST_EARLY_AMPLITUDE
    return (amplitude, exponent) if 0 < amplitude <= highest and 0.9 <= exponent <= 2 else (np.nan, np.nan)


def accepted_sum(amplitude: float, exponent: float, total: NDArray) -> tuple[float, float]:
    return (
        (amplitude, exponent) if amplitude <= HIGHEST_AMPLITUDE and 0.9 <= exponent <= 1.5 else tuple(total)
    )


def accepted_ratio(amplitude: float, exponent: float, lowest_mu: float) -> tuple[float, float]:
    """The exponent is set by the low sun, so it does not count without low-sun samples."""
    if not (exponent <= -0.25 and 0 < amplitude < 1):
        return np.nan, np.nan
    return amplitude, (np.nan if lowest_mu > 0.4 or exponent < -1 else exponent)


# One clear-sky shortwave curve for a whole record, for sites that seldom have a clear day.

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
