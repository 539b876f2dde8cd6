"""`ceres-sfc run` on 240 full-size granules with Model C and two workers, beside a plain xarray loop.

Name any of the layouts netcdf4, small and hdf4 to measure only those.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.granules import DISTINCT, granule_folder
from benchmarks.measuring import CERES_SFC, Cost, command_cost, in_turns, ratio_text

GRANULES = 240


def measure(*command: object) -> tuple[Cost, float]:
    """The cost of a command whose last word will be its output folder, and the megabytes that it writes."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "out"
        cost = command_cost([*command, folder])
        return cost, sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def ours(inputs: Path, *options: str) -> tuple[Cost, float]:
    return measure(*CERES_SFC, "run", inputs, "--workers", 2, *options, "-o")


def baseline(kind: str, inputs: Path) -> tuple[Cost, float]:
    return measure(sys.executable, "-m", "benchmarks.plain_loop", kind, inputs)


def compare(layout: str, runs: dict[str, Callable[[Path], tuple[Cost, float]]]) -> None:
    inputs = granule_folder(GRANULES, layout)
    baseline("checksum", granule_folder(DISTINCT, layout))  # fills the page cache
    runs = {"plain loop": partial(baseline, "hdf4" if layout == "hdf4" else "netcdf4"), **runs}
    results = in_turns(*(partial(run, inputs) for run in runs.values()))
    plain, plain_size = [cost.seconds for cost, _ in results[0]], results[0][0][1]
    print(f"{layout}, {GRANULES} granules; the plain loop writes {plain_size:.0f} MB")
    for name, rounds in zip(runs, results, strict=True):
        seconds = [cost.seconds for cost, _ in rounds]
        print(
            f"  {name}: {median(seconds):.1f} s, {ratio_text(plain, seconds)} times as fast, "
            f"{rounds[0][1] / plain_size:.2f} times the size",
            flush=True,
        )


def main() -> None:
    model_c = {"run --model lw-c": lambda inputs: ours(inputs, "--model", "lw-c")}
    unhashed = {"the same, --no-checksum": lambda inputs: ours(inputs, "--model", "lw-c", "--no-checksum")}
    floors = {
        "floor: read and write only": partial(baseline, "floor"),
        "floor: SHA-256 only": partial(baseline, "checksum"),
    }
    layouts = {
        "netcdf4": model_c | unhashed | floors | {"run, every model": ours},
        "small": model_c | floors,
        "hdf4": model_c | unhashed,
    }
    for layout in sys.argv[1:] or layouts:
        compare(layout, layouts[layout])
    many, few = (ours(granule_folder(count), "--model", "lw-c")[0] for count in (GRANULES, GRANULES // 10))
    print(
        f"{GRANULES} granules against {GRANULES // 10}: {many.seconds / few.seconds:.1f} times as long, "
        f"{many.megabytes / few.megabytes:.2f} times the peak memory ({many.megabytes:.0f} MB)"
    )


if __name__ == "__main__":
    main()
