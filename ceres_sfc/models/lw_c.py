"""LW Model C: Zhou-Cess 2007, and the standard uncertainty of its downward flux."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.keywords import ModelOptions, with_model_options
from ceres_sfc.models.inputs import clouds, surface
from ceres_sfc.physics.blackbody import CERES_SIGMA, blackbody_flux
from ceres_sfc.physics.propagation import lognormal_factor, variance
from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE, PUBLISHED_2007, downward_2007
from ceres_sfc.runner.block import Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.running import run_on_dataset
from ceres_sfc.runner.settings import InputUncertainty, Settings
from ceres_sfc.runner.ufunc import apply_model
from ceres_sfc.variables import VARIABLES

AIR_FOR_SKIN = Flag("air_temperature_for_skin", "air temperature stands in for skin temperature")

#: W m-2, against 29 stations: the global rows of Tables 1 and 2 of Zhou et al. (2007).
RANDOM_ERROR_CLEAR, RANDOM_ERROR_CLOUDY = 18.5, 23.6
_TOTAL, _FROM_INPUTS = "lw_down_uncertainty_model_c", "lw_down_input_uncertainty_model_c"
_TERMS = {
    "lw_up": "sulw",
    "precipitable_water": "pwv",
    "clear_fraction": "clear_fraction",
    "liquid_water_path": "lwp",
    "ice_water_path": "iwp",
}


@with_model_options
def zhou_cess_2007(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Downward, clear-sky and net longwave flux at the surface: CERES LW Model C.

    With x = ln(1 + PWV), PWV in cm, and the in-cloud paths in g m-2::

        clear  = 37.687 + 0.474 SULW + 94.190 x - 4.935 x^2
        cloudy = 60.349 + 0.480 SULW + 127.956 x - 29.794 x^2 + 1.626 ln(1 + LWP) + 0.535 ln(1 + IWP)
        down   = clear_fraction clear + (1 - clear_fraction) cloudy

    SULW is `lw_up`, or sigma T^4 of the constrained, skin or air temperature. The source is Zhou et al.
    (2007), equations 2-5, who find a bias of 1.1 and a random error of 23 W m-2 at 29 stations. It runs
    high below 100 W m-2 and low above 420.

    For the paper's plain form, on the skin temperature, give ``mapping={"constrained_temperature": ""}``
    and no `profiles`.

    Parameters
    ----------
    ds
        Needs precipitable water, and a temperature or `lw_up`; for the all-sky flux, a cloud fraction
        and the water paths or an optical depth.
    **options

    Returns
    -------
    xarray.Dataset
        `lw_down_model_c`, `lw_down_clear_model_c` and `lw_net_model_c` in W m-2, and `lw_flag_model_c`.

    References
    ----------
    Zhou et al. (2007), J. Geophys. Res. 112, D15102, doi:10.1029/2006JD008159.

    Examples
    --------
    >>> from ceres_sfc.models import zhou_cess_2007
    >>> ds = xr.Dataset({
    ...     "skin_temperature": ((), 288, {"units": "K"}),
    ...     "precipitable_water": ((), 2, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(zhou_cess_2007(ds).lw_down_model_c.item())
    320
    """
    return run_on_dataset(ds, [MODEL], "ceres_sfc.models.zhou_cess_2007(ds)", **options)


def upward_fluxes(block: Block) -> tuple[NDArray, NDArray]:
    """SULW for the downward flux, and the surface's own emission for the net flux."""
    if "lw_up" in block:
        emission = block.required("lw_up")
    elif "skin_temperature" in block:
        emission = blackbody_flux(block.required("skin_temperature"))
        temperature = surface.emitting_temperature(block)
        if surface.is_constrained(block):
            return blackbody_flux(temperature), emission
    else:
        block.flag(AIR_FOR_SKIN)
        name = "constrained_temperature" if "constrained_temperature" in block else "air_temperature"
        emission = blackbody_flux(block.required(name))
    return emission, emission


def kernel_arguments(block: Block) -> tuple[dict[str, NDArray], NDArray]:
    """The arguments of the kernel, and the surface's own emission."""
    sulw, emission = upward_fluxes(block)
    clear_fraction = clouds.clear_fraction(block)
    liquid, ice = clouds.water_paths(block, clear_fraction)
    vapour = surface.vapour(block)
    return {
        "sulw": sulw,
        "pwv": vapour,
        "clear_fraction": clear_fraction,
        "lwp": liquid,
        "iwp": ice,
    }, emission


def _evaluate(block: Block, settings: Settings) -> tuple[NDArray, NDArray, NDArray]:
    arguments, emission = kernel_arguments(block)
    clear, down = downward_2007(**arguments, k=settings.coefficients)
    return down, clear, down - emission


def _caveat(settings: Settings) -> str:
    if settings.coefficients == PUBLISHED_2007:
        return ""
    origin = f"those of {file.name}" if (file := settings.coefficients_file) else "the user's own"
    return f"The coefficients of LW Model C are not the published ones, but {origin}; see the provenance."


def _assumptions(inputs: Collection[str]) -> list[str]:
    if "lw_up" in inputs:
        temperature = "SULW is lw_up as given"
    elif "skin_temperature" not in inputs:
        temperature = "SULW is sigma T^4 of the air temperature, because the input has no skin temperature"
    elif surface.is_constrained(inputs):
        temperature = "SULW is sigma T^4: constrained temperature for the downward flux, skin for the net"
    else:
        temperature = "SULW is sigma T^4 of the skin temperature"
    return [temperature, *clouds.water_path_assumptions(inputs)]


def _uncertainty_fields(inputs: Mapping[str, xr.Variable], settings: Settings) -> dict[str, xr.Variable]:
    """The paper's random error and, apart from it, the part due to errors in Model C's `inputs`."""
    fields = apply_model(
        replace(MODEL, outputs=(_TOTAL, _FROM_INPUTS), evaluate=_evaluate_uncertainty), inputs, settings
    )
    del fields[MODEL.flag_name]
    errors = ", ".join(
        f"{name} {error} {'of the value' if error.relative else f'(unit: {VARIABLES[name].units})'}"
        for name, error in settings.input_errors.items()
    )
    comments = {
        _TOTAL: f"The random error of the published model at ground stations: {RANDOM_ERROR_CLEAR} W m-2 "
        f"for clear sky and {RANDOM_ERROR_CLOUDY} for cloudy. It already holds the errors of CERES's inputs.",
        _FROM_INPUTS: f"Propagated from independent standard errors: {errors}. Not to be added to {_TOTAL}.",
    }
    for name, field in fields.items():
        field.attrs["comment"] = "\n".join(filter(None, [comments[name], field.attrs.get("comment")]))
    return fields


def _evaluate_uncertainty(block: Block, settings: Settings) -> tuple[NDArray, NDArray]:
    terms, _ = kernel_arguments(block)
    down = downward_2007(**terms, k=settings.coefficients)[1]

    def change(name: str, error: InputUncertainty, z: float) -> NDArray:
        return downward_2007(**(terms | _perturbed(terms, name, error, z)), k=settings.coefficients)[1] - down

    variances = [variance(partial(change, *item)) for item in settings.input_errors.items() if item[1].size]
    missing = 0 * down
    random = np.where(terms["clear_fraction"] > CLEAR_ABOVE, RANDOM_ERROR_CLEAR, RANDOM_ERROR_CLOUDY)
    return random + missing, np.sqrt(sum(variances, missing))


def _perturbed(
    terms: Mapping[str, NDArray], name: str, error: InputUncertainty, z: float
) -> dict[str, NDArray]:
    """The term that the input `name` feeds, with the input `z` standard errors off."""

    def moved(value: NDArray) -> NDArray:
        off = value * lognormal_factor(error.size, z) if error.relative else value + error.size * z
        return np.clip(off, 0, 1 if name.endswith("fraction") else None)

    if name.endswith("temperature"):
        return {"sulw": blackbody_flux(moved((terms["sulw"] / CERES_SIGMA) ** 0.25))}
    if name == "cloud_fraction":
        return {"clear_fraction": 1 - moved(1 - terms["clear_fraction"])}
    return {_TERMS[name]: moved(terms[_TERMS[name]])}


MODEL = Model(
    name="lw-c",
    title="LW Model C (Zhou-Cess 2007)",
    reference="Zhou et al. (2007), J. Geophys. Res. 112, D15102, doi:10.1029/2006JD008159",
    needs=(
        Need("lw_up", surface.SKIN, "constrained_temperature", "air_temperature", usual="skin_temperature"),
        surface.VAPOUR,
        clouds.CLOUD_AMOUNT,
        Need("liquid_water_path", optional=True),
        Need("ice_water_path", optional=True),
        clouds.OPTICAL_DEPTH,
    ),
    outputs=("lw_down_model_c", "lw_down_clear_model_c", "lw_net_model_c"),
    flag_name="lw_flag_model_c",
    extra_flags=(
        clouds.NO_CLOUD_INFORMATION,
        clouds.PATH_FROM_OPTICAL_DEPTH,
        clouds.ONE_PHASE_ONLY,
        clouds.PATH_CAPPED,
        AIR_FOR_SKIN,
        surface.UNCONSTRAINED,
        surface.CONSTRAINED_BY_PROFILE,
        surface.PRESSURE_ESTIMATED,
        *surface.PROFILE_FLAGS,
        surface.HOT_SURFACE,
    ),
    evaluate=_evaluate,
    coefficients=lambda settings: asdict(settings.coefficients) | {"sigma": CERES_SIGMA},
    assumptions=_assumptions,
    advisory_inputs=surface.AIR_BESIDE_SKIN,
    caveat=_caveat,
    options=("uncertainty", "input_errors", "coefficients"),
    uncertainty=_uncertainty_fields,
    derived_when_alone=False,  # the lean path of large batches
)
