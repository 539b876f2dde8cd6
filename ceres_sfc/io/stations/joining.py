"""Join files by time, so that their order, overlaps and gaps do not matter."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.errors import UsageError
from ceres_sfc.io.stations.record import Record
from ceres_sfc.variables.station import RADIATION_NAMES


@dataclass
class Series:
    time: NDArray
    bounds: NDArray
    values: dict[str, NDArray]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def in_order_of_precedence(records: list[Record]) -> list[Record]:
    return sorted(records, key=lambda r: (-r.precedence, r.time.min(), r.path.name, str(r.path.resolve())))


def join(records: list[Record]) -> Series:
    """One series, in which the first record with a value at a time gives it. Empties the records."""
    radiation = [record for record in records if not record.values.keys().isdisjoint(RADIATION_NAMES)]
    weather = [record for record in records if record.values.keys().isdisjoint(RADIATION_NAMES)]
    if radiation and weather:
        return _with_weather(_stack(radiation), _stack(weather))
    return _stack(records)


def shift_in_time(series: Series, shifts: dict[str, float]) -> None:
    """Add minutes to every stamp (the key "time"), or move single variables along the time axis."""
    for name, minutes in shifts.items():
        shift = np.timedelta64(round(minutes * 60_000), "ms")
        if name == "time":
            series.time, series.bounds = series.time + shift, series.bounds + shift
        elif name in series.values:
            series.values[name] = _take(series.values[name], _covering(series.bounds + shift, series.bounds))
        else:
            raise UsageError(f"--time-shift: the files hold no {name}. They hold {', '.join(series.values)}.")
        moved = "Every stamp" if name == "time" else name
        series.notes.append(f"{moved} was shifted by {minutes:+g} minutes, as given by the user.")


def _stack(records: list[Record]) -> Series:
    time = np.concatenate([record.time for record in records])
    bounds = np.concatenate([record.bounds for record in records if record.bounds is not None])
    ends = np.cumsum([record.time.size for record in records])
    names = list(dict.fromkeys(name for record in records for name in record.values))

    def stacked(name: str) -> NDArray:
        return np.concatenate(
            [
                record.values.pop(name) if name in record.values else np.full(record.time.size, np.nan, "f4")
                for record in records
            ]
        )

    if (time[1:] > time[:-1]).all():
        return Series(time, bounds, {name: stacked(name) for name in names})
    order = np.argsort(time, kind="stable")
    time = time[order]
    is_first = np.r_[True, time[1:] != time[:-1]]
    series = Series(time[is_first], bounds[order[is_first]], {})
    slots = np.cumsum(is_first) - 1
    disputed = np.zeros(time.size, bool)
    for name in names:
        values = stacked(name)[order]
        present = np.flatnonzero(~np.isnan(values))
        winners = present[np.diff(slots[present], prepend=-1) > 0]
        series.values[name] = kept = np.full(series.time.size, np.nan, values.dtype)
        kept[slots[winners]] = values[winners]
        disputed |= np.isfinite(values) & np.isfinite(kept[slots]) & ~np.isclose(values, kept[slots])
    if repeats := time.size - series.time.size:
        series.notes.append(f"{repeats} rows repeat a time, and were merged.")
    if disputed.any():
        row = int(disputed.argmax())
        winner = int(np.searchsorted(time, time[row]))
        used, other = (records[np.searchsorted(ends, order[at], side="right")].path for at in (winner, row))
        series.warnings.append(
            f"{other}: {np.unique(slots[disputed]).size} times occur more than once with different values, "
            f"first {np.datetime_as_string(time[row], 's')}. "
            + ("The first row was used." if used == other else f"There, {used} was used.")
        )
    return series


def _with_weather(radiation: Series, weather: Series) -> Series:
    """Weather on the radiometers' stamps, and on its own where they were not running."""
    rows = _covering(weather.bounds, radiation.bounds)
    alone = (_covering(radiation.bounds, weather.bounds) < 0) & ~np.isin(weather.time, radiation.time)
    alone[rows[rows >= 0]] = False
    time = np.concatenate([radiation.time, weather.time[alone]])
    order = np.argsort(time)
    bounds = np.concatenate([radiation.bounds, weather.bounds[alone]])[order]
    series = Series(time[order], bounds, {}, radiation.notes + weather.notes)
    series.warnings = radiation.warnings + weather.warnings
    own_rows = np.r_[np.arange(radiation.time.size), np.full(alone.sum(), -1)][order]
    weather_rows = np.r_[rows, np.flatnonzero(alone)][order]
    series.values = {name: _take(values, own_rows) for name, values in radiation.values.items()}
    for name, values in weather.values.items():
        added = _take(values, weather_rows)
        own = series.values.get(name, added)
        series.values[name] = np.where(np.isnan(own), added, own)
    if (weather.time[rows[rows >= 0]] != radiation.time[rows >= 0]).any():
        series.notes.append(
            "The weather files have other stamps; each radiation sample has the weather of the interval "
            "that holds its middle."
        )
    return series


def _covering(bounds: NDArray, wanted: NDArray) -> NDArray:
    """The row of `bounds` that holds the middle of each `wanted` interval, or -1."""
    middle = wanted[:, 0] + (wanted[:, 1] - wanted[:, 0]) / 2
    rows = np.searchsorted(bounds[:, 0], middle, side="right") - 1
    return np.where((rows >= 0) & (middle <= bounds[rows, 1]), rows, -1)


def _take(values: NDArray, rows: NDArray) -> NDArray:
    return np.where(rows >= 0, values[rows], np.nan)
