"""The 2001 form with its negative fluxes, which `run` leaves out. They are its failure in polar air."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.models import lw_c2001
from ceres_sfc.models.inputs import clouds, surface
from ceres_sfc.physics.blackbody import blackbody_flux
from ceres_sfc.physics.zhou_cess import downward_2001
from ceres_sfc.runner.block import Block
from ceres_sfc.runner.running import Request
from ceres_sfc.runner.settings import Settings

_CM_IN_A_GRAM_PER_SQUARE_METRE = 1e-4


def with_negative_fluxes(request: Request) -> Request:
    models = (_UNBOUNDED if model is lw_c2001.MODEL else model for model in request.models)
    return replace(request, models=tuple(models))


def _evaluate(block: Block, settings: Settings) -> tuple[NDArray]:
    (down,) = lw_c2001.MODEL.evaluate(block, settings)
    gaps = np.flatnonzero(np.isnan(down))
    if gaps.size:
        with block.subset(gaps) as subset:
            down[gaps] = _formula(subset)
    return (np.where(np.isfinite(down), down, np.nan),)


def _formula(block: Block) -> NDArray:
    if "lw_up" in block:
        upward = block["lw_up"]
    else:
        has_air = "air_temperature" in block
        upward = blackbody_flux(block["air_temperature"] if has_air else surface.emitting_temperature(block))
    if "liquid_water_path_area_mean" in block:
        liquid = block["liquid_water_path_area_mean"]
    else:
        clear = clouds.clear_fraction(block)
        liquid = clouds.water_paths(block, clear)[0] * (1 - clear)
    return downward_2001(upward, surface.vapour(block), liquid * _CM_IN_A_GRAM_PER_SQUARE_METRE)


_UNBOUNDED = replace(lw_c2001.MODEL, evaluate=_evaluate)
