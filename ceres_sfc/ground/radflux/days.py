"""Samples grouped into days: sums for each day, running windows within a day, and values between days."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

#: Where a day's coefficient came from: the codes of `sw_fit_flag` and `lw_fit_flag`.
NO_FIT, FITTED, INTERPOLATED, HELD = range(4)


@dataclass(frozen=True)
class Days:
    """The day of each sample, counted from 0 and in order. A day may have no samples."""

    index: NDArray
    count: int

    def __getitem__(self, samples: NDArray) -> "Days":
        return Days(self.index[samples], self.count)

    @cached_property
    def edges(self) -> NDArray:
        """Day d has the samples from edges[d] up to edges[d + 1]."""
        return np.searchsorted(self.index, np.arange(self.count + 1))

    @property
    def sizes(self) -> NDArray:
        return np.diff(self.edges)

    def slices(self, least: int | NDArray = 1) -> Iterator[tuple[int, slice]]:
        """Each day that has at least this many samples, with its samples."""
        for day in np.flatnonzero(self.sizes >= np.maximum(least, 1)).tolist():
            yield day, slice(self.edges[day], self.edges[day + 1])

    def spread(self, daily: NDArray) -> NDArray:
        """Each day's value at each of its samples."""
        return np.repeat(daily, self.sizes, axis=0)

    def mean(self, values: NDArray, where: NDArray, least: int | NDArray = 1) -> NDArray:
        """Each day's mean of the chosen values; NaN with fewer than `least` of them."""
        index = self.index[where]
        counts = np.bincount(index, minlength=self.count)
        totals = np.bincount(index, values[where], minlength=self.count)
        return np.where(counts >= least, totals / np.maximum(counts, 1), np.nan)

    def window(self, half_width: int | NDArray) -> "Window":
        """`half_width` is one number, or one for each day."""
        half_width = self.spread(np.broadcast_to(half_width, self.count))
        position = np.arange(self.index.size)
        start = np.maximum(position - half_width, self.spread(self.edges[:-1]))
        return Window(start, np.minimum(position + half_width + 1, self.spread(self.edges[1:])))

    def running_mean(self, values: NDArray, half_width: int | NDArray) -> NDArray:
        """The centred mean over samples that are not NaN. Windows bridge gaps and stop at midnight."""
        valid = np.isfinite(values)
        return scatter(self[valid].window(half_width).mean(values[valid]), valid)

    def running_sd(self, values: NDArray, half_width: int | NDArray) -> NDArray:
        """The population standard deviation, over the same windows as `running_mean`."""
        valid = np.isfinite(values)
        return scatter(self[valid].window(half_width).sd(values[valid]), valid)


@dataclass(frozen=True)
class Window:
    """A run of samples about each sample. The values must all be finite."""

    start: NDArray
    end: NDArray

    @cached_property
    def size(self) -> NDArray:
        return self.end - self.start

    def total(self, values: NDArray) -> NDArray:
        so_far = np.zeros(values.size + 1)
        np.cumsum(values, dtype=float, out=so_far[1:])
        return so_far[self.end] - so_far[self.start]

    def mean(self, values: NDArray) -> NDArray:
        return self.total(values) / self.size

    def sd(self, values: NDArray) -> NDArray:
        # Centred first, so that ten years of squares keep their precision.
        centred = values - (values.mean(dtype=float) if values.size else 0.0)
        return np.sqrt(np.maximum(self.mean(centred * centred) - self.mean(centred) ** 2, 0))


def scatter(values: NDArray, where: NDArray, fill: float = np.nan) -> NDArray:
    """The inverse of `array[where]`."""
    result = np.full(where.shape, fill, dtype=values.dtype)
    result[where] = values
    return result


def interpolated(daily: NDArray) -> NDArray:
    """Linear between the days that have a value, and held beyond the first and the last of them."""
    known = np.flatnonzero(np.isfinite(daily))
    return np.interp(np.arange(daily.size), known, daily[known]) if known.size else daily.copy()


def origins(daily: NDArray) -> NDArray:
    """For each day, what `interpolated` does to it."""
    known = np.isfinite(daily)
    between = np.maximum.accumulate(known) & np.maximum.accumulate(known[::-1])[::-1]
    return np.select([known, between], [FITTED, INTERPOLATED], HELD if known.any() else NO_FIT).astype(
        np.int8
    )
