"""What a pyranometer loses by cooling to the sky, from the detector of the pyrgeometer beside it.

This is the detector-only correction of Dutton et al. (2001), with the dry and moist modes of Younkin and
Long (2003, ARM report TR-009). At night the loss is all that a pyranometer shows, which gives its size.
"""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.qcrad.longwave import SIGMA

_DOME_FACTOR = 4.0
#: The moist mode: a sky within this many K of the case, in air that is not known to be drier than this.
_MOIST_SKY, _MOIST_AIR = 6.0, 80.0
#: The dry mode's loss is this much greater by day. It grows as the zenith angle goes from 90 to 80 degrees.
_DRY_BY_DAY, _MU_80 = 1.4, float(np.cos(np.radians(80)))
#: A fit takes samples with a lower sun, and a detector that loses more W m-2, than these.
_DARK_MU, _LEAST_COOLING = -0.1, 10.0
_FEWEST_MINUTES, _FEWEST_SAMPLES, _BLOCK_MINUTES = 60, 5, 30 * 1440
#: About twice ARM's generic coefficients, dry and moist. A greater offset has some other cause.
_LARGEST_DRY, _LARGEST_MOIST = 0.15, 0.35


def detector_flux(lw_down: NDArray, case: NDArray, dome: NDArray) -> NDArray:
    """The net flux on a pyrgeometer's thermopile. An instrument with no dome thermometer has no dome term."""
    net = lw_down - SIGMA * case**4
    return net + _DOME_FACTOR * SIGMA * (dome**4 - case**4) if np.isfinite(dome).any() else net


def ir_loss(
    total: NDArray,
    lw_down: NDArray,
    case: NDArray,
    dome: NDArray,
    humidity: NDArray,
    mu: NDArray,
    minutes: NDArray,
    step: float,
) -> NDArray:
    """The W m-2 to add to the global flux `total`; NaN where the record does not tell."""
    cooling = np.maximum(-detector_flux(lw_down, case, dome), 0)
    moist = (case - np.sqrt(np.sqrt(lw_down / SIGMA)) < _MOIST_SKY) & ~(humidity <= _MOIST_AIR)
    night = (mu < _DARK_MU) & (cooling > _LEAST_COOLING) & np.isfinite(total)
    ratio = -total / np.where(night, cooling, np.nan)
    fewest = max(_FEWEST_MINUTES / step, _FEWEST_SAMPLES)
    when_dry = _coefficient(ratio, night & ~moist, minutes, fewest, _LARGEST_DRY)
    when_moist = _coefficient(ratio, night & moist, minutes, fewest, _LARGEST_MOIST)
    # The dry coefficient is the smaller, so it may stand in for the moist one, but not the reverse.
    when_moist = np.where(np.isnan(when_moist), when_dry, when_moist)
    by_day = np.interp(mu, [0, _MU_80], [1, _DRY_BY_DAY])
    return (np.where(moist, when_moist, when_dry * by_day) * cooling).astype(np.float32)


def _coefficient(ratio: NDArray, chosen: NDArray, minutes: NDArray, fewest: float, largest: float) -> NDArray:
    """At each sample, the median ratio of its month or so, or of the nearest one that has enough nights."""
    blocks = max(1, round(minutes[-1] / _BLOCK_MINUTES))
    block = (minutes * blocks / (minutes[-1] + 1)).astype(int)
    parts = np.split(ratio[chosen], np.searchsorted(block[chosen], np.arange(1, blocks)))
    medians = np.array([np.median(part) if part.size >= fewest else np.nan for part in parts])
    fitted = np.flatnonzero(medians <= largest)
    if not fitted.size:
        return np.full(minutes.size, np.nan)
    nearest = fitted[np.abs(np.arange(blocks)[:, np.newaxis] - fitted).argmin(axis=1)]
    return np.maximum(medians[nearest], 0)[block]
