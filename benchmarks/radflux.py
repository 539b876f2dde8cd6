"""CPU time and peak memory of RadFlux on one and on ten synthetic station-years of 1-minute data.

Each figure comes from a process of its own, and includes QCRad. The baseline is the original programs'
60 s of CPU for a station-year, which was measured apart from this script and does not include QCRad.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.measuring import CERES_SFC, cpu_cost, in_turns, ratio_text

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


def write_bsrn_year(folder: str) -> None:
    """Twelve gzipped months in the archive's format, with records 0100 and 0300."""
    import gzip

    import numpy as np

    from benchmarks.radflux_station import synthetic_station

    station, _ = synthetic_station(366)
    station = station.assign_coords(time=station.time_bounds[:, 0].values).sel(time="2015")
    flux = "   %4d   1.5 %4d %4d"
    for month, ds in station.groupby("time.month"):
        stamp = [ds.time.dt.day, 60 * ds.time.dt.hour + ds.time.dt.minute]
        each = {name: [ds[name].round() + step for step in (0, -2, 2)] for name in ds if "w_" in str(name)}
        down = [
            part for name in ("sw_down", "sw_direct_normal", "sw_diffuse", "lw_down") for part in each[name]
        ]
        air = [ds.air_temperature - 273.15, ds.relative_humidity]
        with gzip.open(Path(folder, f"syn{month:02d}15.dat.gz"), "wt", compresslevel=3) as file:
            file.write(f"*U0001\n 99 {month:2d} 2015  1\n*U0004\n 126.600  82.500  315 XXXXX\n*U0100\n")
            layout = f" %2d %4d{flux * 2}\n        {flux * 2}    %5.1f %5.1f -999"
            np.savetxt(file, np.column_stack(stamp + down + air), layout)
            file.write("*U0300\n")
            layout = f" %2d %4d{flux * 2}   -999 -99.9 -999 -999"
            np.savetxt(file, np.column_stack(stamp + each["sw_up"] + each["lw_up"]), layout)


def time_function(path: str) -> None:
    """Print the CPU seconds of the function alone, once its libraries are loaded."""
    from ceres_sfc.ground.radflux import radflux
    from ceres_sfc.io.stations import open_station

    warnings.simplefilter("ignore")
    station = open_station(path)
    radflux(station.isel(time=slice(10 * 1440)))
    start = time.process_time()
    radflux(station)
    print(time.process_time() - start)


def main() -> None:
    print(f"{'years':>5}  {'what':<9}{'CPU s':>7}{'s a year':>10}{'peak MB':>9}{'MB a year':>11}  speed")
    with tempfile.TemporaryDirectory() as folder:
        for years in YEARS:
            source = Path(folder, f"{years}.nc")
            cpu_cost(*_ITSELF, "write", years, source)
            _, function_memory, printed = cpu_cost(*_ITSELF, "time", source)
            command = cpu_cost(*CERES_SFC, "radflux", source, "-o", Path(folder, f"{years}.radflux.nc"))[:2]
            for what, (seconds, memory) in (
                ("function", (float(printed), function_memory)),
                ("command", command),
            ):
                print(
                    f"{years:>5}  {what:<9}{seconds:>7.1f}{seconds / years:>10.2f}"
                    f"{memory:>9.0f}{memory / years:>11.0f}"
                    f"  {ORIGINAL_SECONDS_A_YEAR * years / seconds:.0f} times the original's"
                )
        (months := Path(folder, "bsrn")).mkdir()
        cpu_cost(*_ITSELF, "bsrn", months)
        output = Path(folder, "bsrn.nc")
        function, whole = in_turns(
            lambda: float(cpu_cost(*_ITSELF, "time", months).output),
            lambda: cpu_cost(*CERES_SFC, "radflux", months, "-o", output, "--overwrite").seconds,
            rounds=7,
        )
        print(f"A gzipped BSRN year: command {median(whole):.1f} s, function {median(function):.1f} s")
        print(f"The command takes {ratio_text(whole, function)} times as long")


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        steps: dict[str, Any] = {"write": write_input, "bsrn": write_bsrn_year, "time": time_function}
        steps[sys.argv[1]](*sys.argv[2:])
