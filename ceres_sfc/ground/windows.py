"""Means of a ground record over windows of time, each sample weighted by its share of the window."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Minutes. Smaller overlaps are rounding errors.
_TINY = 1e-6
#: At how many times the sun is looked for in a window from which rows are absent.
_LOOKS = 293


class WindowMeans(NamedTuple):
    mean: NDArray
    sd: NDArray
    samples: NDArray


class Windows:
    """`start`, `end` and `centres` are minutes. A `width` of 0 takes the sample that holds the centre."""

    def __init__(self, start: NDArray, end: NDArray, centres: NDArray, width: float) -> None:
        self._size = centres.size
        self._start, self._end, self._centres, self._width = start, end, centres, width
        if not width:
            sample = np.searchsorted(start, centres, side="right") - 1
            self._window = np.flatnonzero((sample >= 0) & (centres < end[sample]))
            self._sample, self._weight = sample[self._window], np.ones(self._window.size)
            return
        opens, closes = centres - width / 2, centres + width / 2
        first = np.searchsorted(np.maximum.accumulate(end), opens + _TINY)
        count = np.maximum(np.searchsorted(start, closes - _TINY) - first, 0)
        self._window = np.repeat(np.arange(centres.size), count)
        self._sample = np.arange(count.sum()) + np.repeat(first - (count.cumsum() - count), count)
        overlap = np.minimum(end[self._sample], closes[self._window])
        overlap -= np.maximum(start[self._sample], opens[self._window])
        self._weight = np.maximum(overlap, 0) / width

    def count(self, chosen: NDArray) -> NDArray:
        return self._total(chosen[self._sample]).astype(int)

    def means(self, series: NDArray, min_coverage: float) -> WindowMeans:
        """NaN where the values cover too little. With equal weights, `sd` has n - 1 degrees of freedom."""
        values = series[self._sample].astype(float)
        known = np.isfinite(values)
        values, weight = np.where(known, values, 0), self._weight * known
        coverage, count = self._total(weight), self._total(known).astype(int)
        enough = np.where(coverage >= min_coverage * (1 - 1e-5), coverage, np.nan)
        mean = self._total(weight * values) / enough
        squares = self._total(weight * (values - mean[self._window]) ** 2)
        freedom = np.where(count > 1, enough - self._total(weight**2) / enough, np.nan)
        return WindowMeans(mean, np.sqrt(squares / freedom), count)

    def daylight(self, night: NDArray, is_night: Callable[[NDArray], NDArray]) -> NDArray:
        """Each window's share of daylight. `night` is for the samples, and `is_night` for the gaps."""
        share = self._total(self._weight * ~night[self._sample]).astype(float)
        absent = 1 - self._total(self._weight)
        holed = np.flatnonzero((absent > 1e-5) & (absent < 1))
        times = self._centres[holed, np.newaxis] + self._width * ((np.arange(_LOOKS) + 0.5) / _LOOKS - 0.5)
        before = np.searchsorted(self._start, times, side="right") - 1
        in_gap = (before < 0) | (times >= self._end[before])
        lit = in_gap.copy()
        lit[in_gap] = ~is_night(times[in_gap])
        share[holed] += absent[holed] * lit.sum(axis=1) / np.maximum(in_gap.sum(axis=1), 1)
        return share

    def shortwave_means(
        self, series: NDArray, min_coverage: float, night: NDArray, daylight: NDArray
    ) -> WindowMeans:
        """As `means`, but a gap at night counts as 0, and it is the daylight that must be covered."""
        known = np.isfinite(series)
        values, lit = np.where(known, series, 0)[self._sample], ~night[self._sample]
        covered = self._total(self._weight * (known[self._sample] & lit))
        scale = np.divide(daylight, covered, out=np.ones(self._size), where=covered > 0)
        mean = self._total(self._weight * values * np.where(lit, scale[self._window], 1))
        plain = self.means(series, _TINY)
        enough = (covered >= max(min_coverage, _TINY) * daylight * (1 - 1e-5)) & (plain.samples > 0)
        return WindowMeans(np.where(enough, mean, np.nan), np.where(enough, plain.sd, np.nan), plain.samples)

    def _total(self, values: NDArray) -> NDArray:
        return np.bincount(self._window, values, self._size)
