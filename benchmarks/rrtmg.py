"""RRTMG through the toolkit against bare climt, and over workers: python -m benchmarks.rrtmg ifs.nc"""

import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

import ceres_sfc
from benchmarks.measuring import CERES_SFC, command_cost
from ceres_sfc.physics import rrtmg, rrtmg_engine

COLUMNS, ROUNDS, GRANULES = 400, 3, 2
GRANULE = Path(__file__).parents[1] / "sample_data" / "synthetic_ssf_granule.nc"


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def against_climt(ds: xr.Dataset, band: str, sky: str) -> str:
    """The baseline is `array_call` on ready arrays; for broken cloud in the shortwave, with McICA."""
    arrays = {name: ds[name].values for name in rrtmg.INPUTS[band] if name in ds}
    columns = rrtmg.checked(rrtmg.broadcast(band, arrays))[0]
    rrtmg.add_cloud_paths(columns, rrtmg.USUAL_CLOUDS.cloud_scaling)
    state = (rrtmg_engine.longwave_state if band == "lw" else rrtmg_engine.shortwave_state)(columns)
    bare, ours = [], []
    for _ in range(ROUNDS):
        with rrtmg_engine.component(band, "maximum-random") as engine:
            if (band, sky) == ("sw", "broken"):
                engine = type(engine)(
                    "maximum_random", cloud_ice_properties="fu", ignore_day_of_year=True, mcica=True
                )
            bare.append(cpu_seconds(lambda engine=engine: engine.array_call(state)))
        ours.append(cpu_seconds(lambda: ceres_sfc.radiative_transfer(ds, band)))
    return (
        f"{band}, {sky}: climt {1e3 * min(bare) / COLUMNS:.2f} ms a column, "
        f"radiative_transfer {min(ours) / min(bare):.2f} times that"
    )


def over_workers() -> str:
    with tempfile.TemporaryDirectory() as folder:
        inputs = [shutil.copy(GRANULE, Path(folder, f"{number}.nc")) for number in range(GRANULES)]
        command = [*CERES_SFC, "run", *inputs, "-m", "lw-rrtmg", "-m", "sw-rrtmg"]
        one, two = (command_cost([*command, "-o", Path(folder, f"by{n}"), "--workers", n]) for n in (1, 2))
    gain = one.seconds / two.seconds
    return f"{GRANULES} granules: one worker {one.seconds:.1f} s, two {gain:.2f} times as fast"


def main(path: str) -> None:
    ds = xr.load_dataset(path)
    ds = ds.isel(column=np.resize(np.flatnonzero(ds.cos_solar_zenith_angle > 0), COLUMNS))
    covers = {
        "clear": 0 * ds.cloud_fraction,
        "overcast": ds.cloud_fraction.round(),
        "broken": ds.cloud_fraction,
    }
    for band in ("lw", "sw"):
        for sky, cover in covers.items():
            print(against_climt(ds.assign(cloud_fraction=cover), band, sky), flush=True)
    print(over_workers())


if __name__ == "__main__":
    main(sys.argv[1])
