"""SW Model A: Li et al."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.keywords import ModelOptions, with_model_options
from ceres_sfc.models.inputs import clouds, sunlight, surface
from ceres_sfc.physics import li
from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE
from ceres_sfc.runner.block import MISSING_INPUT, Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.running import run_on_dataset
from ceres_sfc.runner.settings import Settings

CLOUDY = Flag(
    "cloudy_extension", "the cloudy coefficients were used, while CERES runs this model for clear sky only"
)
CLIPPED = Flag(
    "net_flux_clipped", "the net flux was brought within 0 and the net flux at the top of the atmosphere"
)
TOO_BRIGHT = Flag(
    "albedo_too_high", "the surface albedo would put the downward flux above the incoming one: no value"
)


@with_model_options
def li_1993(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Net and downward shortwave flux at the surface: CERES SW Model A.

    With mu the cosine of the solar zenith angle, r the TOA albedo and p the vapour in cm::

        alpha = 1 - C / mu - D / sqrt(mu) + (1 - exp(-mu)) (0.0699 - 0.0683 sqrt(p)) / mu
        beta  = 1 + A + B ln(mu) - 0.0273 + 0.0216 sqrt(p)
        net   = TOA incoming x (alpha - beta r)
        down  = net / (1 - surface albedo)

    A to D differ between clear and cloudy sky. They, and the albedo of Li and Garand (1994) that stands in
    for a missing one, were recalled and not read from Li et al. (1993). CERES runs the model for clear sky
    only, so cloud is flagged, as is mu < 0.2. It ignores absorbing aerosol, and is 0 at night.

    Parameters
    ----------
    ds
        Instantaneous values. Needs precipitable water, the upward shortwave flux at the top of the
        atmosphere, and the sun's angle or a time and place.
    **options

    Returns
    -------
    xarray.Dataset
        `sw_net_model_a` and `sw_down_model_a` in W m-2, and `sw_flag_model_a`.

    References
    ----------
    Li et al. (1993). Li and Garand (1994).

    Examples
    --------
    >>> from ceres_sfc.models import li_1993
    >>> ds = xr.Dataset({
    ...     "solar_zenith_angle": ((), 60, {"units": "degree"}),
    ...     "toa_sw_up": ((), 130, {"units": "W m-2"}),
    ...     "precipitable_water": ((), 2, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(li_1993(ds).sw_net_model_a.item())
    399
    """
    return run_on_dataset(ds, [MODEL], "ceres_sfc.models.li_1993(ds)", **options)


def _evaluate(block: Block, settings: Settings) -> list[NDArray]:
    return sunlight.fluxes(block, _by_day)


def _by_day(block: Block, sun: sunlight.Sunlight) -> tuple[NDArray, NDArray]:
    block.required("toa_sw_up")
    vapour, reflectance = surface.vapour(block), sunlight.toa_albedo(block, sun)
    fraction = clouds.clear_fraction_or_clear(block)
    clear, cloudy = fraction > CLEAR_ABOVE, fraction <= CLEAR_ABOVE
    block.flag(CLOUDY, cloudy)
    block.flag(MISSING_INPUT, np.isnan(fraction))
    absorbed = block.full(np.nan)
    for sky, coefficients in ((clear, li.CLEAR), (cloudy, li.CLOUDY)):
        np.copyto(absorbed, li.absorbed_fraction(sun.mu, vapour, reflectance, coefficients), where=sky)
    block.flag(CLIPPED, (absorbed < 0) | (absorbed > 1 - reflectance))
    net = sun.incoming * np.clip(absorbed, 0, 1 - reflectance)
    albedo = sunlight.surface_albedo(block, sun, vapour, clear)
    down = net / (1 - albedo)
    too_bright = (down > sun.incoming) | (albedo == 1)
    block.flag(TOO_BRIGHT, too_bright)
    down[too_bright] = np.nan
    return net, down


def _assumptions(inputs: Collection[str]) -> list[str]:
    notes = sunlight.assumptions(inputs)
    if not any(name in inputs for name in clouds.CLOUD_AMOUNTS):
        notes.append("the input has no cloud fraction; every sky is taken as clear")
    return notes


MODEL = Model(
    name="sw-a",
    title="SW Model A (Li)",
    reference="Li et al. (1993); albedo from Li and Garand (1994)",
    needs=(
        Need("toa_sw_up"),
        surface.VAPOUR,
        *sunlight.NEEDS,
        clouds.CLOUD_AMOUNT,
        Need("surface_albedo", optional=True),
    ),
    outputs=("sw_net_model_a", "sw_down_model_a"),
    flag_name="sw_flag_model_a",
    extra_flags=(
        *sunlight.FLAGS,
        CLOUDY,
        clouds.CLEAR_ASSUMED,
        CLIPPED,
        TOO_BRIGHT,
        surface.PRESSURE_ESTIMATED,
        *surface.PROFILE_FLAGS,
    ),
    evaluate=_evaluate,
    coefficients=lambda _: {
        "clear": asdict(li.CLEAR),
        "cloudy": asdict(li.CLOUDY),
        "albedo": asdict(li.ALBEDO),
        "solar_constant": sunlight.SOLAR_CONSTANT,
    },
    assumptions=_assumptions,
    obstacle=sunlight.obstacle,
    caveat=lambda _: "The coefficients of SW Model A were recalled, not read from the papers.",
)
