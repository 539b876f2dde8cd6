"""QCRad's shortwave tests, on NumPy arrays.

Fluxes are in W m-2, `mu` is the cosine of the zenith angle, and `distance` is the sun's, in AU.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.qcrad.codes import GOOD, UNTESTED, grade, grade_range
from ceres_sfc.ground.qcrad.limits import Levels, Limits

SOLAR_CONSTANT = 1368.0
#: Ratios of smaller fluxes are not tested.
BRIGHT = 50.0
RARE_MINIMUM, POSSIBLE_MINIMUM = -2.0, -4.0
_MU_75, _MU_93 = np.cos(np.radians([75, 93]))
_HORIZON_DIP, _DEGREES_A_MINUTE = 0.833, 0.25
_FAULT_MINUTES_AN_HOUR, _LOW_CLOUD_EMISSIVITY = 15, 0.94
#: Powers 0 to 5 of mu, and the factor of mu times the pressure in hPa.
_RAYLEIGH_POLYNOMIAL, _RAYLEIGH_PRESSURE = (0, 209.3, -708.3, 1128.7, -911.2, 287.85), 0.046725


class Ceiling(NamedTuple):
    """factor * Sa * mu^power + offset"""

    factor: float
    power: float
    offset: float

    def at(self, mu: NDArray, distance: NDArray) -> NDArray:
        return self.factor * SOLAR_CONSTANT / distance**2 * np.maximum(mu, 0) ** self.power + self.offset


#: Extremely rare, and physically possible.
CEILINGS = {
    "sw_down": (Ceiling(1.2, 1.2, 50), Ceiling(1.5, 1.2, 100)),
    "sw_diffuse": (Ceiling(0.75, 1.2, 30), Ceiling(0.95, 1.2, 50)),
    "sw_direct_normal": (Ceiling(0.95, 0.2, 10), Ceiling(1, 0, 0)),
    "sw_up": (Ceiling(1, 1.2, 50), Ceiling(1.2, 1.2, 50)),
}


def flux_range(name: str, flux: NDArray, mu: NDArray, distance: NDArray, factors: Levels) -> NDArray:
    """QC1 to QC4."""
    rare, possible = CEILINGS[name]
    first = rare._replace(factor=factors[0])
    second = rare._replace(factor=factors[1], offset=rare.offset + 5)
    return grade_range(
        flux,
        (RARE_MINIMUM, first.at(mu, distance)),
        (RARE_MINIMUM, np.minimum(second.at(mu, distance), rare.at(mu, distance))),
        (POSSIBLE_MINIMUM, possible.at(mu, distance)),
    )


def beam_mu(mu: NDArray, step: float) -> NDArray:
    """mu for the ceiling of the direct beam, which leaps at sunrise.

    Refraction and the sun's width bring the beam before the sun's centre rises, and so does the later half
    of an interval of `step` minutes. Once the sun is a degree or so up, this is mu itself.
    """
    lift = float(np.radians(_HORIZON_DIP + _DEGREES_A_MINUTE * step / 2))
    return np.maximum(mu, np.minimum(mu + lift, lift))


def component_sum(diffuse: NDArray, direct_normal: NDArray, mu: NDArray) -> NDArray:
    return diffuse + direct_normal * np.maximum(mu, 0)


def global_to_sum(total: NDArray, summed: NDArray, mu: NDArray) -> NDArray:
    """QC7."""
    misfit, high_sun = np.abs(total - summed), mu >= _MU_75
    return grade(
        np.isfinite(total) & (summed > BRIGHT) & (mu > _MU_93),
        {1: high_sun & (misfit > 0.08 * summed), 2: ~high_sun & (misfit > 0.15 * summed)},
    )


def diffuse_to_global(diffuse: NDArray, total: NDArray, mu: NDArray) -> NDArray:
    """QC8."""
    high_sun = mu >= _MU_75
    return grade(
        np.isfinite(diffuse) & (total > BRIGHT) & (mu > _MU_93),
        {1: high_sun & (diffuse > 1.05 * total), 2: ~high_sun & (diffuse > 1.10 * total)},
    )


def albedo(up: NDArray, summed: NDArray, total: NDArray, air_celsius: NDArray, limits: Limits) -> NDArray:
    """QC9. Without an air temperature, a value that only snow would explain is left untested."""
    down = np.where(np.isnan(summed), total, summed)
    warm = air_celsius >= limits.snow_celsius
    (c9, d9), (c10, d10) = limits.albedo_max, limits.snow_albedo_max
    above_bare_ground = up > c9 * down + 25
    codes = grade(
        np.isfinite(up) & (down > BRIGHT),
        {
            1: warm & above_bare_ground,
            2: ~warm & (up > c10 * down + 25),
            3: warm & (up > d9 * down + 30),
            4: ~warm & (up > d10 * down + 30),
            5: up > down + 25,
            6: (up > summed + 25) & (up > total + 25),
        },
    )
    codes[(codes == GOOD) & np.isnan(air_celsius) & above_bare_ground] = UNTESTED
    return codes


def rayleigh(diffuse: NDArray, total: NDArray, mu: NDArray, pressure: NDArray) -> NDArray:
    """1 where the diffuse flux of a sunny sky is less than clean air alone would scatter."""
    least = np.polynomial.polynomial.polyval(mu, _RAYLEIGH_POLYNOMIAL) + _RAYLEIGH_PRESSURE * mu * pressure
    sunny = (total > BRIGHT) & (diffuse < 0.8 * total)
    return grade(sunny & np.isfinite(least), {1: diffuse < least - 1})


def tracker_off(
    diffuse: NDArray, summed: NDArray, total: NDArray, mu: NDArray, distance: NDArray, limits: Limits
) -> NDArray:
    """2 where the sky is as bright as a clear one, yet nearly all its light is measured as diffuse."""
    has_sum, sun = np.isfinite(summed), np.maximum(mu, 0)
    down = np.where(has_sum, summed, total)
    clear = np.where(
        has_sum,
        limits.clear_sum_amplitude * sun**limits.clear_sum_exponent,
        limits.clear_global_amplitude * sun**limits.clear_global_exponent,
    )
    is_bright = down / limits.tracker_clear_ratio > clear / distance**2
    is_diffuse = diffuse / limits.tracker_diffuse_ratio > down
    return grade((diffuse > BRIGHT) & np.isfinite(down) & (mu > 0), {2: is_bright & is_diffuse})


def perhaps_bright_cloud(failed: NDArray, sky_emissivity: NDArray, minutes: NDArray, step: float) -> NDArray:
    """Which failures of the tracker test are too brief for a fault, or lie under low cloud. Not in QCRad."""
    times, lasting = minutes[failed], np.zeros(failed.shape, bool)
    nearby = np.searchsorted(times, times + 30, "right") - np.searchsorted(times, times - 30)
    lasting[failed] = nearby * step >= _FAULT_MINUTES_AN_HOUR
    return failed & (~lasting | (sky_emissivity > _LOW_CLOUD_EMISSIVITY))
