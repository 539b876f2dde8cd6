"""The Radiative Flux Analysis from files to files: one station here, or several on dask."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ceres_sfc.batch.engine import Engine
from ceres_sfc.batch.mapping import Outcome, map_items
from ceres_sfc.errors import InputError, OutputError, collected_warnings
from ceres_sfc.ground.qcrad import Limits
from ceres_sfc.ground.radflux import Settings, radflux, summarize
from ceres_sfc.io.atomic import check_output
from ceres_sfc.io.filetype import is_zarr
from ceres_sfc.io.netcdf import to_netcdf
from ceres_sfc.io.radflux_text import check_radflux_text, write_radflux_text
from ceres_sfc.io.stations import group_station_files, open_station

SUFFIX = ".radflux.nc"


@dataclass(frozen=True)
class StationJob:
    """What is done to every station."""

    call: str
    settings: Settings = field(default_factory=Settings)
    qc: bool = True
    limits: Limits | None = None
    #: Keywords of `open_station`.
    reading: Mapping[str, Any] = field(default_factory=dict)
    overwrite: bool = False
    checksum: bool = True
    text_format: str = "lw1"


@dataclass(frozen=True)
class StationTask:
    site: str
    files: Sequence[Path]
    output: Path
    #: The folder for the daily text files, if they are wanted.
    text: Path | None = None

    def __str__(self) -> str:
        return self.site


class StationReport(NamedTuple):
    summary: str
    warnings: list[str]


def analyse_station(task: StationTask, job: StationJob) -> str:
    """Read, analyse and write one station, and say what was done."""
    check_output(task.output, overwrite=job.overwrite, inputs=task.files)
    _check_folder(task.text)
    if task.text and task.text.resolve().is_relative_to(task.output.resolve()):
        raise OutputError(f"{task.text}: is inside the output {task.output}. Choose another folder.")
    station = open_station(task.files, **job.reading)
    result = radflux(station, qc=job.qc, settings=job.settings, limits=job.limits, call=job.call)
    if task.text:
        check_radflux_text(result, task.text, overwrite=job.overwrite, kind=job.text_format)
    to_netcdf(result, task.output, overwrite=job.overwrite, checksum=job.checksum)
    lines = [summarize(result), f"Wrote {task.output}"]
    if task.text:
        days = write_radflux_text(result, task.text, overwrite=job.overwrite, kind=job.text_format)
        lines.append(
            f"Wrote {len(days):,} daily .{job.text_format} file{'s' * (len(days) > 1)} in {task.text}"
        )
    return "\n".join(lines)


def analyse_stations(
    files: Sequence[Path], folder: Path, text: Path | None, job: StationJob, engine: Engine
) -> Iterator[Outcome[Any, StationReport]]:
    """One file in `folder`, and one folder in `text`, for each station. A failure costs only its station."""
    _check_folder(folder)
    _check_folder(text)
    stations, unreadable = group_readable(files, job.reading)
    yield from unreadable
    tasks = [
        StationTask(
            site,
            [path.absolute() for path in stations[site]],
            folder.absolute() / f"{name}{SUFFIX}",
            text and text.absolute() / name,
        )
        for site, name in file_names(stations).items()
    ]
    yield from map_items(partial(_analyse_on_worker, job=job), tasks, engine, "Stations")


def file_names(sites: Iterable[str]) -> dict[str, str]:
    """A name for each site that is safe, and its own, on any file system."""
    names: dict[str, str] = {}
    for site in sorted(sites):
        plain = unicodedata.normalize("NFKD", site).encode("ascii", "ignore").decode()
        name = stem = re.sub(r"[^a-z0-9]+", "-", plain.lower())[:80].strip("-") or "station"
        count = 1
        while name in names.values():
            name = f"{stem}-{(count := count + 1)}"
        names[site] = name
    return names


def group_readable(
    files: Sequence[Path], reading: Mapping[str, Any]
) -> tuple[dict[str, list[Path]], list[Outcome[Any, StationReport]]]:
    """Files by station, and the failures of files that do not even say whose they are."""
    try:
        return group_station_files(files, **reading), []
    except InputError:
        readable, failures = [], list[Outcome[Any, StationReport]]()
        for path in files:
            try:
                group_station_files([path], **reading)
                readable.append(path)
            except InputError as error:
                failures.append(Outcome(path, error=str(error)))
        return (group_station_files(readable, **reading) if readable else {}), failures


def _analyse_on_worker(task: StationTask, job: StationJob) -> StationReport:
    """A worker's warnings would be lost, so they travel with its summary."""
    with collected_warnings() as cautions:
        summary = analyse_station(task, job)
    return StationReport(summary, cautions)


def _check_folder(folder: Path | None) -> None:
    if folder and folder.exists() and not folder.is_dir():
        raise OutputError(f"{folder}: is a file, and a folder is needed. Choose another name.")
    if folder and is_zarr(folder):
        raise OutputError(f"{folder}: is a Zarr store, and a folder is needed. Choose another name.")
