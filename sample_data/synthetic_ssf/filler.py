"""Meaningless variables that bring a granule up to the size of a real one."""

from collections.abc import Iterator

import numpy as np

from .catalogue import Fields, footprint_count

FULL_SIZE_FILLER = 130


def with_filler(fields: Fields, filler: int) -> Iterator[tuple[str, np.ndarray]]:
    """The fields, then `filler` arrays of noise, made one at a time to spare memory."""
    for name, values in fields.items():
        yield name, np.asarray(values)
    random = np.random.default_rng(0)
    footprints = footprint_count(fields)
    for index in range(filler):
        shape = (footprints, 2) if index % 5 == 4 else (footprints,)
        yield f"Filler {index:03d}", random.random(shape, dtype=np.float32)
