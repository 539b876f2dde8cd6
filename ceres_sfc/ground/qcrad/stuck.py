"""A sensor that repeats one value for longer than the weather could. This test is not part of QCRad."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.qcrad.codes import grade


class Patience(NamedTuple):
    hours: float
    #: A record that is rounded more coarsely than this gets more time, in proportion.
    resolution: float
    #: Values at which a sound sensor may rest: no beam, saturation, calm.
    resting: tuple[float, float] = (np.nan, np.nan)


_THERMOMETER, _PYRGEOMETER = Patience(8, 0.1), Patience(2, 0.1)
PATIENCE = {
    "sw_down": Patience(1, 0.5),
    "sw_diffuse": Patience(1, 0.25),
    "sw_direct_normal": Patience(1, 0.5, (-10, 10)),
    "sw_direct": Patience(1, 0.5, (-10, 10)),
    "sw_up": Patience(1, 0.1, (-10, 10)),
    "lw_down": _PYRGEOMETER,
    # Melting snow holds the ground at the freezing point.
    "lw_up": Patience(4, 0.1, (308, 320)),
    "air_temperature": _THERMOMETER,
    "relative_humidity": Patience(12, 0.5, (95, 105)),
    "wind_speed": Patience(6, 0.1, (0, 0.5)),
    "surface_pressure": Patience(12, 0.1),
    "lw_down_case_temperature": _THERMOMETER,
    "lw_down_dome_temperature": _THERMOMETER,
    "lw_up_case_temperature": _THERMOMETER,
    "lw_up_dome_temperature": _THERMOMETER,
}
#: A pyranometer may rest below this flux unless mu is above `_HIGH_SUN`.
DARK, _HIGH_SUN = 10.0, 0.2
_MOST_EXTRA_TIME, _FEWEST_SAMPLES = 4, 12


def stuck(name: str, values: NDArray, mu: NDArray, step: float, factor: float) -> NDArray:
    """1 within a run of equal values that lasts too long. Gaps neither end a run nor add to its length."""
    patience, known = PATIENCE[name], np.isfinite(values)
    testable = known & ~((values >= patience.resting[0]) & (values <= patience.resting[1]))
    telling = testable
    if name.startswith("sw_"):
        telling = testable & ((values > DARK) | (mu > _HIGH_SUN))
        testable = testable & ((values > DARK) | (mu > 0))
    if not known.any():
        return grade(testable, {})

    present = values[known]
    changes = np.abs(np.diff(present, prepend=present[0]))
    # One jump, into or out of a stuck spell, says nothing of the rounding.
    resolution = changes[changes > 0].min() if np.count_nonzero(changes) > 2 else 0
    minutes = 60 * patience.hours * factor * np.clip(resolution / patience.resolution, 1, _MOST_EXTRA_TIME)
    needed = max(np.round(minutes / step), _FEWEST_SAMPLES)

    run, failed = np.cumsum(changes > 0), np.zeros(values.shape, bool)
    failed[known] = (np.bincount(run, telling[known]) >= needed)[run]
    return grade(testable & (present.size >= needed), {1: failed})
