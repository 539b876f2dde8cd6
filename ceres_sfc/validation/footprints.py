"""A granule, an output of `run` or a Dataset as flat columns: place, fluxes, flags and inputs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.batch.sources import only_named_models
from ceres_sfc.errors import InputError, MissingInputError, message_of
from ceres_sfc.io.catalog import Catalog
from ceres_sfc.io.footprints import catalog_of, open_catalog
from ceres_sfc.io.netcdf import open_output, output_kind
from ceres_sfc.models.inputs.clouds import CLOUD_AMOUNTS, OPTICAL_DEPTHS
from ceres_sfc.models.inputs.surface import constrained_temperature, is_constrained
from ceres_sfc.origins import Origin, flag_names, label_of
from ceres_sfc.runner.running import Request, run_on_catalog
from ceres_sfc.validation.negative_fluxes import with_negative_fluxes
from ceres_sfc.validation.quantities import ZENITH, estimates_in, is_given
from ceres_sfc.variables import COORDINATES, NASA_FLUXES, VARIABLES

Source = Path | xr.Dataset
Columns = dict[str, NDArray]

WATER_PATHS = ("liquid_water_path", "ice_water_path")
#: The inputs that a matchup carries.
INPUTS = (
    *("skin_temperature", "constrained_temperature", "air_temperature", "lw_up", "precipitable_water"),
    *("clear_fraction", *WATER_PATHS, *OPTICAL_DEPTHS, "ocean_fraction"),
)
_AIR_ABOVE, _PROFILE_VAPOUR = "air_temperature_100hpa_above_ground", "profile_precipitable_water"
_READ = (*INPUTS, "cloud_fraction", _AIR_ABOVE, _PROFILE_VAPOUR, ZENITH)
_ALSO = (*_READ, *(flux.name for flux in NASA_FLUXES))
_CALL = "ceres_sfc.validate(...)"


def origin_of(source: Source, fluxes: xr.Dataset, request: Request, checksum: bool) -> Origin:
    origin = Origin.of(source, fluxes, holds_fluxes(source), request.stored_record())
    return origin.with_checksums() if checksum else origin


def holds_fluxes(source: Source) -> bool:
    """Whether the models have been run already."""
    if isinstance(source, Path):
        return output_kind(source) == "fluxes"
    return any(not name.startswith("nasa_") and not is_given(name) for name in estimates_in(source.data_vars))


def refuse_grid(source: Source) -> None:
    kind = output_kind(source) if isinstance(source, Path) else source.attrs.get("ceres_sfc_format")
    if kind == "grid":
        raise InputError(f"{label_of(source)}: is a grid of means. Give granules, or outputs of `run`.")


@contextmanager
def open_fluxes(
    source: Source, request: Request, catalog: Catalog | None, needs_model: bool
) -> Iterator[xr.Dataset]:
    """The fluxes, with NASA's own and the inputs where the source has them. Lazy if the source is large.

    `catalog` is the source's, if the caller has it open. Without `needs_model` the caller has fluxes to add.
    """
    refuse_grid(source)
    if isinstance(source, xr.Dataset):
        catalog = catalog or catalog_of(source, request.reading)
        yield (
            _given(source, catalog, request)
            if holds_fluxes(source)
            else _computed(catalog, request, needs_model)
        )
    elif holds_fluxes(source):
        with open_output(source) as written:
            yield only_named_models(written, request, source)
    elif catalog:
        yield _computed(catalog, request, needs_model)
    else:
        with open_catalog(source, request.reading) as opened:
            yield _computed(opened, request, needs_model)


def _computed(catalog: Catalog, request: Request, needs_model: bool) -> xr.Dataset:
    try:
        return run_on_catalog(catalog, with_negative_fluxes(request), _CALL, _ALSO)
    except MissingInputError as error:
        if (
            request.by_name
            or request.settings.record()
            or (needs_model and not estimates_in(catalog.bindings))
        ):
            raise
        reason = message_of(error).splitlines()[0].removeprefix(f"{catalog.label}: ").rstrip(".")
        whose = "NASA's" if needs_model else "the input's"
        catalog.notes.append(f"only {whose} own fluxes are scored: {reason}")
        return run_on_catalog(catalog, replace(request, models=(), by_name=True), _CALL, _ALSO)


def _given(ds: xr.Dataset, catalog: Catalog, request: Request) -> xr.Dataset:
    ds = only_named_models(ds, request, Path(label_of(ds)))
    held = catalog.bindings
    variables = catalog.read(name for name in _ALSO if name in held and not held[name].problem)
    for name in (*estimates_in(ds.data_vars), *flag_names(ds)):
        variable = ds.variables[name]
        if hasattr(variable._data, "magnitude"):
            raise InputError(
                f"{label_of(ds)}: holds its fluxes as pint quantities. Give ds.pint.dequantify()."
            )
        if name in VARIABLES:
            variable = VARIABLES[name].conversion_from(variable.attrs.get("units", "W m-2"))(variable)
        variables.setdefault(name, variable)
    return catalog.dataset(variables, ds.attrs)


def flat_columns(piece: xr.Dataset, label: str, *extra: str) -> Columns:
    """One value for each footprint or cell. Times in another calendar than the standard one are left out."""
    names = [*COORDINATES, *estimates_in(piece.data_vars), *flag_names(piece), *_READ, *extra]
    variables = {name: piece.variables[name].to_base_variable() for name in names if name in piece.variables}
    if "time" in variables and variables["time"].dtype.kind != "M":
        del variables["time"]
    sizes = dict(max(variables.values(), key=lambda variable: variable.size).sizes)
    columns = {}
    for name, variable in variables.items():
        strays = [dim for dim in variable.dims if dim not in sizes]
        if any(variable.sizes[dim] != 1 for dim in strays):
            raise InputError(
                f"{label}: '{name}' and the fluxes lie on different dimensions. Align them first."
            )
        aligned = variable if variable.dims == tuple(sizes) else variable.squeeze(strays).set_dims(sizes)
        columns[name] = aligned.values.ravel()
    if "time" in columns:
        columns["time"] = columns["time"].astype("datetime64[ns]", copy=False)
    return columns


def with_model_inputs(columns: Columns) -> Columns:
    """The inputs as the models took them, so that their means can be refitted. Impossible ones are NaN."""
    columns = dict(columns)
    for name in columns.keys() & _READ:
        values, variable = columns[name], VARIABLES[name]
        possible = (values >= variable.accepted_range[0]) & (values <= variable.accepted_range[1])
        columns[name] = np.where(possible, np.clip(values, *variable.valid_range), np.nan)
    if (cloud := columns.pop(CLOUD_AMOUNTS[1], None)) is not None:
        columns.setdefault("clear_fraction", 1 - cloud)
    if (vapour := columns.pop(_PROFILE_VAPOUR, None)) is not None:
        columns.setdefault("precipitable_water", vapour)
    if "skin_temperature" in columns and is_constrained(columns):
        columns["constrained_temperature"] = constrained_temperature(
            columns["skin_temperature"],
            columns.get("constrained_temperature", np.nan),
            columns.get(_AIR_ABOVE, np.nan),
        )
    columns.pop(_AIR_ABOVE, None)
    if len(layers := [name for name in OPTICAL_DEPTHS[:2] if name in columns]) == 2:
        cloudy = np.isfinite(np.fmax(*(columns[name] for name in layers)))
        columns |= {name: np.where(cloudy, np.nan_to_num(columns[name]), np.nan) for name in layers}
    return columns
