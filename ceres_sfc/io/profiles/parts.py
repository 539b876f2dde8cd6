"""One variable of one profile file: how it is found and laid out, and how a box of it is read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import InputError, UnitsError
from ceres_sfc.io.binding import labelled_units
from ceres_sfc.io.cf.lookup import Finder
from ceres_sfc.io.decoding import Storage
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.profiles.files import open_values
from ceres_sfc.io.profiles.grid import Grid
from ceres_sfc.io.provenance import InputFile
from ceres_sfc.io.times import decode_times
from ceres_sfc.units import conversion, standard_spelling
from ceres_sfc.variables import READABLE, Variable

TEMPERATURE = Variable(
    "temperature",
    "K",
    "air temperature",
    (150, 350),
    "air_temperature",
    known_names=("t", "ta", "air", "tmp"),
)
SPECIFIC_HUMIDITY = Variable(
    "specific_humidity",
    "1",
    "specific humidity",
    (-1e-3, 0.06),
    "specific_humidity",
    known_names=("q", "qv", "hus", "shum", "spfh"),
)
RELATIVE_HUMIDITY = Variable(
    "relative_humidity",
    "1",
    "relative humidity",
    (-0.2, 2),
    "relative_humidity",
    known_names=("r", "rh", "hur", "rhum"),
)
SURFACE_PRESSURE = READABLE["surface_pressure"]

#: hPa. Nothing higher up matters to a surface flux.
_HIGHEST_LEVEL = 100.0
_LEVEL, _TIME, _ROW, _COLUMN, _VERSION, _SINGLE = "level", "time", "row", "column", "expver", "single"

#: From a time index, rows and columns to the stored numbers on (level, row, column).
BoxReader = Callable[[int, slice, slice], NDArray]


@dataclass(frozen=True, eq=False)
class Part:
    quantity: Variable
    label: str
    source: str
    #: A file is opened afresh for each use, so that a Part can travel to any worker.
    origin: InputFile | xr.Variable
    #: What each of the variable's dimensions is.
    roles: tuple[str, ...]
    #: Seconds since 1970.
    times: NDArray
    grid: Grid
    #: The levels in use, in hPa from the ground up, and their places in the file.
    levels: NDArray
    level_indices: NDArray
    storage: Storage
    units: str

    def decode(self, stored: NDArray) -> NDArray:
        """Values in the quantity's unit, with NaN for fills and for what is impossible."""
        values = self.quantity.conversion_from(self.units)(self.storage.unpack(stored)).astype(np.float32)
        lowest, highest = self.quantity.valid_range
        impossible = (values < lowest) | (values > highest)
        count = np.count_nonzero(impossible)
        if count > np.count_nonzero(~np.isnan(values)) / 2:
            raise UnitsError(
                f"{self.label}: '{self.source}' is labelled '{self.units}', but its values are no "
                f"{self.quantity.long_name} in that unit. Correct its units attribute."
            )
        return np.where(impossible, np.nan, values) if count else values

    @contextmanager
    def opened(self) -> Iterator[BoxReader]:
        if isinstance(variable := self.origin, xr.Variable):
            yield self._box_reader(lambda key: variable[key].compute(scheduler="synchronous").values)
            return
        path = Path(str(variable.path))
        container = open_values(path)
        try:
            # Machines of one cluster may disagree on the time of a change of status, but not on this.
            if InputFile.of(path).stamp.split("-")[0] != variable.stamp.split("-")[0]:
                raise InputError(f"{path}: has changed since the run began. Run again.")
            yield self._box_reader(lambda key: container.read(self.source, key))  # type: ignore[arg-type]
        finally:
            container.close()

    def _box_reader(self, read: Callable[[tuple[slice, ...]], NDArray]) -> BoxReader:
        first, last = int(self.level_indices.min()), int(self.level_indices.max())

        def read_box(time: int, rows: slice, columns: slice) -> NDArray:
            spans = {
                _TIME: slice(time, time + 1),
                _LEVEL: slice(first, last + 1),
                _ROW: rows,
                _COLUMN: columns,
            }
            box = read(tuple(spans.get(role, slice(None)) for role in self.roles))
            if _VERSION in self.roles:  # ERA5 holds each time under one version, and fill under the other
                axis = self.roles.index(_VERSION)
                filled = np.isnan(self.storage.unpack(box))
                box = np.take_along_axis(box, filled.argmin(axis, keepdims=True), axis)
            kept = [self.roles.index(role) for role in (_LEVEL, _ROW, _COLUMN) if role in self.roles]
            box = np.moveaxis(box, kept, range(-len(kept), 0))
            return box.reshape(-1, *box.shape[-2:])

        return read_box


def parts_of(ds: xr.Dataset, label: str, file: InputFile | None) -> list[Part]:
    """What a file or Dataset holds of temperature, humidity and surface pressure."""
    quantities = (TEMPERATURE, SPECIFIC_HUMIDITY, RELATIVE_HUMIDITY, SURFACE_PRESSURE)
    found = {quantity: source for quantity in quantities if (source := _find(ds, quantity))}
    if not found:
        return []
    finder = Finder(ds, label, ReadOptions())
    time, latitude, longitude = (
        _time(ds, finder),
        _axis(ds, finder, "latitude"),
        _axis(ds, finder, "longitude"),
    )
    grid = Grid(latitude.values.astype(float), longitude.values.astype(float))
    roles = dict.fromkeys(time.dims, _TIME) | {latitude.dims[0]: _ROW, longitude.dims[0]: _COLUMN}
    parts = []
    for quantity, source in found.items():
        variable = ds.variables[source]
        vertical = _pressure_axis(ds, variable)
        own = [
            (roles | {vertical: _LEVEL}).get(dim, _VERSION if dim == _VERSION else _SINGLE)
            for dim in variable.dims
        ]
        extra = [
            dim for dim, role in zip(variable.dims, own, strict=True) if role == _SINGLE and ds.sizes[dim] > 1
        ]
        if extra or not {_ROW, _COLUMN, *roles.values()} <= set(own):
            raise InputError(
                f"{label}: '{source}' lies on {', '.join(map(str, variable.dims))}. "
                "Profiles must lie on time, "
                "pressure, latitude and longitude alone; select or regrid them first."
            )
        levels, indices = (
            _levels(ds.variables[vertical], label) if vertical else (np.zeros(1), np.zeros(1, int))
        )
        parts.append(
            Part(
                quantity,
                label,
                source,
                file or variable.to_base_variable(),
                tuple(own),
                np.ravel(time.values),
                grid,
                levels,
                indices,
                Storage.of(variable.attrs, variable.encoding if file is None else None),
                _units(variable, quantity, f"{label}: '{source}'"),
            )
        )
    return parts


def _find(ds: xr.Dataset, quantity: Variable) -> str | None:
    names = (quantity.name, quantity.standard_name, *quantity.known_names)
    matches = [
        str(name)
        for name, variable in ds.data_vars.variables.items()
        if (str(name).lower() in names or variable.attrs.get("standard_name") == quantity.standard_name)
        and bool(_pressure_axis(ds, variable)) != (quantity is SURFACE_PRESSURE)
    ]
    return min(matches, key=lambda name: name.lower() not in names, default=None)


def _pressure_axis(ds: xr.Dataset, variable: xr.Variable) -> str:
    for dim in variable.dims:
        units = labelled_units(ds.variables[dim].attrs) if dim in ds.variables else None
        if standard_spelling(units or "") in ("hPa", "Pa", "kPa"):
            return str(dim)
    return ""


def _levels(axis: xr.Variable, label: str) -> tuple[NDArray, NDArray]:
    pressures = conversion(str(labelled_units(axis.attrs)), "hPa")(axis.values.astype(float)).round(3)
    levels, indices = np.unique(pressures, return_index=True)
    used = levels >= _HIGHEST_LEVEL
    if used.sum() < 2 or not 500 <= levels[-1] <= 1200:
        raise InputError(
            f"{label}: its levels ({levels[0]:g} to {levels[-1]:g} hPa) are no profile of "
            "the lower atmosphere. "
            "Give levels from 1000 hPa up to 300 hPa or higher, or correct their units attribute."
        )
    return levels[used][::-1], indices[used][::-1]


def _axis(ds: xr.Dataset, finder: Finder, name: str) -> xr.Variable:
    match = finder.find(READABLE[name])
    axis = ds.variables[match.sources[0]] if match else None
    if axis is None or axis.ndim != 1 or np.unique(axis.values % 360).size < 2:
        raise InputError(
            f"{finder.label}: has no {name} axis of two points or more. Give profiles on a regular "
            "latitude-longitude grid around the footprints."
        )
    return axis


def _time(ds: xr.Dataset, finder: Finder) -> xr.Variable:
    """In seconds since 1970."""
    name = finder.find_time()
    time = ds.variables[name] if name else xr.Variable((), "")
    dates = np.atleast_1d(time.values)
    if dates.dtype.kind in "fiu":
        try:
            dates = decode_times(dates, str(time.attrs.get("units")), str(time.attrs.get("calendar", "")))
        except ValueError as error:
            raise UnitsError(f"{finder.label}: {error}. Correct the units attribute of '{name}'.") from None
    if dates.dtype.kind != "M" or time.ndim > 1 or not dates.size or np.isnat(dates).any():
        raise InputError(
            f"{finder.label}: has no time axis of real dates. Give profiles with their times, on the "
            "standard calendar."
        )
    return xr.Variable(time.dims, seconds_since_1970(dates).reshape(time.shape))


def seconds_since_1970(time: NDArray) -> NDArray:
    return (time - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _units(variable: xr.Variable, quantity: Variable, label: str) -> str:
    units = labelled_units(variable.attrs)
    try:
        if not units:
            raise UnitsError("there is none")
        quantity.conversion_from(units)
    except UnitsError as error:
        raise UnitsError(
            f"{label} should be {quantity.long_name}, but its unit is unusable: {error}. "
            "Set its units attribute."
        ) from None
    return units
