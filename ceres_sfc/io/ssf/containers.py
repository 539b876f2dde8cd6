"""One small interface over HDF4, NetCDF-3 and NetCDF-4 files that reads no more than it is asked for."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from ceres_sfc.errors import CeresError
from ceres_sfc.io.filetype import FileType, damaged
from ceres_sfc.io.hdf4_elements import Directory, inflate_variable, read_directory
from ceres_sfc.io.hdf5_chunks import open_hdf5, read_rows

_USEFUL_ATTRS = ("units", "_FillValue", "missing_value", "valid_range", "scale_factor", "add_offset")
_HDF4_TYPES = {3: "u1", 4: "S1", 5: "f4", 6: "f8", 20: "i1", 21: "u1", 22: "i2", 23: "u2", 24: "i4", 25: "u4"}


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: dict[str, Any]


class Container(ABC):
    """An open file. Any failure of the library comes out as an `InputError`."""

    _lock: AbstractContextManager[Any] = nullcontext()

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._guard():
            self._open()

    @cached_property
    def names(self) -> list[str]:
        """Listed only on demand, since a dask task opens the file to read one known variable."""
        with self._guard():
            return self._list()

    def header(self, name: str) -> Header:
        with self._guard():
            return self._header(name)

    def attribute(self, variable: str | None, name: str) -> str:
        """A text attribute of a variable, or of the file; "" if absent."""
        with self._guard():
            return str(_plain(self._attribute(variable, name)) or "")

    def read(self, name: str, rows: slice = slice(None)) -> NDArray:
        with self._guard():
            values = self._read(name, rows)
        return values.astype(values.dtype.newbyteorder("="), copy=False)

    def close(self) -> None:
        with self._guard():
            self._close()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except (CeresError, MemoryError):
                raise
            except Exception as error:  # each library has its own kinds
                raise damaged(self.path, error) from error

    @abstractmethod
    def _open(self) -> None: ...
    @abstractmethod
    def _list(self) -> list[str]: ...
    @abstractmethod
    def _header(self, name: str) -> Header: ...
    @abstractmethod
    def _attribute(self, variable: str | None, name: str) -> Any: ...
    @abstractmethod
    def _read(self, name: str, rows: slice) -> NDArray: ...
    @abstractmethod
    def _close(self) -> None: ...


class Hdf4(Container):
    _lock = threading.RLock()  # the library is not thread-safe

    def _open(self) -> None:
        from pyhdf.SD import SD

        self._file = SD(str(self.path))
        self._directory: Directory = {}
        self._variables: dict[str, Any] = {}

    def _list(self) -> list[str]:
        return [self._file.select(index).info()[0] for index in range(self._file.info()[0])]

    def _variable(self, name: str) -> Any:
        if name not in self._variables:
            self._variables[name] = self._file.select(name)
        return self._variables[name]

    def _header(self, name: str) -> Header:
        attrs = self._variable(name).attributes()
        useful = {key: _plain(attrs[key]) for key in _USEFUL_ATTRS if key in attrs}
        return Header(*self._shape_and_type(name), useful)

    def _shape_and_type(self, name: str) -> tuple[tuple[int, ...], np.dtype]:
        _, _, shape, kind, _ = self._variable(name).info()
        return tuple(int(size) for size in np.atleast_1d(shape)), np.dtype(_HDF4_TYPES[kind])

    def _attribute(self, variable: str | None, name: str) -> Any:
        from pyhdf.error import HDF4Error

        try:
            attribute = (self._variable(variable) if variable else self._file).attr(name)
            attribute.index()
            return attribute.get()
        except HDF4Error:
            return None

    def _read(self, name: str, rows: slice) -> NDArray:
        shape, dtype = self._shape_and_type(name)
        start, stop, _ = rows.indices(shape[0])
        count = [max(stop - start, 0), *shape[1:]]
        if not count[0]:
            return np.empty(count, dtype)
        with self.path.open("rb") as file:
            self._directory = self._directory or read_directory(file)
            size = math.prod(shape) * dtype.itemsize
            if stored := inflate_variable(file, self._directory, self._variable(name).ref(), size):
                return np.frombuffer(stored, dtype.newbyteorder(">")).reshape(shape)[start:stop].astype(dtype)
        return self._variable(name).get([start] + [0] * (len(count) - 1), count)

    def _close(self) -> None:
        for variable in self._variables.values():
            variable.endaccess()
        self._file.end()


class Hdf5(Container):
    """Through h5py, which opens a granule several times faster than netCDF4 does."""

    def _open(self) -> None:
        self._file = open_hdf5(self.path)
        self._root = self._file.id
        self._datasets: dict[str, Any] = {}

    def _list(self) -> list[str]:
        links: list[bytes] = []
        self._root.links.visit(links.append)
        return [link.decode() for link in links]

    def _dataset(self, name: str) -> Any:
        if name not in self._datasets:
            self._datasets[name] = self._file[name]
        return self._datasets[name]

    def _header(self, name: str) -> Header:
        dataset = self._dataset(name)
        present: list[bytes] = []
        h5py.h5a.iterate(dataset.id, present.append)
        attrs = {
            key: _plain(_value_of(h5py.h5a.open(dataset.id, key.encode())))
            for key in (*_USEFUL_ATTRS, "NAME")
            if key.encode() in present
        }
        # A group, or a dimension that has no variable, holds no values.
        if not hasattr(dataset, "shape") or "not a netCDF variable" in str(attrs.pop("NAME", "")):
            return Header((), np.dtype("S1"), {})
        return Header(dataset.shape, dataset.dtype.newbyteorder("="), attrs)

    def _attribute(self, variable: str | None, name: str) -> Any:
        """Through the low-level interface, which need not open the variable."""
        where, owner = (self._root, name.encode()), (variable or ".").encode()
        exists = h5py.h5a.exists(*where, obj_name=owner)
        return _value_of(h5py.h5a.open(*where, obj_name=owner)) if exists else None

    def _read(self, name: str, rows: slice) -> NDArray:
        return read_rows(self._dataset(name), rows)

    def _close(self) -> None:
        self._file.close()


class Netcdf3(Container):
    _lock = NETCDF4_PYTHON_LOCK

    def _open(self) -> None:
        import netCDF4

        self._file = netCDF4.Dataset(self.path)
        self._file.set_auto_maskandscale(False)

    def _list(self) -> list[str]:
        return list(self._file.variables)

    def _header(self, name: str) -> Header:
        variable = self._file.variables[name]
        attrs = {key: variable.getncattr(key) for key in variable.ncattrs() if key in _USEFUL_ATTRS}
        return Header(variable.shape, variable.dtype, attrs)

    def _attribute(self, variable: str | None, name: str) -> Any:
        return (self._file.variables[variable] if variable else self._file).__dict__.get(name)

    def _read(self, name: str, rows: slice) -> NDArray:
        return self._file.variables[name][rows]

    def _close(self) -> None:
        self._file.close()


CONTAINERS: dict[FileType, type[Container]] = {
    FileType.HDF4: Hdf4,
    FileType.HDF5: Hdf5,
    FileType.NETCDF3: Netcdf3,
}


def _value_of(attribute: h5py.h5a.AttrID) -> Any:
    if (shape := attribute.shape) is None:
        return ""
    value = np.empty(shape, attribute.dtype)
    attribute.read(value)
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "OS" and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.rstrip("\x00") if isinstance(value, str) else value
