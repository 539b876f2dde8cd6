"""CPU time and peak memory of RadFlux on one and on ten synthetic station-years of 1-minute data.

Each figure comes from a process of its own, and includes QCRad. The baseline is the original programs'
60 s of CPU for a station-year, which was measured apart from this script and does not include QCRad.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import CERES_SFC

ORIGINAL_SECONDS_A_YEAR = 60.0
YEARS = (1, 10)
_ITSELF = (sys.executable, "-m", "benchmarks.radflux")


def write_input(years: str, path: str) -> None:
    from benchmarks.radflux_station import synthetic_station
    from ceres_sfc import to_netcdf
    from ceres_sfc.io.provenance import global_attrs

    station, _ = synthetic_station(365 * int(years))
    to_netcdf(
        station.assign_attrs(global_attrs("station", title="Synthetic station", call="benchmark")), path
    )


def time_function(path: str) -> None:
    """Print the CPU seconds of the function alone, once its libraries are loaded."""
    from ceres_sfc.ground.radflux import radflux
    from ceres_sfc.io.stations import open_station

    station = open_station(path)
    radflux(station.isel(time=slice(10 * 1440)))
    start = time.process_time()
    radflux(station)
    print(time.process_time() - start)


def run(*command: object) -> tuple[float, float, str]:
    """A command's CPU seconds, its peak memory in MB as the kernel counted it, and its output."""
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return (
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        output,
    )


def main() -> None:
    print(f"{'years':>5}  {'what':<9}{'CPU s':>7}{'s a year':>10}{'peak MB':>9}{'MB a year':>11}  speed")
    with tempfile.TemporaryDirectory() as folder:
        for years in YEARS:
            source = Path(folder, f"{years}.nc")
            run(*_ITSELF, "write", years, source)
            _, function_memory, printed = run(*_ITSELF, "time", source)
            command = run(*CERES_SFC, "radflux", source, "-o", Path(folder, f"{years}.radflux.nc"))[:2]
            for what, (seconds, memory) in (
                ("function", (float(printed), function_memory)),
                ("command", command),
            ):
                print(
                    f"{years:>5}  {what:<9}{seconds:>7.1f}{seconds / years:>10.2f}"
                    f"{memory:>9.0f}{memory / years:>11.0f}"
                    f"  {ORIGINAL_SECONDS_A_YEAR * years / seconds:.0f} times the original's"
                )


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    elif sys.argv[1] == "write":
        write_input(*sys.argv[2:])
    else:
        time_function(*sys.argv[2:])
