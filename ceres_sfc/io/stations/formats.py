"""Tell a station file's format from its content, and hand it to that format's reader."""

from pathlib import Path

from ceres_sfc.io.stations import surfrad
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.record import Header, Record
from ceres_sfc.io.text import read_text


def read_header(path: Path, options: StationOptions) -> Header:
    return surfrad.header(path, read_text(path).split("\n"), options)


def read_record(path: Path, options: StationOptions) -> Record:
    return surfrad.read(path, read_text(path).split("\n"), options)
