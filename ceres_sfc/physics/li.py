"""SW Model A: Li et al. (1993), with the surface albedo of Li and Garand (1994).

The coefficients were recalled, not read from the papers, and then checked against radiative transfer.
`mu` is the cosine of the solar zenith angle, and `pwv` is in cm.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class LiCoefficients:
    a: float
    b: float
    c: float
    d: float
    #: The vapour corrections: a constant, and a factor of sqrt(pwv).
    alpha_vapour: tuple[float, float] = (0.0699, -0.0683)
    beta_vapour: tuple[float, float] = (-0.0273, 0.0216)


@dataclass(frozen=True)
class LiGarandCoefficients:
    """Each is a constant and a factor of sqrt(pwv), for albedos in percent."""

    offset: tuple[float, float] = (-0.96882, 0.718)
    offset_per_mu: tuple[float, float] = (-4.1146, -0.76347)
    slope: tuple[float, float] = (1.16711, 0.05963)
    slope_per_mu: tuple[float, float] = (0.07514, 0.04105)


CLEAR = LiCoefficients(0.0815, 0.0139, -0.01124, 0.1487)
CLOUDY = LiCoefficients(0.1609, 0.0958, -0.00696, 0.1404)
ALBEDO = LiGarandCoefficients()


def absorbed_fraction(mu: NDArray, pwv: NDArray, toa_albedo: NDArray, k: LiCoefficients) -> NDArray:
    """The net flux at the surface over the incoming flux at the top of the atmosphere."""
    root = np.sqrt(pwv)
    alpha = 1 - k.c / mu - k.d / np.sqrt(mu) + (1 - np.exp(-mu)) * _linear(k.alpha_vapour, root) / mu
    beta = 1 + k.a + k.b * np.log(mu) + _linear(k.beta_vapour, root)
    return alpha - beta * toa_albedo


def surface_albedo(
    mu: NDArray, pwv: NDArray, toa_albedo: NDArray, k: LiGarandCoefficients = ALBEDO
) -> NDArray:
    """From 0 to 1, for a clear sky."""
    root = np.sqrt(pwv)
    offset = _linear(k.offset, root) + _linear(k.offset_per_mu, root) / mu
    slope = _linear(k.slope, root) + _linear(k.slope_per_mu, root) / mu
    return offset / 100 + slope * toa_albedo


def _linear(pair: tuple[float, float], x: NDArray) -> NDArray:
    return pair[0] + pair[1] * x
