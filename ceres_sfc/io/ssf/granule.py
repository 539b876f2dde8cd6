"""The variables of an SSF by name, whether they lie in a file or in a Dataset that the user opened."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.io.provenance import InputFile
from ceres_sfc.io.ssf.containers import Container, Header
from ceres_sfc.io.ssf.fields import FIELDS, TIME, Source, flat_name

#: Footprints in one dask chunk, whatever the file's own chunks are.
CHUNK_FOOTPRINTS = 1_048_576

#: Groups, and names that give the layout away even when its groups have been merged.
_GROUPED_SIGNS = {
    "layers_coverages",
    "instrument_fov_latitude",
    "Time_and_Position",
    "Full_Footprint_Area",
    "Cloudy_Footprint_Area",
    "TOA_and_Surface_Fluxes",
    "Observed_TOA_Fluxes",
}
_SOURCES = (*TIME, *(field.source for field in FIELDS))
# Names that no other product would use.
_TELLING_NAMES = {
    flat_name(source.sds)
    for source in _SOURCES
    if re.search(r"CERES|Time of|cloud layer|overlap", source.sds)
}


class Granule(ABC):
    """Finds SSF variables under the names of any layout."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._by_flat_name = {flat_name(name).lower(): name for name in names}
        self._by_base_name = {name.rpartition("/")[2].lower(): name for name in reversed(names)}
        self.grouped = any(name.partition("/")[0] in _GROUPED_SIGNS for name in names)

    @abstractmethod
    def header(self, name: str) -> Header: ...

    @abstractmethod
    def attribute(self, variable: str | None, name: str) -> str: ...

    @abstractmethod
    def values(self, name: str) -> Any:
        """The stored numbers, as a NumPy or a dask array."""

    @abstractmethod
    def peek(self, name: str) -> NDArray | None:
        """A few stored numbers, if they can be had without computing."""

    def is_ssf(self) -> bool:
        if self.grouped or any(flat_name(name) in _TELLING_NAMES for name in self.names):
            return True
        return "CERES" in self.attribute(None, "Subsetter_title")

    def find_named(self, name: str) -> str | None:
        """The variable that a user means, by its name in any layout, with or without its group."""
        if name in self.names:
            return name
        return self._by_flat_name.get(flat_name(name.lstrip("/")).lower()) or self._by_base_name.get(
            name.lower()
        )

    def find(self, source: Source) -> tuple[str, str] | None:
        """The variable's name here, and how it was found."""
        flat = flat_name(source.sds).lower()
        candidates = [self._by_flat_name.get(flat)]
        if self.grouped:
            candidates = [self._by_base_name.get(name) for name in (*source.grouped, flat)]
        for name in candidates:
            # In NetCDF-4 a dimension called "time" looks like a variable.
            if name and (source not in TIME or self.header(name).shape):
                return name, "SSF name"
        if self.grouped and (name := self._by_long_name.get(_words(source.sds))):
            return name, "long_name"
        return None

    @cached_property
    def _by_long_name(self) -> dict[frozenset[str], str]:
        """Most grouped names are unpublished, but their long names follow the HDF4 names."""
        found: dict[frozenset[str], list[str]] = {}
        for name in self.names:
            if not name.startswith("Header/"):
                found.setdefault(_words(self.attribute(name, "long_name")), []).append(name)
        return {words: names[0] for words, names in found.items() if len(names) == 1}


def _words(title: str) -> frozenset[str]:
    """The words of a name, less those in which the layouts differ."""
    text = title.lower().replace("clear-sky", "clearsky").replace("clear sky", "clearsky")
    same = {"longwave": "lw", "shortwave": "sw", "window": "wn", "hpa": "mb", "upwards": "upward"}
    words = {same.get(word, word) for word in re.findall(r"[a-z]+|\d+(?:\.\d+)?", text)}
    return frozenset(words - {"ceres", "instrument", "of", "for", "at", "the", "um", "micron", "microns"})


class FileGranule(Granule):
    def __init__(self, container: Container, lazy: bool | None) -> None:
        """With `lazy` None, only a file longer than one chunk is read lazily."""
        super().__init__(container.names)
        self._container, self._lazy = container, lazy
        self._headers: dict[str, Header] = {}

    def header(self, name: str) -> Header:
        if name not in self._headers:
            self._headers[name] = self._container.header(name)
        return self._headers[name]

    def attribute(self, variable: str | None, name: str) -> str:
        return self._container.attribute(variable, name)

    def peek(self, name: str) -> NDArray:
        return self._container.read(name, slice(0, 100_000))

    def values(self, name: str) -> Any:
        header = self.header(name)
        if not (header.shape[0] > CHUNK_FOOTPRINTS if self._lazy is None else self._lazy):
            return self._container.read(name)
        import dask.array as da
        from dask.base import tokenize

        path = self._container.path.absolute()
        return da.from_array(
            _StoredArray(type(self._container), path, name, header.shape, header.dtype),
            chunks=(CHUNK_FOOTPRINTS, *header.shape[1:]),
            name="read-ssf-" + tokenize(str(path), InputFile.of(path).stamp, name),
            meta=np.empty((0,) * len(header.shape), header.dtype),
            fancy=False,
        )


@dataclass(frozen=True)
class _StoredArray:
    """Opens its file for each read, so that it can travel to any worker."""

    opener: type[Container]
    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> NDArray:
        rows, *others = key if isinstance(key, tuple) else (key,)
        wanted = np.arange(self.shape[0])[rows]
        first, last = (int(wanted.min()), int(wanted.max())) if wanted.size else (0, -1)
        container = self.opener(self.path)
        try:
            values = container.read(self.name, slice(first, last + 1))
        finally:
            container.close()
        in_order = isinstance(rows, slice) and rows.step in (None, 1)
        return values[(slice(None) if in_order else wanted - first, *others)]


class DatasetGranule(Granule):
    """An SSF that the user opened with xarray, and may have transposed, indexed or added to."""

    def __init__(self, ds: xr.Dataset) -> None:
        super().__init__([str(name) for name in ds.variables])
        self._ds = ds

    @cached_property
    def _footprints(self) -> dict[Hashable, int]:
        """The dimension that most one-dimensional variables lie on; a new one for a single footprint."""
        single = Counter(variable.dims for variable in self._ds.data_vars.values() if variable.ndim <= 1)
        dims = single.most_common(1)[0][0] if single else ()
        return {dim: self._ds.sizes[dim] for dim in dims} or {"footprint": 1}

    def _along_footprints(self, name: str) -> xr.Variable:
        variable = self._ds.variables[name].to_base_variable()
        return variable.set_dims(self._footprints | dict(variable.sizes))

    def header(self, name: str) -> Header:
        variable = self._ds.variables[name]
        return Header(
            tuple((self._footprints | dict(variable.sizes)).values()), variable.dtype, dict(variable.attrs)
        )

    def attribute(self, variable: str | None, name: str) -> str:
        return str((self._ds.variables[variable] if variable else self._ds).attrs.get(name, ""))

    def values(self, name: str) -> Any:
        variable = self._along_footprints(name)
        return (
            variable.chunk(dict.fromkeys(variable.dims[1:], -1)).data if variable.chunks else variable.values
        )

    def peek(self, name: str) -> NDArray | None:
        variable = self._ds.variables[name]
        return None if variable.chunks else variable.values
