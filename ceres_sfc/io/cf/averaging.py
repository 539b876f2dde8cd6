"""Tell means over time from instantaneous values, since a mean has no one position of the sun."""

import re
from collections.abc import Iterable

import numpy as np
import xarray as xr

#: The global attribute that carries the finding from a canonical Dataset to the models.
TIME_MEAN_ATTRIBUTE = "time_averaging"
_HOUR = np.timedelta64(3600, "s")
_STAMPS_LOOKED_AT = 1000
#: A file of one month, such as MERRA-2's, has no step to tell by.
_TITLES = ("title", "Title", "LongName")
_MEAN_TITLE = re.compile(r"\b(daily|monthly|annual)[ -](mean|average)", re.IGNORECASE)


def time_mean_evidence(ds: xr.Dataset, time_name: str | None, sources: Iterable[str]) -> str:
    """Why the variables `sources` seem to be means over more than an hour; "" if they do not."""
    if earlier := ds.attrs.get(TIME_MEAN_ATTRIBUTE):
        return str(earlier)
    attrs = [ds.variables[source].attrs for source in sources if source in ds.variables]
    methods = " ".join(str(own.get("cell_methods", "")) for own in attrs)
    time = ds.variables[time_name] if time_name else xr.Variable((), 0)
    if "climatology" in time.attrs or "climatology" in time.encoding:
        return "its values are means over time (its time axis is marked as a climatology)"
    if any(str(own.get("GRIB_stepType", "")) in ("avgua", "avgid", "avgad", "avgas") for own in attrs):
        return "its values are monthly means (by their GRIB_stepType)"
    if "time: point" in methods:
        return ""
    stamps = _some_dates(time)
    steps = np.diff(np.unique(stamps))
    bounds = ds.variables.get(time.attrs.get("bounds", time.encoding.get("bounds")))
    edges = stamps[:0] if bounds is None else _some_dates(bounds)
    if edges.size >= 2:
        long = abs(edges[1] - edges[0]) > 1.01 * _HOUR
        return "its values are means over more than an hour (by its time bounds)" if long else ""
    hourly = steps.size and steps.min() <= 1.01 * _HOUR
    if bounds is not None and steps.size and not hourly:  # bounds on dask may not be computed here
        return "its values are means over more than an hour (by its time bounds and step)"
    if re.search(r"\btime:[\w: ]*?\bmean", methods) and not hourly:
        return "its values are means over time (by their cell_methods)"
    if not steps.size and any(_MEAN_TITLE.search(str(ds.attrs.get(key, ""))) for key in _TITLES):
        return "its values are means over time (by its title)"
    # Overpasses drift through the day; daily and monthly means are stamped at the same hour or at noon.
    if steps.size and steps.min() >= 24 * _HOUR and not (steps % (12 * _HOUR)).any():
        return "its times are whole days apart, as those of daily or monthly means are"
    return ""


def _some_dates(variable: xr.Variable) -> np.ndarray:
    """The first, then a spread of all: a table may open with many sites on one date."""
    if variable.dtype.kind != "M" or variable.chunks:
        return np.empty(0, "datetime64[s]")
    flat = variable.values.flat
    dates = np.append(flat[:_STAMPS_LOOKED_AT], flat[:: variable.size // _STAMPS_LOOKED_AT + 1])
    return dates[~np.isnat(dates)]
