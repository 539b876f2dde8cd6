"""Clear-sky upward shortwave: the day's noon albedo, and how it grows as the sun sinks (Long 2005)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.components import Components
from ceres_sfc.ground.radflux.days import interpolated
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.ground.radflux.sw_curves import stretched_mu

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
