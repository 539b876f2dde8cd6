"""What `grid --diurnal` costs: time beside plain `grid`, and the memory of a global month."""

import os
import sys
import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

import ceres_sfc
from benchmarks.granules import DISTINCT, granule_folder
from benchmarks.measuring import CERES_SFC, command_cost

GRANULES = 240


def grid_a_month(period: str, output: str) -> None:
    """July, from twelve hours of every model's fluxes. The orbit keeps its local times as the Earth turns."""
    hours = ceres_sfc.compute(ceres_sfc.open_footprints(granule_folder(DISTINCT))).compute()

    def repeated(name: str, column: xr.Variable) -> xr.Variable:
        values = da.from_array(column.values, chunks=-1, name=False)
        if name == "time":
            parts = [values + np.timedelta64(DISTINCT * turn, "h") for turn in range(62)]
        elif name == "longitude":
            parts = [(values + 180 * (turn + 1)) % 360 - 180 for turn in range(62)]
        else:
            parts = [values] * 62
        return xr.Variable(column.dims, da.concatenate(parts), column.attrs)

    month = xr.Dataset({name: repeated(str(name), column) for name, column in hours.variables.items()})
    ceres_sfc.to_netcdf(ceres_sfc.grid_footprints(month, 1, period, diurnal=True, workers=2), output)


def timed(command: list[object]) -> np.ndarray:
    """Wall and CPU seconds."""
    before = sum(os.times()[2:4])
    return np.array([command_cost(command).seconds, sum(os.times()[2:4]) - before])


def speed(output: Path) -> None:
    command = [*CERES_SFC, "grid", granule_folder(GRANULES), "-m", "lw-c", "-m", "sw-b", "--workers", 2]
    plain, diurnal = (timed([*command, "-o", output, "--overwrite", *more]) for more in ([], ["--diurnal"]))
    for clock, one, two in zip(("wall", "CPU"), plain, diurnal, strict=True):
        print(f"{GRANULES} granules, {clock}: grid {one:.1f} s, --diurnal {two / one:.2f} times as long")


def memory(folder: Path) -> None:
    for period in ("month", "day"):
        cost = command_cost([sys.executable, "-m", "benchmarks.diurnal", period, folder / f"{period}.nc"])
        print(f"A global month at 1 degree, every model, by {period}: {cost.megabytes:.0f} MB", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        speed(Path(scratch) / "grid.nc")
        memory(Path(scratch))


if __name__ == "__main__":
    grid_a_month(*sys.argv[1:]) if sys.argv[1:] else main()
