"""QCRad's longwave and temperature tests, on NumPy arrays. Fluxes are in W m-2 and temperatures in K."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.qcrad.codes import GOOD, UNTESTED, grade, grade_range
from ceres_sfc.ground.qcrad.limits import Levels, Limits

SIGMA = 5.67e-8
ZERO_CELSIUS = 273.15
#: Extremely rare, and physically possible.
RANGES = {"lw_down": ((60, 500), (40, 700)), "lw_up": ((60, 700), (40, 900))}
_AIR_FROM_TYPICAL, _INSTRUMENT_FROM_TYPICAL = 20.0, 15.0
_NOISE_MINUTES = 11


def flux_range(name: str, flux: NDArray, lowest: Levels, highest: Levels) -> NDArray:
    """QC5 and QC6."""
    rare, possible = RANGES[name]
    second = max(lowest[1], rare[0]), min(highest[1], rare[1])
    return grade_range(flux, (lowest[0], highest[0]), second, possible)


def down_to_air(down: NDArray, air: NDArray, limits: Limits) -> NDArray:
    """QC10."""
    black = SIGMA * air**4
    levels = zip(limits.sky_emissivity_min, limits.lw_down_above_air, strict=True)
    return grade_range(down, *((emissivity * black, black + above) for emissivity, above in levels))


def up_to_air(up: NDArray, air: NDArray, limits: Limits) -> NDArray:
    """QC11."""
    levels = zip(limits.ground_below_air, limits.ground_above_air, strict=True)
    return grade_range(up, *((SIGMA * (air - less) ** 4, SIGMA * (air + more) ** 4) for less, more in levels))


def down_to_up(down: NDArray, up: NDArray, limits: Limits) -> NDArray:
    """QC12."""
    levels = zip(limits.lw_down_below_lw_up, limits.lw_down_above_lw_up, strict=True)
    return grade_range(down, *((up - below, up + above) for below, above in levels))


def typical_temperature(temperatures: list[NDArray], limits: Limits) -> NDArray:
    """Tavg: the median of the plausible temperatures, where three or more can outvote a faulty one."""
    plausible = np.stack(temperatures, axis=1)
    plausible[_too_cold(plausible, limits) | _too_hot(plausible, limits)] = np.nan
    plausible.sort(axis=1)
    count, rows = np.isfinite(plausible).sum(axis=1), np.arange(len(plausible))
    return np.where(count >= 3, (plausible[rows, (count - 1) // 2] + plausible[rows, count // 2]) / 2, np.nan)


def air_temperature(air: NDArray, typical: NDArray, limits: Limits) -> NDArray:
    """QC19."""
    outside = _too_cold(air, limits) | _too_hot(air, limits)
    return grade(np.isfinite(air), {3: outside, 4: ~outside & (np.abs(air - typical) > _AIR_FROM_TYPICAL)})


def instrument_to_air(
    temperature: NDArray, air: NDArray, typical: NDArray, allowed: float, limits: Limits
) -> NDArray:
    """QC13 to QC16, for a pyrgeometer's case or dome."""
    codes = grade(
        np.isfinite(temperature),
        {
            3: temperature < air - allowed,
            4: temperature > air + allowed,
            5: (temperature < typical - _INSTRUMENT_FROM_TYPICAL) | _too_cold(temperature, limits),
            6: (temperature > typical + _INSTRUMENT_FROM_TYPICAL) | _too_hot(temperature, limits),
        },
    )
    codes[(codes == GOOD) & np.isnan(air)] = UNTESTED
    return codes


def case_to_dome(case: NDArray, dome: NDArray, limits: Limits) -> NDArray:
    """QC17 and QC18."""
    # Rounded, so that single precision does not push a difference that equals its limit over it.
    difference = np.round((case - dome).astype(float), 3)
    return grade(
        np.isfinite(difference),
        {3: difference < limits.case_minus_dome_min, 4: difference > limits.case_minus_dome_max},
    )


def noise(temperature: NDArray, minutes: NDArray, step: float, allowed: float) -> NDArray:
    """1 where the 11-minute standard deviation exceeds that of the 11-minute running mean by `allowed`.

    A sample is tested only if no value is missing or absent within the reach of the two windows.
    """
    half = round((_NOISE_MINUTES / step - 1) / 2)
    known, testable = np.isfinite(temperature), np.zeros(temperature.shape, bool)
    if half < 1 or known.sum() <= 4 * half:
        return grade(testable, {})
    times = minutes[known]
    unbroken = times[4 * half :] - times[: -4 * half] < (4 * half + 0.5) * step
    testable[np.flatnonzero(known)[2 * half : -2 * half]] = unbroken
    window = np.full(2 * half + 1, 1 / (2 * half + 1))

    def mean_and_sd(values: NDArray) -> tuple[NDArray, NDArray]:
        mean, square = (np.convolve(x, window, "same") for x in (values, values**2))
        return mean, np.sqrt(np.maximum(square - mean**2, 0))

    mean, sd = mean_and_sd(np.where(known, temperature - ZERO_CELSIUS, 0).astype(float))
    return grade(testable, {1: sd - mean_and_sd(mean)[1] > allowed})


def _too_cold(temperature: NDArray, limits: Limits) -> NDArray:
    return temperature < limits.air_celsius_min + ZERO_CELSIUS


def _too_hot(temperature: NDArray, limits: Limits) -> NDArray:
    return temperature > limits.air_celsius_max + ZERO_CELSIUS
