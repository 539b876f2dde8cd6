"""Build times from columns of numbers: year, month, day, hour and so on."""

import numpy as np
import pandas as pd

from ceres_sfc.io.table.dates import FIRST_YEAR, LAST_YEAR, month_number
from ceres_sfc.io.table.source import Column, Source

_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_LIMITS = {"hour": 24, "minute": 60, "second": 61}


def dates_from_parts(parts: dict[str, Column], source: Source) -> np.ndarray:
    year = _numbers(parts["year"])
    if (short := np.flatnonzero((year >= 0) & (year < 100))).size:
        raise source.cell_error(parts["year"], short[0], "lacks its century. Write years with four digits.")
    by_month = "month" in parts and "day" in parts
    month = _numbers(parts["month"]) if by_month else np.ones_like(year)
    day = _numbers(parts["day" if by_month else "day_of_year"])
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (year % 1 == 0)
    valid &= np.isin(month, range(1, 13)) & (day >= 1) & (day < 367)
    if "hour" in parts or "clock" in parts:  # a fraction of the day would count the time twice
        valid &= day % 1 == 0
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    dates = months + _elapsed(np.where(valid, 86400 * (day - 1), np.nan))
    period = "datetime64[M]" if by_month else "datetime64[Y]"
    return np.where(dates.astype(period) == months.astype(period), dates, np.datetime64("NaT", "ns"))


def elapsed_from_parts(parts: dict[str, Column]) -> np.ndarray:
    seconds = np.zeros(len(parts["hour"].cells))
    for part in parts.keys() & _SECONDS.keys():
        values = _numbers(parts[part])
        seconds += np.where((values >= 0) & (values <= _LIMITS[part]), values * _SECONDS[part], np.nan)
    return _elapsed(seconds)


def _elapsed(seconds: np.ndarray) -> np.ndarray:
    return pd.to_timedelta(np.round(seconds * 1e6), unit="us").to_numpy("timedelta64[ns]")


def _numbers(column: Column) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(column.cells, dtype=object))
    cells = [str(month_number(cell) or cell).replace(",", ".") for cell in distinct]
    values = np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=np.float64)
    return np.where(np.isfinite(values), values, np.nan)[codes]
