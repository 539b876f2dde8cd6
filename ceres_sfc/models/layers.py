"""The cover of the two cloud layers, for the models that treat them apart."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.models import clouds
from ceres_sfc.models.block import Block
from ceres_sfc.models.declaration import Flag, Need
from ceres_sfc.physics.zhou_cess import CLEAR_ABOVE

UPPER_COVER = Need("cloud_fraction_upper", optional=True)
COVER_SPLIT = Flag(
    "layer_cover_assumed", "two cloud layers of unknown cover; each is given half of the cloud"
)


def covers(block: Block, lower_property: NDArray, upper_property: NDArray) -> tuple[NDArray, NDArray]:
    """The lower layer's cover, and that of the upper layer where no lower one hides it from the ground.

    Both are 0 under a clear sky. A property is a number wherever there is such a layer.
    """
    clear = clouds.clear_fraction(block)
    total = (1 - clear) * (clear <= CLEAR_ABOVE)
    upper = block.get("cloud_fraction_upper")
    split = np.isnan(upper) & ~np.isnan(upper_property) & (total > 0)
    if split.any():
        both = ~np.isnan(lower_property)
        block.flag(COVER_SPLIT, split & both)
        upper = np.where(split, np.where(both, total / 2, total), upper)
    upper = np.minimum(np.fmax(upper, 0), total)
    lower = total - upper
    return lower * (lower > 1e-5), upper  # coverages sum to 100 % only within rounding
