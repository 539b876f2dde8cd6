"""Clear-sky shortwave as power laws in the cosine of the zenith angle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.days import interpolated
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.physics.line_fits import least_absolute_line

#: True zenith angles near the horizon, and their stand-ins, which carry the curves into twilight.
_TRUE_ZENITH = (88.0, 90.0, 93.0)
_STRETCHED_ZENITH = (88.0, 89.142857, 89.142857 + 3 * 0.2764977)


class Coefficients(NamedTuple):
    """For each day, a and b of a cos(zenith)^b: arrays of shape (days, 2), with NaN where there is no fit."""

    total: NDArray
    ratio: NDArray
    summed: NDArray

    def filled(self) -> "Coefficients":
        return Coefficients(*(np.column_stack([interpolated(column) for column in pair.T]) for pair in self))


class ClearShortwave(NamedTuple):
    total: NDArray
    summed: NDArray
    diffuse: NDArray
    direct: NDArray


def power_law(log_mu: NDArray, values: NDArray) -> tuple[float, float]:
    """a and b of a cos(zenith)^b, by least absolute deviation in log-log space."""
    known = values > 0
    intercept, slope = least_absolute_line(log_mu[known], np.log(values[known]))
    return float(np.exp(min(intercept, 100))), slope


def stretched_mu(mu: NDArray) -> NDArray:
    """The cosine that the curves use: 0 beyond a zenith angle of 93 degrees."""
    horizon, night = np.cos(np.radians([_TRUE_ZENITH[0], _TRUE_ZENITH[-1]]))
    result = np.where(mu < night, 0.0, mu)
    low = (mu >= night) & (mu < horizon)
    result[low] = np.cos(
        np.radians(np.interp(np.degrees(np.arccos(mu[low])), _TRUE_ZENITH, _STRETCHED_ZENITH))
    )
    return result


def clear_diffuse_ratio(mu: NDArray, amplitude: NDArray, exponent: NDArray) -> NDArray:
    """The power law down to where its tangent meets 1 at the horizon, and that tangent from there on."""
    joint = (amplitude * (1 - exponent)) ** (-1 / exponent)
    above = np.maximum(mu, joint)
    at_or_above = amplitude * above**exponent
    return 1 + (at_or_above - 1) * np.maximum(mu, 0) / above


def clear_shortwave(record: Record, fits: Coefficients) -> ClearShortwave:
    """The clear-sky fluxes at every sample."""
    mu = stretched_mu(record.mu)
    lit = mu > 0
    days = record.days[lit]
    total, summed, diffuse = (np.where(np.isnan(mu), np.nan, 0).astype(np.float32) for _ in range(3))
    for flux, pair in ((total, fits.total), (summed, fits.summed)):
        amplitude, exponent = days.spread(pair).T
        flux[lit] = amplitude * mu[lit] ** exponent
    diffuse[lit] = total[lit] * clear_diffuse_ratio(record.mu[lit], *days.spread(fits.ratio).T)
    for flux in (total, summed, diffuse):
        # Zeros for the nights alone would pass for a result, and average to 0. Polar night does need no fit.
        if np.isnan(flux[record.mu > 0.1]).any():
            flux[:] = np.nan
    return ClearShortwave(total, summed, diffuse, np.maximum(summed - diffuse, 0) * (record.mu > 0))
