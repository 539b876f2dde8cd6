"""Bind the variables of a CF Dataset to canonical names."""

import re
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import InputError, UnitsError
from ceres_sfc.io.binding import labelled_units, make_decoder
from ceres_sfc.io.catalog import Binding, Catalog, float_dtype, unusable
from ceres_sfc.io.cf.averaging import time_mean_evidence
from ceres_sfc.io.cf.lookup import MAPPED, NAME, STANDARD_NAME, Finder, Match, spelling_of
from ceres_sfc.io.decoding import POSITION_TIDIERS, Storage
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.times import decode_times
from ceres_sfc.variables import COORDINATES, READABLE, TIME_ATTRS, Variable

_KEPT_COORDINATE_ATTRS = ("standard_name", "long_name", "units", "calendar", "axis", "positive", "bounds")


def cf_catalog(ds: xr.Dataset, label: str, layout: str, options: ReadOptions) -> Catalog:
    finder = Finder(ds, label, options)
    bindings: dict[str, Binding] = {}
    for variable in READABLE.values():
        if match := finder.find(variable):
            bindings[variable.name] = _bind(ds, variable, match, label, options)
    notes = finder.notes
    if source := finder.find_time():
        try:
            bindings["time"] = _bind_time(ds, source, options)
        except ValueError as error:
            notes.append(f"'{source}' was not read as dates: {error}; --units can correct that")
    _prefer_temperature_to_measured_emission(bindings, notes)
    _drop_what_does_not_line_up(ds, bindings, notes)
    held = {str(name) for name in ds.variables} | {str(v.attrs.get("header")) for v in ds.variables.values()}
    notes += [
        f"a unit was given for '{name}', which the input does not hold" for name in options.unused_units(held)
    ]
    return Catalog(
        label,
        layout,
        bindings,
        own_coordinates=_own_coordinates(ds, bindings),
        notes=notes,
        history=str(ds.attrs.get("history", "")),
        synthetic="synthetic" in f"{ds.attrs.get('title')} {ds.attrs.get('comment')}".lower(),
        time_mean=time_mean_evidence(ds, source, (binding.source for binding in bindings.values())),
    )


def _bind(ds: xr.Dataset, variable: Variable, match: Match, label: str, options: ReadOptions) -> Binding:
    source = match.sources[0]
    stored = ds.variables[source]
    labelled = labelled_units(stored.attrs)
    if len(match.sources) > 1:
        message = (
            f"{label}: {' and '.join(map(repr, match.sources))} could each be {variable.name}. "
            f"Choose one with --map {variable.name}={source}."
        )
        return unusable(" or ".join(match.sources), None, match.found_by, partial(InputError, message))
    if stored.dtype.kind not in "fiu":
        raise InputError(
            f"{label}: '{source}' does not hold numbers. Correct it, or --map {variable.name}=..."
        )
    given = options.units_for(variable.name, source, str(stored.attrs.get("header", source)))
    anywhere = variable.name == "air_temperature" and match.found_by == STANDARD_NAME
    anywhere = anywhere and spelling_of(source) not in variable.known_names
    read_before = source == variable.name and "source_name" in stored.attrs
    try:
        decoder, assumptions = make_decoder(
            variable,
            Storage.of(stored.attrs, stored.encoding),
            label=label,
            source=source,
            labelled=labelled,
            given=given,
            peek=lambda: None if stored.chunks else stored.values,
            confirmed=read_before,
        )
    except UnitsError as error:
        return unusable(source, labelled, match.found_by, partial(UnitsError, str(error)))

    assumptions += ("taken as near-surface air, by its standard name alone",) * anywhere

    def load() -> xr.Variable:
        whole = not stored.chunks or all(len(sizes) == 1 for sizes in stored.chunks)
        steps: list[Callable[[NDArray], NDArray]] = [
            replace(decoder, whole=whole),
            *([POSITION_TIDIERS[variable.name]] if variable.name in POSITION_TIDIERS else []),
        ]
        values = stored.to_base_variable()
        for step in steps:
            values = xr.apply_ufunc(
                step, values, dask="parallelized", output_dtypes=[float_dtype(stored.dtype)]
            )
        return values

    binding = Binding(
        source, decoder.units, match.found_by, load, assumptions, units_confirmed=decoder.confirmed
    )
    if read_before:
        earlier = str(stored.attrs.get("assumptions", "")).splitlines()
        binding = replace(
            binding,
            source=stored.attrs["source_name"],
            source_units=stored.attrs.get("source_units"),
            found_by=stored.attrs.get("found_by", NAME),
            assumptions=(*earlier, *assumptions),
        )
    return replace(binding, area_mean=variable.name.endswith("water_path") and _is_area_mean(source, stored))


def _is_area_mean(source: str, stored: xr.Variable) -> bool:
    methods, spelling = str(stored.attrs.get("cell_methods", "")), spelling_of(source)
    if "where cloud" in methods:
        return False
    if re.search(r"\barea:[\w: ]*?\bmean", methods):
        return True
    paths = [READABLE[name] for name in ("liquid_water_path", "ice_water_path", "condensed_water_path")]
    if any(spelling in (path.name, *path.synonyms) for path in paths):
        return False
    return any(
        spelling in path.known_names or stored.attrs.get("standard_name") in path.aliases for path in paths
    )


def _bind_time(ds: xr.Dataset, source: str, options: ReadOptions) -> Binding:
    stored = ds.variables[source].to_base_variable()
    found_by = MAPPED if "time" in options.mapping else NAME
    if stored.dtype.kind == "M":
        return Binding(source, None, found_by, lambda: stored.astype("datetime64[ns]"))
    if (
        stored.dtype.kind == "O"
        and stored.size
        and not stored.chunks
        and hasattr(stored.values.flat[0], "calendar")
    ):
        return Binding(source, None, found_by, lambda: stored)
    if stored.dtype.kind not in "fiu":
        raise ValueError("it holds no dates")
    units = options.units_for("time", source) or labelled_units(stored.attrs) or ""
    calendar = str(stored.attrs.get("calendar", "standard"))
    decode = partial(decode_times, units=units, calendar=calendar)
    dtype = decode(np.zeros(0)).dtype  # raises now for units that cannot be read
    return Binding(
        source,
        units,
        found_by,
        lambda: xr.apply_ufunc(decode, stored, dask="parallelized", output_dtypes=[dtype]),
    )


def _prefer_temperature_to_measured_emission(bindings: dict[str, Binding], notes: list[str]) -> None:
    """The models were fitted to sigma T^4; a measured upward flux also holds emissivity and reflection."""
    emission = bindings.get("lw_up")
    if (
        emission
        and emission.found_by not in (MAPPED, NAME)
        and {"skin_temperature", "air_temperature"} & set(bindings)
    ):
        del bindings["lw_up"]
        notes.append(
            f"'{emission.source}' was not taken as lw_up, because the models are defined on temperature; "
            f"--map lw_up={emission.source} uses it"
        )


def _drop_what_does_not_line_up(ds: xr.Dataset, bindings: dict[str, Binding], notes: list[str]) -> None:
    """Variables on unrelated dimensions would be broadcast into a meaningless outer product."""
    dims = {
        name: {dim for dim, size in ds.variables[binding.source].sizes.items() if size != 1}
        for name, binding in bindings.items()
        if binding.source in ds.variables
        and name not in COORDINATES
        and binding.found_by not in (MAPPED, NAME)
    }
    widest = max(dims.values(), key=len, default=set())
    for name, own in dims.items():
        if not own <= widest:
            notes.append(
                f"'{bindings.pop(name).source}' was not taken as {name}: it lies on other dimensions"
            )


def _own_coordinates(ds: xr.Dataset, bindings: dict[str, Binding]) -> dict[Hashable, xr.Variable]:
    """The Dataset's coordinates and their bounds, less those that a canonical coordinate replaces."""
    canonical = {binding.source: name for name, binding in bindings.items() if name in COORDINATES}
    own: dict[Hashable, xr.Variable] = {}
    for name in ds.coords:
        coordinate, is_index = ds.variables[name], name in ds.dims
        # Where an axis holds the canonical name, as `time` beside `valid_time`, both stay.
        replaced = name in canonical and canonical[str(name)] not in ds.indexes
        if not is_index and (replaced or name in READABLE or name in COORDINATES):
            continue
        attrs = {"long_name": str(name)} | {
            k: v for k, v in coordinate.attrs.items() if k in _KEPT_COORDINATE_ATTRS
        }
        if canonical.get(str(name)) == "time":
            attrs |= TIME_ATTRS
        elif name in canonical and bindings[canonical[str(name)]].source_units != "radian":
            attrs = READABLE[canonical[str(name)]].attrs | attrs | {"standard_name": canonical[str(name)]}
        bounds = attrs.pop("bounds", None) or coordinate.encoding.get("bounds")
        if bounds in ds.variables:
            attrs["bounds"] = bounds
            own[bounds] = xr.Variable(ds.variables[bounds].dims, ds.variables[bounds].data)
        if name not in own:
            own[name] = coordinate.copy(deep=False)
            own[name].attrs, own[name].encoding = attrs, {}
    return own
