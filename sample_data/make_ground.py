"""Remake the synthetic station days, ship day and network."""

import argparse
import sys
from pathlib import Path

# Run as a script, Python looks for imports in this folder and not in the repository's root.
sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from sample_data.synthetic_ground import write_network, write_ship_day, write_station_days


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent, help="default: here")
    parser.add_argument("--days", type=int, default=10, help="station days from 26 June 2019 (default: 10)")
    options = parser.parse_args()

    files = write_station_days(options.folder / "synthetic_station", days=options.days)
    files.append(write_ship_day(options.folder / "synthetic_ship.nc"))
    files += write_network(options.folder / "synthetic_network", options.folder / "synthetic_sites.csv")
    print(f"{options.folder}: {len(files)} files, {sum(file.stat().st_size for file in files) / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
