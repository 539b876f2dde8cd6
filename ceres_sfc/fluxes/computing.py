"""The main function."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from ceres_sfc.models.registry import make_request
from ceres_sfc.runner.running import run_for_user


def compute(
    ds: xr.Dataset,
    models: str | Iterable[str] | None = None,
    *,
    mapping: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    water_path: str | None = None,
    keep: str | Iterable[str] | None = None,
    keep_inputs: bool = False,
    **settings: Any,
) -> xr.Dataset:
    """Surface fluxes for a Dataset of any shape. The result is lazy if the Dataset is.

    Parameters
    ----------
    ds
        From `open_footprints`, or any Dataset with CF standard names or well-known names, whose
        variables have `units` attributes or are pint quantities.
    models
        Names such as "lw-c"; one that cannot run is an error. By default, every model that can run.
    mapping, units, water_path, keep
        As in `open_footprints`.
    keep_inputs
        Add the inputs that were used, and NASA's own fluxes, to the result.
    **settings
        `profiles`, `uncertainty`, `input_errors`, `coefficients`, `window_band` and `greenhouse`: see
        `ceres_sfc.models.settings.Settings`.
    """
    request = make_request(
        models,
        mapping=mapping,
        units=units,
        water_path=water_path,
        keep=keep,
        keep_inputs=keep_inputs,
        **settings,
    )
    names = [model.name for model in request.models] if request.by_name else None
    return run_for_user(ds, request, f"ceres_sfc.compute(ds, models={names!r})")
