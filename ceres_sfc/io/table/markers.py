"""Ways in which a cell says that it has no value."""

import re

import numpy as np

_MISSING_WORDS = re.compile(
    r"|n/?a|n\.a\.|n/?d|n\.d\.|<na>|[-+]?nan|nat|null|none|nil|missing|no ?data|\?|\.|[-\u2010-\u2015\u2212]+"
    r"|#+|\*+|#n/?[avdb]|#nv|#[^\W\d][\w/ ]*[!?]|err:\d+",  # spreadsheet errors, in any language
    re.IGNORECASE,
)
# Positive nines and -99.9 are left alone: they are pressures and longitudes.
_SENTINELS = [-float(f"{'9' * whole}.{'9' * part}") for whole in range(3, 9) for part in range(5)]
_LEAST_HUGE_FILL = 1e30  # NetCDF's 9.97e36, CERES's 3.4e38


def is_missing(cell: str) -> bool:
    return _MISSING_WORDS.fullmatch(cell) is not None


def is_sentinel(values: np.ndarray) -> np.ndarray:
    # Single precision, so that a fill value printed as -999.900024 is found too.
    single = np.clip(values, -_LEAST_HUGE_FILL, _LEAST_HUGE_FILL).astype(np.float32)
    return np.isin(single, np.array(_SENTINELS, np.float32)) | (np.abs(values) >= _LEAST_HUGE_FILL)
