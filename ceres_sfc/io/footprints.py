"""Open any input, told apart by its content."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path

import xarray as xr

from ceres_sfc.errors import CeresWarning, InputError
from ceres_sfc.io.catalog import FOOTPRINT, MAIN_INPUTS, Catalog
from ceres_sfc.io.cf.files import chunked, combine, open_netcdf, open_table
from ceres_sfc.io.cf.reader import cf_catalog
from ceres_sfc.io.filetype import FileType, identify
from ceres_sfc.io.joining import join_footprints
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.io.paths import expand_paths
from ceres_sfc.io.plain import plain_dataset, source_files
from ceres_sfc.io.provenance import InputFile, global_attrs, input_files, read_provenance
from ceres_sfc.io.ssf.containers import CONTAINERS
from ceres_sfc.io.ssf.granule import DatasetGranule, FileGranule
from ceres_sfc.io.ssf.reader import ssf_catalog
from ceres_sfc.io.water_paths import settle_water_paths

_CF_LAYOUT = "CF NetCDF"


def open_footprints(
    paths: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    mapping: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    water_path: str | None = None,
) -> xr.Dataset:
    """Open SSF granules, CF files or CSV tables lazily, with canonical names and units.

    Parameters
    ----------
    paths
        Files, folders or patterns. Footprints are joined along `footprint` in the order given, and
        times may repeat. Gridded files are combined by their coordinates.
    mapping
        Canonical name to the file's variable, where the look-up finds none or the wrong one.
    units
        Variable to unit, where the file's is absent or wrong.
    water_path
        "in-cloud" or "area-mean", to overrule what the water paths are taken to be.
    """
    options = ReadOptions.of(mapping, units, water_path)
    files = expand_paths(paths)
    label = str(files[0]) if len(files) == 1 else f"{files[0]} and {len(files) - 1} more"
    call = f"ceres_sfc.open_footprints({label!r})"
    parts: list[xr.Dataset] = []
    catalogs = []
    for path in files:
        with open_catalog(path, options, lazy=True) as catalog:
            if (
                len(files) > 1
                and not parts
                and catalog.layout == _CF_LAYOUT
                and not _along_footprints(catalog)
            ):
                return _canonical(_combined_catalog(files, label, options), call, options)
            parts.append(_canonical(catalog, call, options))
            catalogs.append(catalog)
    if len(parts) == 1:
        return parts[0]
    joined = join_footprints({catalog.label: part for catalog, part in zip(catalogs, parts, strict=True)})
    return joined.assign_attrs(parts[0].attrs | _attrs(catalogs, call, options))


def open_catalog(path: Path, options: ReadOptions, lazy: bool | None = None) -> Catalog:
    """The catalog of one file. With `lazy` None, a file is read through dask only if it is large."""
    file_type = identify(path)
    file = InputFile.of(path)
    if file_type is FileType.TEXT:
        table, notes = open_table(path, options)
        catalog = cf_catalog(table, str(path), "table", options)
        catalog.notes += notes
        if lazy:
            _make_lazy(catalog, cf_catalog(chunked(table, lazy), str(path), "table", options))
    elif ssf := _open_ssf(path, file_type, options, lazy):
        catalog = ssf
    else:
        ds = open_netcdf(path, options)
        catalog = cf_catalog(chunked(ds, lazy), str(path), _CF_LAYOUT, options)
        catalog.close = ds.close
    catalog.files = [file]
    settle_water_paths(catalog.bindings, options.water_path)
    return catalog


def catalog_of(ds: xr.Dataset | xr.DataTree, options: ReadOptions) -> Catalog:
    """The catalog of a Dataset in memory or on dask."""
    recorded = input_files(ds.attrs) if isinstance(ds, xr.Dataset) else []
    plain = plain_dataset(ds)
    # A Dataset opened from one of the toolkit's own files has that file as its input.
    files = (
        [file for file in recorded if file.path]
        or [InputFile.of(path) for path in source_files(ds)]
        or recorded
    )
    ds = plain
    label = files[0].name if len(files) == 1 else "Dataset"
    granule = DatasetGranule(ds)
    if granule.is_ssf():
        catalog = ssf_catalog(granule, label, "SSF, as a Dataset", options)
    else:
        catalog = cf_catalog(ds, label, "Dataset", options)
    catalog.files = files
    catalog.notes = list(dict.fromkeys([*read_provenance(ds.attrs).get("notes", []), *catalog.notes]))
    settle_water_paths(catalog.bindings, options.water_path)
    return catalog


def _open_ssf(path: Path, file_type: FileType, options: ReadOptions, lazy: bool | None) -> Catalog | None:
    container = CONTAINERS[file_type](path)
    try:
        granule = FileGranule(container, lazy)
        if granule.is_ssf():
            shape = "grouped" if granule.grouped else "flat"
            layout = "SSF, archive HDF4" if file_type is FileType.HDF4 else f"SSF, {shape} {file_type.value}"
            catalog = ssf_catalog(granule, str(path), layout, options)
            catalog.close = container.close
            return catalog
    except BaseException:
        container.close()
        raise
    container.close()
    if file_type is FileType.HDF4:
        raise InputError(
            f"{path}: is HDF4, but not a CERES SSF granule. Give an SSF, a CF NetCDF or a CSV file."
        )
    return None


def _make_lazy(catalog: Catalog, lazy: Catalog) -> None:
    """Take the lazy loaders, but keep the problems, whose messages could see the values."""
    catalog.bindings.update({name: binding for name, binding in lazy.bindings.items() if not binding.problem})


def _along_footprints(catalog: Catalog) -> bool:
    usable = [name for name, binding in catalog.bindings.items() if not binding.problem]
    return any(variable.dims == (FOOTPRINT,) for variable in catalog.read(usable).values())


def _combined_catalog(files: list[Path], label: str, options: ReadOptions) -> Catalog:
    for path in files:
        if identify(path) not in (FileType.HDF5, FileType.NETCDF3):
            raise InputError(
                f"{path}: is not NetCDF, so it cannot be joined to {files[0]}. Open it on its own."
            )
    ds = combine([chunked(open_netcdf(path, options), lazy=True) for path in files], label)
    catalog = cf_catalog(ds, label, _CF_LAYOUT, options)
    catalog.files = [InputFile.of(path) for path in files]
    settle_water_paths(catalog.bindings, options.water_path)
    return catalog


def _canonical(catalog: Catalog, call: str, options: ReadOptions) -> xr.Dataset:
    catalog.raise_problems(name for name in MAIN_INPUTS if name in catalog.bindings)
    usable = []
    for name, binding in catalog.bindings.items():
        if binding.problem:
            catalog.notes.append(f"{name} was left out. {binding.problem()}")
            warnings.warn(catalog.notes[-1], CeresWarning, stacklevel=3)
        else:
            usable.append(name)
    return catalog.dataset(catalog.read(usable), _attrs([catalog], call, options))


def _attrs(catalogs: list[Catalog], call: str, options: ReadOptions) -> dict[str, object]:
    notes = list(dict.fromkeys(note for catalog in catalogs for note in catalog.notes))
    return global_attrs(
        "footprints",
        title="Inputs of the surface flux models",
        call=call,
        files=[file for catalog in catalogs for file in catalog.files],
        history=catalogs[0].history if len(catalogs) == 1 else "",
        details={"layout": catalogs[0].layout, "notes": notes, "reading": asdict(options)},
    )
