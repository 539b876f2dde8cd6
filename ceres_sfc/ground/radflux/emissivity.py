"""Brutsaert's (1975) clear-sky emissivity, with the humidity term of Long and Turner (2008)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: The value that the original programs use.
SIGMA = 5.67e-8
#: The original discards drier air than this, in percent.
_VERY_DRY = 10.0
_DRIEST, _WETTEST, _HIGHEST_VAPOR_PRESSURE, _HIGHEST_FLUX = 1.0, 110.0, 60.0, 600.0


def emitted(temperature: NDArray | float) -> NDArray:
    return SIGMA * np.square(np.square(temperature))


def brightness_temperature(flux: NDArray) -> NDArray:
    return np.sqrt(np.sqrt(flux / SIGMA))


@dataclass(frozen=True)
class Air:
    """The measurements behind the clear-sky longwave, screened: W m-2, K, percent and hPa."""

    lw_down: NDArray
    temperature: NDArray
    humidity: NDArray
    vapor_pressure: NDArray
    #: (e / Ta)^(1/7): the emissivity for a coefficient of 1.
    moisture: NDArray

    @property
    def unit_flux(self) -> NDArray:
        """The clear-sky flux for a coefficient of 1."""
        return self.moisture * emitted(self.temperature)

    @property
    def very_dry(self) -> NDArray:
        """These samples get a clear-sky flux, but enter no fit."""
        return self.humidity < _VERY_DRY

    def humidity_factor(self, amplitude: float, exponent: float, cap: float) -> NDArray:
        """What haze adds to the coefficient near saturation. It adds at most `cap` W m-2."""
        return np.minimum(amplitude * self.humidity.astype(float) ** exponent, cap / self.unit_flux).astype(
            np.float32
        )


def screened_air(lw_down: NDArray, temperature: NDArray, humidity: NDArray) -> Air:
    lw_down = np.where((lw_down > 0) & (lw_down <= _HIGHEST_FLUX), lw_down, np.nan)
    temperature = np.where((temperature > 170) & (temperature < 350), temperature, np.nan)
    humidity = np.where((humidity >= _DRIEST) & (humidity <= _WETTEST), np.minimum(humidity, 100), np.nan)
    vapor_pressure = humidity / 100 * 6.1173 * np.exp(19.83923 - 5419.289 / temperature)
    vapor_pressure[vapor_pressure > _HIGHEST_VAPOR_PRESSURE] = np.nan
    return Air(lw_down, temperature, humidity, vapor_pressure, (vapor_pressure / temperature) ** (1 / 7))
