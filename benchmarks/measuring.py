"""Clocks and gauges that the benchmarks share."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import psutil

CERES_SFC = (sys.executable, "-m", "ceres_sfc")


@dataclass(frozen=True)
class Cost:
    seconds: float
    #: The peak of the resident memory of the command and its children together.
    megabytes: float


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command_cost(command: Sequence[object]) -> Cost:
    """Wall time, start-up included, and peak memory of a command that must succeed."""
    peak, start = 0, time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen([str(word) for word in command], stdout=log, stderr=subprocess.STDOUT)
        while True:
            with suppress(psutil.Error):
                family = (process, *process.children(recursive=True))
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.25)
                break
        seconds = time.perf_counter() - start
        if status:
            log.seek(0)
            raise RuntimeError(log.read())
    return Cost(seconds, peak / 1e6)
