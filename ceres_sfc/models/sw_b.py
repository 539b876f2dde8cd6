"""SW Model B in the early form of Staylor and Darnell."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.keywords import ModelOptions, with_model_options
from ceres_sfc.models.inputs import clouds, sunlight, surface
from ceres_sfc.physics import darnell, li
from ceres_sfc.physics.atmosphere import STANDARD_PRESSURE
from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE, LIQUID_PATH_PER_OPTICAL_DEPTH
from ceres_sfc.runner.block import Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.running import run_on_dataset
from ceres_sfc.runner.settings import Settings

_DOBSON_UNITS_IN_AN_ATM_CM = 1000
#: g m-2 for each unit of optical depth: two thirds of the density of ice times a radius of 25 um.
_ICE_PATH_PER_OPTICAL_DEPTH = 15.3

OZONE_ASSUMED = Flag("ozone_assumed", f"the ozone column is taken as {darnell.USUAL_OZONE} atm-cm")


@with_model_options
def darnell_1992(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Downward, clear-sky and net shortwave flux at the surface, by the early form of SW Model B.

    This is Staylor and Darnell's transmittance, **not NASA's operational code**, whose aerosol and
    overcast tables are not available. With U the vapour in cm, O the ozone in atm-cm, P the surface
    pressure in atm, As the surface albedo and mu the cosine of the solar zenith angle::

        tau0 = 0.104 U^0.3 + 0.038 O^0.44 + 0.0075 P^0.87 + 0.0076 P^0.29 + 0.038 P + 0.007 + 0.009 U
        Ta   = (1 + 0.065 P As) exp(-tau0 mu^-(1.1 - 2 tau0))
        Tc   = 0.05 + 0.95 clip(1 - 0.2 sum(cover tau^0.37), 0, 1)
        down = TOA incoming x Ta Tc,    net = down (1 - As)

    The coefficients of Ta were read in third-party code, and those of Tc recalled. mu < 0.2 is flagged,
    and the fluxes are 0 at night.

    Parameters
    ----------
    ds
        Instantaneous values. Needs precipitable water, the surface albedo or the upward flux at the top
        of the atmosphere, and the sun's angle or a time and place.
    **options

    Returns
    -------
    xarray.Dataset
        `sw_down_model_b`, `sw_down_clear_model_b` and `sw_net_model_b` in W m-2, and `sw_flag_model_b`.

    References
    ----------
    Darnell et al. (1992).

    Examples
    --------
    >>> from ceres_sfc.models import darnell_1992
    >>> ds = xr.Dataset({
    ...     "solar_zenith_angle": ((), 60, {"units": "degree"}),
    ...     "surface_albedo": ((), 0.2, {"units": "1"}),
    ...     "precipitable_water": ((), 2, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(darnell_1992(ds).sw_down_model_b.item())
    482
    """
    return run_on_dataset(ds, [MODEL], "ceres_sfc.models.darnell_1992(ds)", **options)


def _evaluate(block: Block, settings: Settings) -> list[NDArray]:
    return sunlight.fluxes(block, _by_day)


def _by_day(block: Block, sun: sunlight.Sunlight) -> tuple[NDArray, NDArray, NDArray]:
    vapour, pressure = surface.vapour(block), surface.surface_pressure(block) / STANDARD_PRESSURE
    ozone = block.fill(
        block.get("ozone") / _DOBSON_UNITS_IN_AN_ATM_CM, block.full(darnell.USUAL_OZONE), OZONE_ASSUMED
    )
    albedo = sunlight.surface_albedo(block, sun, vapour, clouds.clear_fraction(block) > CLEAR_ABOVE)
    backscattering = np.where(np.isnan(albedo), sunlight.USUAL_ALBEDO, albedo)
    clear = sun.incoming * darnell.clear_transmittance(sun.mu, vapour, ozone, pressure, backscattering)
    down = clear * darnell.cloud_transmittance(_attenuation(block))
    return down, clear, down * (1 - albedo)


def _attenuation(block: Block) -> NDArray:
    lower, upper = clouds.layer_depths(block)
    covers = clouds.layer_covers(block, lower, upper)
    if any(name in block for name in clouds.PATHS):
        liquid = block.get(clouds.PATHS[0], 0) / LIQUID_PATH_PER_OPTICAL_DEPTH
        ice = block.get(clouds.PATHS[1], 0) / _ICE_PATH_PER_OPTICAL_DEPTH
        lower = block.fill(lower, liquid + ice, clouds.DEPTH_FROM_PATH, covers[0] > 0)
    total = block.full(0)
    for cover, depth in zip(covers, (lower, upper), strict=True):
        total += cover * darnell.cloud_attenuation(np.fmax(depth, 1e-30))
        total[(cover > 0) & np.isnan(depth)] = np.nan
    block.flag(clouds.NO_CLOUD_INFORMATION, np.isnan(total))
    return total


def _assumptions(inputs: Collection[str]) -> list[str]:
    notes = sunlight.assumptions(inputs)
    if not any(name in inputs for name in clouds.CLOUD_AMOUNTS):
        notes.append("the input has no cloud fraction, so there is only the clear-sky flux")
    elif any(name in inputs for name in clouds.PATHS):
        notes.append(
            f"the optical depth is the liquid path / {LIQUID_PATH_PER_OPTICAL_DEPTH} "
            f"+ the ice path / {_ICE_PATH_PER_OPTICAL_DEPTH}"
        )
    return notes


MODEL = Model(
    name="sw-b",
    title="SW Model B (Staylor-Darnell form, not NASA's operational code)",
    reference="Darnell et al. (1992), in the early form of Staylor and Darnell",
    needs=(
        surface.VAPOUR,
        *sunlight.NEEDS,
        Need(("surface_albedo", "toa_sw_up"), "toa_sw_up"),
        surface.PRESSURE,
        Need("ozone", optional=True),
        clouds.CLOUD_AMOUNT,
        clouds.UPPER_COVER,
        Need(
            clouds.OPTICAL_DEPTHS[:2], clouds.OPTICAL_DEPTHS[2], clouds.PATHS, clouds.PATHS[1], optional=True
        ),
    ),
    outputs=("sw_down_model_b", "sw_down_clear_model_b", "sw_net_model_b"),
    flag_name="sw_flag_model_b",
    extra_flags=(
        *sunlight.FLAGS,
        clouds.NO_CLOUD_INFORMATION,
        clouds.DEPTH_FROM_PATH,
        clouds.COVER_SPLIT,
        OZONE_ASSUMED,
        surface.PRESSURE_ESTIMATED,
        *surface.PROFILE_FLAGS,
    ),
    evaluate=_evaluate,
    coefficients=lambda _: (
        asdict(darnell.EARLY_FORM) | {"albedo": asdict(li.ALBEDO), "solar_constant": sunlight.SOLAR_CONSTANT}
    ),
    assumptions=_assumptions,
    obstacle=sunlight.obstacle,
    caveat=lambda _: (
        "SW Model B is the early Staylor-Darnell form, not NASA's operational code. "
        "Its clear-sky coefficients "
        "were read in third-party code and its cloud coefficients recalled, not read from the papers."
    ),
)
