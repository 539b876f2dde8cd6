"""The Model C function on 10 million footprints in memory, beside the same formula in plain xarray."""

import dask
import numpy as np
import xarray as xr

from benchmarks.formula import plain_model_c
from benchmarks.measuring import best_seconds
from ceres_sfc.models import zhou_cess_2007

FOOTPRINTS = 10_000_000


def main() -> None:
    random = np.random.default_rng(0)
    ranges = {
        "skin_temperature": (250, 320, "K"),
        "precipitable_water": (0.1, 6, "cm"),
        "clear_fraction": (0, 1, "1"),
        "liquid_water_path": (0, 500, "g m-2"),
        "ice_water_path": (0, 500, "g m-2"),
    }
    for dtype, gaps in ((np.float32, 0.0), (np.float32, 0.01), (np.float64, 0.0)):
        ds = xr.Dataset()
        for name, (lowest, highest, units) in ranges.items():
            values = random.uniform(lowest, highest, FOOTPRINTS).astype(dtype)
            values[random.random(FOOTPRINTS) < gaps] = np.nan
            ds[name] = ("footprint", values, {"units": units})
        np.testing.assert_allclose(
            zhou_cess_2007(ds).lw_down_clear_model_c, plain_model_c(*ds.values()).clear, 1e-5
        )
        plain = best_seconds(lambda ds=ds: plain_model_c(*ds.values()))
        ours = best_seconds(lambda ds=ds: zhou_cess_2007(ds))
        with dask.config.set(num_workers=1):
            alone = best_seconds(lambda ds=ds: zhou_cess_2007(ds))
        print(
            f"{dtype.__name__}, {gaps:.0%} missing: plain xarray {plain * 1e3:.0f} ms, "
            f"zhou_cess_2007 {ours * 1e3:.0f} ms, {plain / ours:.1f} times as fast "
            f"({plain / alone:.1f} on one thread)"
        )


if __name__ == "__main__":
    main()
