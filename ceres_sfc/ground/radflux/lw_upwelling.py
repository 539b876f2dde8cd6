"""Clear-sky upward longwave. A reconstruction: the original's terms are documented, but not its equation.

Each day's clear samples give Lu = c1 L + c2 SWnet + c3 RH + c4 wind. Under cloud, the coefficients are
interpolated and the clear-sky fluxes stand in for the measured ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ceres_sfc.ground.radflux.days import interpolated
from ceres_sfc.ground.radflux.record import Record
from ceres_sfc.physics.line_fits import robust_plane

TERMS = ("lw", "sw", "humidity", "wind")
_CLEAR_MINUTES = 110
#: A residual in W m-2 beyond which a sample counts by its size and not by its square.
_SCALE = 2.0
#: A few clear hours cannot tell the terms apart: a clear night says nothing of the sun's. So each day's
#: fit is drawn towards the record's, as if by this many minutes of samples that span the record's weather.
_PULL_MINUTES = 5
#: The noon albedo above which the method suspects snow, and QCRad's warmest air for snow, in K.
_SNOW_ALBEDO, _SNOW_AIR = 0.35, 282.15


class ClearUpwardLongwave(NamedTuple):
    #: For each of TERMS, at every sample; NaN for a term that the station cannot supply.
    terms: list[NDArray]
    flux: NDArray
    #: Of shape (days, terms).
    coefficients: NDArray
    #: The days with a fit of their own.
    fitted: NDArray


def clear_upward_longwave(
    record: Record, lw_up: NDArray, measured: list[NDArray], clear_sky: list[NDArray], clear: NDArray
) -> ClearUpwardLongwave:
    """`measured` and `clear_sky` hold the predictors in the order of TERMS. Only wind may be absent."""
    days = record.days
    usable = clear & np.isfinite(lw_up + measured[0] + measured[1] + measured[2])
    count = len(TERMS) if np.isfinite(measured[3][usable]).sum() > usable.sum() / 2 else len(TERMS) - 1
    rows = np.flatnonzero(usable & np.isfinite(measured[count - 1]))
    predictors, y = np.column_stack([values[rows] for values in measured[:count]]).astype(float), lw_up[rows]
    coefficients = np.full((days.count, len(TERMS)), np.nan)
    if clear_days := list(days[rows].slices(record.samples_in(_CLEAR_MINUTES))):
        overall = robust_plane(predictors, y, _SCALE)
        spread = np.diag(predictors.var(axis=0))
        for day, own in clear_days:
            pull = spread * _PULL_MINUTES / record.step[day]
            residual = y[own] - predictors[own] @ overall
            coefficients[day, :count] = overall + robust_plane(predictors[own], residual, _SCALE, pull)
    fitted = np.isfinite(coefficients[:, 0])
    coefficients = np.column_stack([interpolated(column) for column in coefficients.T])
    terms = [
        days.spread(column.astype(np.float32)) * values
        for column, values in zip(coefficients.T, clear_sky, strict=True)
    ]
    return ClearUpwardLongwave(terms, sum(terms[1:count], terms[0]), coefficients, fitted)


def snow_flag(record: Record, fit: ClearUpwardLongwave, noon_albedo: NDArray, air: NDArray) -> NDArray:
    """The codes of `lw_up_clear_snow_flag`. Snow spends energy on melting, which the fit knows nothing of."""
    snow = (noon_albedo > _SNOW_ALBEDO) & (record.days.mean(air, np.isfinite(air)) < _SNOW_AIR)
    borrowed = interpolated(np.where(fit.fitted, snow, np.nan)) > 0
    daily = np.select([snow, borrowed], [1, 2], 0)
    return np.where(np.isnan(fit.flux), -1, record.days.spread(daily)).astype(np.int8)
