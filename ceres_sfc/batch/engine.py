"""Where work runs: local processes, a dask scheduler, batch jobs, or the user's current Client."""

import json
import logging
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ceres_sfc.errors import CeresError, UsageError

if TYPE_CHECKING:
    from distributed import Client

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 20
_DEFAULT_JOB_WORKERS = 8
_LOCAL_CONFIG = {
    "distributed.scheduler.allowed-failures": 0,  # suspects are tried again one by one, in mapping.py
    "distributed.scheduler.worker-ttl": None,  # a library that holds the GIL is not a dead worker
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 1,  # the log would keep every task's arguments
    "distributed.admin.tick.limit": "1h",
    # dask's default makes glibc return freed arrays at once, and fetch them again for the next granule.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 * 2**20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 * 2**20,
}


@dataclass(frozen=True)
class Engine:
    """With nothing set: the current dask Client if there is one, else a local process for each core."""

    workers: int | None = None
    #: An address or a scheduler file.
    scheduler: str | None = None
    #: "slurm" or "pbs".
    cluster: str | None = None
    cluster_options: Mapping[str, Any] = field(default_factory=dict)
    #: Show a bar on standard error, if that is a terminal or a notebook.
    progress: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise UsageError(f"The number of workers must be at least 1, not {self.workers}.")
        if self.scheduler and self.cluster:
            raise UsageError("--scheduler uses running workers and --cluster starts new ones. Give only one.")
        if self.cluster not in (None, "slurm", "pbs"):
            raise UsageError(f"The cluster must be 'slurm' or 'pbs', not '{self.cluster}'.")
        if self.cluster_options and not self.cluster:
            raise UsageError("--cluster-option needs --cluster slurm or --cluster pbs.")

    @property
    def is_local(self) -> bool:
        """Whether the engine would start its own processes on this machine."""
        return not self.scheduler and not self.cluster and (bool(self.workers) or _current_client() is None)

    def client_for_chunks(self) -> AbstractContextManager["Client"]:
        """A client for one input, whose chunks can keep every worker busy."""
        return self.client(tasks=self.workers or _DEFAULT_JOB_WORKERS)

    @contextmanager
    def client(self, tasks: int) -> Iterator["Client"]:
        """A client for this many tasks. What is started here is stopped here."""
        from distributed import Client
        from distributed.utils import silence_logging_cmgr

        with ExitStack() as stack:
            if self.scheduler:
                stack.enter_context(silence_logging_cmgr(logging.CRITICAL))  # failures are reported by file
                yield stack.enter_context(_connect(self.scheduler))
            elif self.cluster:
                workers = min(self.workers or _DEFAULT_JOB_WORKERS, tasks)
                cluster = stack.enter_context(_job_cluster(self.cluster, workers, self.cluster_options))
                yield stack.enter_context(Client(cluster, set_as_default=False))
            elif self.is_local:
                cluster = stack.enter_context(_local_cluster(self.workers, tasks))
                yield stack.enter_context(Client(cluster, set_as_default=False))
            else:
                yield _current_client()


def _current_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


def _connect(scheduler: str) -> "Client":
    from distributed import Client

    is_file = Path(scheduler).is_file()
    if not is_file and ":" not in scheduler:
        raise UsageError(
            f"{scheduler}: is neither a scheduler file nor an address. Give one such as tcp://127.0.0.1:8786."
        )
    try:
        where: dict[str, Any] = {"scheduler_file" if is_file else "address": scheduler}
        return Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise CeresError(
            f"{scheduler}: no dask scheduler answers there ({error}). Start one, or check the address."
        ) from error


@contextmanager
def _local_cluster(workers: int | None, tasks: int) -> Iterator[Any]:
    import dask.config
    from dask.system import CPU_COUNT
    from distributed import LocalCluster

    # Processes and not threads: the HDF libraries hold a lock, and can crash.
    with (
        dask.config.set(_LOCAL_CONFIG),
        _main_script_hidden(),
        LocalCluster(
            n_workers=min(workers or CPU_COUNT, tasks),
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0", "dashboard": False},
            memory_limit=0,
            preload=["ceres_sfc.batch.worker_setup"],
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new processes from running the user's script again, so that it needs no `__main__` guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


@contextmanager
def _job_cluster(kind: str, workers: int, options: Mapping[str, Any]) -> Iterator[Any]:
    import dask.config

    try:
        import dask_jobqueue
    except ImportError:
        raise UsageError(
            "--cluster needs dask-jobqueue. In the checkout, run: pip install '.[hpc]'"
        ) from None
    build: Any = {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[kind]
    if not shutil.which(command := build.job_cls.submit_command):
        raise CeresError(
            f"--cluster {kind} needs the command '{command}'. Run this on the cluster's login node."
        )
    settings = {name.replace("-", "_"): _typed(value) for name, value in options.items()}
    configured = dask.config.get(f"jobqueue.{kind}", {})
    cores = settings.setdefault("cores", configured.get("cores") or 1)
    settings.setdefault("processes", configured.get("processes") or cores)
    settings.setdefault("memory", configured.get("memory") or f"{2 * cores}GB")
    # Workers on other nodes must reach the scheduler, but nobody needs to reach its web pages.
    listening = {"dashboard_address": f"{_LOOPBACK}:0"} | (configured.get("scheduler-options") or {})
    settings["scheduler_options"] = listening | settings.get("scheduler_options", {})
    try:
        cluster = build(silence_logs="critical", **settings)
    except (TypeError, ValueError, RuntimeError) as error:
        raise UsageError(
            f"dask-jobqueue refuses these options: {error}. Correct --cluster-option."
        ) from error
    with cluster:
        cluster.sync(_submit_one_job, cluster)
        # Replaces jobs that reach their wall time.
        cluster.adapt(minimum=workers, maximum=workers)
        yield cluster


async def _submit_one_job(cluster: Any) -> None:
    """Submit a job and cancel it. dask only logs a refusal, and would then wait for ever."""
    job = cluster.new_spec["cls"](cluster.scheduler_address, name="trial", **cluster.new_spec["options"])
    try:
        await job.start()
    except RuntimeError as error:
        reason = " ".join(str(error).rpartition("stderr:")[2].split())
        raise CeresError(f"The queue refused a worker's job ({reason}). Correct --cluster-option.") from error
    await job.close()


def _typed(value: Any) -> Any:
    """Numbers, lists and tables from the command line are JSON; anything else is text."""
    try:
        return json.loads(value) if isinstance(value, str) else value
    except ValueError:
        return value
