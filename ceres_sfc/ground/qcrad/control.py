"""QCRad on a station Dataset."""

import json
import warnings
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import CeresWarning, MissingInputError
from ceres_sfc.ground import series
from ceres_sfc.ground.qcrad import screening
from ceres_sfc.ground.qcrad.air_clock import air_clock_findings
from ceres_sfc.ground.qcrad.codes import GOOD, UNTESTED
from ceres_sfc.ground.qcrad.findings import Finding, period
from ceres_sfc.ground.qcrad.flags import BEST_ESTIMATE, BEST_ESTIMATE_SOURCE, FLAGS, SOURCES, code_attrs
from ceres_sfc.ground.qcrad.limit_sources import EARLIER_LIMITS, LimitsLike, limits_as_toml, resolve_limits
from ceres_sfc.ground.qcrad.screening import Screening
from ceres_sfc.ground.qcrad.shortwave import CEILINGS
from ceres_sfc.ground.qcrad.solar_clock import solar_clock_findings
from ceres_sfc.ground.qcrad.stuck import DARK, PATIENCE, stuck
from ceres_sfc.io.provenance import read_provenance
from ceres_sfc.physics.atmosphere import standard_pressure
from ceres_sfc.variables import VARIABLES

_FLUXES = (*CEILINGS, "lw_down", "lw_up")
#: A sensor that loses more than this share of its values is not to be trusted for the rest.
_MUCH, _FEWEST_REMOVED = 0.2, 10
_ON_TOP = " The minutes are on top of the time shift already given."
_CALL = "ceres_sfc.qcrad(...)"
_REFERENCE = "Long and Shi (2006), ARM report TR-074; Long and Shi (2008), Open Atmos. Sci. J. 2, 23-37"


def qcrad(station: xr.Dataset, limits: LimitsLike = None) -> xr.Dataset:
    """Test a station's radiation with QCRad (Long and Shi 2008), and remove what fails.

    `station` is as `open_station` gives it. `limits` is a TOML file, an ARM QCRad file, a mapping or a
    `Limits`; by default an earlier run's or the ARM header's, and else limits that hold at any site.

    The result is the station with NaN for the removed values, a flag `qc_*` for each test (-1 not
    tested, 0 good) and `sw_down_best_estimate`. A wrong clock, a wrong sign of the longitude and a
    stuck sensor each give a `CeresWarning`; times and positions are never changed.
    """
    chosen, origin = resolve_limits(limits, station)
    label, times, step = (
        series.station_label(station),
        series.mid_times(station),
        series.step_minutes(station),
    )
    if not times.size or not (np.diff(station["time"].values) > np.timedelta64(0)).all():
        raise series.disordered_times(label)
    latitude, longitude = series.position(station)
    sun = series.solar_geometry(station)
    mu, distance = sun.cos_zenith.astype(np.float32), sun.distance.astype(np.float32)
    data = Screening(_measurements(station, label), (times - times[0]) / series.MINUTE, step)

    for name, values in data.measured.items():
        data.record(f"qc_{name}_stuck", stuck(name, values, mu, step, chosen.stuck_factor))
    light = np.where(np.isnan(data["sw_down"]), data["sw_diffuse"], data["sw_down"])
    findings = solar_clock_findings(light, times, sun, latitude, longitude, step)
    if findings:
        _forgive_darkness(data)
    findings += air_clock_findings(data.kept, times, longitude)
    if read_provenance(station.attrs).get("time_shift_minutes"):
        findings = [found._replace(message=found.message + _ON_TOP) for found in findings]

    screening.screen_temperatures(data, chosen)
    screening.screen_longwave(data, chosen)
    screening.screen_shortwave(data, mu, distance, _pressure(station, data), chosen)
    # A wrong clock makes sound sensors fail, and is the thing to mend.
    findings = (findings or _loss_findings(data)) + _stuck_findings(data, station["time"].values)
    _keep_earlier_codes(station, data)
    for finding in findings:
        warnings.warn(f"{label}: {finding.message}", CeresWarning, stacklevel=2)

    result = station.drop_vars([*FLAGS, BEST_ESTIMATE, BEST_ESTIMATE_SOURCE], errors="ignore")
    result = result.assign(_variables(station, data, mu))
    record = {
        "samples": times.size,
        "period": period(station["time"].values, "m"),
        "limits_from": origin,
        "limits": {name: "inf" if value == np.inf else value for name, value in asdict(chosen).items()},
        "variables": {name: _tally(data, name) for name in data.measured},
        "tests": {name: _counts(data.codes[name]) for name in FLAGS if name in data.codes},
        "best_estimate": _counts(result[BEST_ESTIMATE_SOURCE].values),
        "warnings": [finding._asdict() for finding in findings],
    }
    result.attrs = _attrs(station, record) | {EARLIER_LIMITS: limits_as_toml(chosen)}
    return result


def with_call(result: xr.Dataset, call: str) -> xr.Dataset:
    """The result with a command line, in place of the function, in its history and provenance."""
    return result.assign_attrs(
        history=call.join(result.attrs["history"].rsplit(_CALL, 1)),
        provenance=json.dumps(read_provenance(result.attrs) | {"call": call}),
    )


def _measurements(station: xr.Dataset, label: str) -> dict[str, NDArray]:
    if not any(name in station for name in _FLUXES):
        raise MissingInputError(
            f"{label}: holds no radiation to test ({', '.join(_FLUXES)}). Add the radiometers' file, "
            "or name the variables with --map."
        )
    return {name: series.measured_values(station, name, label) for name in PATIENCE if name in station}


def _pressure(station: xr.Dataset, data: Screening) -> NDArray:
    """As measured, or else that of the standard atmosphere at the site's height."""
    measured = data["surface_pressure"]
    altitude = station["altitude"].values if "altitude" in station.variables else np.nan
    return np.where(np.isnan(measured), standard_pressure(np.asarray(altitude, np.float32)), measured)


def _forgive_darkness(data: Screening) -> None:
    """With a wrong clock, a pyranometer that rests at zero under a high sun has merely seen the night."""
    for name in data.measured.keys() & CEILINGS.keys():
        dark = data.measured[name] <= DARK
        data.codes[f"qc_{name}_stuck"][dark] = UNTESTED
        data.kept[name][dark] = data.measured[name][dark]


def _keep_earlier_codes(station: xr.Dataset, data: Screening) -> None:
    """What an earlier run removed cannot be tested again, and its flags must still say why it is gone."""
    earlier = {
        name: station[name].values
        for name in data.codes
        if name in station and station[name].attrs.get("flag_meanings") == FLAGS[name].attrs["flag_meanings"]
    }
    removed = np.zeros(data.minutes.size, bool)
    for name, codes in earlier.items():
        for judged in data.measured.keys() & FLAGS[name].judges:
            removed |= (codes >= FLAGS[name].removing) & np.isnan(data.measured[judged])
    for name, codes in earlier.items():
        kept = removed & (data.codes[name] == UNTESTED) & (codes >= GOOD)
        data.codes[name][kept] = codes[kept]


def _stuck_findings(data: Screening, times: NDArray) -> list[Finding]:
    findings = []
    for name, values in data.measured.items():
        if (failed := data.codes[f"qc_{name}_stuck"] > GOOD).any():
            repeated = np.unique(values[failed])
            at = (
                f"{repeated[0]:.5g} {VARIABLES[name].units}"
                if repeated.size == 1
                else f"{repeated.size} values"
            )
            message = (
                f"'{name}' is stuck at {at} for {failed.sum():,} samples {period(times[failed], 'm')}. "
                "They are removed. If they are sound, raise the limit 'stuck_factor'."
            )
            findings.append(Finding("stuck", message))
    return findings


def _loss_findings(data: Screening) -> list[Finding]:
    findings = []
    for name in (*_FLUXES, "air_temperature"):
        if name not in data.measured:
            continue
        telling = data.measured[name] > (DARK if name in CEILINGS else -np.inf)
        telling &= data.codes[f"qc_{name}_stuck"] <= GOOD
        removed = np.count_nonzero(telling & np.isnan(data[name]))
        if removed >= _FEWEST_REMOVED and removed > _MUCH * telling.sum():
            message = (
                f"{removed / telling.sum():.0%} of '{name}' is removed, so the rest is in doubt too. "
                "Check the sensor, its units and the limits."
            )
            findings.append(Finding("much_removed", message))
    return findings


def _tally(data: Screening, name: str) -> dict[str, int]:
    measured, kept = data.measured[name], np.isfinite(data[name])
    doubted = np.any(
        [codes > GOOD for flag, codes in data.codes.items() if name in FLAGS[flag].judges], axis=0
    )
    removed = np.isfinite(measured) & ~kept
    masks = {
        "measured": np.isfinite(measured),
        "flagged": kept & doubted,
        "removed": removed,
        "removed_below_zero": removed & (measured < 0),
    }
    return {key: int(np.count_nonzero(mask)) for key, mask in masks.items()}


def _counts(codes: NDArray) -> dict[str, int]:
    counts = np.bincount(codes - UNTESTED)
    return {str(code): int(count) for code, count in enumerate(counts, UNTESTED) if count}


def _variables(station: xr.Dataset, data: Screening, mu: NDArray) -> dict[str, Any]:
    flags = {name: flag for name, flag in FLAGS.items() if name in data.codes}
    variables: dict[str, Any] = {}
    for name, values in data.kept.items():
        ancillary = " ".join(key for key, flag in flags.items() if name in flag.judges)
        attrs = VARIABLES[name].attrs | station[name].attrs | {"ancillary_variables": ancillary}
        variables[name] = ("time", values, attrs)
    best, source = screening.best_estimate(data, mu)
    best_attrs = VARIABLES["sw_down"].attrs | {
        "long_name": "best estimate of downwelling shortwave",
        "comment": "Diffuse plus direct where both are kept, else global. Not corrected for infrared loss.",
        "ancillary_variables": BEST_ESTIMATE_SOURCE,
    }
    source_attrs = {"long_name": "source of the best estimate of shortwave"} | code_attrs(SOURCES)
    variables[BEST_ESTIMATE] = ("time", best, best_attrs)
    variables[BEST_ESTIMATE_SOURCE] = ("time", source, source_attrs)
    return variables | {name: ("time", data.codes[name], flag.attrs) for name, flag in flags.items()}


def _attrs(station: xr.Dataset, record: dict[str, Any]) -> dict[str, Any]:
    details = dict(sorted(series.earlier_details(station).items())) | {"qcrad": record}
    title = "Surface radiation tested with QCRad"
    return series.analysed_attrs(
        station, "qcrad", title=title, call=_CALL, details=details, references=_REFERENCE
    )
