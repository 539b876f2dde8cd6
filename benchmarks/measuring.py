"""Clocks and gauges that the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple, TypeVar

import psutil

CERES_SFC = (sys.executable, "-m", "ceres_sfc")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Cost:
    seconds: float
    #: The peak of the resident memory of the command and its children together.
    megabytes: float


class CpuCost(NamedTuple):
    seconds: float
    #: The peak of its largest process, as the kernel counted it.
    megabytes: float
    output: str


def in_turns(*measures: Callable[[], Result], rounds: int = 3) -> list[list[Result]]:
    """Each one's results. They take turns, so that a slow spell of the machine falls on them all."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return [list(of_one) for of_one in zip(*results, strict=True)]


def ratio_text(above: Sequence[float], below: Sequence[float], digits: int = 1) -> str:
    """The median of the rounds' ratios, and their range."""
    ratios = [one / other for one, other in zip(above, below, strict=True)]
    return f"{median(ratios):.{digits}f} ({min(ratios):.{digits}f} to {max(ratios):.{digits}f})"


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


def cpu_cost(*command: object) -> CpuCost:
    """Of a command that must succeed, with its children."""
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return CpuCost(usage.ru_utime + usage.ru_stime, megabytes, output)
