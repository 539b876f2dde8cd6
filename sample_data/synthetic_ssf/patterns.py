"""Smooth random patterns on the sphere, which make neighbouring footprints alike."""

import numpy as np

from .orbit import Swath

WAVES = 10


class Patterns:
    """Sums of plane waves through the globe. A seed gives the same patterns whatever the hour."""

    def __init__(self, swath: Swath, seed: int) -> None:
        latitude, longitude = np.radians(swath.latitude), np.radians(swath.longitude)
        axes = [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        self._x, self._y, self._z = np.array(axes, dtype="f4")
        # Whole numbers of cycles in 32 days keep single precision enough, with no jump at the wrap.
        self._drift = (2 * np.pi * (swath.days / 32 % 1)).astype("f4")
        self._random = np.random.default_rng(seed)

    def draw(self, wavenumber: float, *, moving: bool = True) -> np.ndarray:
        """A new pattern of mean 0 and variance 1, with about `wavenumber` waves round the globe."""
        total = np.zeros_like(self._x)
        for _ in range(WAVES):
            kx, ky, kz = self._random.normal(0, wavenumber / np.sqrt(2), 3).tolist()
            phase = self._random.uniform(0, 2 * np.pi)
            cycles = int(self._random.integers(2, 9)) * moving
            total += np.sin(kx * self._x + ky * self._y + kz * self._z + cycles * self._drift + phase)
        return total.astype("f8") * np.sqrt(2 / WAVES)
