"""The emulators' CPU time for a footprint, beside Model C's, on copies of the synthetic sample in memory."""

import time
from pathlib import Path

import dask
import numpy as np
import xarray as xr

import ceres_sfc

SAMPLE = Path(__file__).resolve().parents[1] / "sample_data" / "synthetic_ssf_granule.nc"
FOOTPRINTS, ROUNDS = 500_000, 5
MODELS = ("lw-c", "lw-emulator", "sw-emulator")


def microseconds(ds: xr.Dataset, model: str) -> float:
    start = time.process_time()
    ceres_sfc.compute(ds, model)
    return 1e6 * (time.process_time() - start) / FOOTPRINTS


def main() -> None:
    sample = ceres_sfc.open_footprints(SAMPLE).compute()
    lit = sample.solar_zenith_angle < 90
    two_layers = sample.cloud_optical_depth_lower.notnull() & (sample.cloud_fraction_upper > 0)
    cases = {"The sample": lit | True, "All sunlit, with two cloud layers": lit & two_layers}
    print("| Footprints | Model | Microseconds each | Times Model C's |\n|---|---|---|---|")
    for title, chosen in cases.items():
        ds = sample.isel(footprint=np.resize(np.flatnonzero(chosen), FOOTPRINTS))
        with dask.config.set(num_workers=1):  # in turns, so that a busy spell falls on all
            best = np.min([[microseconds(ds, model) for model in MODELS] for _ in range(ROUNDS)], axis=0)
        for model, each in zip(MODELS[1:], best[1:], strict=True):
            print(f"| {title} | `{model}` | {each:.2f} | {each / best[0]:.0f} |")


if __name__ == "__main__":
    main()
