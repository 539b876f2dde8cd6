"""A fault of the record as a whole, which no single sample shows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Finding(NamedTuple):
    #: solar_clock, longitude_sign, air_clock, stuck or much_removed
    kind: str
    message: str
    #: The time shift that would mend it.
    shift_minutes: int | None = None


def period(times: NDArray, unit: str = "D") -> str:
    """The first and last of some times in words, to the day ("D") or the minute ("m")."""
    first, last = (str(time.astype(f"datetime64[{unit}]")).replace("T", " ") for time in times[[0, -1]])
    return f"on {first}" if first == last else f"from {first} to {last}"


def whole_days(times: NDArray) -> NDArray:
    """The number of full 24 hours since the first time."""
    return (times - times[0]) // np.timedelta64(1, "D")
