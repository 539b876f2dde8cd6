"""Write results as compressed CF NetCDF-4, and open them again."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from ceres_sfc.errors import InputError
from ceres_sfc.io.atomic import atomic_output, cannot_write
from ceres_sfc.io.encoding import encode
from ceres_sfc.io.filetype import FileType, damaged, identify
from ceres_sfc.io.hdf5_chunks import open_hdf5, pack_chunk
from ceres_sfc.io.provenance import attrs_for_writing, check_format, input_files

_CHUNK_VALUES = 1_048_576
#: Lazy variables are computed and written in rounds of about this many bytes, which bounds memory.
_ROUND_BYTES = 256 * 2**20

_Chunk = tuple[str, tuple[int, ...], Any]  # variable, corner, packed bytes


def to_netcdf(
    ds: xr.Dataset,
    path: str | PathLike[str],
    *,
    overwrite: bool = False,
    checksum: bool = True,
    scheduler: Any = None,
) -> Path:
    """Write a Dataset as compressed CF-1.11 NetCDF-4, with its provenance, and return the path.

    The file is written under a temporary name and renamed. It never replaces one of its own inputs,
    and replaces another file only with `overwrite`. A lazy Dataset is computed part by part, on
    dask's `scheduler` (by default the current one). Without `checksum`, inputs are not hashed.
    """
    path = Path(path).expanduser()
    sources = [file.path for file in input_files(ds.attrs)] + [ds.encoding.get("source")]
    with atomic_output(path, overwrite=overwrite, inputs=map(Path, filter(None, sources))) as partial:
        variables = encode(ds)
        shapes = {name: _chunk_shape(variable) for name, variable in variables.items() if _is_bulk(variable)}
        small = {name: variable.values for name, variable in variables.items() if name not in shapes}
        attrs = attrs_for_writing(ds.attrs, checksum)
        try:
            with NETCDF4_PYTHON_LOCK:
                _define(partial, variables, shapes, small, attrs)
        except RuntimeError as error:
            raise cannot_write(path, error) from error
        _store(partial, _packed_chunks(variables, shapes, scheduler))
    return path


def open_output(path: str | PathLike[str], *, chunks: Any = None) -> xr.Dataset:
    """Open a file that the toolkit wrote. `ds.attrs["ceres_sfc_format"]` says which kind it is."""
    path = Path(path).expanduser()
    if not output_kind(path):
        raise InputError(
            f"{path}: was not written by ceres_sfc. Give an output, such as that of `ceres-sfc run`."
        )
    try:
        ds = xr.open_dataset(path, engine="netcdf4", chunks=chunks, decode_timedelta=False)
    except (OSError, RuntimeError, ValueError) as error:
        raise damaged(path, error) from error
    check_format(ds.attrs, path)
    return ds


def output_kind(path: Path) -> str | None:
    """The kind of a file that the toolkit wrote ("fluxes", ...), or None for any other file."""
    return output_attrs(path, "ceres_sfc_format").get("ceres_sfc_format")


def readable_output_kind(path: Path) -> str | None:
    """As `output_kind`, but None too for a file that cannot be read."""
    try:
        return output_kind(path)
    except InputError:
        return None


def output_attrs(path: Path, *names: str) -> dict[str, Any]:
    """Some global attributes of a NetCDF-4 file, read without the cost of opening it in xarray."""
    if identify(path) is not FileType.HDF5:
        return {}
    try:
        with open_hdf5(path) as file:
            values = {name: file.attrs[name] for name in names if name in file.attrs}
    except (OSError, RuntimeError, KeyError) as error:
        raise damaged(path, error) from error
    values = {
        name: value.item() if isinstance(value, np.ndarray) else value for name, value in values.items()
    }
    return {name: value.decode() if isinstance(value, bytes) else value for name, value in values.items()}


def _is_bulk(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "fiu" and variable.size > 0 and variable.ndim > 0


def _chunk_shape(variable: xr.Variable) -> tuple[int, ...]:
    """dask's own chunks if they are of a sensible size, so that nothing is computed twice."""
    if variable.chunks:
        shape = tuple(max(sizes) for sizes in variable.chunks)
        if _CHUNK_VALUES // 32 <= math.prod(shape) <= 8 * _CHUNK_VALUES:
            return shape
    room, lengths = _CHUNK_VALUES, []
    for size in reversed(variable.shape):
        lengths.append(math.ceil(size / math.ceil(size / max(room, 1))))
        room //= size
    return tuple(reversed(lengths))


def _define(
    path: Path,
    variables: Mapping[str, xr.Variable],
    shapes: Mapping[str, tuple[int, ...]],
    small: Mapping[str, np.ndarray],
    attrs: Mapping[str, Any],
) -> None:
    """The whole file but for the values of the bulk variables."""
    with netCDF4.Dataset(path, "w", format="NETCDF4") as file:
        file.setncatts(_storable(attrs))
        for dim, size in {d: s for variable in variables.values() for d, s in variable.sizes.items()}.items():
            file.createDimension(str(dim), size)
        for name, variable in variables.items():
            own = dict(variable.attrs)
            packing: dict[str, Any] = {}
            if name in shapes:
                packing = {"compression": "zlib", "complevel": 1, "shuffle": True, "chunksizes": shapes[name]}
            stored = file.createVariable(
                name,
                variable.dtype.newbyteorder("="),
                tuple(map(str, variable.dims)),
                fill_value=own.pop("_FillValue", None),
                **packing,
            )
            stored.setncatts(_storable(own))
        for name, values in small.items():
            if values.size:
                file[name].set_auto_maskandscale(False)
                file[name].set_auto_chartostring(False)
                file[name][...] = values


def _storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes that NetCDF cannot hold as they are become JSON text."""

    def storable(value: Any) -> Any:
        if isinstance(value, str):
            return value.encode(errors="replace").decode()
        if not isinstance(value, bool | dict) and np.asarray(value, dtype=object).ndim <= 1:
            array = np.asarray(value)
            if array.dtype.kind in "fiu":
                return np.int32(value) if type(value) is int and abs(value) < 2**31 else array
        return json.dumps(value, default=str)

    return {str(name): storable(value) for name, value in attrs.items() if value is not None}


def _store(path: Path, chunks: Iterator[_Chunk]) -> None:
    # Through a Python file, so that a full disk is an ordinary OSError.
    with path.open("r+b") as raw, h5py.File(raw, "r+") as file:
        for name, corner, packed in chunks:
            # NetCDF hides a variable that shares a dimension's name without being its coordinate.
            hidden = f"_nc4_non_coord_{name}"
            file[hidden if hidden in file else name].id.write_direct_chunk(corner, packed)


def _packed_chunks(
    variables: Mapping[str, xr.Variable], shapes: Mapping[str, tuple[int, ...]], scheduler: Any
) -> Iterator[_Chunk]:
    lazy = {}
    for name, shape in shapes.items():
        variable = variables[name]
        data = variable.data.astype(variable.dtype.newbyteorder("="), copy=False)
        corners = list(itertools.product(*map(range, [0] * variable.ndim, variable.shape, shape)))
        if variable.chunks:
            lazy[name] = list(
                zip(corners, data.rechunk(shape).to_delayed(optimize_graph=False).flat, strict=True)
            )
            continue
        for corner in corners:
            place = tuple(slice(at, at + size) for at, size in zip(corner, shape, strict=True))
            yield name, corner, pack_chunk(data[place], shape)
    if not lazy:
        return
    import dask

    pack = dask.delayed(pack_chunk, pure=True)
    rounds = math.ceil(sum(variables[name].nbytes for name in lazy) / _ROUND_BYTES)
    for index in range(rounds):
        # The same share of every variable, so that they share their reading and arithmetic.
        share = [
            (name, corner, pack(block, shapes[name]))
            for name, blocks in lazy.items()
            for corner, block in blocks[len(blocks) * index // rounds : len(blocks) * (index + 1) // rounds]
        ]
        packed = dask.compute(*(task for _, _, task in share), scheduler=scheduler)
        yield from ((name, corner, data) for (name, corner, _), data in zip(share, packed, strict=True))
