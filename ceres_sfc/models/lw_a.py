"""LW Model A: Inamdar and Ramanathan."""

from collections.abc import Collection
from dataclasses import asdict, replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.io.catalog import Catalog
from ceres_sfc.keywords import ModelOptions, with_model_options
from ceres_sfc.models.inputs import clouds, surface
from ceres_sfc.physics import inamdar_ramanathan as kernel
from ceres_sfc.physics.atmosphere import (
    GREATEST_SKIN_EXCESS,
    log_pressure_temperature,
    standard_lapse_temperature,
)
from ceres_sfc.physics.blackbody import CERES_SIGMA, band_flux, blackbody_flux
from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE
from ceres_sfc.runner.block import INPUT_OUT_OF_RANGE, MISSING_INPUT, Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.running import run_on_dataset
from ceres_sfc.runner.settings import Settings
from ceres_sfc.units import WINDOW_WIDTH_MICRONS
from ceres_sfc.variables.fluxes import GREENHOUSE

#: Clear skies pass over half of the surface's window emission; a flux per micron is under a third.
_LEAST_WINDOW_TRANSMITTANCE = 0.36
_AIR_950, _AIR_ABOVE = "air_temperature_950hpa", "air_temperature_50hpa_above_ground"
_DIFFERENCE = "surface_minus_750hpa_temperature"

CLOUDY = Flag("cloudy", "the model is for clear sky only: no value")
LAND = Flag("land", "not all open water, while the coefficients are for ocean")
AIR_ESTIMATED = Flag("air_temperature_950hpa_estimated", "the 950 hPa temperature is an estimate")
STANDARD_LAPSE = Flag("standard_lapse_rate", "that estimate assumes 6.5 K per km")
HIGH_GROUND = Flag("level_above_ground", "the level 50 hPa above the ground stands in for 950 hPa")
WINDOW_TOO_LOW = Flag(
    "window_flux_too_low",
    "too little window flux for a clear sky: no value. If it is per micron, give its unit as 'W m-2 um-1'",
)


@with_model_options
def inamdar_ramanathan_1997(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Clear-sky downward, window and net longwave flux at the surface: CERES LW Model A.

    The window and non-window fluxes are regressions on the greenhouse effect in each band, the column
    vapour, and the skin and 950 hPa temperatures, with one set for latitudes within 30 degrees and one
    for the rest (Inamdar and Ramanathan, CERES ATBD 4.6.2, Table 1). They fit radiative transfer over
    ocean to 3-4.5 W m-2 RMS. Land and hot surfaces are flagged; cloudy footprints get no value.
    The model has not been compared with NASA's values.

    Parameters
    ----------
    ds
        Needs precipitable water, the skin and 950 hPa temperatures, the longwave and window fluxes at
        the top of the atmosphere, and latitude.
    **options

    Returns
    -------
    xarray.Dataset
        `lw_down_model_a`, `window_down_model_a` and `lw_net_model_a` in W m-2, and `lw_flag_model_a`.

    References
    ----------
    Inamdar and Ramanathan (1997), CERES ATBD, subsystem 4.6.2.

    Examples
    --------
    >>> from ceres_sfc.models import inamdar_ramanathan_1997
    >>> ds = xr.Dataset({
    ...     "skin_temperature": ((), 288, {"units": "K"}),
    ...     "air_temperature_950hpa": ((), 285, {"units": "K"}),
    ...     "toa_lw_up": ((), 260, {"units": "W m-2"}),
    ...     "toa_window_up": ((), 80, {"units": "W m-2"}),
    ...     "latitude": ((), 40, {"units": "degrees_north"}),
    ...     "precipitable_water": ((), 2, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(inamdar_ramanathan_1997(ds).lw_down_model_a.item())
    305
    """
    return run_on_dataset(ds, [MODEL], "ceres_sfc.models.inamdar_ramanathan_1997(ds)", **options)


def _adapted(catalog: Catalog, settings: Settings) -> Model:
    """With the optional outputs, and with a flux per micron taken over the same window as the emission."""
    model = MODEL
    if settings.greenhouse:
        model = replace(model, outputs=(*model.outputs, *(variable.name for variable in GREENHOUSE)))
    if _is_per_micron(catalog):
        width = settings.window_band[1] - settings.window_band[0]
        model = replace(
            model,
            evaluate=partial(_evaluate, window_scale=width / WINDOW_WIDTH_MICRONS),
            caveat=_per_micron_caveat,
        )
    return model


def _is_per_micron(catalog: Catalog) -> bool:
    """Whether a reader multiplied the window flux by the channel's width, now or in `open_footprints`."""
    binding = catalog.bindings["toa_window_up"]
    stored = catalog.finder.variables.get(binding.source)
    earlier = "" if stored is None else stored.attrs.get("assumptions", "")
    return "per micron, so multiplied" in f"{binding.assumptions} {earlier}"


def _per_micron_caveat(settings: Settings) -> str:
    return "The window flux was given per micron, and was taken from {:g} to {:g} um.".format(
        *settings.window_band
    )


def _evaluate(block: Block, settings: Settings, window_scale: float = 1.0) -> list[NDArray]:
    clear = np.flatnonzero(_is_clear(block))
    with block.subset(clear) as subset:
        results = _under_clear_sky(subset, settings, window_scale)
    fluxes = [block.full(np.nan) for _ in results]
    for flux, values in zip(fluxes, results, strict=True):
        flux[clear] = values
    return fluxes


def _under_clear_sky(block: Block, settings: Settings, window_scale: float) -> list[NDArray]:
    skin, temperature = block.required("skin_temperature"), surface.emitting_temperature(block)
    air = _air_temperature(block, skin)
    vapour, latitude = surface.vapour(block), block.required("latitude")
    toa_up, toa_window_up = block.required("toa_lw_up"), window_scale * block.required("toa_window_up")
    window, non_window = kernel.downward(
        temperature, air, vapour, toa_up, toa_window_up, latitude, settings.window_band
    )
    too_low = toa_window_up < _LEAST_WINDOW_TRANSMITTANCE * band_flux(skin, settings.window_band)
    impossible = (vapour == 0) | (toa_window_up >= toa_up) | (window + non_window < 0)
    block.flag(WINDOW_TOO_LOW, too_low)
    block.flag(INPUT_OUT_OF_RANGE, impossible & ~too_low)
    block.flag(surface.HOT_SURFACE, skin - air > GREATEST_SKIN_EXCESS)
    block.flag(LAND, (block.get("ocean_fraction") < 0.995) | (block.get("land_fraction") > 0.005))
    down = np.where(~too_low & ~impossible, window + non_window, np.nan)
    results = [down, window + 0 * down, down - blackbody_flux(skin)]
    if settings.greenhouse:
        effects = kernel.greenhouse_effects(skin, toa_up, toa_window_up, settings.window_band)
        results += [values + 0 * down for values in (non_window, *effects)]
    return results


def _is_clear(block: Block) -> NDArray:
    fraction = clouds.clear_fraction_or_clear(block)
    block.flag(MISSING_INPUT, np.isnan(fraction))
    block.flag(CLOUDY, fraction <= CLEAR_ABOVE)
    return fraction > CLEAR_ABOVE


def _air_temperature(block: Block, skin: NDArray) -> NDArray:
    """At 950 hPa, or 50 hPa above the ground where that is higher."""
    given = block.get(_AIR_950)
    pressure = surface.surface_pressure(block, matters=np.isnan(given))
    level = np.minimum(950, pressure - 50)
    high = level < 950
    block.flag(HIGH_GROUND, high)
    # From the given 950 hPa temperature if that is above ground, else from the surface.
    aloft = np.where(pressure >= 950, standard_lapse_temperature(level, block.full(950), given), np.nan)
    air = np.where(high, block.get(_AIR_ABOVE), given)
    unknown = np.isnan(air) & (high | (_AIR_950 not in block) | (_DIFFERENCE in block))
    sloped = log_pressure_temperature(level, pressure, skin, block.get(_DIFFERENCE))
    lapsed = np.where(np.isnan(aloft), standard_lapse_temperature(level, pressure, skin), aloft)
    block.flag(AIR_ESTIMATED, unknown)
    air = np.where(unknown, block.fill(sloped, lapsed, STANDARD_LAPSE, unknown), air)
    block.flag(MISSING_INPUT, np.isnan(air))
    return air


def _assumptions(inputs: Collection[str]) -> list[str]:
    notes = ["the coefficients are those for ocean"]
    if _AIR_950 not in inputs and _DIFFERENCE in inputs:
        notes.append("the 950 hPa temperature is linear in log pressure, from the 750 hPa difference")
    if "ocean_fraction" not in inputs and "land_fraction" not in inputs:
        notes.append("the input has no surface type, so land cannot be flagged")
    if not any(name in inputs for name in clouds.CLOUD_AMOUNTS):
        notes.append("the input has no cloud fraction; every sky is taken as clear")
    return notes


MODEL = Model(
    name="lw-a",
    title="LW Model A (Inamdar-Ramanathan)",
    reference="Inamdar and Ramanathan (1997), CERES ATBD, subsystem 4.6.2, Table 1",
    needs=(
        Need(surface.SKIN),
        surface.VAPOUR,
        Need("toa_lw_up"),
        Need("toa_window_up"),
        Need("latitude"),
        Need((_AIR_950, _AIR_ABOVE, _DIFFERENCE), (_DIFFERENCE, _AIR_ABOVE)),
        surface.PRESSURE,
        clouds.CLOUD_AMOUNT,
        Need("ocean_fraction", "land_fraction", optional=True),
    ),
    outputs=("lw_down_model_a", "window_down_model_a", "lw_net_model_a"),
    flag_name="lw_flag_model_a",
    extra_flags=(
        CLOUDY,
        clouds.CLEAR_ASSUMED,
        LAND,
        surface.HOT_SURFACE,
        AIR_ESTIMATED,
        STANDARD_LAPSE,
        HIGH_GROUND,
        WINDOW_TOO_LOW,
        surface.PRESSURE_ESTIMATED,
        surface.UNCONSTRAINED,
        surface.CONSTRAINED_BY_PROFILE,
        *surface.PROFILE_FLAGS,
    ),
    evaluate=_evaluate,
    coefficients=lambda settings: {
        "tropics": asdict(kernel.TROPICS),
        "extratropics": asdict(kernel.EXTRATROPICS),
        "window_band_um": settings.window_band,
        "sigma": CERES_SIGMA,
    },
    assumptions=_assumptions,
    advisory_inputs=surface.AIR_BESIDE_SKIN,
    options=("greenhouse",),
    adapted=_adapted,
)
