import numpy as np
import pytest
from scipy import constants, integrate

from ceres_sfc.physics.blackbody import band_flux


def planck(wavelength, temperature):
    exponent = constants.h * constants.c / (wavelength * constants.k * temperature)
    return 2 * np.pi * constants.h * constants.c**2 / wavelength**5 / np.expm1(exponent)


@pytest.mark.parametrize("band", [(8, 12), (8.1, 11.8), (5, 20)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_band_flux_matches_quadrature(band, dtype):
    temperatures = np.linspace(160, 375, 40)
    expected = [integrate.quad(planck, band[0] * 1e-6, band[1] * 1e-6, args=(t,))[0] for t in temperatures]
    flux = band_flux(temperatures.astype(dtype), band)
    assert flux.dtype == dtype
    np.testing.assert_allclose(flux, expected, atol=0.01, rtol=0)
