"""Days of a made-up grassland station, in SURFRAD's layout."""

import gzip
from pathlib import Path
from typing import Any

import numpy as np

from .sky import BROKEN, CLEAR, MINUTES, OVERCAST, Climate, make_day

#: Under a clear part of the sample granule, at 09:01 UTC on 1 July 2019.
LATITUDE, LONGITUDE, HEIGHT = 51.44, 49.25, 407
_CLIMATE = Climate(287.5, daily_range=10, vapour_pressure=9, pressure=965, albedo=0.19, winter_cooling=22)
#: Repeats every ten days.
COVERS = (CLEAR, BROKEN, CLEAR, OVERCAST, BROKEN, CLEAR, CLEAR, BROKEN, OVERCAST, CLEAR)
_FIRST_DAY = np.datetime64("2019-06-26")
_MISSING = -9999.9
_ROW = " %4d %3d %2d %2d %2d %2d %6.3f %6.2f" + " %7.1f %1d" * 20 + "\n"


def write_station_days(folder: Path, days: int = 10) -> list[Path]:
    """Gzipped 1-minute days from 26 June 2019."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for index in range(days):
        date = _FIRST_DAY + np.timedelta64(index, "D")
        before, today, after = (COVERS[(index + step) % len(COVERS)] for step in (-1, 0, 1))
        day = make_day(date, LATITUDE, LONGITUDE, _CLIMATE, (before, today, after))
        paths.append(folder / f"syn{date.item():%y%j}.dat.gz")
        write_day(paths[-1], date, day)
    return paths


def write_day(path: Path, date: np.datetime64, day: dict[str, np.ndarray], **options: Any) -> None:
    path.write_bytes(gzip.compress(_text(date, day, **options).encode(), compresslevel=6, mtime=0))


def _text(
    date: np.datetime64,
    day: dict[str, np.ndarray],
    name: str = "Synthetic Steppe",
    place: tuple[float, float, int] | None = None,
    minutes: slice = slice(None),
) -> str:
    pyrgeometer = day["case_temperature"], day["dome_temperature"]
    sw_net, lw_net = day["sw_down"] - day["sw_up"], day["lw_down"] - day["lw_up"]
    measurements = (
        *(day[name] for name in ("sw_down", "sw_up", "sw_direct_normal", "sw_diffuse")),
        *(day["lw_down"], *pyrgeometer, day["lw_up"], *pyrgeometer),
        *(_MISSING, _MISSING, sw_net, lw_net, sw_net + lw_net),
        day["air_temperature"] - 273.15,
        *(day[name] for name in ("relative_humidity", "wind_speed", "wind_direction", "pressure")),
    )
    when, minute = date.item().timetuple(), np.arange(MINUTES)
    columns = [when.tm_year, when.tm_yday, when.tm_mon, when.tm_mday, minute // 60, minute % 60, minute / 60]
    columns += [day["zenith"], *(part for values in measurements for part in (values, values == _MISSING))]
    table = np.column_stack(np.broadcast_arrays(*columns))[minutes]
    latitude, longitude, height = place or (LATITUDE, LONGITUDE, HEIGHT)
    header = f" {name}\n{latitude:8.2f}{longitude:8.2f}{height:5d} m version 1\n"
    return header + (_ROW * len(table)) % tuple(table.ravel().tolist())
