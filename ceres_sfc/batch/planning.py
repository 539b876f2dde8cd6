"""Which output belongs to which input, and which outputs are already done."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ceres_sfc.errors import InputError, UsageError
from ceres_sfc.io.filetype import is_zarr
from ceres_sfc.io.netcdf import output_attrs, readable_output_kind
from ceres_sfc.io.provenance import InputFile, input_files, read_provenance, sha256_of
from ceres_sfc.runner.running import Request

FAILURES_NAME = "failures.json"


@dataclass(frozen=True)
class Task:
    source: Path
    output: Path

    def __str__(self) -> str:
        return str(self.source)


def output_name(source: Path) -> str:
    """Archive names end in a dot and the date, so only a known suffix is taken off."""
    stem = source.stem if source.suffix.lower() in (".nc", ".hdf", ".zarr") else source.name
    return f"{stem}.sfc.nc"


def plan(sources: Sequence[Path], folder: Path) -> list[Task]:
    """A task for each input, with absolute paths. Raises `UsageError` if outputs would collide."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder}: is a file, but the outputs need a folder. Choose another name.")
    if is_zarr(folder):
        raise UsageError(f"{folder}: is a Zarr store, but the outputs need a folder. Choose another name.")
    folder = folder.resolve()
    outputs = {folder / output_name(source) for source in sources}
    tasks: dict[str, Task] = {}
    mixed = not all(source.name.endswith(".sfc.nc") for source in sources)
    for source in sources:
        # A folder of inputs may hold what earlier runs wrote.
        if (real := source.resolve()) == folder / FAILURES_NAME:
            continue
        if mixed and source.name.endswith(".sfc.nc") and readable_output_kind(source) == "fluxes":
            continue
        if real in outputs:
            raise UsageError(
                f"{source}: is an input, but also the name of another's output. Choose another folder."
            )
        task = Task(source.absolute(), folder / output_name(source))
        # Some file systems do not tell letter cases apart.
        if (other := tasks.setdefault(task.output.name.casefold(), task)) is not task:
            raise UsageError(
                f"{other.source} and {task.source} would both be written to {task.output.name}. "
                "Rename one, or run them into different folders."
            )
    return list(tasks.values())


def why_not_done(task: Task, request: Request, *, may_hash: bool) -> str | None:
    """Why the existing output does not count as done; None if it does.

    An input with the size and time stamps that the output recorded is the same input. Any other is
    hashed if `may_hash`, so that a copied or touched input still counts.
    """
    try:
        attrs = output_attrs(task.output, "ceres_sfc_format", "provenance")
    except InputError:
        return "is damaged or not NetCDF"
    if attrs.get("ceres_sfc_format") != "fluxes" or not (recorded := input_files(attrs)):
        return "was not written by `ceres-sfc run`"
    made_with = read_provenance(attrs).get("request", {})
    wanted = request.stored_record()
    if differing := [key for key in wanted if made_with.get(key) != wanted[key]]:
        return f"was made with other settings ({', '.join(differing)})"
    then, now = recorded[0], InputFile.of(task.source)
    if then.size == now.size and (then.name, then.stamp) == (now.name, now.stamp):
        return None
    if then.size == now.size and may_hash and then.sha256 and then.sha256 == sha256_of(task.source):
        return None
    return (
        "was made from a different input" if then.sha256 else "was made from an input that may have changed"
    )
