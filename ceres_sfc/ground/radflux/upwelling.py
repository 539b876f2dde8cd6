"""The clear-sky upward fluxes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.components import Components
from ceres_sfc.ground.radflux.days import interpolated
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.ground.radflux.sw_curves import stretched_mu
from ceres_sfc.physics.line_fits import robust_plane

# Clear-sky upward shortwave: the day's noon albedo, and how it grows as the sun sinks (Long 2005).

_MIDDAY = (11 * 60, 13 * 60)
_SAMPLES_FOR_A_MEAN = 10


class ClearUpwardShortwave(NamedTuple):
    flux: NDArray
    #: For each day: the albedo is noon_albedo + offset + slope cos(zenith).
    noon_albedo: NDArray
    offset: NDArray
    slope: NDArray


def clear_upward_shortwave(
    record: Record, measured: Components, sw_up: NDArray, total_clear: NDArray
) -> ClearUpwardShortwave:
    days, total, minute = record.days, measured.total, record.minute
    albedo = sw_up / total
    bright = (sw_up > 20) & (total > days.spread(np.maximum(50, 100 * record.noon_mu)))
    morning, noon, afternoon = (
        days.mean(albedo, bright & hours, _SAMPLES_FOR_A_MEAN)
        for hours in (
            minute < _MIDDAY[0],
            (minute >= _MIDDAY[0]) & (minute <= _MIDDAY[1]),
            minute > _MIDDAY[1],
        )
    )
    noon = interpolated(np.where(noon <= 1, noon, np.nan))

    sunny = (total > 200) & (measured.direct > 0.25 * total) & (sw_up > 20) & (record.mu >= 0.05)
    offset, slope, residual_sd = _fit_sun_dependence(record, albedo - days.spread(noon), sunny)
    change = np.abs(morning - afternoon)
    snow_or_melt = (
        (change > 0.2)
        | ((change > 0.06) & (residual_sd > 0.025))
        | ((change > 0.1) & (noon > 0.35) & np.isnan(offset))
    )
    # With no sunny day at all, the noon albedo serves for the whole day.
    offset, slope = (
        np.nan_to_num(interpolated(daily)) + 0 * noon for daily in (np.maximum(offset, -noon), slope)
    )

    modelled = days.spread(noon + offset) + days.spread(slope) * stretched_mu(record.mu)
    clear_albedo = np.where(days.spread(snow_or_melt) & (sw_up > 5) & (total > 10), albedo, modelled)
    flux = clear_albedo.clip(0, 1).astype(np.float32) * total_clear
    if np.isfinite(sw_up).any():
        flux[total_clear == 0] = 0
    return ClearUpwardShortwave(flux, noon, offset, slope)


def _fit_sun_dependence(record: Record, excess: NDArray, sunny: NDArray) -> NDArray:
    """Each day's offset, slope and residual standard deviation of the albedo above its noon value."""
    rows = np.flatnonzero(sunny & np.isfinite(excess))
    fits = np.full((record.days.count, 3), np.nan)
    for day, part in record.days[rows].slices(record.whole_steps_in(100) + 1):
        mu, y, noon_mu = record.mu[rows[part]], excess[rows[part]], record.noon_mu[day]
        if mu.min() > 0.9 * noon_mu:
            continue
        anchors = max(mu.size // 20, int(11 / record.step[day]) + 1)
        mu, y = np.r_[mu, np.full(anchors, noon_mu)], np.r_[y, np.zeros(anchors)]
        centred = mu - mu.mean()
        slope = centred @ y / (centred @ centred)
        offset = y.mean() - slope * mu.mean()
        if abs(offset) <= 1 and abs(slope) <= 1:
            fits[day] = offset, slope, np.std(y - offset - slope * mu)
    return fits.T


# Clear-sky upward longwave. A reconstruction: the original's terms are documented, but not its equation.
#
# Each day's clear samples give Lu = c1 L + c2 SWnet + c3 RH + c4 wind. Under cloud, the coefficients are
# interpolated and the clear-sky fluxes stand in for the measured ones.

TERMS = ("lw", "sw", "humidity", "wind")
_CLEAR_MINUTES = 110
#: A residual in W m-2 beyond which a sample counts by its size and not by its square.
_SCALE = 2.0
#: A few clear hours cannot tell the terms apart: a clear night says nothing of the sun's. So each day's
#: fit is drawn towards the record's, as if by this many minutes of samples that span the record's weather.
_PULL_MINUTES = 5
#: The noon albedo above which the method suspects snow, and QCRad's warmest air for snow, in K.
_SNOW_ALBEDO, _SNOW_AIR = 0.35, 282.15


class ClearUpwardLongwave(NamedTuple):
    #: For each of TERMS, at every sample; NaN for a term that the station cannot supply.
    terms: list[NDArray]
    flux: NDArray
    #: Of shape (days, terms).
    coefficients: NDArray
    #: The days with a fit of their own.
    fitted: NDArray


def clear_upward_longwave(
    record: Record, lw_up: NDArray, measured: list[NDArray], clear_sky: list[NDArray], clear: NDArray
) -> ClearUpwardLongwave:
    """`measured` and `clear_sky` hold the predictors in the order of TERMS. Only wind may be absent."""
    days = record.days
    usable = clear & np.isfinite(lw_up + measured[0] + measured[1] + measured[2])
    count = len(TERMS) if np.isfinite(measured[3][usable]).sum() > usable.sum() / 2 else len(TERMS) - 1
    rows = np.flatnonzero(usable & np.isfinite(measured[count - 1]))
    predictors, y = np.column_stack([values[rows] for values in measured[:count]]).astype(float), lw_up[rows]
    coefficients = np.full((days.count, len(TERMS)), np.nan)
    clear_days = list(days[rows].slices(record.samples_in(_CLEAR_MINUTES)))
    if clear_days:
        overall = robust_plane(predictors, y, _SCALE)
        spread = np.diag(predictors.var(axis=0))
        for day, of_day in clear_days:
            pull = spread * _PULL_MINUTES / record.step[day]
            residual = y[of_day] - predictors[of_day] @ overall
            coefficients[day, :count] = overall + robust_plane(predictors[of_day], residual, _SCALE, pull)
    fitted = np.isfinite(coefficients[:, 0])
    coefficients = np.column_stack([interpolated(column) for column in coefficients.T])
    terms = [
        days.spread(column.astype(np.float32)) * values
        for column, values in zip(coefficients.T, clear_sky, strict=True)
    ]
    return ClearUpwardLongwave(terms, sum(terms[1:count], terms[0]), coefficients, fitted)


def snow_flag(record: Record, fit: ClearUpwardLongwave, noon_albedo: NDArray, air: NDArray) -> NDArray:
    """The codes of `lw_up_clear_snow_flag`. Snow spends energy on melting, which the fit knows nothing of."""
    snow = (noon_albedo > _SNOW_ALBEDO) & (record.days.mean(air, np.isfinite(air)) < _SNOW_AIR)
    borrowed = interpolated(np.where(fit.fitted, snow, np.nan)) > 0
    daily = np.select([snow, borrowed], [1, 2], 0)
    return np.where(np.isnan(fit.flux), -1, record.days.spread(daily)).astype(np.int8)
