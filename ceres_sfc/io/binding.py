"""Settle the unit of a variable that has been found, whatever the kind of file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ceres_sfc.errors import UnitsError
from ceres_sfc.io.decoding import Decoder, Storage
from ceres_sfc.io.unit_checks import no_units, units_option
from ceres_sfc.units import DIMENSIONLESS
from ceres_sfc.variables import COORDINATES, Variable


def labelled_units(attrs: Mapping[str, Any]) -> str | None:
    """The unit that a variable's attributes claim, if any."""
    for key in ("units", "unit", "Units", "UNITS"):
        if text := str(attrs.get(key, "")).strip("\x00 "):
            return text
    return None


def make_decoder(
    variable: Variable,
    storage: Storage,
    *,
    label: str,
    source: str,
    labelled: str | None,
    given: str | None,
    peek: Callable[[], NDArray | None],
    confirmed: bool = False,
) -> tuple[Decoder, tuple[str, ...]]:
    """The decoder of a variable, and the assumptions behind it. Raises `UnitsError`.

    `labelled` is the file's unit and `given` the user's. `peek` gives some stored values for a message.
    """
    assumptions = []
    units = given or labelled
    if given:
        assumptions.append(
            f"unit '{given}' given by the user" + (f" in place of '{labelled}'" if labelled else "")
        )
        storage = replace(storage, valid=Storage().valid)  # the file's limits may belong to another unit
    elif not labelled and (variable.units == DIMENSIONLESS or variable.name in COORDINATES):
        units = variable.units
        assumptions.append(f"no unit in the input; taken as '{units}'")
    if not units:
        stored = peek()
        raise no_units(
            None if stored is None else storage.unpack(stored), variable, label=label, source=source
        )
    try:
        note = variable.conversion_from(units).note
    except UnitsError as error:
        raise type(error)(
            f"{label}: '{source}' should be {variable.long_name}, but its unit {error}. Add "
            f"{units_option(source, variable.units)} (or its true unit), or choose another variable with "
            f"--map {variable.name}=VARIABLE."
        ) from None
    decoder = Decoder(variable, storage, units, label, source, confirmed=confirmed or bool(given))
    return decoder, (*assumptions, *filter(None, [note]))
