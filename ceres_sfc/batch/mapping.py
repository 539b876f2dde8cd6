"""Apply a function to many items on dask, so that a failure costs only the item concerned."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Generic, TypeVar
from uuid import uuid4

from ceres_sfc.batch.engine import Engine
from ceres_sfc.errors import CeresError, CeresWarning, collected_warnings

if TYPE_CHECKING:
    from distributed import Client, Future

Item = TypeVar("Item")
Value = TypeVar("Value")

#: Tasks in flight for each worker thread: enough to keep it busy, and a bound on memory.
_IN_FLIGHT = 3
#: Items in one task. The scheduler spends about a tenth of a granule's time on each task.
_LARGEST_GROUP = 8
#: How long to wait with no worker at all, unless batch jobs are queueing.
_PATIENCE_SECONDS = 120.0
_CRASHED = (
    "the worker died twice on this file, most likely because it is damaged and crashes the HDF library, "
    "or for lack of memory. Download it again, or give the workers more memory."
)
_STILL_QUEUEING = "Still waiting for a worker. If no job is in the queue, see the jobs' log files."
_SAME = "Install the same ceres_sfc on the scheduler and the workers."
_NO_WORKERS = (
    "was not done, because the dask scheduler or all its workers are gone. Start them and run again."
)


@dataclass(frozen=True)
class Outcome(Generic[Item, Value]):
    """Either `value`, or `error`: a message that starts with the item's name."""

    item: Item
    value: Value | None = None
    error: str | None = None
    #: The toolkit's warnings, which a worker cannot show.
    cautions: tuple[str, ...] = ()


def map_items(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    engine: Engine,
    description: str = "Files",
    *,
    isolate: bool = False,
) -> Iterator[Outcome[Item, Value]]:
    """The outcome for each item, in the items' order, so that sums do not depend on the workers.

    `function` must be importable (a `functools.partial` will do), and `str(item)` should name the file.
    Paths must be absolute, since workers may start elsewhere. A lone item on a local engine runs in
    this process, unless `isolate` asks for a worker to take any crash.
    """
    if not items or (len(items) == 1 and engine.is_local and not isolate):
        yield from (_attempt(function, item) for item in items)
        return
    with (
        _progress_bar(description, len(items), engine.progress) as advance,
        engine.client(len(items)) as client,
    ):
        for outcome in _Dispatcher(client, function, queueing=bool(engine.cluster)).outcomes(items):
            advance()
            for text in outcome.cautions:
                warnings.warn(text, CeresWarning, stacklevel=2)
            yield outcome


def _attempt(function: Callable[[Item], Value], item: Item) -> Outcome[Item, Value]:
    try:
        return Outcome(item, function(item))
    except CeresError as error:
        return Outcome(item, error=str(error))
    except Exception as error:  # one granule's surprise must not end a year's batch
        return Outcome(item, error=f"{item}: failed unexpectedly ({type(error).__name__}: {error}).")


def _attempt_each(function: Callable[[Item], Value], group: list[Item]) -> list[Outcome[Item, Value]]:
    outcomes = []
    for item in group:
        with collected_warnings() as cautions:
            outcome = _attempt(function, item)
        outcomes.append(replace(outcome, cautions=tuple(dict.fromkeys(cautions))))
    return outcomes


def _failed(group: list[Item], reason: str) -> list[Outcome[Item, Any]]:
    return [Outcome(item, error=f"{item}: {reason}") for item in group]


class _Dispatcher:
    def __init__(self, client: "Client", function: Callable[[Any], Any], queueing: bool) -> None:
        self._client, self._function, self._queueing = client, function, queueing
        self._threads, self._counted_at = 1, 0.0
        self._stranded = False

    def outcomes(self, items: Sequence[Any]) -> Iterator[Outcome[Any, Any]]:
        waiting, flying = deque(items), deque[tuple[list[Any], "Future | None"]]()
        try:
            while waiting or flying:
                while waiting and len(flying) < _IN_FLIGHT * (threads := self._count_threads()):
                    # Groups shrink towards the end, so that all workers finish together.
                    size = min(_LARGEST_GROUP, len(waiting) // (2 * _IN_FLIGHT * threads)) or 1
                    group = [waiting.popleft() for _ in range(size)]
                    flying.append((group, self._submit(group)))
                if outcomes := self._result(*flying[0]):
                    flying.popleft()
                    yield from outcomes
                    continue
                # A dead worker takes the innocent down too. Let the rest land, then try each suspect alone.
                landed = [(group, self._result(group, future)) for group, future in flying]
                flying.clear()
                for group, outcomes in landed:
                    yield from outcomes or map(self._alone, group)
        finally:
            with suppress(Exception):
                self._client.cancel([future for _, future in flying if future])

    def _alone(self, item: Any) -> Outcome[Any, Any]:
        return (self._result([item], self._submit([item])) or _failed([item], _CRASHED))[0]

    def _submit(self, group: list[Any]) -> "Future | None":
        if not self._stranded:
            with suppress(OSError, RuntimeError):
                return self._client.submit(
                    partial(_attempt_each, self._function, group), key=f"files-{uuid4().hex}"
                )
        self._stranded = True
        return None

    def _result(self, group: list[Any], future: "Future | None") -> list[Outcome[Any, Any]] | None:
        """None if the task's worker died."""
        from distributed import KilledWorker

        last_worker_seen = time.monotonic()
        while future and (not self._stranded or future.status == "finished"):
            try:
                return future.result(timeout=2)
            except KilledWorker:
                return None
            except TimeoutError:
                if self._count_threads(least=0):
                    last_worker_seen = time.monotonic()
                elif time.monotonic() - last_worker_seen > _PATIENCE_SECONDS:
                    self._stranded = not self._queueing
                    if self._queueing:
                        warnings.warn(_STILL_QUEUEING, CeresWarning, stacklevel=1)
                        last_worker_seen = math.inf
            except Exception as error:
                if self._client.status == "running" and future.status == "error":
                    return _failed(group, f"a worker could not run the task ({error!r}). {_SAME}")
                self._stranded = True
                break
        return _failed(group, _NO_WORKERS)

    def _count_threads(self, least: int = 1) -> int:
        if not self._stranded and time.monotonic() - self._counted_at > 1:
            with suppress(OSError, RuntimeError, AttributeError):
                self._threads = 0
                self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return max(self._threads, least)


@contextmanager
def _progress_bar(description: str, total: int, wanted: bool) -> Iterator[Callable[[], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    shown = wanted and (bool(find_spec("ipywidgets")) if console.is_jupyter else console.is_terminal)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not shown, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)
