"""SW Model B in the early form of Staylor and Darnell, which is not NASA's operational code.

The clear-sky coefficients were read in third-party code and the cloud ones recalled; neither from the papers.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: atm-cm.
USUAL_OZONE = 0.3


@dataclass(frozen=True)
class DarnellCoefficients:
    """A pair is a factor and an exponent, unless it says otherwise."""

    water_vapour: tuple[float, float] = (0.104, 0.3)
    ozone: tuple[float, float] = (0.038, 0.44)
    oxygen: tuple[float, float] = (0.0075, 0.87)
    carbon_dioxide: tuple[float, float] = (0.0076, 0.29)
    rayleigh: float = 0.038
    #: A constant, and a factor of the vapour.
    aerosol: tuple[float, float] = (0.007, 0.009)
    #: A constant, and a factor of the optical depth, in the exponent of the air mass.
    slant: tuple[float, float] = (1.1, -2.0)
    backscatter: float = 0.065
    cloud: tuple[float, float] = (0.2, 0.37)
    least_cloud_transmittance: float = 0.05


EARLY_FORM = DarnellCoefficients()


def clear_transmittance(
    mu: NDArray,
    pwv: NDArray,
    ozone: NDArray,
    pressure: NDArray,
    albedo: NDArray,
    k: DarnellCoefficients = EARLY_FORM,
) -> NDArray:
    """Ta. `mu` is the cosine of the zenith angle, `pwv` in cm, `ozone` in atm-cm and `pressure` in atm."""
    absorption = (
        _power(k.water_vapour, pwv)
        + _power(k.ozone, ozone)
        + _power(k.oxygen, pressure)
        + _power(k.carbon_dioxide, pressure)
    )
    tau0 = absorption + k.rayleigh * pressure + k.aerosol[0] + k.aerosol[1] * pwv
    slant = mu ** -(k.slant[0] + k.slant[1] * tau0)
    return (1 + k.backscatter * pressure * albedo) * np.exp(-tau0 * slant)


def cloud_attenuation(optical_depth: NDArray, k: DarnellCoefficients = EARLY_FORM) -> NDArray:
    """Of one overcast layer."""
    return _power(k.cloud, optical_depth)


def cloud_transmittance(attenuation: NDArray, k: DarnellCoefficients = EARLY_FORM) -> NDArray:
    """Tc, from the sum over the layers of cover times attenuation."""
    return 1 - (1 - k.least_cloud_transmittance) * np.clip(attenuation, 0, 1)


def _power(pair: tuple[float, float], x: NDArray) -> NDArray:
    return pair[0] * x ** pair[1]
