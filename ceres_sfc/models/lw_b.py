"""LW Model B: Gupta."""

from collections.abc import Collection
from dataclasses import asdict
from typing import NamedTuple, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.keywords import ModelOptions, with_model_options
from ceres_sfc.models.inputs import clouds, surface
from ceres_sfc.physics import atmosphere, gupta
from ceres_sfc.physics.blackbody import CERES_SIGMA, blackbody_flux
from ceres_sfc.runner.block import Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.running import run_on_dataset
from ceres_sfc.runner.settings import Settings

_KILOGRAMS_PER_SQUARE_METRE_IN_A_CM = 10
_DIFFERENCE = "surface_minus_750hpa_temperature"
_LAYER_TEMPERATURES = ("lower_layer_temperature", "upper_layer_temperature")
_CLOUD = (
    "cloud_base_pressure",
    "cloud_base_temperature",
    "cloud_emissivity",
    "precipitable_water_below_cloud",
)

NO_CLOUD_BASE = Flag("no_cloud_information", "no cloud fraction, or a cloud without a base: no all-sky flux")
AIR_ESTIMATED = Flag("layer_temperatures_estimated", "the mean temperatures of the air layers are estimates")
STANDARD_LAPSE = Flag("standard_lapse_rate", "an estimate of the air's temperature assumes 6.5 K per km")
HIGH_GROUND = Flag("layers_above_ground", "the ground is above 800 hPa, so the air layers follow the ground")
TOO_DRY = Flag("dry_air", f"under {gupta.DRY_LIMIT} kg m-2 of vapour, where the clear-sky fit degrades")
NEGATIVE = Flag("negative_flux", "the formula gives a negative flux: no value")
BASE_ESTIMATED = Flag(
    "cloud_base_estimated", "a cloud base's pressure or temperature is estimated from the other"
)
BASE_UNDER_GROUND = Flag("cloud_base_under_ground", "a cloud base under the ground was put on the ground")
VAPOUR_ESTIMATED = Flag(
    "vapour_below_cloud_estimated", "the vapour below a cloud is estimated from its pressure"
)
BLACK_CLOUD = Flag(
    "cloud_emissivity_assumed", "a cloud's emissivity is taken as 1; thin clouds then add too much"
)
LOW_CLOUD_LIMITED = Flag(
    "low_cloud_limited", "the clear-sky flux reaches sigma Ts^4, so a low cloud adds little"
)


@with_model_options
def gupta_1992(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Downward, clear-sky and net longwave flux at the surface: CERES LW Model B.

    With W the column vapour and Wc the vapour below cloud base, in kg m-2, and V = ln W::

        C1   = (1.791e-7 + 2.093e-8 V - 2.748e-9 V^2 + 1.184e-9 V^3) (0.60 Ts + 0.35 T1 + 0.05 T2)^3.7
        C2   = Tcb^4 / (B0 + 2.688e6 Wc - 6.147e3 Wc^2 + 8.163e2 Wc^3)
        down = C1 + sum over two layers of cover x emissivity x C2
        net  = surface emissivity x (down - sigma Tskin^4)

    T1 is the air's mean temperature up to 800 hPa and T2 from there to 680 hPa; both are estimated unless
    `profiles` are given. B0 is 4.990e7, but changes for a cloud within 200 hPa of the ground. The
    coefficients of Gupta et al. (1992) were recalled, not read, and the cloud emissivity is inferred from
    NASA's output. The fit degrades below W = 0.5.

    Parameters
    ----------
    ds
        Needs precipitable water and skin temperature; for the all-sky flux, the cloud's cover and base.
    **options

    Returns
    -------
    xarray.Dataset
        `lw_down_model_b`, `lw_down_clear_model_b` and `lw_net_model_b` in W m-2, and `lw_flag_model_b`.

    References
    ----------
    Gupta (1989). Gupta et al. (1992).

    Examples
    --------
    >>> from ceres_sfc.models import gupta_1992
    >>> ds = xr.Dataset({
    ...     "skin_temperature": ((), 288, {"units": "K"}),
    ...     "precipitable_water": ((), 2, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(gupta_1992(ds).lw_down_model_b.item())
    302
    """
    return run_on_dataset(ds, [MODEL], "ceres_sfc.models.gupta_1992(ds)", **options)


class _Air(NamedTuple):
    """What a cloud layer needs to know of the clear column."""

    pressure: NDArray
    temperature: NDArray
    temperature_750: NDArray
    vapour: NDArray
    clear_flux: NDArray


def _evaluate(block: Block, settings: Settings) -> tuple[NDArray, NDArray, NDArray]:
    skin, temperature = block.required("skin_temperature"), surface.emitting_temperature(block)
    pressure, temperature_750 = surface.surface_pressure(block), skin - block.get(_DIFFERENCE)
    vapour = _KILOGRAMS_PER_SQUARE_METRE_IN_A_CM * surface.vapour(block)
    lower, upper = _layer_temperatures(block, pressure, temperature, temperature_750)
    clear = gupta.clear_sky_flux(vapour, gupta.effective_temperature(temperature, lower, upper))
    block.flag(TOO_DRY, vapour < gupta.DRY_LIMIT)
    block.flag(NEGATIVE, clear <= 0)
    clear[clear <= 0] = np.nan

    air = _Air(pressure, temperature, temperature_750, vapour, clear)
    bases = (np.fmax(*(block.get(name + layer) for name in _CLOUD[:2])) for layer in ("", "_upper"))
    down = clear.copy()
    for layer, cover in zip(("", "_upper"), clouds.layer_covers(block, *bases), strict=True):
        block.flag(NO_CLOUD_BASE, np.isnan(cover))
        cloudy = np.flatnonzero(cover)
        with block.subset(cloudy) as subset:
            down[cloudy] += cover[cloudy] * _overcast_flux(
                subset, layer, _Air(*(values[cloudy] for values in air))
            )
    emissivity = block.fill(block.get("surface_emissivity"), block.full(1), surface.BLACK_SURFACE)
    return down, clear, emissivity * (down - blackbody_flux(skin))


def _layer_temperatures(
    block: Block, pressure: NDArray, temperature: NDArray, temperature_750: NDArray
) -> list[NDArray]:
    block.flag(HIGH_GROUND, pressure <= 800)
    lower_top, upper_top = gupta.layer_tops(pressure)
    middles = ((pressure + lower_top) / 2, (lower_top + upper_top) / 2)
    means = []
    for name, middle in zip(_LAYER_TEMPERATURES, middles, strict=True):
        given = block.get(name)
        estimate = _estimated_air(block, middle, pressure, temperature, temperature_750, np.isnan(given))
        means.append(block.fill(given, estimate, AIR_ESTIMATED))
    return means


def _estimated_air(
    block: Block,
    level: NDArray,
    pressure: NDArray,
    temperature: NDArray,
    temperature_750: NDArray,
    used: NDArray,
) -> NDArray:
    sloped = atmosphere.log_pressure_temperature(level, pressure, temperature, temperature - temperature_750)
    return block.fill(
        sloped, atmosphere.standard_lapse_temperature(level, pressure, temperature), STANDARD_LAPSE, used
    )


def _overcast_flux(block: Block, layer: str, air: _Air) -> NDArray:
    """Emissivity times C2, for a block whose every footprint has this layer."""
    base, base_temperature, emissivity, below = (block.get(name + layer) for name in _CLOUD)
    no_base, no_temperature = np.isnan(base), np.isnan(base_temperature)
    known = ~(no_base & no_temperature)
    block.flag(NO_CLOUD_BASE, ~known)
    if (no_base != no_temperature).any():
        block.flag(BASE_ESTIMATED, no_base != no_temperature)
        lapsed = atmosphere.standard_lapse_pressure(base_temperature, air.pressure, air.temperature)
        base = block.fill(base, np.minimum(lapsed, air.pressure), STANDARD_LAPSE)
        # The slope of the lowest kilometres, an inversion perhaps, must not be carried up to a high cloud.
        level = np.clip(base, np.minimum(750, air.pressure), air.pressure)
        there = _estimated_air(
            block, level, air.pressure, air.temperature, air.temperature_750, no_temperature
        )
        aloft = atmosphere.standard_lapse_temperature(np.minimum(base, level), level, there)
        base_temperature = np.where(no_temperature, aloft, base_temperature)
    block.flag(BASE_UNDER_GROUND, base > air.pressure)
    base = np.minimum(base, air.pressure)
    estimate = atmosphere.vapour_below(base, air.pressure, air.vapour)
    below = np.minimum(
        block.fill(_KILOGRAMS_PER_SQUARE_METRE_IN_A_CM * below, estimate, VAPOUR_ESTIMATED), air.vapour
    )
    emissivity = np.minimum(block.fill(emissivity, block.full(1), BLACK_CLOUD, known), 1)
    height = air.pressure - base
    saturated = blackbody_flux(air.temperature) - air.clear_flux < gupta.LEAST_DEFICIT
    block.flag(LOW_CLOUD_LIMITED, saturated & (height < gupta.LOW_CLOUD_DEPTH))
    return emissivity * gupta.cloud_flux(base_temperature, below, height, air.temperature, air.clear_flux)


def _assumptions(inputs: Collection[str]) -> list[str]:
    notes = []
    if _LAYER_TEMPERATURES[0] not in inputs:
        how = (
            "linear in log pressure, from the 750 hPa difference"
            if _DIFFERENCE in inputs
            else "taken to fall 6.5 K per km"
        )
        notes.append(f"without --profiles, the air's temperature is {how}")
    if not any(name in inputs for name in clouds.CLOUD_AMOUNTS):
        notes.append("the input has no cloud fraction, so there is only the clear-sky flux")
    elif not any(name in inputs for name in _CLOUD[:2]):
        notes.append("the input has no cloud base, so clouds get no all-sky flux")
    elif "cloud_emissivity" not in inputs:
        notes.append("the input has no cloud emissivity; clouds are black")
    return notes


MODEL = Model(
    name="lw-b",
    title="LW Model B (Gupta)",
    reference="Gupta (1989); Gupta et al. (1992)",
    needs=(
        Need(surface.SKIN),
        surface.VAPOUR,
        surface.PRESSURE,
        clouds.CLOUD_AMOUNT,
        clouds.UPPER_COVER,
        *(Need(name, optional=True) for name in (*_LAYER_TEMPERATURES, _DIFFERENCE, "surface_emissivity")),
        *(Need(name + layer, optional=True) for layer in ("", "_upper") for name in _CLOUD),
    ),
    outputs=("lw_down_model_b", "lw_down_clear_model_b", "lw_net_model_b"),
    flag_name="lw_flag_model_b",
    extra_flags=(
        NO_CLOUD_BASE,
        AIR_ESTIMATED,
        STANDARD_LAPSE,
        HIGH_GROUND,
        TOO_DRY,
        NEGATIVE,
        BASE_ESTIMATED,
        BASE_UNDER_GROUND,
        VAPOUR_ESTIMATED,
        BLACK_CLOUD,
        LOW_CLOUD_LIMITED,
        surface.BLACK_SURFACE,
        clouds.COVER_SPLIT,
        surface.PRESSURE_ESTIMATED,
        surface.UNCONSTRAINED,
        surface.CONSTRAINED_BY_PROFILE,
        *surface.PROFILE_FLAGS,
        surface.HOT_SURFACE,
    ),
    evaluate=_evaluate,
    coefficients=lambda _: asdict(gupta.RECALLED) | {"sigma": CERES_SIGMA},
    assumptions=_assumptions,
    advisory_inputs=surface.AIR_BESIDE_SKIN,
    caveat=lambda _: "The coefficients of LW Model B were recalled, not read from the papers.",
)
