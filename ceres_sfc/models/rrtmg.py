"""RRTMG on each footprint's column: a clear part, and an overcast one for each cloud layer."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.profiles.sampling import WHOLE_PROFILE
from ceres_sfc.models.inputs import clouds, columns, sunlight, surface
from ceres_sfc.physics import footprint_column, rrtmg, rrtmg_engine
from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE
from ceres_sfc.runner.block import INPUT_OUT_OF_RANGE, MISSING_INPUT, Block, Flag
from ceres_sfc.runner.declaration import Model, Need
from ceres_sfc.runner.settings import Settings
from ceres_sfc.variables.fluxes import RRTMG_OUTPUTS

#: Footprints whose columns are in memory at once.
_BATCH = 8192
#: K. The shortwave flux hardly depends on it.
_USUAL_AIR = 288.0

UNPHYSICAL = Flag("unphysical_result", "RRTMG gave no physical flux for this column: no value")
NO_TOA_FLUX = Flag("no_toa_flux", "the input has no upward flux at the top, so no difference from it")
NO_AEROSOL = Flag("no_aerosol", "the input has no aerosol optical depth, so the air is taken as clean")


def _longwave(block: Block, settings: Settings) -> Sequence[NDArray]:
    return _with_difference(block, "lw", _in_batches(block, _some_longwave))


def _shortwave(block: Block, settings: Settings) -> Sequence[NDArray]:
    return _with_difference(block, "sw", _in_batches(block, lambda batch: sunlight.fluxes(batch, _by_day)))


def _in_batches(block: Block, evaluate: Callable[[Block], Sequence[NDArray]]) -> list[NDArray]:
    size, results = block.full(0).size, []
    for start in range(0, size, _BATCH):
        with block.subset(np.arange(start, min(start + _BATCH, size))) as batch:
            results.append(evaluate(batch))
    return list(np.concatenate(results, axis=1))


def _some_longwave(block: Block) -> list[NDArray]:
    air = block.get("air_temperature")
    skin = block.fill(block.get("skin_temperature"), air, surface.SKIN_FROM_AIR)
    if WHOLE_PROFILE in block:
        skin = block.fill(skin, block[WHOLE_PROFILE]["temperature"][:, 0], surface.SKIN_FROM_AIR)
    if "skin_temperature" in block:
        with block.subset(np.flatnonzero(np.isnan(air))) as unmeasured:
            air = air.copy()
            air[np.isnan(air)] = surface.emitting_temperature(unmeasured)
    emissivity = block.fill(block.get("surface_emissivity"), block.full(1), surface.BLACK_SURFACE)
    clear = columns.clear_columns(block, air) | {"skin_temperature": skin, "surface_emissivity": emissivity}
    return list(_all_sky(block, "lw", clear))


def _by_day(block: Block, sun: sunlight.Sunlight) -> list[NDArray]:
    air = block.get("air_temperature")
    for stand_in in (block.get("skin_temperature"), _USUAL_AIR):
        air = np.where(np.isnan(air), stand_in, air)
    cloudless = clouds.clear_fraction(block) > CLEAR_ABOVE
    albedo = sunlight.surface_albedo(block, sun, surface.vapour(block), cloudless)
    clear = columns.clear_columns(block, air) | {
        "cos_solar_zenith_angle": sun.mu,
        "toa_sw_down": sun.incoming,
        "surface_albedo": np.where(np.isnan(albedo), sunlight.USUAL_ALBEDO, albedo),
        "aerosol_optical_depth": block.fill(sunlight.aerosol_optical_depth(block), block.full(0), NO_AEROSOL),
    }
    fluxes = _all_sky(block, "sw", clear)
    fluxes[2:, np.isnan(albedo)] = np.nan
    return list(fluxes)


def _all_sky(block: Block, band: str, clear: dict[str, NDArray]) -> NDArray:
    """On (flux, footprint), in the order of `rrtmg.Fluxes`."""
    layers = columns.cloud_layers(block, clear)
    cover = layers[0].cover + layers[1].cover
    cloudless, effects = np.full((3, cover.size), np.nan), np.zeros((3, cover.size))
    # RRTMG gives the clear-sky fluxes with the cloudy ones, so only a footprint without cloud needs more.
    for layer in (None, *layers):
        rows = np.flatnonzero((cover > 0) & (layer.cover > 0) if layer else ~(cover > 0))
        part = {name: values[rows] for name, values in clear.items()}
        if layer:
            part = footprint_column.with_cloud(part, *(values[rows] for values in layer[1:]))
        fluxes = rrtmg.fluxes(band, part)
        with block.subset(rows) as subset:
            subset.flag(MISSING_INPUT, fluxes.missing)
            subset.flag(INPUT_OUT_OF_RANGE, fluxes.out_of_range | fluxes.bad_levels)
            subset.flag(UNPHYSICAL, fluxes.unphysical)
        absorbed = part["surface_emissivity"] if band == "lw" else 1 - part["surface_albedo"]
        net_clear = fluxes.net - absorbed * (fluxes.down - fluxes.down_clear)
        cloudless[:, rows] = fluxes.down_clear, net_clear, fluxes.toa_up_clear
        if layer:
            overcast = np.stack([fluxes.down, fluxes.net, fluxes.toa_up])
            effects[:, rows] += layer.cover[rows] * (overcast - cloudless[:, rows])
    down, net, up = np.where(np.isnan(cover), np.nan, cloudless + effects)
    return np.stack([down, cloudless[0], net, up, cloudless[2]])


def _with_difference(block: Block, band: str, fluxes: list[NDArray]) -> list[NDArray]:
    observed = block.get(f"toa_{band}_up")
    block.flag(NO_TOA_FLUX, np.isnan(observed))
    return [*fluxes, fluxes[3] - observed]


def _assumptions(inputs: Collection[str]) -> list[str]:
    notes = ["the two cloud layers lie side by side; their particle sizes and the trace gases are fixed"]
    if WHOLE_PROFILE not in inputs:
        notes.append("without --profiles, temperature and humidity aloft are estimates")
    if not any(name in inputs for name in clouds.CLOUD_AMOUNTS):
        notes.append("the input has no cloud fraction, so there is only the clear-sky flux")
    return notes


_FLAGS = (*columns.FLAGS, UNPHYSICAL, NO_TOA_FLUX)

LONGWAVE = Model(
    name="lw-rrtmg",
    title="RRTMG longwave",
    reference=rrtmg.REFERENCE,
    needs=(
        Need(surface.SKIN, "air_temperature", WHOLE_PROFILE, unnamed=[WHOLE_PROFILE]),
        *columns.NEEDS,
        Need("surface_emissivity", optional=True),
        Need("toa_lw_up", optional=True),
    ),
    outputs=RRTMG_OUTPUTS["lw"],
    flag_name="lw_flag_rrtmg",
    extra_flags=(
        *_FLAGS,
        surface.SKIN_FROM_AIR,
        surface.BLACK_SURFACE,
        surface.UNCONSTRAINED,
        surface.CONSTRAINED_BY_PROFILE,
        surface.HOT_SURFACE,
    ),
    evaluate=_longwave,
    coefficients=lambda _: rrtmg.DEFAULTS | {"cloud_scaling": rrtmg.USUAL_CLOUDS.cloud_scaling},
    assumptions=_assumptions,
    advisory_inputs=surface.AIR_BESIDE_SKIN,
    caveat=lambda _: "Not a NASA product. The flags say which parts of the column are estimates.",
    by_default=False,
    prepare=rrtmg_engine.load,
)
SHORTWAVE = replace(
    LONGWAVE,
    name="sw-rrtmg",
    title="RRTMG shortwave",
    needs=(
        *columns.NEEDS,
        *sunlight.NEEDS,
        *(
            Need(name, optional=True)
            for name in ("skin_temperature", "surface_albedo", "toa_sw_up", *sunlight.AEROSOLS)
        ),
    ),
    outputs=RRTMG_OUTPUTS["sw"],
    flag_name="sw_flag_rrtmg",
    extra_flags=(*_FLAGS, *sunlight.FLAGS, NO_AEROSOL),
    evaluate=_shortwave,
    assumptions=lambda inputs: _assumptions(inputs) + sunlight.assumptions(inputs),
    advisory_inputs={},
    obstacle=sunlight.obstacle,
)
