"""The emulators: small networks that were trained on RRTMG, and use whatever an input holds."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.keywords import ModelOptions, with_model_options
from ceres_sfc.models.emulator_weights import load_weights
from ceres_sfc.models.inputs import clouds, columns, sunlight, surface
from ceres_sfc.physics import emulator
from ceres_sfc.physics.atmosphere import standard_pressure
from ceres_sfc.physics.blackbody import CERES_SIGMA, blackbody_flux
from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE
from ceres_sfc.runner.block import MISSING_INPUT, Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.running import run_on_dataset
from ceres_sfc.runner.settings import Settings
from ceres_sfc.runner.ufunc import apply_model

_DIFFERENCE, _AT_750 = "surface_minus_750hpa_temperature", "air_temperature_750hpa"
_ALOFT = tuple(name for name in emulator.ALOFT if name != _AT_750)
_TEMPERATURES = ("air_temperature", "constrained_temperature", "lw_up")
_HEIGHTS = {"lw": columns.HEIGHTS, "sw": ("cloud_top_pressure",)}

OUTSIDE_TRAINING = Flag(
    "outside_training_range", "an input lies outside the range of the training; the nearest inside was used"
)
NO_COVER = Flag(clouds.NO_CLOUD_INFORMATION.name, "no cloud fraction: no all-sky flux")
WATER_ASSUMED = Flag(
    "cloud_water_assumed", "a cloud has no water path or optical depth, and is taken as usual"
)
HEIGHT_ASSUMED = Flag(columns.HEIGHT_ASSUMED.name, "a cloud has no height, and is put at a usual one")
PRESSURE_ASSUMED = Flag("surface_pressure_assumed", "neither pressure nor altitude; a usual one is assumed")
AIR_ESTIMATED = Flag("air_temperature_estimated", "the air's temperature is judged from the surface's")
AEROSOL_ASSUMED = Flag("aerosol_assumed", "no aerosol optical depth; a usual one, about 0.1, is assumed")
NET_CLIPPED = Flag("net_flux_clipped", "the net flux was lowered to that at the top of the atmosphere")


@with_model_options
def lw_emulator(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Downward, clear-sky and net longwave flux at the surface, by an emulator of RRTMG. Not NASA's.

    Parameters
    ----------
    ds
        Needs a temperature and precipitable water, and for the all-sky flux a cloud fraction.
        docs/emulators.md lists what else is used.
    **options

    Returns
    -------
    xarray.Dataset
        `lw_down_emulator`, `lw_down_clear_emulator`, `lw_net_emulator` and `lw_flag_emulator`; with
        `uncertainty=True`, also `lw_down_uncertainty_emulator`.

    Examples
    --------
    >>> ds = xr.Dataset({
    ...     "air_temperature": ((), 288, {"units": "K"}),
    ...     "precipitable_water": ((), 1.8, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(lw_emulator(ds).lw_down_emulator.item(), -2)
    300.0
    """
    return run_on_dataset(ds, [LONGWAVE], "ceres_sfc.models.lw_emulator(ds)", **options)


@with_model_options
def sw_emulator(ds: xr.Dataset, **options: Unpack[ModelOptions]) -> xr.Dataset:
    """Downward, clear-sky and net shortwave flux at the surface, by an emulator of RRTMG. Not NASA's.

    Parameters
    ----------
    ds
        Instantaneous values. Needs precipitable water and the sun, for the all-sky flux a cloud fraction,
        and for the net flux an albedo. docs/emulators.md lists what else is used.
    **options

    Returns
    -------
    xarray.Dataset
        `sw_down_emulator`, `sw_down_clear_emulator`, `sw_net_emulator` and `sw_flag_emulator`; with
        `uncertainty=True`, also `sw_down_uncertainty_emulator`.

    Examples
    --------
    >>> ds = xr.Dataset({
    ...     "solar_zenith_angle": ((), 60, {"units": "degree"}),
    ...     "precipitable_water": ((), 1.8, {"units": "cm"}),
    ...     "cloud_fraction": ((), 0, {"units": "1"}),
    ... })
    >>> round(sw_emulator(ds).sw_down_emulator.item(), -2)
    500.0
    """
    return run_on_dataset(ds, [SHORTWAVE], "ceres_sfc.models.sw_emulator(ds)", **options)


def _longwave(block: Block, settings: Settings) -> Sequence[NDArray]:
    """Down, clear, net and the uncertainty."""
    given, upward = block.get("skin_temperature"), block.get("lw_up")
    skin = np.where(np.isnan(given), np.sqrt(np.sqrt(upward / CERES_SIGMA)), given)
    air = {name: block.get(name) for name in ("air_temperature", *_ALOFT)}
    air[_AT_750] = skin - block.get(_DIFFERENCE)
    air["skin_temperature"] = surface.constrained_temperature(
        skin, block.get("constrained_temperature"), air["air_temperature_100hpa_above_ground"]
    )
    surface.flag_hot_surface(block, given)
    surface.flag_profiles(block)
    temperature = emulator.near_surface_temperature(air)
    block.flag(MISSING_INPUT, np.isnan(temperature))
    block.flag(AIR_ESTIMATED, np.isnan(air["air_temperature"]) & ~np.isnan(temperature))
    sky = _sky(block, "lw", air)

    unmeasured = np.isnan(upward)
    emissivity = block.fill(block.get("surface_emissivity"), block.full(1), surface.BLACK_SURFACE, unmeasured)
    emission = blackbody_flux(block.fill(skin, temperature, surface.SKIN_FROM_AIR))
    net = np.where(unmeasured, emissivity * (sky.down - emission), sky.down - upward)
    return sky.down, sky.clear, net, sky.uncertainty


def _shortwave(block: Block, settings: Settings) -> Sequence[NDArray]:
    return sunlight.fluxes(block, _by_day)


def _by_day(block: Block, sun: sunlight.Sunlight) -> Sequence[NDArray]:
    air = {
        "cos_solar_zenith_angle": sun.mu,
        "toa_sw_down": sun.incoming,
        "toa_albedo": sunlight.toa_albedo(block, sun),
        "surface_albedo": block.get("surface_albedo"),
        "ozone": block.get("ozone"),
        "aerosol_optical_depth": sunlight.aerosol_optical_depth(block),
    }
    block.flag(AEROSOL_ASSUMED, np.isnan(air["aerosol_optical_depth"]))
    sky = _sky(block, "sw", air)
    # An estimated albedo serves the net flux alone: it ends where cloud begins, so the flux would jump.
    cloudless = clouds.clear_fraction(block) > CLEAR_ABOVE
    net = sky.down * (1 - sunlight.surface_albedo(block, sun, surface.vapour(block), cloudless))
    at_top = sun.incoming * (1 - air["toa_albedo"])
    block.flag(NET_CLIPPED, net > at_top)
    return sky.down, sky.clear, np.where(net > at_top, at_top, net), sky.uncertainty


def _sky(block: Block, band: str, air: dict[str, NDArray]) -> emulator.Sky:
    pressure = block.get("surface_pressure")
    if "surface_altitude" in block:
        pressure = block.fill(
            pressure, standard_pressure(block["surface_altitude"]), surface.PRESSURE_ESTIMATED
        )
    block.flag(PRESSURE_ASSUMED, np.isnan(pressure))
    air = air | {"surface_pressure": pressure, "precipitable_water": surface.vapour(block)}
    layers = _cloud_layers(block, band, pressure)
    sky = emulator.fluxes(band, load_weights().networks, air, layers if band == "lw" else [_as_one(*layers)])
    block.flag(OUTSIDE_TRAINING, sky.outside)
    return sky


def _cloud_layers(block: Block, band: str, pressure: NDArray) -> list[emulator.Cloud]:
    """The lower and the upper layer, side by side. The least cloud counts, so that no flux jumps."""
    depths = clouds.layer_depths(block)
    covers = clouds.layer_covers(block, *depths, clear_above=1)
    total = covers[0] + covers[1]
    block.flag(NO_COVER, np.isnan(total))
    # The paths are sums over the layers, so they give way where each layer has its optical depth.
    unless_two = np.where(np.isnan(depths[0] + depths[1]), block.full(0), block.full(np.nan))
    shared = {"cloud_fraction": total} | {name: block.get(name) + unless_two for name in clouds.PATHS}
    no_paths = np.isnan(shared["liquid_water_path"]) & np.isnan(shared["ice_water_path"])
    layers = []
    for layer, cover, depth in zip(columns.LAYERS, covers, depths, strict=True):
        heights = {name: block.get(name + layer) for name in _HEIGHTS[band]}
        no_height, matters = np.isnan(list(heights.values())).all(axis=0), cover > 1 - CLEAR_ABOVE
        block.flag(HEIGHT_ASSUMED, no_height & matters)
        block.flag(WATER_ASSUMED, no_paths & np.isnan(depth) & matters)
        if layer:  # that it is the upper one says something of its height
            usual = columns.USUAL_HEIGHTS[1] * np.where(np.isnan(pressure), emulator.USUAL_PRESSURE, pressure)
            heights["cloud_top_pressure"] = np.where(no_height, usual, heights["cloud_top_pressure"])
        layers.append(emulator.Cloud(cover, shared | heights | {"cloud_optical_depth": depth}))
    return layers


def _as_one(lower: emulator.Cloud, upper: emulator.Cloud) -> emulator.Cloud:
    """The flux at the top is that of the whole footprint, so the shortwave sees both layers as one."""
    cover = lower.cover + upper.cover
    share = np.fmax(upper.cover / cover, 0)

    def mean(below: NDArray, above: NDArray) -> NDArray:
        either = np.where(share > 0, np.fmax(below, above), below)
        return np.where(np.isnan(below + above), either, below + share * (above - below))

    # Brightness, and not optical depth, adds up by area.
    brightness = mean(*(1 - 10 / (10 + layer.inputs["cloud_optical_depth"]) for layer in (lower, upper)))
    top = mean(lower.inputs["cloud_top_pressure"], upper.inputs["cloud_top_pressure"])
    merged = {"cloud_optical_depth": 10 * brightness / (1 - brightness), "cloud_top_pressure": top}
    return emulator.Cloud(cover, {**lower.inputs, **merged})


def _uncertainty(block: Block, settings: Settings, band: str) -> Sequence[NDArray]:
    return (_longwave if band == "lw" else _shortwave)(block, settings)[3:]


def _longwave_fluxes(block: Block, settings: Settings) -> Sequence[NDArray]:
    return _longwave(block, settings)[:3]


def _shortwave_fluxes(block: Block, settings: Settings) -> Sequence[NDArray]:
    return _shortwave(block, settings)[:3]


def _uncertainty_fields(
    band: str, inputs: Mapping[str, xr.Variable], settings: Settings
) -> dict[str, xr.Variable]:
    model = LONGWAVE if band == "lw" else SHORTWAVE
    name = f"{band}_down_uncertainty_emulator"
    alone = replace(model, outputs=(name,), evaluate=partial(_uncertainty, band=band))
    field = apply_model(alone, inputs, settings)[name]
    field.attrs["comment"] = (
        "68 % of the differences from RRTMG are smaller, given these inputs with typical errors. It leaves "
        "out RRTMG's own error, and that of matching a footprint to a point."
    )
    return {name: field}


def _assumptions(inputs: Collection[str]) -> list[str]:
    notes = ["what the input lacks is taken as it was on average, in like columns of the training"]
    if not any(name in inputs for name in clouds.CLOUD_AMOUNTS):
        notes.append("the input has no cloud fraction, so there is only the clear-sky flux")
    return notes


def _optional(*names: str) -> list[Need]:
    return [Need(name, optional=True) for name in names]


def _cloud_needs(band: str) -> list[Need]:
    heights = (name + layer for layer in columns.LAYERS for name in _HEIGHTS[band])
    return [
        clouds.CLOUD_AMOUNT,
        clouds.UPPER_COVER,
        clouds.OPTICAL_DEPTH,
        *_optional(*clouds.PATHS, *heights),
    ]


_PRESSURE = _optional("surface_pressure", "surface_altitude")
_FLAGS = (
    OUTSIDE_TRAINING,
    NO_COVER,
    WATER_ASSUMED,
    HEIGHT_ASSUMED,
    clouds.COVER_SPLIT,
    PRESSURE_ASSUMED,
    surface.PRESSURE_ESTIMATED,
    *surface.PROFILE_FLAGS,
)

LONGWAVE = Model(
    name="lw-emulator",
    title="LW emulator of RRTMG (not a NASA model)",
    reference="A neural network of ceres_sfc, trained on RRTMG (Iacono et al. 2008)",
    needs=(
        Need(surface.SKIN, *_TEMPERATURES),
        surface.VAPOUR,
        *_PRESSURE,
        *_optional(*_TEMPERATURES, *_ALOFT, _DIFFERENCE, "profile_status", "surface_emissivity"),
        *_cloud_needs("lw"),
    ),
    outputs=("lw_down_emulator", "lw_down_clear_emulator", "lw_net_emulator"),
    flag_name="lw_flag_emulator",
    extra_flags=(*_FLAGS, AIR_ESTIMATED, surface.SKIN_FROM_AIR, surface.BLACK_SURFACE, surface.HOT_SURFACE),
    evaluate=_longwave_fluxes,
    coefficients=lambda _: {"weights_sha256": load_weights().digest("lw")},
    assumptions=_assumptions,
    caveat=lambda _: "Not a NASA model: a small network, trained on RRTMG's fluxes and on no measurement.",
    options=("uncertainty",),
    uncertainty=partial(_uncertainty_fields, "lw"),
    spares_doubtful_inputs=True,
)
SHORTWAVE = replace(
    LONGWAVE,
    name="sw-emulator",
    title="SW emulator of RRTMG (not a NASA model)",
    needs=(
        surface.VAPOUR,
        Need(*clouds.CLOUD_AMOUNTS, "surface_albedo", "toa_sw_up", usual="cloud_fraction"),
        *sunlight.NEEDS,
        *_PRESSURE,
        *_optional("surface_albedo", "toa_sw_up", "ozone", *sunlight.AEROSOLS),
        *_cloud_needs("sw"),
    ),
    outputs=("sw_down_emulator", "sw_down_clear_emulator", "sw_net_emulator"),
    flag_name="sw_flag_emulator",
    extra_flags=(*_FLAGS, *sunlight.FLAGS, AEROSOL_ASSUMED, NET_CLIPPED),
    evaluate=_shortwave_fluxes,
    coefficients=lambda _: {"weights_sha256": load_weights().digest("sw")},
    assumptions=lambda inputs: _assumptions(inputs) + sunlight.assumptions(inputs),
    obstacle=sunlight.obstacle,
    uncertainty=partial(_uncertainty_fields, "sw"),
)
