"""24-hour means from a station's half-hour means at the overpass times, against its measured daily means.

    python -m benchmarks.diurnal_accuracy STATION...

Each argument is one station's file or folder.
"""

import sys

import numpy as np
import pandas as pd
import xarray as xr

import ceres_sfc

#: Hours of local mean solar time.
SATELLITES = {"Terra": (10.5, 22.5), "Aqua": (1.5, 13.5), "both": (1.5, 10.5, 13.5, 22.5)}
NAMES = {"sw_down": "sw_down_model_b", "lw_down": "lw_down_model_c"}
_LEAST_MEASURED = 0.95


def errors(station: xr.Dataset, hours: tuple[float, ...]) -> pd.DataFrame:
    """Estimated less measured, for each UTC day: `NAME_24h`, and `NAME` for the plain mean of overpasses."""
    latitude, longitude = (float(station[name].mean()) for name in ("latitude", "longitude"))
    record = pd.DataFrame({name: station[name].to_series() for name in NAMES if name in station}).clip(
        lower=0
    )
    step = record.index.to_series().diff().median()
    days = record.resample("D")
    measured = days.mean().where(days.count() >= _LEAST_MEASURED * (pd.Timedelta("1D") / step))
    offsets = pd.to_timedelta((np.array(hours) - longitude / 15) % 24, "h")
    times = pd.DatetimeIndex(sorted(day + offset for day in measured.index for offset in offsets))
    quarter = pd.Timedelta("15min")
    seen = pd.DataFrame([record[time - quarter : time + quarter].mean() for time in times])
    footprints = xr.Dataset(
        {NAMES[name]: ("footprint", seen[name].to_numpy()) for name in record},
        {"time": ("footprint", times), "latitude": latitude, "longitude": longitude},
    )
    west, south = round(longitude - 0.5, 2), round(latitude - 0.5, 2)
    box = (west, west + 1, south, south + 1)
    grid = ceres_sfc.grid_footprints(footprints, 1, "day", box=box, diurnal=True)
    dates = pd.DatetimeIndex(grid.time_bounds.values[:, 0])
    return pd.DataFrame(
        {
            name + suffix: pd.Series(grid[NAMES[name] + suffix].values.ravel(), dates) - measured[name]
            for name in record
            for suffix in ("", "_24h")
        }
    )


def main() -> None:
    for path in sys.argv[1:]:
        station = ceres_sfc.open_station(path)
        print(f"{path}: bias / RMSE in W m-2 (days)")
        for satellite, hours in SATELLITES.items():
            scores = (
                f"{name} {error.mean():+.1f} / {(error**2).mean() ** 0.5:.1f} ({error.count()})"
                for name, error in errors(station, hours).items()
            )
            print(f"  {satellite}: {', '.join(scores)}")


if __name__ == "__main__":
    main()
