"""Catch a unit that is absent or that the values contradict."""

import shlex

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.errors import UnitsError
from ceres_sfc.physics.atmosphere import saturation_vapour_pressure
from ceres_sfc.units import standard_spelling
from ceres_sfc.variables import Variable

_SAMPLE_SIZE = 5_000
_ENOUGH_FOR_A_PATTERN = 20
_LARGE_CHUNK = 500_000


def check_values(
    values: NDArray,
    variable: Variable,
    units: str,
    *,
    label: str,
    source: str,
    confirmed: bool,
    whole: bool,
    own_limits: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """Raise if the values, as the file holds them, fit another unit and not their own.

    A few stray values are left for the models to flag. Where the unit is `confirmed`, only a majority
    counts against it. `whole` says that these are all of the variable's values, and not one chunk.
    """
    if not variable.confusable_units:
        return
    sample = _sample(values)
    sample = sample[np.isfinite(sample)]
    misfits = sample[~_fit(sample, variable, units)]
    for other in variable.confusable_units if misfits.size else ():
        explained = int(_fit(misfits, variable, other).sum())
        majority = explained > sample.size / 2 and (whole or explained >= 3)
        if majority or (not confirmed and explained >= 3 and explained > sample.size / 10):
            raise _contradiction(label, source, units, sample, other)
    if np.isfinite(own_limits).any():
        converted = variable.conversion_from(units)(sample)
        possible = (converted >= variable.valid_range[0]) & (converted <= variable.valid_range[1])
        excluded = possible & ((sample < own_limits[0]) | (sample > own_limits[1] * (1 + 1e-5)))
        if excluded.sum() >= 3 and excluded.mean() > 0.1:
            raise UnitsError(
                f"{label}: the valid range of '{source}' ({own_limits[0]:g} to {own_limits[1]:g}) rejects "
                f"{excluded.mean():.0%} of its values ({_span(sample)}), so it may belong to another unit. "
                f"Add {units_option(source, units)} to confirm the unit and ignore the range."
            )
    # One small chunk may well be nearly cloudless.
    telling = sample.size >= _ENOUGH_FOR_A_PATTERN if whole else values.size >= _LARGE_CHUNK
    percent = variable.units == "1" and standard_spelling(units) == "percent"
    if percent and not confirmed and telling and 0.9 <= sample.max(initial=0) <= 1:
        raise _contradiction(label, source, units, sample, "1", confirmable=True)


def check_vapour_against_temperature(
    vapour: NDArray, temperature: NDArray, *, label: str, source: str, units: str
) -> NDArray:
    """Return `vapour` (cm), unless most of it is more than such cold air can hold.

    In winter, millimetres labelled cm lie within the valid range, and only the temperature shows them.
    """
    water, kelvin = _sample(vapour), _sample(temperature)
    both = np.isfinite(water) & (kelvin > 160) & (kelvin < 375)
    # A saturated column over a surface inversion of 15 K, with 1 cm to spare.
    too_wet = water[both] > 1 + 0.3 * saturation_vapour_pressure(kelvin[both] + 15)
    if too_wet.size >= _ENOUGH_FOR_A_PATTERN and too_wet.mean() > 0.75:
        raise UnitsError(
            f"{label}: '{source}' is labelled '{units}', but air at {np.median(kelvin[both]):.0f} K cannot "
            f"hold {np.median(water[both]):.3g} cm of water. Add {units_option(source, 'mm')} if the values "
            f"are mm, or {units_option(source, units)} to confirm the label."
        )
    return vapour


def no_units(values: NDArray | None, variable: Variable, *, label: str, source: str) -> UnitsError:
    """The error for a variable without a unit, naming the units that its values (if at hand) would fit."""
    candidates, evidence = list(variable.confusable_units or (variable.units,)), ""
    sample = np.empty(0) if values is None else _sample(values)
    sample = sample[np.isfinite(sample)]
    if sample.size and (fitting := [u for u in candidates if _fit(sample, variable, u).mean() > 0.9]):
        candidates = fitting
        evidence = (
            f", and its values ({_span(sample)}) fit {'both ' * (len(fitting) == 2)}{' and '.join(fitting)}"
        )
    cures = " or ".join(units_option(source, unit) for unit in candidates)
    return UnitsError(f"{label}: '{source}' has no units{evidence}. Add {cures}.")


def units_option(source: str, unit: str) -> str:
    return f"--units {shlex.quote(f'{source}={unit}')}"


def _contradiction(
    label: str, source: str, units: str, sample: NDArray, likely: str, confirmable: bool = False
) -> UnitsError:
    otherwise = f"{units_option(source, units)} to confirm the label" if confirmable else "correct the file"
    return UnitsError(
        f"{label}: '{source}' is read in units of '{units}', but its values ({_span(sample)}) look like "
        f"'{likely}'. Add {units_option(source, likely)} if they are, or {otherwise}."
    )


def _sample(values: NDArray) -> NDArray:
    # An odd stride, so that it does not fall in step with a grid's columns.
    return np.asarray(values.flat[:: values.size // _SAMPLE_SIZE | 1], dtype=np.float64)


def _fit(values: NDArray, variable: Variable, units: str) -> NDArray:
    lowest, highest = variable.accepted_range
    converted = variable.conversion_from(units)(values)
    return (converted >= lowest) & (converted <= highest)


def _span(values: NDArray) -> str:
    return f"{values.min():.4g} to {values.max():.4g}"
