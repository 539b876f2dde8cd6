"""Pack HDF5 chunks with ISA-L and unpack them with libdeflate, each several times faster than zlib.

The bytes in the file are those of the ordinary shuffle and deflate filters, so any NetCDF library reads them.
"""

import itertools
import math
import zlib
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np
from isal import isal_zlib
from numpy.typing import NDArray

_DEFLATE, _SHUFFLE = 1, 2
#: Below this many values a chunk costs more in Python than libdeflate saves.
_WORTHWHILE_CHUNK = 4096


def open_hdf5(path: Path) -> h5py.File:
    """For reading. Locking must match that of any other handle, but some cluster file systems have none."""
    try:
        return h5py.File(path, "r")
    except OSError:
        return h5py.File(path, "r", locking=False)


def pack_chunk(values: NDArray, chunk_shape: tuple[int, ...], level: int = 1, shuffle: bool = True) -> bytes:
    """One chunk, shuffled and deflated. A chunk at the edge of a variable is padded to full size."""
    if values.shape != chunk_shape:
        values = np.pad(
            values, [(0, full - size) for full, size in zip(chunk_shape, values.shape, strict=True)]
        )
    planes = np.ascontiguousarray(values).reshape(-1).view(np.uint8).reshape(-1, values.itemsize)
    content = np.ascontiguousarray(planes.T if shuffle else planes).data
    return bytes(content) if not level else (isal_zlib if level == 1 else zlib).compress(content, level)


def read_rows(dataset: Any, rows: slice) -> NDArray:
    """`dataset[rows]` of an h5py dataset."""
    start, stop, _ = rows.indices(dataset.shape[0])
    chunks = dataset.chunks
    if not chunks or math.prod(chunks) < _WORTHWHILE_CHUNK or stop <= start:
        return _read_in_steps(dataset, start, stop)
    properties = dataset.id.get_create_plist()
    filters = [properties.get_filter(index)[0] for index in range(properties.get_nfilters())]
    corners = [range(0, size, step) for size, step in zip(dataset.shape, chunks, strict=True)]
    all_stored = dataset.id.get_num_chunks() == math.prod(map(len, corners))
    if filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]) or not all_stored:
        return dataset[start:stop]
    corners[0] = range(start - start % chunks[0], stop, chunks[0])
    dtype, shuffled = dataset.dtype, _SHUFFLE in filters
    values = np.empty([len(along) * step for along, step in zip(corners, chunks, strict=True)], dtype)
    for corner in itertools.product(*corners):
        skipped_filters, packed = dataset.id.read_direct_chunk(corner)
        if skipped_filters:
            return dataset[start:stop]
        if values.shape == chunks:  # one chunk holds it all, and needs no copying
            values = _unpack_chunk(packed, chunks, dtype, shuffled)
            break
        place = tuple(
            slice(at - along[0], at - along[0] + step)
            for at, along, step in zip(corner, corners, chunks, strict=True)
        )
        values[place] = _unpack_chunk(packed, chunks, dtype, shuffled)
    first = start - corners[0][0]
    return values[(slice(first, first + stop - start), *(slice(size) for size in dataset.shape[1:]))]


def _unpack_chunk(packed: bytes, shape: tuple[int, ...], dtype: np.dtype, shuffled: bool) -> NDArray:
    size = math.prod(shape)
    raw = np.frombuffer(deflate.zlib_decompress(packed, size * dtype.itemsize), np.uint8)
    if shuffled:
        planes, raw = raw.reshape(dtype.itemsize, size), np.empty((size, dtype.itemsize), np.uint8)
        for index, plane in enumerate(planes):
            raw[:, index] = plane
    return raw.view(dtype).reshape(shape)


def _read_in_steps(dataset: Any, start: int, stop: int) -> NDArray:
    """HDF5 spends kilobytes on each chunk of a selection, and subsets have chunks of five footprints."""
    step = dataset.chunks[0] * 2000 if dataset.chunks else max(stop - start, 1)
    parts = [dataset[at : min(at + step, stop)] for at in range(start, stop, step)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts or [dataset[0:0]])
