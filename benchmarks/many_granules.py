"""The mean of Model C over 100 full-size granules in Python, beside `open_mfdataset` and the formula."""

from functools import partial
from statistics import median

import numpy as np
import xarray as xr

import ceres_sfc
from benchmarks.formula import plain_model_c
from benchmarks.granules import granule_folder
from benchmarks.measuring import best_seconds, in_turns, ratio_text
from benchmarks.plain_loop import FLAT

GRANULES = 100


def main() -> None:
    files, means = sorted(granule_folder(GRANULES).iterdir()), {}

    def plain() -> None:
        joining = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
        with xr.open_mfdataset(files, combine="nested", concat_dim="time", **joining) as ds:
            clear, lwp, iwp = (ds[FLAT[key]] for key in ("cover", "lwp", "iwp"))
            paths = lwp.sum(lwp.dims[1]), iwp.sum(iwp.dims[1])
            out = plain_model_c(ds[FLAT["skin"]], ds[FLAT["pwv"]], clear[:, 0] / 100, *paths)
            means["plain"] = float(out.down.mean())

    def ours() -> None:
        out = ceres_sfc.compute(ceres_sfc.open_footprints(files), "lw-c")
        means["ours"] = float(out.lw_down_model_c.mean())

    theirs, own = in_turns(partial(best_seconds, plain, 1), partial(best_seconds, ours, 1), rounds=5)
    np.testing.assert_allclose(means["ours"], means["plain"], rtol=0.02)
    print(f"open_mfdataset: {median(theirs):.1f} s; open_footprints: {median(own):.1f} s")
    print(f"{ratio_text(theirs, own)} times as fast")


if __name__ == "__main__":
    main()
