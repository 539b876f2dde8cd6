"""ARM's radiometer, surface meteorology, QCRad and RadFlux files."""

import re

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.stations.fields import Field, fill_record
from ceres_sfc.io.stations.netcdf_file import NetcdfFile
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.places import placed, settle_place
from ceres_sfc.io.stations.record import Header, Record
from ceres_sfc.io.times import decode_times
from ceres_sfc.variables.station import RADIATION_NAMES

NETWORK = "ARM"
_PLACE = {"latitude": "lat", "longitude": "lon", "altitude": "alt"}
#: ARM's names for each canonical one, the preferred first.
_NAMES = {
    "sw_down": "down_short_hemisp downwelling_shortwave",
    "sw_up": "up_short_hemisp upwelling_shortwave",
    "sw_direct_normal": "short_direct_normal",
    "sw_diffuse": "down_short_diffuse_hemisp down_short_diffuse diffuse_downwelling_shortwave",
    "lw_down": "down_long_hemisp_shaded down_long_hemisp down_long_hemisp_shaded1 down_long_hemisp1 "
    "downwelling_longwave",
    "lw_up": "up_long_hemisp upwelling_longwave",
    "air_temperature": "temp_mean Temp_Air air_temperature temp",
    "relative_humidity": "rh_mean rh relative_humidity",
    "wind_speed": "wspd_arith_mean wind_speed wspd wspd_vec_mean",
    "surface_pressure": "atmos_pressure press pressure bar_pres",
    **{
        f"lw_down_{part}_temperature": f"inst_down_long_shaded_{part}_temp inst_down_long_{part}_temp "
        f"inst_down_long_shaded1_{part}_temp LWdnT{part[0]}"
        for part in ("case", "dome")
    },
    **{f"lw_up_{part}_temperature": f"inst_up_long_{part}_temp LWupT{part[0]}" for part in ("case", "dome")},
    "sw_direct": "direct_downwelling_shortwave",
    "sw_down_clear": "clearsky_downwelling_shortwave",
    "sw_diffuse_clear": "clearsky_diffuse_downwelling_shortwave",
    "sw_direct_clear": "clearsky_direct_downwelling_shortwave",
    "sw_up_clear": "clearsky_upwelling_shortwave",
    "lw_down_clear": "clearsky_downwelling_longwave",
    "lw_up_clear": "clearsky_upwelling_longwave",
    "clear_sky_emissivity": "clearsky_emissivity_longwave",
    "clear_flag": "clearsky_status",
    "lw_sky_cover": "cloudfraction_longwave",
    "sw_sky_cover": "cloudfraction_shortwave",
    "cloud_optical_depth": "visible_cloud_optical_depth",
    "cloud_transmissivity": "cloud_transmissivity_shortwave",
    "cloud_temperature": "cloud_radiating_temperature",
    **_PLACE,
}
#: Old files hold codes and not bits. These are a failed limit, and direct sunlight above the global.
#: Codes 9 to 93 are failed comparisons, which blame no one instrument; QCRad repeats them.
_DQMS_BAD = (7, 8, 94, 95, 96, 97)
_SECONDS = {"sec": 1, "min": 60, "hour": 3600}


def recognises(file: NetcdfFile) -> bool:
    return ("base_time" in file and "time_offset" in file) or (
        "time" in file and any(name in file for name in ("clearsky_status", "clearsky_downwelling_longwave"))
    )


def header(file: NetcdfFile) -> Header:
    stream = re.match(
        r"([a-z]{3})\w*?([A-Z]\d+)\.", file.text("datastream", "zeb_platform") or file.path.name
    )
    facility = re.match(r"[A-Z]\d+", file.text("facility_id"))
    site = "".join(stream.groups()) if stream else None
    if facility and file.text("site_id"):
        site = file.text("site_id") + facility[0]
    unplaced = Header(NETWORK, site, has_radiation=not _usual(file).keys().isdisjoint(RADIATION_NAMES))
    return placed(unplaced, {name: file.numbers(own) for name, own in _PLACE.items() if own in file})


def read(file: NetcdfFile, options: StationOptions) -> Record:
    time = _times(file)
    record = Record(file.path, header(file), time, held=tuple(file.variables), synthetic=file.synthetic)
    record.bounds, record.interval = file.bounds("time"), _interval(file)
    starts = re.search("beginning|start", file.text("averaging_interval_comment"))
    record.stamps = "start" if starts else "end"
    # The further processed a file, the more it is trusted: c1 over b1 over a1.
    level = re.search(r"\.([a-c]\d)\b", file.text("datastream", "zeb_platform") or file.path.name)
    record.precedence = int(level[1], 16) / 256 if level else 0
    if limits := file.attrs.get("configurable_limits"):
        record.attrs["configurable_limits"] = limits

    def field(source: str) -> Field:
        values = file.series(source, time.size)
        if source in _PLACE.values():
            return Field(values, "m" if source == "alt" else "degree")
        return Field(values, file.units(source), _rejected(file, source, values))

    return settle_place(fill_record(record, _usual(file), field, options))


def _usual(file: NetcdfFile) -> dict[str, str]:
    found = {name: [source for source in names.split() if source in file] for name, names in _NAMES.items()}
    return {name: sources[0] for name, sources in found.items() if sources}


def _times(file: NetcdfFile) -> NDArray:
    if "base_time" not in file or "time_offset" not in file:
        return file.times("time").ravel()
    # Files that xarray has joined or saved again count time_offset from an origin of their own.
    if "time" in file and (
        file.variables["base_time"].size > 1 or "calendar" in file.attrs_of("time_offset")
    ):
        return file.times("time").ravel()
    seconds = file.numbers("base_time").astype(float) + file.numbers("time_offset")
    return decode_times(seconds.ravel(), "seconds since 1970-01-01")


def _interval(file: NetcdfFile) -> np.timedelta64 | None:
    """The stated interval, for a file too short to show its spacing."""
    stated = re.match(r"([1-9]\d*) *(sec|min|hour)", file.text("averaging_interval", "averaging_int").lower())
    if stated and file.variables["time_offset" if "time_offset" in file else "time"].size < 10:
        return np.timedelta64(int(stated[1]) * _SECONDS[stated[2]], "s")
    return None


def _rejected(file: NetcdfFile, source: str, values: NDArray) -> NDArray | None:
    name = f"qc_{source}"
    if name not in file:
        return None
    codes = np.nan_to_num(file.series(name, values.size)).astype(np.int64)
    if "DQMS" in file.text("qc_method"):
        return np.isin(codes, _DQMS_BAD) & np.isfinite(values)
    bad = codes & _bad_bits(file, name)
    # The first bit only says that there was no value. The others may have had it blanked.
    return (bad != 0) & (np.isfinite(values) | (bad & 1 == 0))


def _bad_bits(file: NetcdfFile, name: str) -> int:
    attrs = file.attrs_of(name)
    if "flag_masks" in attrs and "flag_assessments" in attrs:
        verdicts = re.findall(r"\w+", " ".join(np.atleast_1d(attrs["flag_assessments"])))
        assessed = dict(zip(map(int, np.atleast_1d(attrs["flag_masks"])), verdicts, strict=False))
    else:
        own, shared = (
            {
                1 << int(bit[1]) - 1: str(verdict)
                for key, verdict in source.items()
                if (bit := re.fullmatch(r"(?:qc_)?bit_([1-9]\d?)_assessment", key))
            }
            for source in (attrs, file.attrs)
        )
        assessed = own or shared
    if not assessed:
        return 0b111  # ARM's standard bits: missing, below the minimum, above the maximum
    return sum(mask for mask, verdict in assessed.items() if verdict.strip().lower() in ("bad", "incorrect"))
