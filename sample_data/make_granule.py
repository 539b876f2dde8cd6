"""Write a synthetic SSF granule. With no arguments, remake the committed sample."""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np

# Run as a script, Python looks for imports in this folder and not in the repository's root.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from sample_data.synthetic_ssf import FULL_SIZE_FILLER, make_fields, write_flat, write_grouped, write_hdf4

SAMPLE = Path(__file__).with_name("synthetic_ssf_granule.nc")
WRITERS = {
    "flat": partial(write_flat, format="NETCDF4"),
    "flat-netcdf3": partial(write_flat, format="NETCDF3_CLASSIC"),
    "grouped": partial(write_grouped),
    "hdf4": partial(write_hdf4),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("output", nargs="?", type=Path, default=SAMPLE, help="file to write or replace")
    parser.add_argument("--layout", choices=WRITERS, default="flat", help="which real layout to follow")
    parser.add_argument("--footprints", type=int, default=7200, help="a real hour has about 100000")
    parser.add_argument(
        "--start", type=np.datetime64, default="2019-07-01T09:00", help="start of the hour, UTC"
    )
    parser.add_argument("--seed", type=int, default=0, help="chooses the weather")
    parser.add_argument(
        "--filler", type=int, default=0, help=f"extra variables; {FULL_SIZE_FILLER} for full size"
    )
    options = parser.parse_args()

    fields = make_fields(options.footprints, options.start, options.seed)
    WRITERS[options.layout](options.output, fields, filler=options.filler)
    print(f"{options.output}: {options.footprints} footprints, {options.output.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
