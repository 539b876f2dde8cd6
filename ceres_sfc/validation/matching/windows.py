"""Means of a ground record over windows of time, each sample weighted by its share of the window."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: Minutes. Smaller overlaps are rounding errors.
_TINY = 1e-6


class WindowMeans(NamedTuple):
    mean: NDArray
    sd: NDArray
    samples: NDArray


class Windows:
    """`start`, `end` and `centres` are minutes. A `width` of 0 takes the sample that holds the centre."""

    def __init__(self, start: NDArray, end: NDArray, centres: NDArray, width: float) -> None:
        self._size = centres.size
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

    def _total(self, values: NDArray) -> NDArray:
        return np.bincount(self._window, values, self._size)
