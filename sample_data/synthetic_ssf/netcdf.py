"""The two NetCDF layouts: the subsetter's flat one, and the grouped one of the NOAA-20 archive."""

from collections.abc import Callable
from os import PathLike
from typing import Literal

import netCDF4
import numpy as np

from .catalogue import (
    COLATITUDE,
    GLOBAL_ATTRIBUTES,
    JULIAN_DATE_OF_1970,
    LONGITUDE,
    SECOND_DIMENSIONS,
    TIME,
    Fields,
    describe,
    fill_value,
    flat_name,
    footprint_count,
    fortran_format,
)
from .filler import with_filler

TIME_UNITS = "days since 1970-01-01 00:00:00"
GROUPED_COORDINATES = "  ".join(describe(name).grouped_path for name in (TIME, COLATITUDE, LONGITUDE))
GROUPED_UNITS = {
    "N/A": None,
    "day": TIME_UNITS,
    "Kelvin": "K",
    "Watts per square meter": "W/m^2",
    # Not seen in a grouped file; spelt in the manner of those above.
    "centimeters": "cm",
    "grams per square meter": "g/m^2",
    "hectoPascal": "hPa",
    "hectoPascals": "hPa",
    "meters": "m",
}
TO_COORDINATE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    TIME: lambda julian_date: julian_date - JULIAN_DATE_OF_1970,
    COLATITUDE: lambda colatitude: 90 - colatitude,
    LONGITUDE: lambda longitude: np.where(longitude > 180, longitude - 360, longitude),
}
# The subsetter's additions: name, source, long_name, units, valid range.
FLAT_COORDINATES = (
    ("time", TIME, "time", TIME_UNITS, (0, 39412.5)),
    ("lon", LONGITUDE, "longitude", "degrees_east", (-180, 180)),
    ("lat", COLATITUDE, "latitude", "degrees_north", (-90, 90)),
)
GROUPED_CONVERTED_RANGES = {TIME: (10000, 400000), COLATITUDE: (-90, 90)}


def write_flat(
    path: str | PathLike[str],
    fields: Fields,
    *,
    format: Literal["NETCDF4", "NETCDF3_CLASSIC"] = "NETCDF4",
    filler: int = 0,
) -> None:
    """Write a flat subset. `time`, `lat` and `lon` are derived from their fields, where present.

    `filler` adds variables of noise: with 100,000 footprints, 130 gives about 160 variables and 60 MB
    (NetCDF-3 has no compression, and is larger).
    """
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts({"Conventions": "CF-1.0", "Subsetter_title": "ASDC CERES Subset", **GLOBAL_ATTRIBUTES})
        file.createDimension("time", None)
        pending = []
        for name, source, long_name, units, valid_range in FLAT_COORDINATES:
            if source in fields:
                values = _as_coordinate(source, fields[source])
                variable = _define(
                    file, name, values, ["time"], valid_range, long_name=long_name, units=units
                )
                pending.append((variable, values))
        for name, values in with_filler(fields, filler):
            sds = describe(name)
            dimensions = ["time", *(flat_name(SECOND_DIMENSIONS[size][0]) for size in values.shape[1:])]
            attributes = {"orig_name": name, "units": sds.units, "format": fortran_format(values)}
            variable = _define(file, flat_name(name), values, dimensions, sds.valid_range, **attributes)
            pending.append((variable, values))
        # Data last: NetCDF-3 rewrites every record each time that a variable is added.
        for variable, values in pending:
            variable[:] = values


def write_grouped(path: str | PathLike[str], fields: Fields, *, filler: int = 0) -> None:
    """Write a grouped archive granule, with latitude for colatitude and days since 1970 for Julian date.

    `filler` adds variables of noise: with 100,000 footprints, 130 gives about 160 variables and 60 MB.
    """
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"Conventions": "ACDD-1.3, CF-1.7", **GLOBAL_ATTRIBUTES})
        file.createDimension("Footprints", footprint_count(fields))
        count = file.createVariable("Header/Number_of_footprints_in_SSF_product", "i4")
        count.long_name = "Number of footprints in SSF product"
        count[...] = footprint_count(fields)
        for name, values in with_filler(fields, filler):
            sds = describe(name)
            if name in GROUPED_CONVERTED_RANGES:
                values = _as_coordinate(name, values)
            variable = _define(
                file,
                sds.grouped_path,
                values,
                ["Footprints", *(SECOND_DIMENSIONS[size][1] for size in values.shape[1:])],
                GROUPED_CONVERTED_RANGES.get(name, sds.valid_range),
                long_name=sds.long_name or name,
                units=sds.grouped_units or GROUPED_UNITS.get(sds.units, sds.units),
                calendar="gregorian" if name == TIME else None,
                coverage_content_type="coordinate"
                if name in (COLATITUDE, LONGITUDE)
                else "physicalMeasurement",
                coordinates=GROUPED_COORDINATES,
            )
            variable[:] = values


def _as_coordinate(name: str, values: np.ndarray) -> np.ndarray:
    return np.where(values == fill_value(values.dtype), values, TO_COORDINATE[name](values))


def _define(
    file: netCDF4.Dataset,
    path: str,
    values: np.ndarray,
    dimensions: list[str],
    valid_range: tuple[float, float] | None,
    **attributes: str | None,
) -> netCDF4.Variable:
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in file.dimensions:
            file.createDimension(dimension, size)
    variable = file.createVariable(
        path,
        values.dtype,
        dimensions,
        fill_value=fill_value(values.dtype),
        # NetCDF-3 ignores these three.
        compression="zlib",
        shuffle=True,
        chunksizes=[max(size, 1) for size in values.shape],
    )
    variable.setncatts({name: text for name, text in attributes.items() if text is not None})
    if valid_range:
        variable.valid_range = np.array(valid_range, values.dtype)
    return variable
