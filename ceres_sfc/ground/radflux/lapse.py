"""Three lapse-rate coefficients a day, from the clear samples of morning, daylight and evening."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.days import Days, interpolated, origins
from ceres_sfc.ground.radflux.record import MINUTES_IN_A_DAY, Record

MORNING, DAYLIGHT, EVENING = range(3)
#: A filled value stays within this many standard deviations of the record's mean for its part of the day.
_CLAMP = 1.5
#: Minutes from sunrise, and from sunset, over which the coefficient changes between night and daylight.
_AFTER_SUNRISE, _BEFORE_SUNSET, _AFTER_SUNSET = 90, 60, 30

#: For each round of trimming, how many standard deviations below and above the mean are kept.
Trims = Sequence[tuple[NDArray | float, NDArray | float]]
_PLAIN: Trims = ((2.0, 2.0), (1.5, 1.5))


class LapseFit(NamedTuple):
    """Arrays of shape (days, 3)."""

    coefficients: NDArray
    origin: NDArray


def fit_lapse(
    record: Record,
    implied: NDArray,
    humidity_factor: NDArray,
    sw_clear: NDArray,
    lw_clear: NDArray,
    least: NDArray,
) -> LapseFit:
    """`implied` is the coefficient that would make each sample clear. A fit needs `least` samples.

    Each coefficient is fitted twice. A sample below the first fit cannot be cloudy, and joins the second.
    """
    days, known, lit = record.days, np.isfinite(implied), record.mu > 0
    before_noon = record.minute < days.spread(record.noon)
    nights = {MORNING: known & ~lit & before_noon, EVENING: known & ~lit & ~before_noon}

    # The first daylight fit leaves the humidity term in, as the original's output shows.
    from_sw = trimmed_means(days, implied + humidity_factor, known & lit & sw_clear, least)
    detected = known & lit & (sw_clear | lw_clear)
    below = lit & ~detected & (implied <= days.spread(interpolated(from_sw)))
    chosen = _lower_half(days, implied, detected | below, days[detected].sizes >= least)
    again = trimmed_means(days, implied, chosen, least, _trims(days[below].sizes >= least, 1.5))
    daylight = np.where(np.isnan(again), from_sw, again)

    # Daylight is interpolated from day to day, and the nights then between their neighbours in time.
    values = np.full((days.count, 3), np.nan)
    values[:, DAYLIGHT] = np.where(record.half_daylight > 0, interpolated(daylight), np.nan)
    for slot, night in nights.items():
        values[:, slot] = trimmed_means(days, implied, night & lw_clear, least)
    first = _fill_gaps(values)
    for slot, night in nights.items():
        below = night & ~lw_clear & (implied <= days.spread(first[:, slot]))
        trims = _trims(days[below].sizes >= least, np.inf)
        again = trimmed_means(days, implied, (night & lw_clear) | below, least, trims)
        values[:, slot] = np.where(np.isnan(again), values[:, slot], again)
    fitted = values.copy()
    fitted[:, DAYLIGHT] = daylight
    return LapseFit(_fill_gaps(values), origins(fitted.ravel()).reshape(fitted.shape))


def lapse_at_samples(record: Record, daily: NDArray) -> NDArray:
    """Piecewise linear in time: level through the daylight, with ramps after sunrise and about sunset."""
    morning, daylight, evening = daily.T
    midnight = (np.r_[morning[0], evening[:-1]] + morning) / 2
    sunrise, sunset = record.noon - record.half_daylight, record.noon + record.half_daylight
    times = np.column_stack(
        [
            np.zeros_like(sunrise),
            sunrise,
            np.minimum(sunrise + _AFTER_SUNRISE, record.noon),
            np.maximum(sunset - _BEFORE_SUNSET, record.noon),
            sunset + _AFTER_SUNSET,
        ]
    )
    values = np.column_stack([midnight, morning, daylight, daylight, evening])
    used = (times > 0) & (times < MINUTES_IN_A_DAY)
    used[:, 0] = True
    polar_night, polar_day = record.half_daylight <= 0, record.half_daylight >= MINUTES_IN_A_DAY / 2
    used[polar_night] = [True, True, False, False, True]
    times[polar_night, 1], times[polar_night, 4] = MINUTES_IN_A_DAY / 4, 3 * MINUTES_IN_A_DAY / 4
    used[polar_day] = [False, False, True, False, False]
    times[polar_day, 2] = record.noon[polar_day]
    times += MINUTES_IN_A_DAY * np.arange(len(daily))[:, None]
    now = record.days.index * float(MINUTES_IN_A_DAY) + record.minute
    return np.interp(now, np.maximum.accumulate(times[used]), values[used])


def trimmed_means(
    days: Days, values: NDArray, chosen: NDArray, least: NDArray, trims: Trims = _PLAIN
) -> NDArray:
    """Each day's mean of the chosen values, once they have been trimmed; NaN with too few to start from."""
    days, values = days[chosen], values[chosen].astype(float)
    kept = days.spread(days.sizes >= least)
    for below, above in trims:
        anomaly = values - days.spread(days.mean(values, kept))
        sd = np.sqrt(days.mean(anomaly * anomaly, kept)) + 1e-12  # equal values must survive rounding
        kept &= (anomaly >= days.spread(-below * sd)) & (anomaly <= days.spread(above * sd))
    return days.mean(values, kept)


def _trims(many_below: NDArray, lower_limit: float) -> Trims:
    """With many samples that were never detected as clear, the high side is cut harder."""
    return [
        (np.where(many_below, lower_limit, below), np.where(many_below, 1.0, above))
        for below, above in _PLAIN
    ]


def _lower_half(days: Days, values: NDArray, chosen: NDArray, on_days: NDArray) -> NDArray:
    rows, result = np.flatnonzero(chosen), chosen.copy()
    for day, part in days[rows].slices(2):
        if on_days[day]:
            chosen_rows = rows[part]
            result[chosen_rows[values[chosen_rows].argsort()[chosen_rows.size // 2 :]]] = False
    return result


def _fill_gaps(fitted: NDArray) -> NDArray:
    filled = interpolated(fitted.ravel()).reshape(fitted.shape)
    for fits, column in zip(fitted.T, filled.T, strict=True):
        gaps = np.isnan(fits)
        if (~gaps).sum() > 1:
            mean, spread = fits[~gaps].mean(), _CLAMP * fits[~gaps].std()
            column[gaps] = column[gaps].clip(mean - spread, mean + spread)
    return filled
