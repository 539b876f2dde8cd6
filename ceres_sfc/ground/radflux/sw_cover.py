"""Fractional sky cover from the cloud effect on diffuse shortwave (Long et al. 2006)."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.components import Components
from ceres_sfc.ground.radflux.days import Days
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.ground.radflux.sw_curves import ClearShortwave
from ceres_sfc.physics.line_fits import least_absolute_lines

_AMPLITUDE, _EXPONENT = 2.255, 0.9381
_LOWEST_MU = 0.2
#: Values of `sw_sky_cover_flag`.
_NONE, _CLEAR, _OVERCAST, _PARTLY = -1, (0, 1), (2, 4, 5, 6), 7
_BY_LINE, _BY_MEAN = 10, 20
#: The smoothing window has this many samples on each side, whatever the step.
_HALF_WIDTH = 5


def sw_sky_cover(
    record: Record, measured: Components, clear_sky: ClearShortwave, clear: NDArray
) -> tuple[NDArray, NDArray]:
    """The cover, and the rule that gave it."""
    effect = (measured.diffuse - clear_sky.diffuse) / clear_sky.summed
    transmitted = measured.total / clear_sky.total
    ratio = np.where(record.mu > 0, np.clip(measured.diffuse_ratio, 0, 1), np.nan)
    overcast = (
        (effect < 0.37)
        & (record.days.running_mean(ratio, 1) > 0.90)
        & (record.days.running_sd(ratio, 1) < 0.05)
    )
    rules = (
        (clear & np.isfinite(clear_sky.diffuse), 0),
        (~(record.mu >= _LOWEST_MU) | np.isnan(effect), _NONE),
        ((effect < 0) & (transmitted < 0.4), 2),
        (effect < 0, 1),
        (overcast & (transmitted < 0.25), 4),
        (overcast & (transmitted < 0.5), 5),
        (overcast, 6),
    )
    flag = np.select([rule for rule, _ in rules], [np.int8(code) for _, code in rules], np.int8(_PARTLY))
    cover = np.minimum(1, _AMPLITUDE * np.maximum(effect, 0) ** _EXPONENT)
    cover[np.isin(flag, _CLEAR)], cover[np.isin(flag, _OVERCAST)], cover[flag == _NONE] = 0, 1, np.nan
    _smooth(record.days, cover, flag)
    return cover, flag


def _smooth(days: Days, cover: NDArray, flag: NDArray) -> None:
    """Forward in time and in place, so that each window sees the changes before it.

    Days do not touch one another, so all of them take each step together.
    """
    valid = np.flatnonzero(flag != _NONE)
    if not valid.size:
        return
    covered = days[valid]
    first = valid[np.minimum(covered.edges[:-1], valid.size - 1)]
    row, column = covered.index, valid - covered.spread(first) + _HALF_WIDTH
    values = np.full((days.count, column.max() + _HALF_WIDTH + 1), np.nan)
    codes = np.full(values.shape, _NONE, np.int8)
    values[row, column], codes[row, column] = cover[valid], flag[valid]

    def counted(*wanted: int) -> NDArray:
        found = np.isin(codes, wanted)
        return np.lib.stride_tricks.sliding_window_view(found, 2 * _HALF_WIDTH + 1, axis=1).sum(2, np.int8)

    clear, overcast = counted(*_CLEAR), counted(*_OVERCAST)
    size = clear + overcast + counted(_PARTLY)
    usable = (size >= 4) & (codes[:, _HALF_WIDTH:-_HALF_WIDTH] != _NONE)
    by_mean = usable & (size - overcast > 0.7 * size) & (clear > 0) & (overcast < 3)
    by_line = usable & (overcast > 0) & ~by_mean
    offsets = np.arange(-_HALF_WIDTH, _HALF_WIDTH + 1.0)
    for start in np.flatnonzero((by_mean | by_line).any(axis=0)):
        centre, window = start + _HALF_WIDTH, values[:, start : start + offsets.size]
        mean = np.fmax(window, 0).sum(axis=1) / np.maximum(size[:, start], 1)
        scatter = np.fmax(np.abs(window - mean[:, None]), 0).sum(axis=1) / np.maximum(size[:, start], 1)
        scatter, departure = np.minimum(scatter, 0.1), np.abs(values[:, centre] - mean)
        odd = by_line[:, start] & (scatter > 0.001) & (departure > scatter) & (departure >= 0.04)
        if odd.any():
            intercept, slope = least_absolute_lines(offsets, window[odd])
            # The middle of the valid samples, so that the line is not stretched at the ends of the day.
            middle = np.isfinite(window[odd]) @ offsets / size[odd, start]
            values[odd, centre] = (intercept + slope * middle).clip(0, 1)
            codes[odd, centre] += _BY_LINE
        values[by_mean[:, start], centre] = mean[by_mean[:, start]]
        codes[by_mean[:, start], centre] += _BY_MEAN
    cover[valid], flag[valid] = values[row, column], codes[row, column]
