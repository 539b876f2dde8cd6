"""The baselines of benchmarks.batch, each run as a command of its own: KIND INPUT_FOLDER OUTPUT_FOLDER."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

NEEDED = {
    "time": "Time of observation",
    "colatitude": "Colatitude of CERES FOV at surface",
    "longitude": "Longitude of CERES FOV at surface",
    "skin": "Surface skin temperature",
    "pwv": "Precipitable water",
    "cover": "Clear/layer/overlap percent coverages",
    "lwp": "Mean liquid water path for cloud layer (3.7)",
    "iwp": "Mean ice water path for cloud layer (3.7)",
}
FLAT = {key: "".join(c if c.isalnum() else "_" for c in name) for key, name in NEEDED.items()}


def plain(source: Path, folder: Path, hdf4: bool) -> None:
    """What a user would write: open, the formula, and to_netcdf with zlib 1."""
    import xarray as xr

    from benchmarks.formula import plain_model_c

    with _read_hdf4(source) if hdf4 else xr.open_dataset(source) as ds:
        clear, lwp, iwp = (ds[FLAT[key]] for key in ("cover", "lwp", "iwp"))
        out = plain_model_c(
            ds[FLAT["skin"]], ds[FLAT["pwv"]], clear[:, 0] / 100, lwp.sum(lwp.dims[1]), iwp.sum(iwp.dims[1])
        )
        out = out.assign_coords(latitude=90 - ds[FLAT["colatitude"]], longitude=ds[FLAT["longitude"]])
        out = out.drop_vars(["lat", "lon"], errors="ignore")
        packing = {"zlib": True, "complevel": 1, "shuffle": True}
        out.to_netcdf(folder / source.name, encoding={name: dict(packing) for name in out.variables})


def _read_hdf4(source: Path) -> Any:
    import numpy as np
    import xarray as xr
    from pyhdf.SD import SD

    file, ds = SD(str(source)), xr.Dataset()
    for key, name in NEEDED.items():
        values = file.select(name).get()
        ds[FLAT[key]] = (("time", f"{key}_entry")[: values.ndim], np.where(values < 1e38, values, np.nan))
    file.end()
    return ds.assign_coords(time=ds[FLAT["time"]].values)


def floor(source: Path, folder: Path) -> None:
    """Only read the needed variables, and write as much as the result holds, by the fastest means."""
    import h5py

    from ceres_sfc.io.hdf5_chunks import pack_chunk, read_rows

    with h5py.File(source) as file:
        read = {key: read_rows(file[name], slice(None)) for key, name in FLAT.items()}
    like_result = [read[key] for key in ("time", "colatitude", "longitude", "skin", "pwv", "pwv")]
    (folder / source.name).write_bytes(b"".join(pack_chunk(values, values.shape) for values in like_result))


def checksum(source: Path, folder: Path) -> None:
    from ceres_sfc.io.provenance import sha256_of

    sha256_of(source)


def main() -> None:
    kind, inputs, folder = sys.argv[1], sorted(Path(sys.argv[2]).iterdir()), Path(sys.argv[3])
    folder.mkdir()
    if kind in ("netcdf4", "hdf4"):
        for source in inputs:
            plain(source, folder, hdf4=kind == "hdf4")
    else:
        with ProcessPoolExecutor(2) as pool:
            list(pool.map(partial({"floor": floor, "checksum": checksum}[kind], folder=folder), inputs))


if __name__ == "__main__":
    main()
