"""The numbers that stand for "no value" although no attribute says so."""

import numpy as np
from numpy.typing import NDArray

#: Runs of nines, and Campbell loggers' codes. Not -99.9 or positive nines: they are longitudes and pressures.
_NEGATIVE_FILLS = np.array(
    [-float(f"{'9' * whole}.{'9' * part}") for whole in range(3, 9) for part in range(5)] + [-6999, -7999],
    np.float32,
)
#: NetCDF writes 9.97e36, CERES 3.4e38, EPIC 1e35 and CMIP 1e20. Nanoseconds since 1970 stay below this.
HUGE = 9.9e19


def is_fill(values: NDArray) -> NDArray:
    # In single precision, so that a fill printed as -999.900024 is found too.
    single = np.clip(values, -HUGE, HUGE).astype(np.float32)
    return np.isin(single, _NEGATIVE_FILLS) | (np.abs(values) >= HUGE)
