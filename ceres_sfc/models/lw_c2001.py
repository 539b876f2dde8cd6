"""The original Zhou-Cess form of 2001."""

from collections.abc import Collection
from dataclasses import asdict, replace
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.keywords import ModelOptions, with_model_options
from ceres_sfc.models.inputs import clouds, surface
from ceres_sfc.physics.blackbody import CERES_SIGMA, blackbody_flux
from ceres_sfc.physics.zhou_cess import DRY_LIMIT_2001, PUBLISHED_2001, downward_2001
from ceres_sfc.runner.block import Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.running import run_on_dataset
from ceres_sfc.runner.settings import Settings

_GRAMS_PER_SQUARE_METRE_IN_A_CM = 10_000

TOO_DRY = Flag("dry_air", f"precipitable water below {DRY_LIMIT_2001} cm, where this form runs far too low")
NEGATIVE = Flag("negative_flux", "the formula gives a negative flux: no value")
SKIN_FOR_AIR = Flag(
    "skin_temperature_for_air", "skin or constrained temperature stands in for air temperature"
)


@with_model_options
def zhou_cess_2001(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Downward longwave flux at the surface by the original Zhou-Cess form.

    With PWV and the area-mean LWP both in cm, and SULW = sigma T^4 of the air temperature::

        down = 123.86 + 0.444 SULW + 56.16 ln(PWV) - 3.65 ln(PWV)^2 + 5.30 ln(1 + 1226 LWP)

    The source is Zhou et al. (2007), equation 1. It was fitted at one mid-latitude site, ignores ice,
    and fails below 0.81 cm of vapour: its clear-sky polar bias is -137 W m-2. Prefer `zhou_cess_2007`.

    Parameters
    ----------
    ds
        Needs precipitable water, an air or skin temperature, and a cloud fraction or area-mean liquid path.
    **options

    Returns
    -------
    xarray.Dataset
        `lw_down_model_c2001` in W m-2, and `lw_flag_model_c2001`.

    References
    ----------
    Zhou and Cess (2001), as equation 1 of Zhou et al. (2007), doi:10.1029/2006JD008159.

    Examples
    --------
    >>> from ceres_sfc.models import zhou_cess_2001
    >>> ds = xr.Dataset({
    ...     "air_temperature": ((), 288, {"units": "K"}),
    ...     "precipitable_water": ((), 2, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(zhou_cess_2001(ds).lw_down_model_c2001.item())
    334
    """
    return run_on_dataset(ds, [MODEL], "ceres_sfc.models.zhou_cess_2001(ds)", **options)


def _evaluate(block: Block, settings: Settings) -> tuple[NDArray]:
    (down,) = _unclipped(block, settings)
    return (np.where(down < 0, np.nan, down),)


def _unclipped(block: Block, settings: Settings) -> tuple[NDArray]:
    if "lw_up" in block:
        sulw = block.required("lw_up")
    elif "air_temperature" in block:
        sulw = blackbody_flux(block.required("air_temperature"))
    else:
        block.flag(SKIN_FOR_AIR)
        sulw = blackbody_flux(surface.emitting_temperature(block))
    if "liquid_water_path_area_mean" in block:
        liquid = block.required("liquid_water_path_area_mean")
    else:
        clear = clouds.clear_fraction(block)
        liquid = clouds.water_paths(block, clear)[0] * (1 - clear)
    vapour = surface.vapour(block)
    down = downward_2001(sulw, vapour, liquid / _GRAMS_PER_SQUARE_METRE_IN_A_CM)
    block.flag(TOO_DRY, vapour < DRY_LIMIT_2001)
    block.flag(NEGATIVE, down < 0)
    return (np.where(np.isfinite(down), down, np.nan),)


def _assumptions(inputs: Collection[str]) -> list[str]:
    notes = []
    if "skin_temperature" in inputs:
        notes.append("the input has no air temperature; the constrained or skin temperature stands in")
    if "liquid_water_path_area_mean" not in inputs:
        notes.append("the area-mean liquid path is the in-cloud path times the cloud fraction")
        notes += clouds.water_path_assumptions(inputs)
    return notes


_IN_CLOUD = ("liquid_water_path", "ice_water_path", *clouds.OPTICAL_DEPTHS)

MODEL = Model(
    name="lw-c2001",
    title="Zhou-Cess 2001",
    reference="Zhou and Cess (2001), as equation 1 of Zhou et al. (2007), doi:10.1029/2006JD008159",
    needs=(
        Need("lw_up", "air_temperature", surface.SKIN, usual="air_temperature"),
        surface.VAPOUR,
        Need("liquid_water_path_area_mean", *((amount, *_IN_CLOUD) for amount in clouds.CLOUD_AMOUNTS)),
    ),
    outputs=("lw_down_model_c2001",),
    flag_name="lw_flag_model_c2001",
    extra_flags=(
        clouds.NO_CLOUD_INFORMATION,
        clouds.PATH_FROM_OPTICAL_DEPTH,
        clouds.ONE_PHASE_ONLY,
        clouds.PATH_CAPPED,
        SKIN_FOR_AIR,
        surface.UNCONSTRAINED,
        TOO_DRY,
        NEGATIVE,
        surface.CONSTRAINED_BY_PROFILE,
        surface.PRESSURE_ESTIMATED,
        *surface.PROFILE_FLAGS,
        surface.HOT_SURFACE,
    ),
    evaluate=_evaluate,
    coefficients=lambda _: asdict(PUBLISHED_2001) | {"sigma": CERES_SIGMA},
    assumptions=_assumptions,
    advisory_inputs=surface.AIR_BESIDE_SKIN,
)
#: For scoring: the negative fluxes, which `run` leaves out, are this form's failure in polar air.
UNCLIPPED = replace(MODEL, evaluate=_unclipped)
