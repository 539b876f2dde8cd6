"""Many inputs to a folder of outputs, doing only what is missing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ceres_sfc.batch.engine import Engine
from ceres_sfc.batch.job import process_file
from ceres_sfc.batch.mapping import map_items
from ceres_sfc.batch.planning import Task, plan, why_not_done
from ceres_sfc.batch.report import BatchReport
from ceres_sfc.errors import OutputError
from ceres_sfc.fluxes.summary import Summary
from ceres_sfc.io.atomic import cannot_write, remove_partials
from ceres_sfc.io.paths import expand_paths
from ceres_sfc.models.registry import make_request
from ceres_sfc.runner.running import Request


def run_batch(
    paths: str | PathLike[str] | Iterable[str | PathLike[str]],
    folder: str | PathLike[str],
    models: str | Iterable[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    cluster_options: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    update: bool = False,
    checksum: bool = True,
    **options: Any,
) -> BatchReport:
    """Write `NAME.sfc.nc` into `folder` for each input, as `ceres-sfc run` does.

    The work runs on the current dask Client if there is one, else on local processes. An input that
    fails is in the report's `failures`, and costs no other. An output from the same input and settings
    is left alone; `update` replaces the others, and `overwrite` all. `options` are those of `compute`.
    """
    engine = Engine(workers, scheduler, cluster, cluster_options or {}, progress=True)
    request = make_request(models, **options)
    call = f"ceres_sfc.run_batch(..., models={[model.name for model in request.models]!r})"
    job = Job(request, call, overwrite, update, checksum)
    return run_into_folder(expand_paths(paths, keep_missing=True), Path(folder).expanduser(), job, engine)


@dataclass(frozen=True)
class Job:
    """What is done to each input. Called on a task, it gives None if the output was already done."""

    request: Request
    call: str
    overwrite: bool = False
    update: bool = False
    checksum: bool = True

    def __call__(self, task: Task) -> Summary | None:
        replace = self.overwrite
        if not replace and task.output.exists() and task.source.exists():
            if not (reason := why_not_done(task, self.request, may_hash=True)):
                return None
            if not self.update:
                raise OutputError(
                    f"{task.source}: its output {task.output} exists, but {reason}. Add --overwrite to redo "
                    "every output, or --update to redo only such ones."
                )
            replace = True
        return self.write(task.source, task.output, overwrite=replace)

    def write(
        self, source: Path | Sequence[Path], output: Path, *, overwrite: bool, scheduler: Any = "synchronous"
    ) -> Summary:
        return process_file(
            source,
            output,
            self.request,
            self.call,
            overwrite=overwrite,
            checksum=self.checksum,
            scheduler=scheduler,
        )

    def is_plainly_done(self, task: Task) -> bool:
        """Cheap enough to ask before any worker starts."""
        if self.overwrite or not task.output.exists() or not task.source.exists():
            return False
        return why_not_done(task, self.request, may_hash=False) is None


def run_into_folder(sources: Sequence[Path], folder: Path, job: Job, engine: Engine) -> BatchReport:
    tasks, report = plan(sources, folder), BatchReport(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from error
    missing = []
    for task in tasks:
        if job.is_plainly_done(task):
            report.already_done.append(task.output)
        else:
            missing.append(task)
    try:
        # The one input left over from an earlier run may well be the one that crashed its worker.
        for outcome in map_items(job, missing, engine, "Granules", isolate=len(tasks) > 1):
            if outcome.error:
                report.failures[outcome.item.source] = outcome.error
            elif outcome.value is None:
                report.already_done.append(outcome.item.output)
            else:
                report.written.append(outcome.item.output)
                report.summary.add(outcome.value)
    finally:
        remove_partials(folder, (task.output.name for task in tasks))
    report.save_failures(tasks)
    return report


def run_into_file(source: Path | Sequence[Path], output: Path, job: Job, engine: Engine) -> Summary:
    """One input, or the files of one record. A large one is spread over the workers, or local threads."""
    if not engine.is_local:
        with engine.client_for_chunks() as client:
            return job.write(source, output, overwrite=job.overwrite, scheduler=client)
    import dask.config

    with dask.config.set(num_workers=engine.workers):
        return job.write(source, output, overwrite=job.overwrite, scheduler="threads")
