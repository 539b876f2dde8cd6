"""Made-up stations along the sample granule's swath, each with the weather of the footprint above it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..synthetic_ssf import make_fields
from ..synthetic_ssf.catalogue import COLATITUDE, JULIAN_DATE_OF_1970, LONGITUDE, TIME
from ..synthetic_ssf.fields import CONSTRAINED_TEMPERATURE
from ..synthetic_ssf.surface import DESERT, FOREST, GRASSLAND, OCEAN, SNOW
from .sky import MINUTES, Climate, make_day
from .surfrad import write_day

_DATE = np.datetime64("2019-07-01")
#: Each scene's surface types, and its number of stations.
_SCENES = {
    "continental": ((FOREST, GRASSLAND), 12),
    "desert": ((DESERT,), 6),
    "island": ((OCEAN,), 12),
    "polar": ((SNOW,), 6),
}
#: Minutes of record on each side of the overpass.
_SPAN = 40


def write_network(folder: Path, table: Path) -> list[Path]:
    """A short file in SURFRAD's layout for each station, and the table of their scenes."""
    folder.mkdir(parents=True, exist_ok=True)
    fields = make_fields(7200, _DATE + np.timedelta64(9, "h"), seed=0)
    whole = np.max([fields[name] for name in (CONSTRAINED_TEMPERATURE, "Precipitable water")], axis=0) < 1e30
    whole &= fields["Imager percent coverage"] == 100
    paths, lines = [], ["site,scene", "Synthetic Steppe,continental", "SYNTHETIC SHIP,ship"]
    for scene, (types, count) in _SCENES.items():
        rows = np.flatnonzero(whole & np.isin(fields["Surface type index"][:, 0], types))
        for number, row in enumerate(rows[((np.arange(count) + 0.5) / count * rows.size).astype(int)], 1):
            name = f"Synthetic {scene} {number}"
            paths.append(folder / f"{scene}{number:02}_19182.dat.gz")
            _write_station(paths[-1], name, {key: values[row] for key, values in fields.items()}, int(row))
            lines.append(f"{name},{scene}")
    table.write_text("\n".join([*lines, ""]))
    return [*paths, table]


def _write_station(path: Path, name: str, footprint: dict[str, np.ndarray], seed: int) -> None:
    latitude, longitude = 90 - float(footprint[COLATITUDE]), (float(footprint[LONGITUDE]) + 180) % 360 - 180
    minute = int((footprint[TIME] - JULIAN_DATE_OF_1970) % 1 * MINUTES)
    cover = 1 - float(footprint["Clear area percent coverage at subpixel resolution"]) / 100
    depths = footprint["Mean visible optical depth for cloud layer"]
    depth = depths[0] if depths[0] < 1e30 else 0
    air = min(float(footprint[CONSTRAINED_TEMPERATURE]), float(footprint["Surface skin temperature"]) - 1)
    climate = Climate(
        air,
        daily_range=2,
        # Prata (1996), less what make_day adds under cloud.
        vapour_pressure=float(footprint["Precipitable water"]) * air / 46.5 / (1 + 0.3 * cover),
        pressure=float(footprint["Surface pressure"]),
        albedo=float(footprint["CERES broadband surface albedo"]),
        # Any brighter, and the diffuse light would fail QCRad.
        cloud_transmission=min(0.9 / (1 + 0.09 * float(depth)), 0.7 if cover > 0.8 else 0.5),
        seed=seed,
    )
    covers = (cover,) * 3
    too_warm = make_day(_DATE, latitude, longitude, climate, covers)["air_temperature"][minute] - air
    day = make_day(_DATE, latitude, longitude, replace(climate, temperature=air - too_warm), covers)
    place = latitude, longitude, int(footprint["Altitude of surface above sea level"])
    write_day(path, _DATE, day, name=name, place=place, minutes=slice(minute - _SPAN, minute + _SPAN))
