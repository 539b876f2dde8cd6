"""The Radiative Flux Analysis from files to files: one station, or several at once."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ceres_sfc.batch.engine import Engine
from ceres_sfc.batch.journal import Journal, identity, key_of
from ceres_sfc.batch.mapping import Outcome, call_isolated, map_items
from ceres_sfc.errors import InputError, OutputError, UsageError
from ceres_sfc.ground.qcrad import Limits
from ceres_sfc.ground.radflux import Settings, radflux, summarize
from ceres_sfc.io.atomic import check_output, check_writable, tidying
from ceres_sfc.io.filetype import is_zarr
from ceres_sfc.io.netcdf import open_output, to_netcdf
from ceres_sfc.io.paths import Files, real_path
from ceres_sfc.io.provenance import read_provenance
from ceres_sfc.io.radflux_text import check_radflux_text, write_radflux_text
from ceres_sfc.io.stations import group_station_files, open_station
from ceres_sfc.io.stations.files import read_header
from ceres_sfc.io.stations.options import StationOptions
from ceres_sfc.io.stations.reader import named_stations
from ceres_sfc.origins import why_not_done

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

    def record(self) -> dict[str, Any]:
        """As it comes back from a file's provenance."""
        limits = self.limits and asdict(self.limits)
        given = {"settings": asdict(self.settings), "qc": self.qc, "limits": limits, "reading": self.reading}
        return json.loads(json.dumps(given, default=str))


@dataclass(frozen=True)
class StationTask:
    site: str
    files: Sequence[Path]
    output: Path
    #: The folder for the daily text files, if they are wanted.
    text: Path | None = None

    def __str__(self) -> str:
        return self.site


def analyse_station(
    files: Sequence[Path], output: Path, text: Path | None, job: StationJob, engine: Engine
) -> str:
    """Read, analyse and write the one station that the files are of, and say what was done."""
    _check_text_folder(text, output)
    with tidying([output]):
        work = partial(_analyse_only_station, job, output, text)
        return call_isolated(work, Files(files), Engine(1, timeout=engine.timeout))


def analyse_stations(
    files: Sequence[Path], folder: Path, text: Path | None, job: StationJob, engine: Engine
) -> Iterator[Outcome[Any, str]]:
    """One file in `folder`, and one folder in `text`, for each station. A failure costs only its station.

    A station whose output was made from the same files and settings is left alone.
    """
    _check_folder(folder)
    _check_folder(text)
    with engine.keeping_workers(len(files)):
        stations, unreadable = group_readable(files, job.reading, engine)
        yield from unreadable
        tasks = [
            StationTask(
                site, stations[site], folder.absolute() / f"{name}{SUFFIX}", text and text.absolute() / name
            )
            for site, name in file_names(stations).items()
        ]
        with tidying(task.output for task in tasks):
            yield from map_items(partial(_analyse_unless_done, job), tasks, engine, "Stations")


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
    files: Sequence[Path], reading: Mapping[str, Any], engine: Engine, journal: Journal | None = None
) -> tuple[dict[str, list[Path]], list[Outcome[Any, Any]]]:
    """Absolute paths by station, and the failures of files that do not even say whose they are."""
    options, files = StationOptions.of(**reading), [path.absolute() for path in files]
    keys = [key_of("header", identity([path])) for path in files] if journal else []
    work = partial(read_header, options=options)
    outcomes = list(map_items(work, files, engine, "Station files", journal=journal, keys=keys))
    headers = {outcome.item: outcome.value for outcome in outcomes if outcome.value}
    return named_stations(headers, options) if headers else {}, [
        outcome for outcome in outcomes if outcome.error
    ]


def _analyse_only_station(job: StationJob, output: Path, text: Path | None, files: Files) -> str:
    try:
        return _analyse(job, StationTask(str(files), files, output, text))
    except InputError:
        sites = list(group_station_files(files, **job.reading))
        if len(sites) == 1:
            raise
    listed = ", ".join(sites)
    raise UsageError(f"{output}: is one file, but there are {len(sites)} stations ({listed}). Name a folder.")


def _analyse_unless_done(job: StationJob, task: StationTask) -> str:
    def is_done() -> bool:
        return (
            not job.overwrite
            and os.path.exists(task.output)
            and not why_not_done(task.output, "radflux", task.files, job.record(), may_hash=True)
        )

    try:
        if not is_done():
            return _analyse(job, task)
    except OutputError:
        if not is_done():  # by another run, meanwhile
            raise
    if task.text:  # a kill may have come between the days
        with open_output(task.output) as done:
            for path, rows in check_radflux_text(
                done, task.text, overwrite=True, kind=job.text_format
            ).items():
                if not path.exists():
                    write_radflux_text(done.isel(time=rows), task.text, overwrite=True, kind=job.text_format)
    return f"{task.site}: already done, in {task.output}"


def _analyse(job: StationJob, task: StationTask) -> str:
    check_output(task.output, overwrite=job.overwrite, inputs=task.files)
    _check_text_folder(task.text, task.output)
    station = open_station(task.files, **job.reading)
    result = radflux(station, qc=job.qc, settings=job.settings, limits=job.limits, call=job.call)
    result.attrs["provenance"] = json.dumps(read_provenance(result.attrs) | {"request": job.record()})
    lines = [summarize(result), f"Wrote {task.output}"]
    if task.text:
        check_radflux_text(result, task.text, overwrite=job.overwrite, kind=job.text_format)
    to_netcdf(result, task.output, overwrite=job.overwrite, checksum=job.checksum)
    if task.text:
        days = write_radflux_text(result, task.text, overwrite=job.overwrite, kind=job.text_format)
        lines.append(
            f"Wrote {len(days):,} daily .{job.text_format} file{'s' * (len(days) > 1)} in {task.text}"
        )
    return "\n".join(lines)


def _check_text_folder(text: Path | None, output: Path) -> None:
    _check_folder(text)
    if text and real_path(text).is_relative_to(real_path(output)):
        raise OutputError(f"{text}: is inside the output {output}. Choose another folder.")


def _check_folder(folder: Path | None) -> None:
    if folder and os.path.exists(folder) and not folder.is_dir():
        raise OutputError(f"{folder}: is a file, and a folder is needed. Choose another name.")
    if folder and is_zarr(folder):
        raise OutputError(f"{folder}: is a Zarr store, and a folder is needed. Choose another name.")
    if folder:
        check_writable(folder / SUFFIX, label=folder)
