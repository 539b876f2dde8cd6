"""A profile above each footprint's own ground. Pressures are in hPa."""

import numpy as np
from numpy.typing import NDArray

#: hPa. A profile whose lowest value is further above the ground says too little about the air there.
DEEPEST_FILL = 150.0
#: cm of water for a specific humidity of 1 through 1 hPa.
CM_PER_HPA = 10 / 9.80665
#: The layers' edges of a footprint's whole column, from the ground up, as shares of the surface pressure.
SIGMA = (
    np.array(
        [
            1000,
            995,
            985,
            970,
            *range(950, 700, -25),
            *range(700, 50, -50),
            70,
            50,
            30,
            20,
            10,
            5,
            2,
            1,
            0.3,
            0,
        ]
    )
    / 1000
)


class Column:
    """A quantity that is linear in log pressure between levels, for many footprints.

    `levels` fall, and lie on (level) or, like `values`, on (level, footprint). Levels under the ground are
    ignored, whatever they hold. From the lowest good level down, the quantity goes as pressure to the power
    `exponent`.
    """

    def __init__(self, levels: NDArray, values: NDArray, surface_pressure: NDArray, exponent: float) -> None:
        self._footprints = np.arange(surface_pressure.size)
        levels = np.broadcast_to(levels.astype(values.dtype).reshape(len(values), -1), values.shape)
        good = (levels <= surface_pressure) & ~np.isnan(values)
        lowest = good.argmax(axis=0)
        usable = good.any(axis=0) & (surface_pressure - levels[lowest, self._footprints] <= DEEPEST_FILL)
        ground = (
            values[lowest, self._footprints]
            * (surface_pressure / levels[lowest, self._footprints]) ** exponent
        )
        ground = np.where(usable, ground, np.nan)
        # Every node below the lowest good level is moved to the ground, so its layer has no depth.
        on_ground = np.arange(-1, len(levels))[:, np.newaxis] < np.where(usable, lowest, len(levels))
        self._pressures = np.where(on_ground, surface_pressure, np.concatenate([levels[:1], levels]))
        self._values = np.where(on_ground, ground, np.concatenate([values[:1], values]))
        layers = -np.diff(self._pressures, axis=0) * (self._values[1:] + self._values[:-1]) / 2
        self._integrals = np.zeros_like(self._values)
        np.cumsum(layers, axis=0, out=self._integrals[1:])

    def at(self, pressure: NDArray) -> NDArray:
        """NaN above the highest level."""
        return self._locate(pressure)[2]

    def integral_to(self, pressure: NDArray) -> NDArray:
        """Over pressure from the ground up, by the trapezoid rule."""
        below, pressure, value = self._locate(pressure)
        rest = (self._pressures[below] - pressure) * (self._values[below] + value) / 2
        return self._integrals[below] + rest

    def mean(self, bottom: NDArray, top: NDArray) -> NDArray:
        """Weighted by mass."""
        return (self.integral_to(top) - self.integral_to(bottom)) / (bottom - top)

    def _locate(self, pressure: NDArray) -> tuple[tuple[NDArray, NDArray], NDArray, NDArray]:
        """The node at or below `pressure`, the pressure raised to the ground, and the value there."""
        pressure = np.minimum(pressure, self._pressures[0])
        node = np.clip(np.count_nonzero(self._pressures >= pressure, axis=0) - 1, 0, len(self._pressures) - 2)
        below, above = (node, self._footprints), (node + 1, self._footprints)
        share = np.log(self._pressures[below] / pressure) / np.log(
            self._pressures[below] / self._pressures[above]
        )
        value = self._values[below] + share * (self._values[above] - self._values[below])
        return below, pressure, np.where(pressure >= self._pressures[-1], value, np.nan)
