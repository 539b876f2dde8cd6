"""Weather that is logged less often than the radiation, as at many BSRN stations."""

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.record import MINUTES_IN_A_DAY, Record

WEATHER = ("air_temperature", "relative_humidity", "wind_speed")
_LONGEST_SPACING = 60
#: A day is sparse when its readings are typically this many steps apart, or more.
_SPARSE = 1.5


def bridge_weather(record: Record, measured: dict[str, NDArray]) -> list[str]:
    """Interpolate between such readings, in place in the mapping, and say so. Other gaps stay."""
    bridged = []
    for name in WEATHER:
        if (filled := _bridged(record, measured[name])) is not None:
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
