"""Time and memory of `open_station` on years of 1-minute SURFRAD files, beside pvlib's reader."""

import sys
import tempfile
import warnings
from datetime import date, timedelta
from pathlib import Path

import pvlib
from isal import igzip

from benchmarks.measuring import best_seconds, command_cost
from ceres_sfc import open_station

_SAMPLE = Path(__file__).resolve().parents[1] / "sample_data" / "synthetic_station" / "syn19182.dat.gz"
_OPEN = "import sys, ceres_sfc; ceres_sfc.open_station(sys.argv[1:])"


def write_days(folder: Path, count: int) -> list[Path]:
    """One sample day under many dates. Reading costs the same, though the sun is then in the wrong place."""
    text = igzip.decompress(_SAMPLE.read_bytes())
    paths = []
    for day in (date(2009, 1, 1) + timedelta(days) for days in range(count)):
        dated = f" {day.year} {day.timetuple().tm_yday:3d} {day.month:2d} {day.day:2d}".encode()
        paths.append(folder / f"syn{day:%y%j}.dat.gz")
        paths[-1].write_bytes(igzip.compress(text.replace(b" 2019 182  7  1", dated), 1))
    return paths


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = write_days(Path(folder), 3650)
        plain = [path.with_suffix("") for path in paths[180:210]]
        for path in plain:
            path.write_bytes(igzip.decompress(Path(f"{path}.gz").read_bytes()))
        ours = best_seconds(lambda: open_station(plain), 3)
        theirs = best_seconds(lambda: [pvlib.iotools.read_surfrad(path) for path in plain], 3)
        print(f"30 days: open_station {ours:.2f} s, pvlib {theirs:.2f} s ({theirs / ours:.1f} times as long)")
        for days in (1, 365, 3650):
            cost = command_cost([sys.executable, "-c", _OPEN, *paths[:days]])
            print(f"{days:4d} gzipped days, with start-up: {cost.seconds:5.1f} s, {cost.megabytes:4.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
