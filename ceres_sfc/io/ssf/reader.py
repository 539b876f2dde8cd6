"""Bind the variables of an SSF to canonical names."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import InputError, UnitsError
from ceres_sfc.io.binding import labelled_units, make_decoder
from ceres_sfc.io.catalog import FOOTPRINT, Binding, Catalog, DeferredBindings, float_dtype, unusable
from ceres_sfc.io.decoding import Storage, wrap_longitude
from ceres_sfc.io.options import CANONICAL_SPELLINGS, ReadOptions
from ceres_sfc.io.ssf.fields import FIELDS, TIME, Entry, Field, Source
from ceres_sfc.io.ssf.granule import Granule
from ceres_sfc.io.times import JULIAN_DATE_OF_1970, JULIAN_DATE_UNITS, decode_times
from ceres_sfc.units import DIMENSIONLESS, standard_spelling
from ceres_sfc.variables import READABLE

_JULIAN_DATES = (2_440_000, 2_480_000)


def ssf_catalog(granule: Granule, label: str, layout: str, options: ReadOptions) -> Catalog:
    reader = _Reader(granule, label, options)
    bindings = DeferredBindings()
    for name, source in options.mapping.items():
        if source:
            bindings[name] = reader.bind_mapped(name, source)
    if "time" not in options.mapping and (found := next(filter(None, map(granule.find, TIME)), None)):
        bindings["time"] = reader.bind_time(*found)
    for field in FIELDS:
        wanted = field.name not in bindings and field.name not in options.mapping
        if wanted and (found := granule.find(field.source)):
            bindings[field.name] = partial(reader.bind, field, *found)
    for source in granule.names:  # added by the user, as the NOAA-20 subsets need
        name = CANONICAL_SPELLINGS.get(source.lower(), "time")
        if name != "time" and name not in bindings and name not in options.mapping:
            bindings[name] = reader.bind(Field(name, Source(source)), source, "name")
    unknown = [name for name in options.unused_units(set()) if not granule.find_named(name)]
    return Catalog(
        label,
        layout,
        bindings,
        notes=[f"a unit was given for '{name}', which the input does not hold" for name in unknown],
        history=granule.attribute(None, "history"),
        synthetic="synthetic" in granule.attribute(None, "title").lower(),
    )


@dataclass
class _Reader:
    granule: Granule
    label: str
    options: ReadOptions

    def __post_init__(self) -> None:
        self._stored: dict[str, Any] = {}
        self._footprints: int | None = None

    def bind_mapped(self, name: str, source: str) -> Binding:
        found = self.granule.find_named(source)
        if not found or not self.granule.header(found).shape:
            raise InputError(
                f"{self.label}: holds no variable '{source}' along its footprints. Check --map {name}=..."
            )
        if name == "time":
            return self.bind_time(found, "--map")
        layered = len(self.granule.header(found).shape) > 1
        for field in FIELDS:
            known_here = (self.granule.find(field.source) or ("",))[0] == found
            if field.name == name and (known_here or (layered and field.reduce)):
                return self.bind(field, found, "--map")
        percent = "percent" in found.lower() or "coverage" in found.lower()
        return self.bind(Field(name, Source(source, percent=percent)), found, "--map")

    def bind_time(self, source: str, found_by: str) -> Binding:
        header = self.granule.header(source)
        units = self.options.units_for("time", source) or labelled_units(header.attrs)
        decode = partial(_decode_time, Storage.of(header.attrs), units or "", f"{self.label}: '{source}'")
        return Binding(source, units, found_by, lambda: self._apply(decode, [source], "datetime64[ns]"))

    def bind(self, field: Field, source: str, found_by: str) -> Binding:
        header = self.granule.header(source)
        labelled = labelled_units(header.attrs)
        if len(header.shape) > 1 and not field.reduce:
            error = InputError(
                f"{self.label}: '{source}' has several values for each footprint, but {field.name} takes "
                f"one. Choose another variable with --map {field.name}=VARIABLE."
            )
            return unusable(source, labelled, found_by, lambda: error)
        if field.source.percent and standard_spelling(labelled or DIMENSIONLESS) == DIMENSIONLESS:
            labelled = "percent"
        given = self.options.units_for(field.name, source, source.rpartition("/")[2], field.source.sds)
        variable = READABLE[field.name]
        if field.name == "ocean_fraction" and field.reduce:
            variable = replace(variable, confusable_units=())  # the source holds type codes
        try:
            decoder, assumptions = make_decoder(
                variable,
                Storage.of(header.attrs),
                label=self.label,
                source=source,
                labelled=labelled,
                given=given,
                peek=lambda: self.granule.peek(source),
                confirmed=field.source.percent,
            )
        except UnitsError as caught:
            return unusable(source, labelled, found_by, partial(UnitsError, str(caught)))

        def load() -> xr.Variable:
            companions = [
                found[0] if (found := self.granule.find(other)) else None for other in field.companions
            ]
            storages = [Storage.of(self.granule.header(name).attrs) if name else None for name in companions]
            convert = partial(_convert, field, replace(decoder, invalid=field.invalid), storages)
            return self._apply(convert, [source, *filter(None, companions)], float_dtype(header.dtype))

        notes = (*assumptions, *filter(None, [field.note]))
        return Binding(source, decoder.units, found_by, load, notes, units_confirmed=bool(given))

    def _apply(self, function: Callable[..., NDArray], sources: list[str], dtype: Any) -> xr.Variable:
        arrays = [self._values(source) for source in sources]
        if all(isinstance(array, np.ndarray) for array in arrays):
            return xr.Variable(FOOTPRINT, function(*arrays))
        entries = [[f"entry_{index}"] * (array.ndim - 1) for index, array in enumerate(arrays)]
        return xr.apply_ufunc(
            function,
            *(xr.Variable([FOOTPRINT, *dims], array) for dims, array in zip(entries, arrays, strict=True)),
            input_core_dims=entries,
            dask="parallelized",
            output_dtypes=[dtype],
        )

    def _values(self, source: str) -> Any:
        if source not in self._stored:
            length, *entries = self.granule.header(source).shape or (None,)
            if length is None or entries[:1] == [1]:
                raise InputError(
                    f"{self.label}: '{source}' has lost its footprints or its layers. "
                    "Use the file as NASA gives it."
                )
            if self._footprints not in (None, length):
                raise InputError(
                    f"{self.label}: '{source}' has {length} values where other variables have "
                    f"{self._footprints}. Use the file as NASA gives it, or correct --map."
                )
            self._footprints = length
            self._stored[source] = self.granule.values(source)
        return self._stored[source]


def _convert(
    field: Field,
    decode: Callable[[NDArray], NDArray],
    storages: list[Storage | None],
    stored: NDArray,
    *companions: NDArray,
) -> NDArray:
    if isinstance(field.reduce, Entry) and stored.ndim > 1:
        return decode(field.reduce(stored))
    values = decode(stored)
    if field.reduce and (values.ndim > 1 or field.name == "latitude"):
        present = iter(companions)
        values = field.reduce(
            values, *(storage.unpack(next(present)) if storage else None for storage in storages)
        )
    return wrap_longitude(values) if field.name == "longitude" else values


def _decode_time(storage: Storage, units: str, label: str, stored: NDArray) -> NDArray:
    if stored.dtype.kind == "M":
        return stored.astype("datetime64[ns]")
    days = storage.unpack(stored)
    julian = (days >= _JULIAN_DATES[0]) & (days <= _JULIAN_DATES[1])
    in_days = "day" in units.lower() or "julian" in units.lower()
    if in_days and ("since" not in units or julian.any()):
        return decode_times(
            np.where(julian, days - JULIAN_DATE_OF_1970, np.nan), JULIAN_DATE_UNITS, far_dates=False
        )
    try:
        # Not by the valid range: xarray keeps that attribute when it saves times in another unit.
        return decode_times(days, units, far_dates=False)
    except ValueError as error:
        raise UnitsError(
            f"{label}: {error}. Add --units 'time=days since 1970-01-01', or its true unit."
        ) from None
