"""Index profile files by time, without reading their values."""

import hashlib
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from ceres_sfc.errors import CeresWarning, InputError
from ceres_sfc.io.paths import expand_paths
from ceres_sfc.io.profiles.files import open_header
from ceres_sfc.io.profiles.grid import Grid
from ceres_sfc.io.profiles.parts import (
    RELATIVE_HUMIDITY,
    SPECIFIC_HUMIDITY,
    SURFACE_PRESSURE,
    TEMPERATURE,
    Part,
    parts_of,
)
from ceres_sfc.io.profiles.series import Series
from ceres_sfc.io.provenance import InputFile


@dataclass(frozen=True, eq=False)
class Profiles:
    temperature: Series
    humidity: Series | None
    surface_pressure: Series | None
    #: With their checksums.
    files: tuple[InputFile, ...]
    #: Changes when the content does.
    digest: str


def open_profiles(given: str | PathLike[str] | Iterable[str | PathLike[str]] | xr.Dataset) -> Profiles:
    """Files may be split by time, by variable or by area."""
    if isinstance(given, xr.Dataset):
        from dask.base import tokenize

        parts = _gathered({"profiles": parts_of(given, "profiles", None)})
        source = Path(given.encoding.get("source", ""))
        files = [_hashed(InputFile.of(source))] if source.is_file() else []
        contents = [tokenize(given)]
    else:
        paths = expand_paths(given)
        parts = _gathered({str(path): _parts_of_file(path) for path in paths})
        with ThreadPoolExecutor(4) as pool:
            files = list(pool.map(_hashed, map(InputFile.of, paths)))
        contents = [str(file.sha256) for file in files]
    parts = _sharing_grids(parts)
    temperature, specific, relative, pressure = (
        [part for part in parts if part.quantity is quantity]
        for quantity in (TEMPERATURE, SPECIFIC_HUMIDITY, RELATIVE_HUMIDITY, SURFACE_PRESSURE)
    )
    if not temperature:
        raise InputError(
            f"{parts[0].label}: the profiles hold no air temperature on pressure levels. "
            "Add the file that has it."
        )
    return Profiles(
        Series.of(temperature),
        Series.of(specific or relative) if specific or relative else None,
        Series.of(pressure) if pressure else None,
        tuple(files),
        hashlib.sha256(" ".join(sorted(contents)).encode()).hexdigest(),
    )


def _gathered(by_source: dict[str, list[Part]]) -> list[Part]:
    """A reanalysis's folder may also hold files of wind, say. Those are passed over."""
    parts = [part for own in by_source.values() for part in own]
    if useless := [label for label, own in by_source.items() if not own]:
        fault = (
            f"{useless[0]}: holds no temperature or humidity on pressure levels (such as 't' and 'q', on an "
            "axis in hPa or Pa)"
        )
        if not any(part.quantity is TEMPERATURE for part in parts):
            raise InputError(
                f"{fault}. Give --profiles the pressure-level files of a reanalysis, not its model levels."
            )
        more = f", as were {len(useless) - 1:,} more such files" * (len(useless) > 1)
        warnings.warn(f"{fault}, and was passed over{more}.", CeresWarning, stacklevel=2)
    return parts


@cache
def _hashed(file: InputFile) -> InputFile:
    return file.with_checksum()


def _parts_of_file(path: Path) -> list[Part]:
    with open_header(path) as ds:
        return parts_of(ds, str(path), InputFile.of(path))


def _sharing_grids(parts: list[Part]) -> list[Part]:
    """Equal grids become one object, which is then pickled once."""
    grids: dict[bytes, Grid] = {}
    return [
        replace(
            part,
            grid=grids.setdefault(np.append(part.grid.latitude, part.grid.longitude).tobytes(), part.grid),
        )
        for part in parts
    ]
