"""Sparse values as a dense (time, latitude, longitude) array: in memory, or chunk by chunk on dask."""

import itertools
import math
from functools import partial
from typing import Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

_CHUNK_VALUES = 1_048_576


def dense(places: NDArray, values: NDArray, shape: tuple[int, int, int], *, lazy: bool) -> Any:
    """`places` are ascending indices into the flattened array. The rest is NaN, or 0 for counts."""
    if not lazy:
        return _scatter(places, values, 0, shape)
    import dask.array as da

    # Whole maps, or whole rows of one map, so that a chunk is one run of places.
    _, rows, columns = shape
    steps = (max(_CHUNK_VALUES // (rows * columns), 1), max(_CHUNK_VALUES // columns, 1), columns)
    chunks = da.core.normalize_chunks(steps, shape)
    name, graph, start = f"grid-{uuid4().hex}", {}, 0
    for index in itertools.product(*(range(len(sizes)) for sizes in chunks)):
        block = tuple(sizes[at] for sizes, at in zip(chunks, index, strict=True))
        own = slice(*np.searchsorted(places, [start, start + math.prod(block)]))
        graph[(name, *index)] = (partial(_scatter, places[own], values[own], start, block),)
        start += math.prod(block)
    return da.Array(graph, name, chunks, meta=np.empty((0, 0, 0), values.dtype))


def _scatter(places: NDArray, values: NDArray, start: int, shape: tuple[int, ...]) -> NDArray:
    block = np.full(math.prod(shape), np.nan if values.dtype.kind == "f" else 0, values.dtype)
    block[places - start] = values
    return block.reshape(shape)
