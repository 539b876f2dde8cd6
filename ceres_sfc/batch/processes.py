"""A child process that does one piece of work at a time, so that a crash or a stall costs only that piece.

Local work runs in these, and so does the work of each thread of a dask worker. They open no port.
"""

import ctypes
import faulthandler
import gc
import os
import pickle
import signal
import struct
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from typing import IO, Any, NamedTuple

from ceres_sfc.errors import CeresError, message_of

_LENGTH = struct.Struct("!Q")
#: A process that has had no work for this many seconds gives its memory back.
_IDLE_SECONDS = 60
#: The threads of idle pools hold no lock that a forked child could wait for.
_HARMLESS_THREADS = ("ThreadPoolExecutor", "zarr_io", "asyncio_")
_of_this_thread = threading.local()


class Reply(NamedTuple):
    """What the work gave or raised, and the warnings that it issued."""

    value: Any
    error: Exception | None
    warnings: list[tuple[str, type[Warning]]]


class CrashError(Exception):
    """The process died, and so did the next one that tried the same work."""


class TimeLimitError(Exception):
    """The work took too long, and its process was killed."""


class WorkerProcess:
    """Started when it is needed, and again after it has died."""

    def __init__(self) -> None:
        self._pid: int | None = None
        self._popen: subprocess.Popen[bytes] | None = None
        self._closed = False

    def fork(self) -> None:
        """Start at once as a copy of this process, which spares the imports, if that is safe."""
        others = [thread for thread in threading.enumerate() if thread is not threading.current_thread()]
        if sys.platform != "linux" or not all(thread.name.startswith(_HARMLESS_THREADS) for thread in others):
            return
        (request_end, requests), (replies, reply_end) = os.pipe(), os.pipe()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._pid = os.fork()
        if not self._pid:
            try:
                threaded = sys.modules.get("dask.threaded")
                if threaded:  # its threads were not copied
                    threaded.default_pool, threaded.pools = None, type(threaded.pools)(dict)  # type: ignore[attr-defined]
                _serve(os.fdopen(request_end, "rb"), os.fdopen(reply_end, "wb"))
            finally:
                os._exit(0)
        os.close(request_end)
        os.close(reply_end)
        self._requests: IO[bytes] = os.fdopen(requests, "wb")
        self._replies: IO[bytes] = os.fdopen(replies, "rb")

    def call(self, function: bytes, item: bytes, timeout: float | None) -> bytes:
        """From the pickled function and item to the pickled `Reply`."""
        for _ in range(2):  # the first death may have been for lack of memory, or the system's doing
            if self._closed:
                break
            if self._pid is None:
                self._spawn()
            started, timer = time.monotonic(), threading.Timer(timeout or threading.TIMEOUT_MAX, self._kill)
            timer.daemon = True
            timer.start()
            try:
                _send(self._requests, function, item)
                return _receive(self._replies)
            except (OSError, EOFError, ValueError):
                self._bury()
            finally:
                timer.cancel()
                timer.join()
            if timeout and time.monotonic() - started >= timeout:
                raise TimeLimitError
        raise CrashError

    def interrupt(self) -> None:
        """From any thread: end the work in hand, and take no more."""
        self._closed = True
        self._kill()

    def close(self) -> None:
        self.interrupt()
        self._bury()

    def _spawn(self) -> None:
        environment = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        command = [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.main()"]
        popen = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | environment
        )
        assert popen.stdin and popen.stdout
        self._popen, self._pid, self._requests, self._replies = popen, popen.pid, popen.stdin, popen.stdout
        with suppress(EOFError):
            _receive(self._replies)  # so that its imports do not count as the first input's time
        if self._closed:
            self._kill()

    def _kill(self) -> None:
        with suppress(OSError):
            if self._popen:
                self._popen.kill()
            elif self._pid:
                os.kill(self._pid, signal.SIGKILL)

    def _bury(self) -> None:
        if self._pid is None:
            return
        self._kill()
        pid, popen, self._pid, self._popen = self._pid, self._popen, None, None
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        with suppress(ChildProcessError):
            popen.wait() if popen else os.waitpid(pid, 0)


def call_in_own_process(function: bytes, item: bytes, timeout: float | None) -> bytes:
    """A task for a dask worker, which then outlives whatever the work does."""
    if not hasattr(_of_this_thread, "process"):
        _of_this_thread.process = WorkerProcess()
    return _of_this_thread.process.call(function, item, timeout)


def attempt(function: Callable[[Any], Any], item: Any) -> Reply:
    value, error = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            value = function(item)
        except CeresError as known:
            error = known
        except Exception as surprise:  # one granule's surprise must not end a year's batch
            error = CeresError(f"{item}: failed unexpectedly ({type(surprise).__name__}: {surprise}).")
    return Reply(
        value, error, list(dict.fromkeys((message_of(found.message), found.category) for found in caught))
    )


def _serve(requests: IO[bytes], replies: IO[bytes]) -> None:
    # Ctrl-C reaches the whole process group, and the parent ends its children itself.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The last words of a crashing library name no file; the parent's message does.
    faulthandler.disable()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    _multiply_on_one_thread()
    gc.freeze()  # spares each collection the walk through every imported module
    idle_since: list[float] = []
    threading.Thread(target=_watch, args=(os.getppid(), idle_since), daemon=True).start()
    load = lru_cache(1)(pickle.loads)
    with suppress(EOFError, OSError):
        while True:
            idle_since.append(time.monotonic())
            function, item = _receive(requests), _receive(requests)
            idle_since.clear()
            _send(replies, pickle.dumps(attempt(load(function), pickle.loads(item)), pickle.HIGHEST_PROTOCOL))


def _watch(parent: int, idle_since: list[float]) -> None:
    while os.getppid() == parent and time.monotonic() < min(idle_since, default=float("inf")) + _IDLE_SECONDS:
        time.sleep(0.2)
    os._exit(0)


def _multiply_on_one_thread() -> None:
    """There is a process for each core already. BLAS has read its environment, so it is told directly."""
    with suppress(ImportError, OSError):
        library = ctypes.CDLL(import_module("numpy._core._multiarray_umath").__file__)
        for name in ("scipy_openblas_set_num_threads64_", "openblas_set_num_threads", "MKL_Set_Num_Threads"):
            if hasattr(library, name):
                getattr(library, name)(1)


def _send(pipe: IO[bytes], *messages: bytes) -> None:
    for message in messages:
        pipe.write(_LENGTH.pack(len(message)))
        pipe.write(message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    head = pipe.read(_LENGTH.size)
    length = _LENGTH.unpack(head)[0] if len(head) == _LENGTH.size else None
    message = pipe.read(length or 0)
    if len(message) != length:
        raise EOFError
    return message


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    import ceres_sfc.io.footprints  # noqa: F401

    _send(replies, b"")
    _serve(sys.stdin.buffer, replies)
