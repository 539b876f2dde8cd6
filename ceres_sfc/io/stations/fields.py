"""From a file's own columns to canonical values, whatever the format."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.errors import UnitsError
from ceres_sfc.io.binding import make_decoder
from ceres_sfc.io.cf.lookup import spelling_of
from ceres_sfc.io.decoding import Storage
from ceres_sfc.io.stations.options import READABLE_AT_STATIONS, StationOptions
from ceres_sfc.io.stations.record import REJECTED, Record
from ceres_sfc.io.unit_checks import check_values, units_option
from ceres_sfc.units import Conversion, standard_spelling
from ceres_sfc.variables import Variable

#: Spares the commonest files the building of a unit registry.
_PLAIN_CONVERSIONS = {("degC", "K"): Conversion(offset=273.15), ("kPa", "hPa"): Conversion(10.0)}


class Field(NamedTuple):
    """One column as the file has it, but with NaN for what is missing."""

    values: NDArray
    units: str | None
    #: Where the producer flags the value bad.
    rejected: NDArray | None = None


def named(source: str, held: Iterable[str]) -> str | None:
    """The name in a file that the user means by `source`."""
    names = list(held)
    if source in names:
        return source
    return next((name for name in names if spelling_of(name) == spelling_of(source)), None)


def fill_record(
    record: Record,
    usual: Mapping[str, str],
    read: Callable[[str], Field],
    options: StationOptions,
    *,
    check_units: bool = False,
) -> Record:
    """Read the `usual` source of each canonical name, or the one that the user maps to it.

    `check_units` holds the values against their labels, for files whose units no format fixes.
    """
    mapped = {name: named(source, record.held) for name, source in options.mapping.items() if source}
    chosen = {
        name: source
        for name, source in usual.items()
        if name not in options.mapping and source not in mapped.values()
    } | {name: source for name, source in mapped.items() if source and name != "time"}
    problems = []
    for name, source in chosen.items():
        try:
            _add(record, READABLE_AT_STATIONS[name], source, read(source), options, check_units)
        except UnitsError as error:
            problems.append(str(error))
    if problems:
        raise UnitsError("\n".join(problems))
    return record


def _add(
    record: Record, variable: Variable, source: str, field: Field, options: StationOptions, check: bool
) -> None:
    given = options.units_for(source, variable.name)
    units = given or field.units or ""
    spelled = units if units == variable.units else standard_spelling(units)
    convert = Conversion() if spelled == variable.units else _PLAIN_CONVERSIONS.get((spelled, variable.units))
    if given or convert is None:
        decoder, assumptions = make_decoder(
            variable,
            Storage(),
            label=str(record.path),
            source=source,
            labelled=field.units,
            given=given,
            peek=lambda: field.values,
        )
        units, convert = decoder.units, variable.conversion_from(decoder.units)
        record.notes += [f"'{source}': {assumption}." for assumption in assumptions]
    if check or given:
        label = str(record.path)
        check_values(
            field.values, variable, units, label=label, source=source, confirmed=bool(given), whole=True
        )
        if not given:
            _refuse_humidity_as_fraction(field.values, variable, units, label, source)
    with np.errstate(over="ignore"):
        values = np.array(convert(field.values), np.float32)
    values[np.isinf(values)] = np.nan
    if field.rejected is not None:
        values[field.rejected] = REJECTED
    record.values[variable.name] = values
    record.sources[variable.name] = source, units


def _refuse_humidity_as_fraction(
    values: NDArray, variable: Variable, units: str, label: str, source: str
) -> None:
    if variable.name != "relative_humidity" or standard_spelling(units) != "percent":
        return
    known = values[np.isfinite(values)]
    if known.size and 0 < known.max() <= 1.1 and known.min() < known.max():
        raise UnitsError(
            f"{label}: '{source}' is labelled '{units}', but never exceeds {known.max():.3g}. Add "
            f"{units_option(source, '1')} if it is a fraction, or {units_option(source, 'percent')} to "
            "confirm the label."
        )
