"""Which estimate is scored against which measurement, told from the names alone."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ceres_sfc.variables import VARIABLES

ZENITH = "solar_zenith_angle"
NORMALIZED = "_normalized"
_NOT_MEASURABLE = re.compile(r"_cre_|uncertainty")


def quantity_of(name: str) -> str | None:
    """`lw_down` for `nasa_lw_down_model_c`; None for what is no model's estimate of a measurable flux."""
    flux = VARIABLES.get(name.replace(NORMALIZED, ""))
    if flux is None or flux.units != "W m-2" or _NOT_MEASURABLE.search(name):
        return None
    found = re.fullmatch(r"(?:nasa_)?(?:(\w+)_model_\w+|(net_radiation)_\w+)", name)
    return found and (found[1] or found[2])


def estimates_in(names: Iterable[object]) -> list[str]:
    return [name for name in map(str, names) if quantity_of(name)]


def normalized_name(name: str) -> str:
    return name.replace("_model_", f"{NORMALIZED}_model_")


def title_of(name: str) -> str:
    text = VARIABLES[name.replace(NORMALIZED, "")].long_name.replace("surface ", "")
    return text[0].upper() + text[1:] + ", divided by cos(zenith)" * (NORMALIZED in name)


def paired(matchups: pd.DataFrame, name: str) -> tuple[NDArray, NDArray]:
    """An estimate and its measurement, both NaN in the matchups that do not count for it."""
    quantity = quantity_of(name)
    if quantity is None or name not in matchups:
        raise KeyError(f"'{name}' is not among the matchups' fluxes: {', '.join(estimates_in(matchups))}")
    counts = np.ones(len(matchups), bool)
    if "_clear" in quantity and f"{quantity}_observed" not in matchups:
        quantity = quantity.replace("_clear", "")
        counts &= np.asarray(matchups.get("sky", "")) == "clear"
    if quantity.startswith("sw_"):  # the night's zeros would flatter any model
        counts &= np.asarray(matchups.get("day_night", "")) != "night"
    estimate = matchups[name].to_numpy(float)
    observed = np.asarray(matchups.get(f"{quantity}_observed", np.nan), float)
    counts &= np.isfinite(estimate + observed)
    return np.where(counts, estimate, np.nan), np.where(counts, observed, np.nan)


def scorable(matchups: pd.DataFrame) -> NDArray:
    """The matchups that count for at least one estimate."""
    counts = np.zeros(len(matchups), bool)
    for name in estimates_in(matchups):
        counts |= np.isfinite(paired(matchups, name)[0])
    return counts
