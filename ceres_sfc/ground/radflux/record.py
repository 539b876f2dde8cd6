"""A station's samples as the method sees them: local standard days, their step, and the sun."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.days import Days, interpolated
from ceres_sfc.physics.solar import sun_at

MINUTES_IN_A_DAY = 1440
_MINUTE = np.timedelta64(60, "s")
#: A day with fewer samples takes its step from its neighbours.
_SAMPLES_FOR_A_STEP = 10
_FEWEST_FOR_A_FIT = 4


@dataclass(frozen=True)
class Record:
    days: Days
    #: For each sample: minutes since local standard midnight, and the cosine of the zenith angle.
    minute: NDArray
    mu: NDArray
    #: In astronomical units.
    distance: NDArray
    #: For each day. The step is in minutes, and may change within a record, as SURFRAD's did in 2009.
    date: NDArray
    step: NDArray
    latitude: NDArray
    noon_mu: NDArray
    #: Minutes since local standard midnight: solar noon, and half the length of the daylight.
    noon: NDArray
    half_daylight: NDArray

    def samples_in(self, minutes: float) -> NDArray:
        """How many samples of each day make up this many minutes: 110 is 37 at a 3-minute step."""
        return np.maximum(np.round(minutes / self.step), _FEWEST_FOR_A_FIT).astype(int)

    def whole_steps_in(self, minutes: float) -> NDArray:
        return (minutes / self.step + 1e-6).astype(int)

    def half_width(self, minutes: float) -> NDArray:
        """Of a centred window of this length, for each day: 21 minutes are 7 samples at a 3-minute step."""
        return np.maximum(self.whole_steps_in(minutes) // 2, 1)


def make_record(
    stamps: NDArray, middles: NDArray, latitude: NDArray, longitude: NDArray, utc_offset_hours: float
) -> Record:
    """`stamps` decide the day, so the sample stamped 00:00 opens it. The sun is taken at `middles`."""
    offset = np.timedelta64(round(60 * utc_offset_hours), "m")
    local = stamps + offset
    midnight = local.astype("datetime64[D]")
    date = np.arange(midnight[0], midnight[-1] + np.timedelta64(1, "D"))
    days = Days((midnight - date[0]).astype(np.int32), date.size)
    sun = sun_at(middles)

    day_latitude, day_longitude = (_daily_angle(days, angle) for angle in (latitude, longitude))
    midday = sun_at(date + np.timedelta64(12, "h") - offset)
    hour_angle = (midday.greenwich_hour_angle + day_longitude + 180) % 360 - 180
    place, declination = np.radians(day_latitude), np.radians(midday.declination)
    sunset_angle = np.degrees(np.arccos(np.clip(-np.tan(place) * np.tan(declination), -1, 1)))
    return Record(
        days,
        minute=((local - midnight) / _MINUTE).astype(np.float32),
        mu=sun.cos_zenith(latitude, longitude),
        distance=sun.distance.astype(np.float32),
        date=date,
        step=_daily_step(days, stamps),
        latitude=day_latitude,
        noon_mu=np.cos(place - declination),
        noon=MINUTES_IN_A_DAY / 2 - 4 * hour_angle,
        half_daylight=4 * sunset_angle,
    )


def _daily_angle(days: Days, degrees: NDArray) -> NDArray:
    """A ship's mean latitude or longitude on each day, safe across the date line."""
    if not np.ndim(degrees):
        return np.full(days.count, float(degrees))
    angle, known = np.radians(degrees), np.isfinite(degrees)
    sine, cosine = (interpolated(days.mean(part(angle), known)) for part in (np.sin, np.cos))
    return np.degrees(np.arctan2(sine, cosine))


def _daily_step(days: Days, stamps: NDArray) -> NDArray:
    gaps = np.diff(stamps) / _MINUTE
    step = np.full(days.count, np.nan)
    for day, rows in days.slices(_SAMPLES_FOR_A_STEP):
        step[day] = np.median(gaps[rows.start : rows.stop - 1])
    known = np.flatnonzero(np.isfinite(step))
    if not known.size:
        return np.full(days.count, np.median(gaps) if gaps.size else 1.0)
    return step[known[np.searchsorted(known, np.arange(days.count)).clip(max=known.size - 1)]]


WEATHER = ("air_temperature", "relative_humidity", "wind_speed")
_LONGEST_SPACING = 60
#: A day is sparse when its readings are typically this many steps apart, or more.
_SPARSE = 1.5


def bridge_weather(record: Record, measured: dict[str, NDArray]) -> list[str]:
    """Interpolate weather that is logged less often than the radiation, in place, and say so."""
    bridged = []
    for name in WEATHER:
        filled = _bridged(record, measured[name])
        if filled is not None:
            measured[name] = filled
            bridged.append(name)
    if not bridged:
        return []
    return [
        f"The weather ({', '.join(bridged)}) is logged less often than the radiation, so the analysis "
        "interpolated between its readings. The result's own weather variables keep their gaps."
    ]


def _bridged(record: Record, values: NDArray) -> NDArray | None:
    known = np.isfinite(values)
    days = record.days[known]
    sparse_days = list(days.slices(np.where(_SPARSE * days.sizes <= record.days.sizes, 3, values.size + 1)))
    if not sparse_days:
        return None
    minutes = record.days.index * float(MINUTES_IN_A_DAY) + record.minute
    readings, reach = minutes[known], np.zeros(record.days.count)
    for day, rows in sparse_days:
        spacing = np.median(np.diff(readings[rows]))
        if _SPARSE * record.step[day] <= spacing < _LONGEST_SPACING + 1:
            reach[day] = 1.5 * spacing
    gap = np.diff(readings, prepend=-np.inf, append=np.inf)[np.searchsorted(readings, minutes)]
    between = ~known & (gap <= record.days.spread(reach))
    if not between.any():
        return None
    filled = values.copy()
    filled[between] = np.interp(minutes[between], readings, values[known])
    return filled
