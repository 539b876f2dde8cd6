"""Matchups as the rows of a linear regression."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ceres_sfc.errors import MissingInputError
from ceres_sfc.io.binding import labelled_units
from ceres_sfc.io.catalog import FOOTPRINT
from ceres_sfc.io.cf.files import open_table
from ceres_sfc.io.footprints import catalog_of
from ceres_sfc.io.options import ReadOptions
from ceres_sfc.models import lw_c
from ceres_sfc.models.settings import Settings
from ceres_sfc.models.ufunc import apply_model
from ceres_sfc.physics.zhou_cess import ZhouCess2007Coefficients
from ceres_sfc.variables import READABLE, VARIABLES

TERMS = tuple(field.name for field in fields(ZhouCess2007Coefficients))
OBSERVED = "lw_down_observed"


@dataclass(frozen=True)
class Samples:
    """`design @ coefficients` is Model C's downward flux for each row."""

    design: NDArray
    observed: NDArray
    clear_fraction: NDArray
    vapour: NDArray
    site: NDArray
    year: NDArray

    def __getitem__(self, rows: NDArray) -> "Samples":
        return Samples(*(getattr(self, field.name)[rows] for field in fields(self)))


def read_matchups(path: Path) -> xr.Dataset:
    return open_table(path, ReadOptions())[0]


def from_frame(frame: pd.DataFrame) -> xr.Dataset:
    return xr.Dataset({name: (FOOTPRINT, column.to_numpy()) for name, column in frame.items()})


def samples_of(table: xr.Dataset, label: str) -> Samples:
    """The accepted rows that have a measurement and every input."""
    table = table.copy()
    for name in set(table.variables) & set(READABLE):
        # The matchups' format defines these columns in canonical units; their values are still checked.
        table[name].attrs["units"] = labelled_units(table[name].attrs) or READABLE[str(name)].units
    catalog = catalog_of(table, ReadOptions())
    catalog.label = label
    lacking = [str(need) for need in lw_c.MODEL.lacks(catalog.bindings)]
    lacking += [OBSERVED] * (OBSERVED not in table or table[OBSERVED].dtype.kind not in "fiu")
    lacking += ["clear_fraction"] * (not {"clear_fraction", "cloud_fraction"} & set(catalog.bindings))
    if lacking:
        raise MissingInputError(
            f"{label}: lacks {' and '.join(lacking)}. Give the matchups.csv of `ceres-sfc validate`, made "
            "from granules or from outputs written with --keep-inputs."
        )
    inputs = {
        name: values.astype(float)
        for name, values in catalog.read(lw_c.MODEL.inputs(catalog.bindings)).items()
    }

    def response(term: str) -> NDArray:
        """The model is linear in its coefficients, so it gives its own regressors, as `run` forms them."""
        only = ZhouCess2007Coefficients(**{name: float(name == term) for name in TERMS})
        return apply_model(lw_c.MODEL, inputs, Settings(coefficients=only))["lw_down_model_c"].values

    flux = VARIABLES["lw_down_model_c"]
    observed = flux.conversion_from(labelled_units(table[OBSERVED].attrs) or flux.units)(
        table[OBSERVED].values
    )
    clear = inputs["clear_fraction"] if "clear_fraction" in inputs else 1 - inputs["cloud_fraction"]
    samples = Samples(
        np.column_stack([response(term) for term in TERMS]),
        observed.astype(float),
        clear.values,
        inputs["precipitable_water"].values,
        _text(table, "site"),
        _years(table),
    )
    rejected = np.isin(np.strings.lower(_text(table, "accepted")), ["false", "0", "0.0", "no", "rejected"])
    measured = (observed > flux.valid_range[0]) & (observed <= flux.valid_range[1])
    return samples[np.isfinite(samples.design).all(axis=1) & measured & ~rejected]


def _text(table: xr.Dataset, name: str) -> NDArray:
    return table[name].values.astype(str) if name in table else np.full(table.sizes[FOOTPRINT], "")


def _years(table: xr.Dataset) -> NDArray:
    return _text(table, "time").astype("U4")
