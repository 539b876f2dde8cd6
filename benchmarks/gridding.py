"""Gridding beside SciPy's binned statistics, and `ceres-sfc grid` on ten times the granules."""

import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import xarray as xr
from scipy.stats import binned_statistic_2d

import ceres_sfc
from benchmarks.granules import DISTINCT, granule_folder
from benchmarks.measuring import CERES_SFC, best_seconds, command_cost, in_turns, ratio_text

GRANULES = 240
NAME = "lw_down_model_c"


def with_scipy(fluxes: xr.Dataset, resolution: float) -> list[np.ndarray]:
    """Mean, standard deviation and count."""
    known = np.isfinite(fluxes[NAME].values)
    columns = [fluxes[name].values[known] for name in ("latitude", "longitude", NAME)]
    edges = [np.linspace(-end, end, round(2 * end / resolution) + 1) for end in (90, 180)]
    return [binned_statistic_2d(*columns, kind, bins=edges).statistic for kind in ("mean", "std", "count")]


def with_ours(fluxes: xr.Dataset, resolution: float) -> list[np.ndarray]:
    grid = ceres_sfc.grid_footprints(fluxes, resolution, variables=NAME)
    return [grid[NAME + suffix].values[0] for suffix in ("", "_sd", "_count")]


def compare(fluxes: xr.Dataset, resolution: float) -> None:
    for ours, theirs in zip(with_ours(fluxes, resolution), with_scipy(fluxes, resolution), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-4)
    ways = (partial(best_seconds, partial(way, fluxes, resolution), 1) for way in (with_scipy, with_ours))
    scipy, own = in_turns(*ways, rounds=15)
    print(
        f"{fluxes.sizes['footprint']:,} footprints in memory, {resolution:g} degree: "
        f"SciPy {median(scipy):.3f} s, grid_footprints {median(own):.3f} s, "
        f"{ratio_text(scipy, own)} times as fast"
    )


def scaling() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        command = [*CERES_SFC, "grid", "--model", "lw-c", "--workers", 2, "--overwrite"]
        command += ["-o", Path(scratch) / "grid.nc"]
        few, many = (command_cost([*command, granule_folder(count)]) for count in (GRANULES // 10, GRANULES))
    print(
        f"grid, Model C, two workers, {GRANULES} granules ({many.seconds:.1f} s, {many.megabytes:.0f} MB) "
        f"against {GRANULES // 10}: {many.seconds / few.seconds:.1f} times as long, "
        f"{many.megabytes / few.megabytes:.2f} times the peak memory"
    )


def main() -> None:
    inputs = ceres_sfc.open_footprints(granule_folder(DISTINCT))
    fluxes = ceres_sfc.compute(inputs, "lw-c")[[NAME]].compute()
    compare(fluxes.isel(footprint=slice(100_000)), 1)
    compare(fluxes, 1)
    compare(fluxes, 0.25)
    compare(xr.concat([fluxes] * 8, "footprint"), 1)
    scaling()


if __name__ == "__main__":
    main()
