"""Daily files of research vessels in the SAMOS initiative."""

import re

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.io.stations.fields import Field, fill_record
from ceres_sfc.io.stations.netcdf_file import NetcdfFile
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.record import Header, Record

NETWORK = "SAMOS"
_SPECIAL_VALUE = -8888.0
#: The name of the first sensor, and the way that a radiometer must face. Further sensors add a digit.
_SENSORS = {
    "sw_down": ("RAD_SW", False),
    "sw_up": ("RAD_SW", True),
    "lw_down": ("RAD_LW", False),
    "lw_up": ("RAD_LW", True),
    "air_temperature": ("T", False),
    "relative_humidity": ("RH", False),
    "wind_speed": ("SPD", False),
    "surface_pressure": ("P", False),
}
#: A change of sensor for these is noted without a warning.
_MINOR = ("relative_humidity", "wind_speed", "surface_pressure")
_TRACK = {"latitude": "lat", "longitude": "lon"}
#: Good, or a remark that is no doubt: units added, interesting feature, in port, several original units.
_ACCEPTED = (b"Z", b"A", b"I", b"N", b"O")
#: A position over land is usually a harbour or a channel that the land mask lacks.
_ACCEPTED_POSITION = (*_ACCEPTED, b"L")
_STAMPS = {"end": "end", "start": "start", "beginning": "start", "cent": "middle", "middle": "middle"}


def recognises(file: NetcdfFile) -> bool:
    return "flag" in file and "time" in file and "qcindex" in file.attrs_of("time")


def header(file: NetcdfFile) -> Header:
    return Header(NETWORK, file.text("site", "ID") or None, moving=True)


def read(file: NetcdfFile, options: StationOptions) -> Record:
    time = file.times("time", units=options.units_for("time")).ravel()
    record = Record(file.path, header(file), time, held=tuple(file.variables), synthetic=file.synthetic)
    seconds = _whole_number(file.attrs_of("time").get("data_interval"))
    record.interval = np.timedelta64(seconds, "s") if seconds else None
    # Later versions have had more quality control, and later receipts replace earlier ones.
    version, receipt = (_whole_number(file.text(key)) for key in ("fsu_version", "receipt_order"))
    record.precedence = (version + receipt / 100) / 1000
    flags = _flag_table(file, time.size)

    def field(source: str) -> Field:
        values = file.series(source, time.size, _SPECIAL_VALUE)
        accepted = _ACCEPTED_POSITION if source in _TRACK.values() else _ACCEPTED
        column = _whole_number(file.attrs_of(source).get("qcindex"))
        letters = flags[:, column - 1] if 0 < column <= flags.shape[1] else np.array(b"Z")
        rejected = np.isfinite(values) & ~np.isin(letters, accepted)
        return Field(values, "degree" if source in _TRACK.values() else file.units(source), rejected)

    usual = {name: source for name, source in _TRACK.items() if source in file}
    for name, (stem, upwelling) in _SENSORS.items():
        sensors = sorted(s for s in file.variables if re.fullmatch(rf"{stem}\d?", s))
        sensors = [s for s in sensors if ("up" in str(file.attrs_of(s).get("rad_direction"))) == upwelling]
        if sensors and name not in options.mapping:
            usual[name] = _working_sensor({sensor: field(sensor) for sensor in sensors}, name, record)
    fill_record(record, usual, field, options)
    used = [record.sources[name][0] for name in _SENSORS if name in record.sources]
    centres = " ".join(str(file.attrs_of(source).get("average_center")) for source in used).lower()
    record.stamps = _STAMPS[said[0]] if (said := re.search("|".join(_STAMPS), centres)) else None
    return record


def _working_sensor(sensors: dict[str, Field], name: str, record: Record) -> str:
    """The first, unless it has under half the good values of another. Sensors are not mixed within a day."""
    good = {
        source: np.count_nonzero(np.isfinite(values) & ~np.asarray(rejected))
        for source, (values, _, rejected) in sensors.items()
    }
    first = next(iter(good))
    chosen = next(source for source, count in good.items() if 2 * count >= max(good.values()))
    if chosen != first:
        (record.notes if name in _MINOR else record.warnings).append(
            f"'{first}' is mostly flagged or missing, so '{chosen}' serves as {name}. "
            f"--map {name}={first} keeps the first sensor."
        )
    return chosen


def _flag_table(file: NetcdfFile, size: int) -> NDArray:
    """One letter for each time and variable, whether the file has characters or strings."""
    letters = np.ascontiguousarray(file.stored("flag").astype("S"))
    return letters.view("S1").reshape(size, -1) if size else np.empty((0, 0), "S1")


def _whole_number(attribute: object) -> int:
    digits = re.match(r"\d+", str(attribute).strip())
    return int(digits[0]) if digits else 0
