"""What the analysis found, as text."""

import numpy as np
import xarray as xr

from ceres_sfc.errors import InputError
from ceres_sfc.ground.qcrad.summary import warning_lines
from ceres_sfc.ground.series import station_label
from ceres_sfc.io.provenance import read_provenance

_SHOWN = (
    "sw_down_clear",
    "sw_up_clear",
    "lw_down_clear",
    "lw_up_clear",
    "sw_down_cloud_effect",
    "lw_down_cloud_effect",
    "sw_sky_cover",
    "lw_sky_cover",
    "cloud_optical_depth",
    "cloud_temperature",
)


def summarize(result: xr.Dataset) -> str:
    """The days that `radflux` fitted, and the count, mean and maturity of its main variables."""
    details = read_provenance(result.attrs).get("radflux")
    if details is None:
        raise InputError(f"{station_label(result)}: is not a result of RadFlux. Run radflux on it first.")
    first, last = np.datetime_as_string(result["time"].values[[0, -1]], "m")
    steps = " and ".join(f"{step:g}" for step in details["step_minutes"][:3])
    shortwave = f"{details['sw_fitted_days']:,}"
    if details["settings"]["one_fit"] and details["sw_fitted_days"]:
        shortwave = "one fit for all"
    lines = [
        f"{result.attrs.get('site') or station_label(result)}: {result.sizes['time']:,} samples "
        f"from {first} to {last} UTC, {'after' if details['qcrad_first'] else 'without'} QCRad",
        f"Step: {steps} min. Local days: {details['days']:,}. "
        f"Fitted for shortwave: {shortwave}; for longwave: {details['lw_fitted_days']:,}.",
        "",
        f"{'Variable':<22}{'values':>11}{'mean':>10}  {'unit':<7}maturity",
    ]
    for name in filter(result.__contains__, _SHOWN):
        values, attrs = result[name].values, result[name].attrs
        values = values[np.isfinite(values)]
        mean = f"{values.mean(dtype=float):.2f}" if values.size else "-"
        lines.append(f"{name:<22}{values.size:>11,}{mean:>10}  {attrs['units']:<7}{attrs['maturity']}")
    if "lw_up_clear_snow_flag" in result and (snow := int((result["lw_up_clear_snow_flag"] > 0).sum())):
        lines.append(f"lw_up_clear is not valid at {snow:,} samples, for snow: see lw_up_clear_snow_flag.")
    tested = read_provenance(result.attrs).get("qcrad")
    if tested and tested["warnings"]:
        lines += warning_lines(tested, "QCRad's warnings")
    return "\n".join(lines)
