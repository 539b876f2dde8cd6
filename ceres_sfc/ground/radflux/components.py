"""The measured shortwave components, completed from one another and screened against one another."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.variables.radflux import DIFFUSE_REBUILT, DIRECT_REBUILT, DROPPED, GLOBAL_REBUILT

_LOWEST, _HIGHEST_GLOBAL, _LARGEST_MISMATCH = -20.0, 1500.0, 100.0


@dataclass(frozen=True)
class Components:
    """Fluxes on a horizontal surface."""

    total: NDArray  # the global pyranometer's
    diffuse: NDArray
    direct: NDArray
    flag: NDArray

    @property
    def summed(self) -> NDArray:
        return self.diffuse + self.direct

    @property
    def diffuse_ratio(self) -> NDArray:
        return self.diffuse / np.where(self.direct > 1, self.summed, self.total)

    @property
    def best_estimate(self) -> NDArray:
        summed = self.summed
        return np.where(np.isnan(summed), self.total, summed)

    def without_parts(self, where: NDArray) -> "Components":
        return replace(
            self,
            diffuse=np.where(where, np.nan, self.diffuse),
            direct=np.where(where, np.nan, self.direct),
            flag=np.where(where & np.isfinite(self.diffuse), np.int8(DROPPED), self.flag),
        )


def complete_components(total: NDArray, diffuse: NDArray, direct: NDArray) -> Components:
    """Rebuild one missing member from the other two, and drop what cannot be right."""
    total, diffuse, direct = (np.where(flux > _LOWEST, flux, np.nan) for flux in (total, diffuse, direct))
    flag = np.zeros(total.shape, np.int8)
    for code, flux, rebuilt in (
        (GLOBAL_REBUILT, total, diffuse + direct),
        (DIFFUSE_REBUILT, diffuse, total - direct),
        (DIRECT_REBUILT, direct, total - diffuse),
    ):
        gap = np.isnan(flux) & np.isfinite(rebuilt)
        flux[gap], flag[gap] = rebuilt[gap], code
    mismatch = np.abs(total - diffuse - direct) > _LARGEST_MISMATCH
    total[total > _HIGHEST_GLOBAL] = np.nan
    return Components(total, diffuse, direct, flag).without_parts(mismatch)


def screen_components(
    measured: Components, mu: NDArray, total_clear: NDArray, summed_clear: NDArray, limit: float
) -> Components:
    """Drop direct and diffuse where they disagree with global, or where the tracker has lost the sun."""
    transmitted = measured.total / total_clear
    mismatch = np.abs(transmitted - measured.summed / summed_clear)
    unshaded = (mu > 0.12) & (transmitted > 0.9) & (measured.diffuse / measured.total > 0.9)
    return measured.without_parts(
        ((mu > 0.25) & (mismatch > limit)) | ((mu > 0.09) & (mismatch > 2 * limit)) | unshaded
    )
