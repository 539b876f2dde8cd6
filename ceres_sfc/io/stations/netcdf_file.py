"""A NetCDF file read without xarray, which misreads ARM's times and is slow to open many small files."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from ceres_sfc.errors import InputError
from ceres_sfc.io.binding import labelled_units
from ceres_sfc.io.decoding import Storage
from ceres_sfc.io.filetype import NETCDF_SIGNATURES, damaged
from ceres_sfc.io.stations.rows import on_whole_seconds, without_fills
from ceres_sfc.io.times import decode_times

__all__ = ["NETCDF_SIGNATURES", "NetcdfFile"]


class NetcdfFile:
    """A context manager. `content` is the unpacked bytes of a gzipped file."""

    def __init__(self, path: Path, content: bytes | None = None) -> None:
        self.path, self._content = path, content

    def __enter__(self) -> "NetcdfFile":
        with ExitStack() as stack:
            stack.enter_context(NETCDF4_PYTHON_LOCK)
            try:
                file = stack.enter_context(netCDF4.Dataset(self.path, memory=self._content))
            except (OSError, RuntimeError) as error:
                raise damaged(self.path, error) from error
            file.set_auto_maskandscale(False)
            file.set_auto_chartostring(False)
            self.attrs: dict[str, Any] = file.__dict__
            self.variables: dict[str, Any] = file.variables
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def __contains__(self, name: object) -> bool:
        return name in self.variables

    @property
    def synthetic(self) -> bool:
        return "synthetic" in f"{self.attrs.get('title')} {self.attrs.get('comment')}".lower()

    def text(self, *keys: str) -> str:
        """The first of these global attributes that is there."""
        return next(filter(None, (str(self.attrs.get(key, "")).strip("\x00 ") for key in keys)), "")

    def attrs_of(self, name: str) -> dict[str, Any]:
        return self.variables[name].__dict__

    def units(self, name: str) -> str | None:
        return labelled_units(self.attrs_of(name))

    def stored(self, name: str) -> NDArray:
        if name not in self:
            raise InputError(f"{self.path}: holds no variable '{name}'. Fetch the whole file again.")
        try:
            return np.asarray(self.variables[name][...])
        except (OSError, RuntimeError) as error:
            raise damaged(self.path, error) from error

    def numbers(self, name: str, *fills: float) -> NDArray:
        """Unpacked, with NaN for fill values, whether the file declares them or not."""
        stored = self.stored(name)
        if stored.dtype.kind not in "fiu":
            raise InputError(f"{self.path}: '{name}' does not hold numbers. Choose another with --map.")
        attrs = self.attrs_of(name)
        values = Storage.of({"_FillValue": netCDF4.default_fillvals["f4"]} | attrs).unpack(stored)
        return without_fills(values, *fills)

    def series(self, name: str, size: int, *fills: float) -> NDArray:
        """One number for each of `size` times."""
        values = self.numbers(name, *fills)
        if values.size == 1:
            return np.full(size, values.item())
        if values.size != size or size not in values.shape:
            raise InputError(
                f"{self.path}: '{name}' has the shape {values.shape}, not one value for each of {size} "
                "times. Select one station and one level first."
            )
        return values.ravel()

    def times(self, name: str, like: str | None = None, units: str | None = None) -> NDArray:
        """Dates, by `units` or the variable's own, or else by those of the variable that it is `like`."""
        stored, attrs = self.stored(name), self.attrs_of(name)
        if like and " since " not in str(attrs.get("units")):
            attrs = attrs | self.attrs_of(like)
        try:
            storage = Storage.of({"_FillValue": netCDF4.default_fillvals.get(stored.dtype.str[1:])} | attrs)
            unpacked = storage.unpack(stored.astype(np.float64))
            units = units or labelled_units(attrs) or ""
            times = decode_times(unpacked, units, str(attrs.get("calendar", "standard")))
        except ValueError as error:
            raise InputError(
                f"{self.path}: '{name}' cannot be read as dates ({error}). Add, for instance, "
                f"--units '{name}=minutes since 2019-01-01 00:00'."
            ) from None
        if times.dtype.kind != "M":
            raise InputError(f"{self.path}: '{name}' is not on the real calendar. Give measurements.")
        return on_whole_seconds(times)

    def bounds(self, time: str, units: str | None = None) -> NDArray | None:
        """The averaging intervals of a time variable, if the file has them."""
        if time not in self:
            return None
        names = (str(self.attrs_of(time).get("bounds")), f"{time}_bounds", f"{time}_bnds")
        for name in names:
            if name in self and self.variables[name].shape == (self.variables[time].size, 2):
                return np.sort(self.times(name, like=time, units=units), axis=1)
        return None
