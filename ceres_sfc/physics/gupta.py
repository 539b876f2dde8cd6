"""LW Model B: Gupta (1989), Gupta et al. (1992).

The coefficients were recalled, not read from the papers, and then checked against NASA's output.
Vapour is in kg m-2 here, pressure in hPa and temperature in K.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.physics.blackbody import blackbody_flux

#: kg m-2. The clear-sky fit degrades in drier air, and turns negative below 0.024.
DRY_LIMIT = 0.5
#: A cloud whose base is within this many hPa of the ground is low.
LOW_CLOUD_DEPTH = 200.0
#: W m-2. B0' is singular as the clear-sky flux nears sigma Ts^4, so their difference is kept above this.
LEAST_DEFICIT = 1.0


@dataclass(frozen=True)
class GuptaCoefficients:
    a0: float = 1.791e-7
    a1: float = 2.093e-8
    a2: float = -2.748e-9
    a3: float = 1.184e-9
    exponent: float = 3.7
    surface_weight: float = 0.60
    lower_layer_weight: float = 0.35
    upper_layer_weight: float = 0.05
    b0: float = 4.990e7
    b1: float = 2.688e6
    b2: float = -6.147e3
    b3: float = 8.163e2


RECALLED = GuptaCoefficients()


def layer_tops(surface_pressure: NDArray) -> tuple[NDArray, NDArray]:
    """800 and 680 hPa. Ground above 800 hPa gets layers as deep as those over the sea, a choice made here."""
    lower = np.where(surface_pressure > 800, 800, surface_pressure - 213)
    return lower, lower - 120


def effective_temperature(
    surface: NDArray, lower_layer: NDArray, upper_layer: NDArray, k: GuptaCoefficients = RECALLED
) -> NDArray:
    return (
        k.surface_weight * surface + k.lower_layer_weight * lower_layer + k.upper_layer_weight * upper_layer
    )


def clear_sky_flux(vapour: NDArray, effective: NDArray, k: GuptaCoefficients = RECALLED) -> NDArray:
    """C1, in W m-2."""
    v = np.log(vapour)
    return (k.a0 + (k.a1 + (k.a2 + k.a3 * v) * v) * v) * effective**k.exponent


def cloud_flux(
    base_temperature: NDArray,
    vapour_below: NDArray,
    base_height: NDArray,
    surface: NDArray,
    clear_sky: NDArray,
    k: GuptaCoefficients = RECALLED,
) -> NDArray:
    """C2: what a black overcast adds, in W m-2. `base_height` is surface minus base pressure.

    For a low cloud B0 tends to B0', with which a cloud on the ground brings the flux to sigma Ts^4.
    """
    b0_ground = np.square(surface * surface) / np.maximum(blackbody_flux(surface) - clear_sky, LEAST_DEFICIT)
    share = np.minimum(base_height / LOW_CLOUD_DEPTH, 1)
    b0 = b0_ground * (1 - share) + k.b0 * share
    w = vapour_below
    return np.square(base_temperature * base_temperature) / (b0 + (k.b1 + (k.b2 + k.b3 * w) * w) * w)
