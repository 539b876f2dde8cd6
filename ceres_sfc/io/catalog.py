"""What an input offers: which of its variables serves as which canonical one, before any value is read."""

from collections import UserDict
from collections.abc import Callable, Hashable, Iterable, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.io.cf.averaging import TIME_MEAN_ATTRIBUTE
from ceres_sfc.io.provenance import SYNTHETIC_COMMENT, InputFile
from ceres_sfc.io.unit_checks import check_vapour_against_temperature
from ceres_sfc.variables import COORDINATES, TIME_ATTRS, VARIABLES

FOOTPRINT = "footprint"
#: A fault in one of these stops the file. A fault in another costs only the models that use it.
MAIN_INPUTS = (
    "lw_up",
    "skin_temperature",
    "air_temperature",
    "precipitable_water",
    "clear_fraction",
    "cloud_fraction",
    "liquid_water_path",
    "ice_water_path",
    "liquid_water_path_area_mean",
)


@dataclass(frozen=True)
class Binding:
    """One canonical variable of an input."""

    source: str
    source_units: str | None
    found_by: str
    #: Gives the values in canonical units: NumPy, or dask for a lazy input.
    load: Callable[[], xr.Variable]
    assumptions: tuple[str, ...] = ()
    #: Raised only when the variable is wanted, so that a fault in an unused one refuses no file.
    problem: Callable[[], InputError] | None = None
    area_mean: bool = False
    #: The user, or an earlier reading, vouches for the unit.
    units_confirmed: bool = False


class DeferredBindings(UserDict[str, Any]):
    """Bindings, or functions that make one when first asked: reading a variable's attributes takes time."""

    def __getitem__(self, name: str) -> Binding:
        if not isinstance(self.data[name], Binding):
            self.data[name] = self.data[name]()
        return self.data[name]


@dataclass
class Catalog:
    """The canonical variables of one input. As a context manager it closes the file."""

    label: str
    layout: str
    bindings: MutableMapping[str, Binding]
    #: The input's own coordinates, which outputs carry so that they line up with it.
    own_coordinates: dict[Hashable, xr.Variable] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    files: list[InputFile] = field(default_factory=list)
    history: str = ""
    synthetic: bool = False
    #: Why the values seem to be means over time; "" if they seem instantaneous.
    time_mean: str = ""
    close: Callable[[], None] = lambda: None
    _loaded: dict[str, xr.Variable] = field(default_factory=dict)

    def __enter__(self) -> "Catalog":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def read(self, names: Iterable[str]) -> dict[str, xr.Variable]:
        """The named variables, with canonical units and attributes."""
        names = list(names)
        self.raise_problems(names)
        fresh = [name for name in names if name not in self._loaded]
        for name in fresh:
            values = self.bindings[name].load()
            self._loaded[name] = xr.Variable(values.dims, values.data, self._attrs(name))
        if "precipitable_water" in fresh:
            self._cross_check_vapour()
        return {name: self._loaded[name] for name in names}

    def raise_problems(self, names: Iterable[str]) -> None:
        errors = [problem() for name in names if (problem := self.bindings[name].problem)]
        if errors:
            raise type(errors[0])("\n".join(dict.fromkeys(str(error) for error in errors)))

    def dataset(self, variables: Mapping[str, xr.Variable], attrs: Mapping[str, Any]) -> xr.Dataset:
        """The variables as a Dataset on this input's coordinates."""
        usable = [name for name in COORDINATES if name in self.bindings and not self.bindings[name].problem]
        position = self.read(usable)
        data = {name: variable for name, variable in variables.items() if name not in COORDINATES}
        dims = {dim for variable in (data or position).values() for dim in variable.dims}
        coords: dict[Hashable, xr.Variable] = {}
        for name, coordinate in position.items():
            coordinate = coordinate.squeeze(
                [d for d in coordinate.dims if d not in dims and coordinate.sizes[d] == 1]
            )
            if dims.issuperset(coordinate.dims):
                coords[name] = coordinate
        for own_name, coordinate in self.own_coordinates.items():
            if dims.issuperset(coordinate.dims):
                coords[own_name] = coordinate
                if (bounds := coordinate.attrs.get("bounds")) in self.own_coordinates:
                    coords[bounds] = self.own_coordinates[bounds]
        attrs = dict(attrs)
        if self.synthetic:
            attrs["comment"] = SYNTHETIC_COMMENT
        if self.time_mean:
            attrs[TIME_MEAN_ATTRIBUTE] = self.time_mean
        return xr.Dataset(data, coords, attrs)

    def describe(self, names: Iterable[str]) -> dict[str, dict[str, Any]]:
        """Which variable served as which input, for the provenance."""
        return {
            name: {
                "source": binding.source,
                "source_units": binding.source_units,
                "found_by": binding.found_by,
                "assumptions": list(binding.assumptions),
            }
            for name in dict.fromkeys((*COORDINATES, *names))
            if (binding := self.bindings.get(name))
        }

    def _attrs(self, name: str) -> dict[str, str]:
        if name == "time":
            return dict(TIME_ATTRS)
        if name in COORDINATES:
            return VARIABLES[name].attrs
        binding = self.bindings[name]
        attrs = VARIABLES[name].attrs | {"source_name": binding.source, "found_by": binding.found_by}
        if binding.source_units:
            attrs["source_units"] = binding.source_units
        if binding.assumptions:
            attrs["assumptions"] = "\n".join(binding.assumptions)
        return attrs

    def _cross_check_vapour(self) -> None:
        binding, vapour = self.bindings["precipitable_water"], self._loaded["precipitable_water"]
        temperature = self._loaded.get("air_temperature", self._loaded.get("skin_temperature"))
        if binding.units_confirmed or temperature is None or temperature.dims != vapour.dims:
            return
        if temperature.chunks and not vapour.chunks:
            return
        checked = xr.apply_ufunc(
            check_vapour_against_temperature,
            vapour,
            temperature,
            kwargs={"label": self.label, "source": binding.source, "units": binding.source_units},
            dask="parallelized",
            output_dtypes=[vapour.dtype],
        )
        self._loaded["precipitable_water"] = xr.Variable(checked.dims, checked.data, vapour.attrs)


def unusable(source: str, units: str | None, found_by: str, problem: Callable[[], InputError]) -> Binding:
    """A variable that is there but cannot be used as it stands."""

    def load() -> xr.Variable:
        raise problem()

    return Binding(source, units, found_by, load, problem=problem)


def float_dtype(dtype: np.dtype) -> np.dtype:
    """The narrowest float type that holds `dtype`."""
    return np.result_type(dtype, np.float32)
