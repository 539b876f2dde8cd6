"""Blackbody fluxes, broadband and within a band of wavelengths."""

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

#: The value that CERES processing uses. CODATA's 5.670374e-8 moves Model C by about 0.05 W m-2.
CERES_SIGMA = 5.669e-8

_FIRST_RADIATION_CONSTANT = 3.741771852e8  # W um4 m-2
_SECOND_RADIATION_CONSTANT = 14387.76877  # um K
_COLDEST, _HOTTEST = 150.0, 400.0


def blackbody_flux(temperature: NDArray) -> NDArray:
    """sigma T^4 in W m-2, with CERES's sigma."""
    squared = temperature * temperature
    return CERES_SIGMA * squared * squared


def band_flux(temperature: NDArray, band: tuple[float, float]) -> NDArray:
    """The Planck flux (W m-2) between two wavelengths (um), for 150 to 400 K."""
    scaled = (2 * temperature - (_HOTTEST + _COLDEST)) / (_HOTTEST - _COLDEST)
    highest, *others = _band_polynomial(*band)
    flux = np.full_like(scaled, highest)
    for coefficient in others:
        flux *= scaled
        flux += coefficient
    return flux


@cache
def _band_polynomial(shortest: float, longest: float) -> tuple[float, ...]:
    """A fit to Gauss-Legendre quadrature, highest power first: far cheaper than integrating each value."""
    nodes, weights = np.polynomial.legendre.leggauss(64)
    half_width = (longest - shortest) / 2
    wavelength = (shortest + half_width * (nodes + 1))[:, np.newaxis]

    def integral(scaled: NDArray) -> NDArray:
        temperature = (scaled * (_HOTTEST - _COLDEST) + _HOTTEST + _COLDEST) / 2
        exponent = _SECOND_RADIATION_CONSTANT / (wavelength * temperature)
        return half_width * weights @ (_FIRST_RADIATION_CONSTANT / wavelength**5 / np.expm1(exponent))

    fit = Chebyshev.interpolate(integral, 9).convert(kind=Polynomial)
    return tuple(float(coefficient) for coefficient in fit.coef[::-1])
