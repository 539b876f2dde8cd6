"""Join the footprints of several files, lazily."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ceres_sfc.errors import CeresWarning, InputError
from ceres_sfc.io.catalog import FOOTPRINT, MAIN_INPUTS
from ceres_sfc.variables import COORDINATES, VARIABLES


def join_footprints(parts: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """The parts, by file name, end to end. A variable is missing for the files that lack it."""
    import dask.array as da

    for label, part in parts.items():
        if set(part.dims) != {FOOTPRINT}:
            raise InputError(
                f"{label}: does not lie along footprints, so it cannot be joined to the other files. "
                "Open it on its own."
            )
    if any("clear_fraction" in part for part in parts.values()):
        parts = {label: _with_clear_fraction(part) for label, part in parts.items()}
    examples = {
        name: variable for part in reversed(list(parts.values())) for name, variable in part.variables.items()
    }
    variables = {}
    for name, example in examples.items():
        lacking = [label for label, part in parts.items() if name not in part.variables]
        if lacking and name in MAIN_INPUTS:
            warnings.warn(
                f"{lacking[0]} lacks {name}, which other files have, so its fluxes may be missing or "
                "estimated where on its own they would not be. Open it apart, or use run_batch.",
                CeresWarning,
                stacklevel=3,
            )
        gap = np.datetime64("NaT", "ns") if example.dtype.kind == "M" else np.nan
        pieces = [
            da.asarray(part.variables[name].set_dims(dict(part.sizes)).data)
            if name in part.variables
            else da.full(part.sizes[FOOTPRINT], gap, dtype=example.dtype, chunks=(part.chunks[FOOTPRINT],))
            for part in parts.values()
        ]
        filled = [piece for piece in pieces if piece.size] or pieces[:1]
        variables[name] = xr.Variable(FOOTPRINT, da.concatenate(filled), example.attrs)
    return xr.Dataset(variables).set_coords([name for name in COORDINATES if name in variables])


def _with_clear_fraction(part: xr.Dataset) -> xr.Dataset:
    if "cloud_fraction" not in part:
        return part
    if "clear_fraction" not in part:
        cloud = part.variables["cloud_fraction"]
        attrs = (
            cloud.attrs | VARIABLES["clear_fraction"].attrs | {"assumptions": "1 minus the cloud fraction"}
        )
        part = part.assign(clear_fraction=(cloud.dims, 1 - cloud.data, attrs))
    return part.drop_vars("cloud_fraction")
