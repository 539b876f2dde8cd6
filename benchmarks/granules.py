"""Synthetic granules of 100,000 footprints, 160 variables and 60 MB; "small" ones are subsets of 3 MB."""

import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.plain_loop import NEEDED
from sample_data.synthetic_ssf import FULL_SIZE_FILLER, make_fields, write_flat, write_hdf4

#: Making a granule takes seconds, so they are kept here between runs.
CACHE = Path(os.environ.get("CERES_SFC_BENCHMARK_DATA", Path(tempfile.gettempdir()) / "ceres-sfc-benchmarks"))
DISTINCT = 12
_ALSO_ORDERED = ("CERES solar zenith at surface", "CERES LW TOA flux - upwards", "Surface pressure")
_START = np.datetime64("2019-07-01T00")


def granule_folder(count: int, layout: str = "netcdf4") -> Path:
    """A folder of `count` granules: hard links to twelve consecutive hours, so all are in the page cache."""
    write = write_hdf4 if layout == "hdf4" else write_flat
    folder = CACHE / f"{layout}-{count}"
    folder.mkdir(parents=True, exist_ok=True)
    for index in range(count):
        hour = index % DISTINCT
        original, link = CACHE / f"{layout}-hour-{hour:02d}", folder / f"granule_{index:05d}.nc"
        if not original.exists():
            unfinished = original.with_suffix(f".{os.getpid()}")
            fields, filler = make_fields(100_000, _START + hour, seed=1), FULL_SIZE_FILLER
            if layout == "small":
                fields, filler = {name: fields[name] for name in (*NEEDED.values(), *_ALSO_ORDERED)}, 0
            write(unfinished, fields, filler=filler)
            unfinished.rename(original)
        if not link.exists():
            link.hardlink_to(original)
    return folder
