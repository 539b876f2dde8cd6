"""The ground's samples around each overpass, for the time series of Guo and Coakley's figures 1 and 2."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ceres_sfc.validation.footprints import Columns

#: Minutes on each side of the overpass.
REACH = 60
_COLUMN = "ground_samples"
_KEPT = ("lw_down", "sw_down", "sw_down_normalized")


def excerpts(middles: NDArray, fluxes: Columns, overpasses: NDArray, window: float) -> Columns:
    """One column, whose cells are arrays of minutes from the overpass and fluxes. Times are minutes."""
    if not 0 < window <= 2 * REACH:
        return {}
    absent = np.full(middles.size, np.nan)
    record = np.column_stack([middles, *(fluxes.get(name, absent) for name in _KEPT)])
    cells = np.empty(overpasses.size, object)
    for row, moment in enumerate(overpasses):
        first, last = np.searchsorted(middles, [moment - REACH, moment + REACH])
        cells[row] = (record[first:last] - [moment, *[0] * len(_KEPT)]).astype(np.float32)
    return {_COLUMN: cells}


def pop_samples(matchups: pd.DataFrame) -> pd.DataFrame:
    """Take that column out of the matchups, as a table of `matchup`, `minutes` and the fluxes."""
    cells = list(matchups.pop(_COLUMN)) if _COLUMN in matchups else []
    values = np.concatenate([np.empty((0, 1 + len(_KEPT)), np.float32), *cells])
    samples = pd.DataFrame(values, columns=["minutes", *_KEPT])
    samples.insert(0, "matchup", np.repeat(np.arange(len(cells)), [len(cell) for cell in cells]))
    return samples
