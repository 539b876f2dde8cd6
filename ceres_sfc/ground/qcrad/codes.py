"""How a test's outcome becomes QCRad's code."""

import numpy as np
from numpy.typing import NDArray

UNTESTED, GOOD = -1, 0
#: The lowest code beyond level 2, and the lowest for what is physically impossible.
REMOVING, IMPOSSIBLE = 3, 5
RAYLEIGH, TRACKER_OFF = 8, 9


def grade(testable: NDArray, failures: dict[int, NDArray]) -> NDArray:
    """For each sample the highest code whose condition holds; 0 if none does, and -1 if not `testable`."""
    codes = np.zeros(testable.shape, np.int8)
    for code in sorted(failures):
        codes[failures[code]] = code
    codes[~testable] = UNTESTED
    return codes


def grade_range(value: NDArray, *ranges: tuple[NDArray | float, NDArray | float]) -> NDArray:
    """1 or 2 below or above the first range, 3 or 4 for the second, and 5 or 6 for the third."""
    testable = np.isfinite(value)
    failures: dict[int, NDArray] = {}
    for level, (lowest, highest) in enumerate(ranges):
        testable &= ~np.isnan(highest)
        failures |= {2 * level + 1: value < lowest, 2 * level + 2: value > highest}
    return grade(testable, failures)
