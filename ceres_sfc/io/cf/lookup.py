"""Find canonical variables in a Dataset: by the user's map, by name, by standard name, by well-known name."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from ceres_sfc.errors import InputError, UnitsError
from ceres_sfc.io.binding import labelled_units
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.units import IncompatibleUnitsError, conversion, standard_spelling
from ceres_sfc.variables import COORDINATES, READABLE, Variable

MAPPED, NAME, STANDARD_NAME, KNOWN_NAME = "--map", "name", "standard_name", "well-known name"

_VERTICAL_NAMES = {"lev", "level", "levels", "plev", "pressure_level", "isobaricinhpa", "model_level", "p"}
_AXIS_UNITS = {"latitude": ("degrees_north", "degrees_south"), "longitude": ("degrees_east", "degrees_west")}
_OWNER_OF_NAME = {
    spelling: variable.name
    for variable in READABLE.values()
    for spelling in (variable.name, *variable.synonyms, *variable.known_names)
}
#: Variables whose names say that they are something else, whatever standard name they carry.
_NEVER_INPUTS = re.compile(r"rlds|rsds|d2m|tas(max|min)|m[xn]2t|[lmh]cc|qc_.*|.*_(sd|count)|.*_model_\w+")
_ALOFT = re.compile(r"cloud|tropopause|^\D*[1-9]\d[05]\D*\||\d ?(hpa|mb)")


@dataclass(frozen=True)
class Match:
    """More than one source is an ambiguity."""

    sources: tuple[str, ...]
    found_by: str


class Finder:
    def __init__(self, ds: xr.Dataset, label: str, options: ReadOptions) -> None:
        self.ds, self.label, self.options = ds, label, options
        self.notes: list[str] = []
        self._by_spelling: dict[str, list[str]] = {}
        taken = {self.find_named(source) for source in options.mapping.values() if source}
        for name in ds.variables:
            if isinstance(name, str) and name not in taken:
                self._by_spelling.setdefault(spelling_of(name), []).append(name)
        self._taken = taken

    def find_named(self, source: str) -> str:
        """The variable that the user means by `source`."""
        if source in self.ds.variables:
            return source
        for name, variable in self.ds.variables.items():
            if source == variable.attrs.get("header") or spelling_of(str(name)) == spelling_of(source):
                return str(name)
        held = ", ".join(map(str, list(self.ds.variables)[:40]))
        raise InputError(f"{self.label}: holds no variable '{source}'. Correct --map; it holds: {held}.")

    def find(self, variable: Variable) -> Match | None:
        if variable.name in self.options.mapping:
            source = self.options.mapping[variable.name]
            return Match((self.find_named(source),), MAPPED) if source else None
        if (
            variable.name in self.ds.variables
            and self._named(variable.name)
            and self._suits(variable.name, variable)
        ):
            return Match((variable.name,), NAME)
        known = self._named(*variable.known_names)
        for sources, found_by in (
            (self._named(variable.name, *variable.synonyms), NAME),
            (self._standard_named(variable), STANDARD_NAME),
            (known, KNOWN_NAME),
        ):
            sources = [source for source in sources if self._suits(source, variable)]
            if found_by != NAME:
                sources = [source for source in sources if self._same_quantity(source, variable)]
            if found_by == STANDARD_NAME and variable.name == "air_temperature":
                # This standard name holds at any height, so a name such as t2m says more.
                near_surface = [name for name in known if self._suits(name, variable) and name not in sources]
                sources = [] if near_surface and not set(known) & set(sources) else self._not_aloft(sources)
            if len(sources) > 1 and found_by != NAME:
                sources = [source for source in known if source in sources][:1] or sources
            if sources:
                return Match(tuple(sources), found_by)
        return None

    def find_time(self) -> str | None:
        if "time" in self.options.mapping:
            source = self.options.mapping["time"]
            return self.find_named(source) if source else None
        marked = [name for name in self._standard_names.get("time", []) if self.ds.variables[name].ndim <= 1]
        dated = [
            str(name) for name, coord in self.ds.coords.items() if coord.dtype.kind == "M" and coord.ndim == 1
        ]
        exact = ["time"] if "time" in self.ds.variables else []
        # In data from GRIB, `time` is the start of the forecast and `valid_time` the time.
        candidates = [
            *self._named("valid_time"),
            *exact,
            *marked,
            *self._named("time", "time_offset"),
            *dated,
        ]
        return next(iter(candidates), None)

    def _not_aloft(self, names: list[str]) -> list[str]:
        return [
            name for name in names if not _ALOFT.search(f"{name} | {self._attr(name, 'long_name')}".lower())
        ]

    def _named(self, *spellings: str) -> list[str]:
        return [name for spelling in spellings for name in self._by_spelling.get(spelling, [])]

    @cached_property
    def _standard_names(self) -> dict[str, list[str]]:
        if not any("standard_name" in variable.attrs for variable in self.ds.variables.values()):
            return {}
        import cf_xarray  # noqa: F401  (registers the accessor)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return {
                str(key).strip(): list(map(str, names)) for key, names in self.ds.cf.standard_names.items()
            }

    def _standard_named(self, variable: Variable) -> list[str]:
        if variable.name.startswith("nasa_"):
            return []
        wanted = [variable.standard_name, *variable.aliases]
        if variable.name == "air_temperature_950hpa":
            return [
                name for name in self._standard_names.get("air_temperature", []) if self._level(name) == 950
            ]
        names = [name for key in wanted if key for name in self._standard_names.get(key, [])]
        if not names and variable.name in _AXIS_UNITS:
            names = [
                str(name)
                for name, candidate in self.ds.variables.items()
                if standard_spelling(labelled_units(candidate.attrs) or "") in _AXIS_UNITS[variable.name]
                and name not in self._bounds
            ]
        return [
            name
            for name in names
            if name not in self._taken
            and _OWNER_OF_NAME.get(spelling_of(name), variable.name) == variable.name
            and not _NEVER_INPUTS.fullmatch(spelling_of(name))
            and not re.search(r"maximum|minimum|deviation|variance", str(self._attr(name, "cell_methods")))
        ]

    @cached_property
    def _bounds(self) -> set[str]:
        return {str(variable.attrs.get("bounds")) for variable in self.ds.variables.values()}

    def _attr(self, name: str, key: str) -> object:
        return self.ds.variables[name].attrs.get(key, "")

    def _suits(self, name: str, variable: Variable) -> bool:
        """Numbers, and of the surface or the whole column: a profile is not."""
        candidate = self.ds.variables[name]
        if candidate.dtype.kind not in "fiu" or name in self._bounds:
            return False
        if variable.name in COORDINATES:
            return True
        if (
            variable.name == "air_temperature"
            and self._level(name)
            and spelling_of(name) not in _OWNER_OF_NAME
        ):
            return False
        return not any(candidate.sizes[dim] > 1 and self._is_vertical(str(dim)) for dim in candidate.dims)

    def _same_quantity(self, name: str, variable: Variable) -> bool:
        units = self.options.units_for(variable.name, name) or labelled_units(self.ds.variables[name].attrs)
        try:
            variable.conversion_from(units or variable.units)
        except IncompatibleUnitsError:
            self.notes.append(
                f"'{name}' was not taken as {variable.name}, because its unit is '{units}' (see --units)"
            )
            return False
        except UnitsError:
            pass  # an unknown unit is reported if the variable is used
        return True

    def _is_vertical(self, dim: str) -> bool:
        attrs = self.ds.variables[dim].attrs if dim in self.ds.variables else {}
        marked = (
            attrs.get("axis") == "Z" or "positive" in attrs or attrs.get("standard_name") == "air_pressure"
        )
        return marked or dim.lower() in _VERTICAL_NAMES or self._pressure_factor(dim) is not None

    def _pressure_factor(self, name: str) -> float | None:
        units = labelled_units(self.ds.variables[name].attrs) if name in self.ds.variables else None
        if units and standard_spelling(units) in ("hPa", "Pa", "kPa"):
            return conversion(units, "hPa").scale
        return None

    def _level(self, name: str) -> float | None:
        """The one pressure level (hPa) that a variable lies on, if it does."""
        for key, coordinate in self.ds[name].coords.items():
            if coordinate.size == 1 and not coordinate.chunks and (factor := self._pressure_factor(str(key))):
                return round(coordinate.item() * factor, 3)
        return None


def spelling_of(name: str) -> str:
    """A name in lower case, with anything but letters and digits as single underscores."""
    return re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
