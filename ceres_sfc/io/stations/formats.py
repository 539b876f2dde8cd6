"""Tell a station file's format from its content, and hand it to that format's reader."""

from pathlib import Path
from types import ModuleType

import numpy as np

from ceres_sfc.errors import InputError
from ceres_sfc.io.filetype import FileType, identify
from ceres_sfc.io.stations import arm, bsrn, generic, outputs, pangaea, radflux_files, samos, surfrad, tables
from ceres_sfc.io.stations.netcdf_file import NETCDF_SIGNATURES, NetcdfFile
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.record import Header, Record
from ceres_sfc.io.text import decode_text, read_bytes, read_text

# Each module has `recognises`, `header` and `read`. What none recognises is the user's own table or CF file.
_NETCDF_FORMATS = (outputs, samos, arm)
_TEXT_FORMATS = (pangaea, bsrn, radflux_files, surfrad)
_HEADER_BYTES = 32_768


def read_header(path: Path, options: StationOptions) -> Header:
    if file := _as_netcdf(path):
        with file:
            known = _format_of(file, _NETCDF_FORMATS)
            return known.header(file) if known else generic.read_netcdf(file, options).header
    lines = decode_text(read_bytes(path, _HEADER_BYTES), path).split("\n")
    if (known := _format_of(lines, _TEXT_FORMATS)) and (header := known.header(path, lines)).position:
        return header
    return Header(radflux_files.NETWORK) if known is radflux_files else read_record(path, options).header


def read_record(path: Path, options: StationOptions) -> Record:
    if file := _as_netcdf(path):
        with file:
            known = _format_of(file, _NETCDF_FORMATS)
            return _dated(known.read(file, options) if known else generic.read_netcdf(file, options))
    lines = read_text(path).split("\n")
    known = _format_of(lines, _TEXT_FORMATS)
    return _dated(known.read(path, lines, options) if known else tables.read_table(path, lines, options))


def _format_of(content: object, formats: tuple[ModuleType, ...]) -> ModuleType | None:
    return next((module for module in formats if module.recognises(content)), None)


def _as_netcdf(path: Path) -> NetcdfFile | None:
    if path.is_file() and read_bytes(path, 4).startswith(NETCDF_SIGNATURES):
        with path.open("rb") as stored:
            if stored.read(2) == b"\x1f\x8b":
                return NetcdfFile(path, read_bytes(path))
    kind = identify(path)
    if kind is FileType.HDF4:
        raise InputError(f"{path}: is HDF4, as CERES granules are. Give a station's or a ship's files.")
    return None if kind is FileType.TEXT else NetcdfFile(path)


def _dated(record: Record) -> Record:
    """Without the rows that have no time."""
    dated = ~np.isnat(record.time)
    if not dated.all():
        record.warnings.append(f"{np.count_nonzero(~dated)} rows without a valid time were left out.")
        record.time = record.time[dated]
        record.values = {name: values[dated] for name, values in record.values.items()}
        record.bounds = None if record.bounds is None else record.bounds[dated]
    if record.bounds is not None and not (record.bounds[:, 1] > record.bounds[:, 0]).all():
        record.notes.append("The file's time bounds are missing or empty in places, and were not used.")
        record.bounds = None
    return record
