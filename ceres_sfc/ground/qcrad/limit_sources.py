"""Site limits from a TOML file or from the header of an ARM QCRad file."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ceres_sfc.errors import InputError, UsageError
from ceres_sfc.ground.qcrad.limits import Limits
from ceres_sfc.ground.series import station_label
from ceres_sfc.io.filetype import NETCDF_SIGNATURES

LimitsLike = Limits | Mapping[str, Any] | str | PathLike[str] | None

#: The attribute in which a result carries its limits.
EARLIER_LIMITS = "qcrad_limits"
ARM_HEADER = "configurable_limits"
_ARM_ROW = re.compile(r"cnf(\d+)\s*=\s*((?:[-+]?[\d.]+[ \t]*)+)")
#: What ARM's rows cnf0, cnf1, ... hold. Later rows steer steps that are not done here.
_ARM_ROWS = (
    "snow_celsius",
    "sw_down_max",
    "sw_diffuse_max",
    "sw_direct_normal_max",
    "sw_up_max",
    "lw_down_min",
    "lw_down_max",
    "lw_up_min",
    "lw_up_max",
    "albedo_max",
    "snow_albedo_max",
    "sky_emissivity_min",
    "lw_down_above_air",
    "ground_below_air",
    "ground_above_air",
    "lw_down_below_lw_up",
    "lw_down_above_lw_up",
    "instrument_from_air",
    "case_minus_dome_min",
    "case_minus_dome_max",
    "air_celsius_min",
    "air_celsius_max",
    "clear_sum_amplitude",
    "clear_sum_exponent",
    "clear_global_amplitude",
    "clear_global_exponent",
)


def resolve_limits(limits: LimitsLike, station: xr.Dataset) -> tuple[Limits, str]:
    """The limits to use, and a few words on where they came from."""
    if isinstance(limits, str | PathLike):
        path = Path(limits).expanduser()
        if found := read_limits(path):
            return found, path.name
    elif isinstance(limits, Limits | Mapping):
        return limits if isinstance(limits, Limits) else Limits.of(limits), "given by the caller"
    elif limits is not None:
        raise UsageError(f"limits must be a file name, a mapping or a Limits, not {limits!r}.")
    if EARLIER_LIMITS in station.attrs:
        try:
            return Limits.of(tomllib.loads(str(station.attrs[EARLIER_LIMITS]))), "the earlier QCRad run"
        except (ValueError, UsageError) as error:
            raise InputError(
                f"{station_label(station)}: its '{EARLIER_LIMITS}' cannot be used ({error}). "
                "Give the limits in a TOML file."
            ) from None
    if ARM_HEADER in station.attrs:
        return from_arm_header(str(station.attrs[ARM_HEADER]), station_label(station)), "the ARM header"
    return Limits(), "site-free defaults"


def limits_as_toml(limits: Limits) -> str:
    return "\n".join(
        f"{name} = {list(value) if isinstance(value, tuple) else str(value).lower()}"
        for name, value in asdict(limits).items()
    )


def read_limits(path: Path) -> Limits | None:
    """None for a settings file that speaks only of RadFlux."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path}: cannot be read ({error.strerror}). Check the name.") from error
    if content.startswith(NETCDF_SIGNATURES):
        return from_arm_header(_header_of(path), path)
    try:
        top = tomllib.loads(content.decode("utf-8-sig"))
    except ValueError as error:
        raise UsageError(f"{path}: is neither TOML ({error}) nor an ARM QCRad file. Correct it.") from error
    if top.pop("radflux", None) is not None and not top:
        return None
    table = top.pop("qcrad", {})
    if not isinstance(table, dict):
        raise UsageError(f"{path}: 'qcrad' must be a table. Write [qcrad] above the limits.")
    if twice := top.keys() & table.keys():
        raise UsageError(f"{path}: sets '{min(twice)}' both at the top and in [qcrad]. Keep one.")
    try:
        return Limits.of(top | table)
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def from_arm_header(text: str, label: object) -> Limits:
    """The limits in the attribute `configurable_limits`, with the tracker test as ARM runs it."""
    values: dict[str, Any] = {}
    try:
        for row, words in _ARM_ROW.findall(text):
            if int(row) < len(_ARM_ROWS):
                numbers = [float(word) for word in words.split()]
                values[_ARM_ROWS[int(row)]] = numbers[0] if len(numbers) == 1 else numbers
        if not values:
            raise ValueError("It has no row like 'cnf1 = 0.92 0.97'.")
        if both := values.pop("instrument_from_air", None):
            down, up = both if isinstance(both, list) else (both, both)
            values |= {"lw_down_instrument_from_air": down, "lw_up_instrument_from_air": up}
        return Limits(tracker_spares_cloud=False, **values)
    except ValueError as error:
        raise InputError(
            f"{label}: its '{ARM_HEADER}' cannot be used. {error} "
            "Give the limits in a TOML file with --limits."
        ) from None


def _header_of(path: Path) -> str:
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as file:
            header = file.attrs.get(ARM_HEADER)
    except (OSError, RuntimeError) as error:
        raise UsageError(f"{path}: is a damaged NetCDF file ({error}). Fetch it again.") from error
    if header is None:
        raise UsageError(f"{path}: has no attribute '{ARM_HEADER}'. Give an ARM QCRad file or a TOML file.")
    return str(header)
