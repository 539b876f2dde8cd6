"""`ceres-sfc run` on 240 full-size granules with Model C and two workers, beside a plain xarray loop."""

import sys
import tempfile
from pathlib import Path

from benchmarks.granules import granule_folder
from benchmarks.measuring import CERES_SFC, Cost, command_cost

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


def main() -> None:
    for layout in ("netcdf4", "hdf4"):
        inputs = granule_folder(GRANULES, layout)
        baseline("checksum", granule_folder(12, layout))  # fills the page cache
        plain, plain_size = baseline(layout, inputs)
        print(
            f"{layout}, {GRANULES} granules\n  plain loop: {plain.seconds:.1f} s, {plain_size:.0f} MB written"
        )
        runs = {
            "run --model lw-c": ours(inputs, "--model", "lw-c"),
            "run --model lw-c --no-checksum": ours(inputs, "--model", "lw-c", "--no-checksum"),
        }
        if layout == "netcdf4":
            runs["run, every model"] = ours(inputs)
            runs["floor: read and write only"] = baseline("floor", inputs)
            runs["floor: SHA-256 only"] = baseline("checksum", inputs)
        for name, (cost, size) in runs.items():
            print(
                f"  {name}: {cost.seconds:.1f} s, {plain.seconds / cost.seconds:.1f} times as fast, "
                f"{size / plain_size:.2f} times the size"
            )
        if layout == "netcdf4":
            many, (few, _) = (
                runs["run --model lw-c"][0],
                ours(granule_folder(GRANULES // 10), "--model", "lw-c"),
            )
            print(
                f"  {GRANULES} granules against {GRANULES // 10}: {many.seconds / few.seconds:.1f} times as "
                f"long, {many.megabytes / few.megabytes:.2f} times the peak memory "
                f"({many.megabytes:.0f} MB)"
            )
    small = granule_folder(GRANULES, "small")
    (plain, _), (cost, _) = baseline("netcdf4", small), ours(small, "--model", "lw-c")
    print(
        f"3 MB, {GRANULES} granules\n  plain loop: {plain.seconds:.1f} s\n"
        f"  run --model lw-c: {cost.seconds:.1f} s, {plain.seconds / cost.seconds:.1f} times as fast"
    )


if __name__ == "__main__":
    main()
