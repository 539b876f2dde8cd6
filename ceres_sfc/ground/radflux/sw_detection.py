"""Clear skies from the size and steadiness of global and diffuse shortwave (Long and Ackerman 2000)."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.components import Components
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.ground.radflux.settings import Settings
from ceres_sfc.ground.radflux.sw_curves import Coefficients, power_law

_SOLAR_CONSTANT = 1365.0
#: The diffuse ratio of a clear sky goes roughly as cos(zenith) to the minus this power.
_RATIO_EXPONENT = 0.8
#: With the sun this low, the first pass lowers its limits on the normalized flux by 100 W m-2.
_LOW_SUN, _LOW_SUN_ALLOWANCE = 0.2, 100.0


class Daylight:
    """The daylight samples that have global and diffuse, and the tests on them.

    What no pass changes is worked out once.
    """

    def __init__(self, record: Record, measured: Components, settings: Settings) -> None:
        self.rows = (record.mu > 0) & (measured.total > 1) & (measured.diffuse > 1)
        self.record, self.settings = record, settings
        self.days = days = record.days[self.rows]
        self.mu = mu = record.mu[self.rows]
        self.log_mu = np.log(mu)
        self.total, self.diffuse, self.summed, self.ratio = (
            values[self.rows].astype(float)
            for values in (measured.total, measured.diffuse, measured.summed, measured.diffuse_ratio)
        )
        self.normalized_ratio = self.ratio * mu**_RATIO_EXPONENT
        variability = days.window(record.half_width(settings.diffuse_ratio_minutes)).sd(self.normalized_ratio)
        half_width = record.half_width(settings.nearly_clear_minutes)
        self._surroundings = days.window(half_width)
        self._enclosed = self._surroundings.size > 2 * days.spread(half_width)
        steady = self._enclosed & (variability < settings.diffuse_ratio_sd)
        first, middle, last = self._change_tests()
        dim = self.diffuse < settings.diffuse_limit * np.sqrt(mu)
        self._first = steady & first & (mu > 0.1) & (self.diffuse < settings.diffuse_limit)
        self._middle = steady & middle & (mu > 0.02) & dim
        self._last = steady & last & (mu > 0.05) & dim
        self._fitted: dict[tuple[str, bytes], tuple[float, float]] = {}

    def power_law(self, quantity: Literal["total", "ratio", "summed"], rows: NDArray) -> tuple[float, float]:
        """The fit to these samples. Remembered, since most days keep their samples from pass to pass."""
        key = quantity, rows.tobytes()
        if key not in self._fitted:
            self._fitted[key] = power_law(self.log_mu[rows], getattr(self, quantity)[rows])
        return self._fitted[key]

    def first_pass(self) -> NDArray:
        """Before any fit, the normalized flux must lie between fixed limits."""
        settings = self.settings
        normalized = self._first_normalized() + np.where(self.mu > _LOW_SUN, 0, _LOW_SUN_ALLOWANCE)
        within = (normalized > settings.first_normalized_min) & (normalized < settings.first_normalized_max)
        return self._first & within

    def typical_amplitude(self, highest: float) -> float:
        """The median normalized flux of the first pass, were this its upper limit. NaN with no sample."""
        normalized = self._first_normalized()[self._first]
        normalized = normalized[(normalized > self.settings.first_normalized_min) & (normalized < highest)]
        return float(np.median(normalized)) if normalized.size else np.nan

    def later_pass(self, fits: Coefficients, *, last: bool) -> NDArray:
        """The normalized flux must lie near the amplitude that the pass before found for the day."""
        amplitude, exponent = self.days.spread(fits.total).T
        normalized = self.total / np.exp(exponent * self.log_mu)
        near = np.abs(normalized - amplitude) <= self.settings.normalized_tolerance
        return near & (self._last if last else self._middle)

    def nearly_clear(self, fits: Coefficients) -> NDArray:
        """Samples that follow the clear-sky curves closely. They join the last fit, but are not flagged."""
        amplitude, exponent = self.days.spread(fits.total).T
        total_clear = amplitude * np.exp(exponent * self.log_mu)
        amplitude, exponent = self.days.spread(fits.ratio).T
        offset = np.nan_to_num(np.abs(self.normalized_ratio - amplitude), nan=1.0)
        relative = np.nan_to_num(np.abs(1 - amplitude * np.exp(exponent * self.log_mu) / self.ratio), nan=1.0)
        window = self._surroundings
        return (
            self._enclosed
            & (np.abs(self.total - total_clear) < 0.02 * total_clear)
            # Documented as 0.005, but the original compares about a sixth of the mean with that.
            & (window.mean(offset) <= 6 * 0.005)
            & (window.sd(offset) <= 0.0015)
            & (window.mean(relative) <= 0.15)
            & (window.sd(relative) <= 0.03)
        )

    def _first_normalized(self) -> NDArray:
        return self.total / self.mu**self.settings.first_exponent

    def _change_tests(self) -> tuple[NDArray, NDArray, NDArray]:
        """Whether global changes as fast as the flux above the atmosphere: first, middle and last passes."""
        mu, step, noon_mu = self.mu, self.days.spread(self.record.step), self.days.spread(self.record.noon_mu)
        f = np.where(step <= 2, step, 1 + step / 2)
        # Across two steps, and not halved. The first and last samples of a day are never used.
        measured, above = (
            np.abs(np.roll(flux, -1) - np.roll(flux, 1)) for flux in (self.total, _SOLAR_CONSTANT * mu)
        )
        lower = above - f * np.minimum(1, noon_mu + 0.1) / mu
        upper = above + self.settings.change_factor * f * mu
        strict = (measured > lower) & (measured < upper)
        eased = (measured > lower) & (measured < np.maximum(upper, 1.1))
        no_gap = above < 20 * noon_mu * f
        return eased & (above < 13 * noon_mu * step), eased & no_gap, strict & no_gap
