"""Matchups from a file that holds the inputs and the measurement side by side."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ceres_sfc.batch.sources import in_pieces
from ceres_sfc.errors import InputError, UnitsError, UsageError
from ceres_sfc.io.binding import labelled_units
from ceres_sfc.io.catalog import FOOTPRINT
from ceres_sfc.io.cf.files import chunked, open_netcdf, open_table
from ceres_sfc.io.cf.lookup import spelling_of
from ceres_sfc.io.decoding import Storage
from ceres_sfc.io.filetype import FileType, identify
from ceres_sfc.io.unit_checks import units_option
from ceres_sfc.models.running import Request
from ceres_sfc.physics.solar import cos_solar_zenith
from ceres_sfc.units import conversion
from ceres_sfc.validation.footprints import Source, flat_columns, open_fluxes, with_model_inputs
from ceres_sfc.validation.groups import as_labels
from ceres_sfc.validation.ledger import Origin
from ceres_sfc.validation.quantities import ZENITH, estimates_in, quantity_of
from ceres_sfc.variables import COORDINATES, VARIABLES, Variable

#: Each quantity, with a variable that has its standard name and its range.
QUANTITIES: dict[str, Variable] = {
    str(quantity_of(name)): VARIABLES[name]
    for name in estimates_in(VARIABLES)
    if not name.startswith("nasa_")
} | {name: VARIABLES[name] for name in ("lw_down", "sw_down")}
_WELL_KNOWN = {"strd": "lw_down", "msdwlwrf": "lw_down", "sdlw": "lw_down", "rldscs": "lw_down_clear"}
_WELL_KNOWN |= {"ssrd": "sw_down", "msdwswrf": "sw_down", "rsdscs": "sw_down_clear"}
_BANDS = {"lw": "lw|longwave", "sw": "sw|shortwave", "window": "win|window"}
SITE_NAMES = ("site", "station", "site_id", "station_id", "site_name", "station_name")


@dataclass(frozen=True)
class Observed:
    variable: str
    #: None to tell it from the variable.
    quantity: str | None
    request: Request
    checksum: bool

    def __post_init__(self) -> None:
        if self.quantity is not None and self.quantity not in QUANTITIES:
            raise UsageError(f"There is no quantity '{self.quantity}'. Choose from: {', '.join(QUANTITIES)}.")


class Rows(NamedTuple):
    origin: Origin
    table: pd.DataFrame
    quantity: str
    impossible: int


def observed_rows(observed: Observed, source: Source) -> Rows:
    with open_fluxes(source, observed.request) as fluxes, _as_stored(source, observed.request) as stored:
        origin = Origin.of(source, fluxes, observed.request, observed.checksum)
        label = origin.label
        name, variable = _find(observed.variable, stored, fluxes, label)
        quantity = _quantity(name, variable, observed.quantity, label)
        column, scale = f"{quantity}_observed", _scale(name, variable, observed, label)
        extra = {column: variable} | _labels(stored, variable)
        fluxes = fluxes.assign({key: _aligned(own, fluxes, name, label) for key, own in extra.items()})
        table = pd.concat(
            pd.DataFrame(with_model_inputs(flat_columns(piece, label, *extra))) for piece in in_pieces(fluxes)
        ).reset_index(drop=True)
        site = next((stored.attrs[key] for key in SITE_NAMES if stored.attrs.get(key)), Path(label).stem)
    storage = Storage.of(variable.attrs, variable.encoding)
    values = scale * storage.mask_invalid(storage.unpack(table[column].to_numpy()))
    lowest, highest = QUANTITIES[quantity].valid_range
    impossible = (values < (min(lowest, -50) if quantity.startswith("sw_") else lowest)) | (values > highest)
    if impossible.any() and impossible.sum() == np.isfinite(values).sum():
        raise UnitsError(
            f"{label}: '{name}' lies between {np.nanmin(values):.4g} and {np.nanmax(values):.4g} W m-2, "
            f"which {quantity} cannot. Check --quantity, or give the true unit with --units {name}=UNIT."
        )
    table[column] = np.where(impossible, np.nan, values)
    table["site"] = table["site"].astype(str) if "site" in table else str(site)
    if origin.time_mean:
        table = table.drop(columns=ZENITH, errors="ignore")
    elif ZENITH not in table and set(COORDINATES) <= set(table):
        table[ZENITH] = np.degrees(
            np.arccos(cos_solar_zenith(*(table[key].to_numpy() for key in COORDINATES)))
        )
    table = table.assign(footprints=1, accepted=True, time=table.get("time", pd.NaT))
    return Rows(origin, table, quantity, int(impossible.sum()))


@contextmanager
def _as_stored(source: Source, request: Request) -> Iterator[xr.Dataset]:
    if isinstance(source, xr.Dataset):
        yield source
    elif (kind := identify(source)) is FileType.TEXT:
        yield open_table(source, request.reading)[0]
    elif kind is FileType.HDF4:
        yield xr.Dataset()
    else:
        with open_netcdf(source, request.reading) as ds:
            yield chunked(ds, None)


def _find(wanted: str, stored: xr.Dataset, fluxes: xr.Dataset, label: str) -> tuple[str, xr.Variable]:
    """In the file by its name or header; or else NASA's flux under its canonical name."""
    held = {str(name): own for name, own in stored.variables.items() if own.dtype.kind in "fiu"}
    held = {name: fluxes.variables[name] for name in estimates_in(fluxes) if "nasa_" in name} | held
    alike = (
        name
        for name, own in held.items()
        if wanted == own.attrs.get("header") or spelling_of(name) == spelling_of(wanted)
    )
    if (name := wanted if wanted in held else next(alike, None)) is None:
        raise InputError(
            f"{label}: holds no numbers named '{wanted}'. Correct --observed; it holds: "
            f"{', '.join(list(held)[:60])}."
        )
    variable = held[name].to_base_variable()
    if hasattr(variable._data, "magnitude"):
        with_units = variable.data
        variable = xr.Variable(
            variable.dims, with_units.magnitude, variable.attrs | {"units": f"{with_units.units:D}"}
        )
    return name, variable


def _quantity(name: str, variable: xr.Variable, given: str | None, label: str) -> str:
    if given:
        return given
    standard_name = str(variable.attrs.get("standard_name", "")).strip()
    spelling = spelling_of(name)
    for quantity, known in QUANTITIES.items():
        if standard_name in (known.standard_name, *known.aliases):
            return quantity
    if not re.search("up|toa|top|tropo|diff|dir", standard_name):
        for quantity, known in QUANTITIES.items():
            if spelling.removesuffix("_observed") in (quantity, *known.known_names):
                return quantity
        if from_name := quantity_of(name) or _WELL_KNOWN.get(spelling) or _from_words(spelling):
            return from_name
    raise InputError(
        f"{label}: neither its name nor its standard name says which surface flux '{name}' is. Add "
        f"--quantity with one of: {', '.join(QUANTITIES)}. Net is down minus up."
    )


def _from_words(spelling: str) -> str | None:
    """Downward fluxes only: a name does not give the sign of a net one."""
    if re.search("toa|top|net|up|dif|dir|cre|std|_sd|qc|flag", spelling):
        return None
    for band, words in _BANDS.items():
        if re.search(rf"(^|_)(({words})_?(d|dn|down\w*)|(dn|down[a-z]*)_?({words}))(_|$)", spelling):
            quantity = f"{band}_down" + "_clear" * bool(re.search("clear|clr|cs$", spelling))
            return quantity if quantity in QUANTITIES else None
    return None


def _scale(name: str, variable: xr.Variable, observed: Observed, label: str) -> float:
    """What turns the values into W m-2."""
    given = observed.request.reading.units_for(name, name, str(variable.attrs.get("header", name)))
    if not (units := given or labelled_units(variable.attrs)):
        raise UnitsError(
            f"{label}: '{name}' has no units. Add {units_option(name, 'W m-2')} if that is true."
        )
    try:
        return conversion(units, "W m-2").scale
    except UnitsError as error:
        try:
            conversion(units, "J m-2")
        except UnitsError:
            raise UnitsError(
                f"{label}: '{name}' should be a flux, but its unit {error}. Add --units {name}=UNIT."
            ) from None
    raise UnitsError(
        f"{label}: '{name}' is in {units}, a sum over a time that the file does not state. Divide it by that "
        f"time; if each value is the sum of one hour, add {units_option(name, f'{units} hour-1')}."
    )


def _labels(stored: xr.Dataset, variable: xr.Variable) -> dict[str, xr.Variable]:
    """Each row's site and network, where the file has them."""
    by_spelling = {spelling_of(str(name)): own for name, own in stored.variables.items()}
    labels = {}
    for column, spellings in (("site", SITE_NAMES), ("network", ("network",))):
        own = next((by_spelling[spelling] for spelling in spellings if spelling in by_spelling), None)
        if own is not None and set(own.dims) <= set(variable.dims):
            labels[column] = xr.Variable(own.dims, as_labels(own.values).astype(object))
    return labels


def _aligned(variable: xr.Variable, fluxes: xr.Dataset, name: str, label: str) -> xr.Variable:
    variable = variable.squeeze(
        [dim for dim, size in variable.sizes.items() if size == 1 and dim not in fluxes.dims]
    )
    if (
        variable.ndim == 1
        and variable.dims[0] not in fluxes.dims
        and variable.size == fluxes.sizes.get(FOOTPRINT)
    ):
        return xr.Variable(FOOTPRINT, variable.data)
    if any(fluxes.sizes.get(dim) != size for dim, size in variable.sizes.items()):
        raise InputError(f"{label}: '{name}' does not lie on the dimensions of the inputs. Align them first.")
    return xr.Variable(variable.dims, variable.data)
