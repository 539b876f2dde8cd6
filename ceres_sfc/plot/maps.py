"""One variable as a map or, where it has no extent, as a series."""

import textwrap
from collections.abc import Hashable, Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from ceres_sfc.coastlines import draw_coastlines
from ceres_sfc.errors import MissingInputError

MISSING_COLOUR = "0.8"
SMALLEST_GAP = 45  # degrees of longitude; data with no wider gap get the whole globe
MOST_MARKERS = 200_000
ONE_PLACE = 4  # degrees of arc; a swath is 20 wide
THINNING_CELLS = 600  # along the longer side of a map


def plot_field(field: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Draw a map, or a series if `field` has no position or is a record of one place through time.

    Parameters
    ----------
    field
        One variable of a result, or of the inputs.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ceres_sfc
    >>> from ceres_sfc.plot import plot_field
    >>> ds = ceres_sfc.open_footprints("sample_data/synthetic_ssf_granule.nc")
    >>> ax = plot_field(ds.precipitable_water)
    """
    if not _has_position(field):
        return plot_series(field, ax)
    field = field.assign_coords({name: field[name].variable.compute() for name in ("latitude", "longitude")})
    spread = [_spread(field[name].values) for name in ("latitude", "longitude")]
    has_time_axis = field.size > 1 and _time_axis(field) is not None
    if np.isnan(spread).any() or (max(spread) == 0 and has_time_axis):
        return plot_series(field, ax)
    if has_time_axis and _is_record_of_one_place(field):
        return _plot_record(field, ax)
    return plot_map(field, ax)


def plot_map(field: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Map footprints as dots, or a grid as cells, by the coordinates `latitude` and `longitude`.

    Further dimensions are averaged. Missing values are light grey. Of more than 200,000 footprints, those
    that others would hide are left out. A curvilinear grid that the map's edge would cut is drawn as dots.

    Parameters
    ----------
    field
        A variable with `latitude` and `longitude`.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ceres_sfc
    >>> from ceres_sfc.plot import plot_map
    >>> ds = ceres_sfc.open_footprints("sample_data/synthetic_ssf_granule.nc")
    >>> out = ceres_sfc.compute(ds, "lw-c")
    >>> ax = plot_map(out.lw_down_model_c)
    """
    if not _has_position(field):
        raise MissingInputError(f"{field.name!r} has no latitude and longitude to map. Use plot_series.")
    ax = _axes(ax)
    field = _average_onto(field, [*field["latitude"].dims, *field["longitude"].dims], ax)
    is_rectilinear = field.ndim == 2 and field["latitude"].ndim == field["longitude"].ndim == 1
    latitude, longitude = (
        _finite(field[name].variable.set_dims(dict(field.sizes)).values) for name in ("latitude", "longitude")
    )
    values = _finite(field.values)
    located = (np.abs(latitude) <= 90) & np.isfinite(longitude)
    if np.isnan(values[located]).all():
        return _note(ax, "No values with a position" if np.isfinite(values).any() else _why_blank(values))

    longitude = _unbroken(longitude, located)
    colours = _colours(values[located])
    if is_rectilinear and located.all():
        _draw_grid(ax, longitude[0], latitude[:, 0], values, colours)
    elif located.all() and _is_smooth_mesh(longitude):
        mesh = ax.pcolormesh(longitude, latitude, values, shading="nearest", rasterized=True, **colours)
        corners = np.asarray(mesh.get_coordinates())
        _frame(ax, corners[..., 0], corners[..., 1], margin=0)
    else:
        _draw_dots(ax, longitude[located], latitude[located], values[located], colours)
    return _finish_map(ax, field, colours)


def plot_cells(
    field: xr.DataArray, longitude_edges: np.ndarray, latitude_edges: np.ndarray, ax: Axes, **colourbar: Any
) -> Axes:
    """Map a (latitude, longitude) field between rising edges, which may run past 180 E."""
    values = _finite(field.values)
    if np.isnan(values).all():
        return _note(ax, _why_blank(values))
    colours = _colours(values)
    ax.pcolormesh(longitude_edges, latitude_edges, values, rasterized=True, **colours)
    _frame(ax, longitude_edges, latitude_edges, margin=0)
    return _finish_map(ax, field, colours, **colourbar)


def plot_series(field: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Draw `field` against time, or else against the row index. Further dimensions are averaged.

    Parameters
    ----------
    field
        One variable of a result or of a station.
    ax
        The axes to draw on; by default, new ones.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import ceres_sfc
    >>> from ceres_sfc.plot import plot_series
    >>> ship = ceres_sfc.open_station("sample_data/synthetic_ship.nc")
    >>> plot_series(ship.lw_down).get_xlabel()
    'Time (UTC)'
    """
    ax = _axes(ax)
    time = _time_axis(field)
    along = time.dims if time is not None else [dim for dim in field.dims if field.sizes[dim] != 1][:1]
    values = _finite(_average_onto(field, along, ax).values).ravel()
    if np.isnan(values).all():
        return _note(ax, _why_blank(values))

    if time is None:
        x, label = np.arange(values.size), "Row"
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif time.dtype.kind == "M":
        x, label = time.values, "Time (UTC)"
        ax.xaxis.set_major_locator(locator := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:  # matplotlib knows no model calendars
        x, label = time.dt.decimal_year.values, "Year"
        ax.ticklabel_format(axis="x", useOffset=False)
    order = np.argsort(x, kind="stable")
    x, values = x[order], values[order]

    # A line would invent values between unrelated rows, or across a gap in time.
    steps = np.diff(x)
    if time is not None and steps.size and steps.max() < 1.5 * steps.min():
        missing = np.pad(np.isnan(values), 1, constant_values=True)
        ax.plot(x, values, ".-", linewidth=1, markevery=missing[:-2] & missing[2:])
    else:
        ax.plot(x, values, ".", markersize=np.clip(150 / np.sqrt(values.size), 2, 8), rasterized=True)
    ax.set_xlabel(label)
    ax.set_ylabel(_units(field), parse_math=False)
    ax.grid(alpha=0.3)
    return ax


def _is_record_of_one_place(field: xr.DataArray) -> bool:
    """Footprints of many days in a small box, as NASA's ordering tool gives them."""
    time: Any = _time_axis(field)
    latitude, longitude = field["latitude"].values, field["longitude"].values
    if (
        field.ndim != 1
        or time.dtype.kind != "M"
        or latitude.shape != field.shape
        or longitude.shape != field.shape
    ):
        return False
    days = np.unique(time.values[~np.isnat(time.values)].astype("datetime64[D]")).size
    width = min(_spread(longitude % 360), _spread((longitude + 180) % 360))
    return days > 2 and max(_spread(latitude), width * np.cos(np.radians(np.nanmean(latitude)))) < ONE_PLACE


def _plot_record(field: xr.DataArray, ax: Axes | None) -> Axes:
    ax = plot_series(field, ax)
    time: Any = _time_axis(field)
    latitude = float(np.nanmedian(field["latitude"]))
    longitude = float(np.angle(np.nanmean(np.exp(1j * np.radians(field["longitude"].values))), deg=True))
    place = f"{_degree_label(round(latitude, 1), 'S', 'N')}, {_degree_label(round(longitude, 1), 'W', 'E')}"
    ax.set_title(f"{ax.get_title()}\nfootprints near {place}", parse_math=False)
    months = pd.Series(_finite(field.values), time.values).loc[time.notnull().values].resample("MS").mean()
    if months.count() >= 6:
        ax.lines[0].set_alpha(0.4)
        middles = months.index + pd.Timedelta(days=15)
        ax.plot(middles, months, ".-", color="black", linewidth=1, label="Monthly mean of the overpasses")
        ax.legend(loc="upper right")
    return ax


def _finish_map(ax: Axes, field: xr.DataArray, colours: dict[str, Any], **colourbar: Any) -> Axes:
    draw_coastlines(ax)
    bar = ax.figure.colorbar(ScalarMappable(**colours), ax=ax, pad=0.03, **colourbar)
    bar.set_label(_units(field), parse_math=False)
    return ax


def _has_position(field: xr.DataArray) -> bool:
    return "latitude" in field.coords and "longitude" in field.coords


def _time_axis(field: xr.DataArray) -> xr.DataArray | None:
    """The coordinate of dates, whatever its name (ERA5 has `valid_time`)."""
    for name in sorted(field.coords, key=lambda name: name != "time"):
        coordinate = field[name]
        is_date = coordinate.dtype.kind == "M" or (coordinate.dtype.kind == "O" and hasattr(coordinate, "dt"))
        if is_date and coordinate.ndim == 1 and (coordinate.size > 1 or field.size == 1):
            return coordinate
    return None


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values.astype(float), np.nan)


def _spread(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if known.size else np.nan


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # callers who bring their own axes need no backend

    return plt.subplots(figsize=(9, 5), layout="compressed")[1]


def _average_onto(field: xr.DataArray, dims: Iterable[Hashable], ax: Axes) -> xr.DataArray:
    """Average over all but `dims`, and title the axes to say so."""
    kept = list(dict.fromkeys(dims))
    others = [dim for dim in field.dims if dim not in kept]
    title = textwrap.fill(str(field.attrs.get("long_name") or field.name or ""), 70)
    averaged = [f"{dim} ({field.sizes[dim]:,} steps)" for dim in others if field.sizes[dim] > 1]
    if averaged:
        title += "\nmean over " + " and ".join(averaged)
    ax.set_title(title, parse_math=False)
    if others:
        position = {name: field[name].variable for name in ("latitude", "longitude") if name in field.coords}
        field = field.mean(others, keep_attrs=True)
        field = field.assign_coords({name: at for name, at in position.items() if set(at.dims) <= set(kept)})
    return field.transpose(*kept)


def _units(field: xr.DataArray) -> str:
    units = str(field.attrs.get("units", ""))
    return "" if units == "1" else units


def _why_blank(values: np.ndarray) -> str:
    return "All values are missing" if values.size else "No data"


def _note(ax: Axes, text: str) -> Axes:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color="0.35")
    ax.set(xticks=[], yticks=[])
    return ax


def _colours(values: np.ndarray) -> dict[str, Any]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    name = "viridis"
    if low < 0 < high:
        name, high = "RdBu_r", max(-low, high)
        low = -high
    elif low == high:
        low, high = low - 0.05 * abs(low), high + (0.05 * abs(high) or 1)
    return {"cmap": mpl.colormaps[name].with_extremes(bad=MISSING_COLOUR), "norm": Normalize(low, high)}


def _unbroken(longitude: np.ndarray, located: np.ndarray) -> np.ndarray:
    """Longitudes in -180..180, or running on past 180 for a region that straddles the date line."""
    longitude = (longitude + 180) % 360 - 180
    occupied = np.unique(np.floor(longitude[located]))
    gaps = np.diff(occupied, append=occupied[0] + 360)
    if gaps.max() < SMALLEST_GAP or gaps[-1] == gaps.max():
        return longitude
    return np.where(longitude < occupied[gaps.argmax() + 1], longitude + 360, longitude)


def _is_smooth_mesh(longitude: np.ndarray) -> bool:
    """Whether cells can be drawn without any of them smearing across the map."""
    if longitude.ndim != 2 or min(longitude.shape) < 2:
        return False
    return all(np.abs(np.diff(longitude, axis=axis)).max() < 180 for axis in (0, 1))


def _draw_grid(
    ax: Axes, longitude: np.ndarray, latitude: np.ndarray, values: np.ndarray, colours: dict[str, Any]
) -> None:
    # Sorts both axes, and drops a column repeated at 0 and 360.
    longitude, columns = np.unique(longitude, return_index=True)
    latitude, rows = np.unique(latitude, return_index=True)
    x, y = _edges(longitude, latitude), np.clip(_edges(latitude, longitude), -90, 90)
    ax.pcolormesh(x, y, values[np.ix_(rows, columns)], rasterized=True, **colours)
    _frame(ax, x, y, margin=0)


def _edges(centres: np.ndarray, other_axis: np.ndarray) -> np.ndarray:
    if centres.size == 1:  # no spacing of its own: take the cells to be square
        width = np.diff(other_axis).min() if other_axis.size > 1 else 1
        return centres + np.array([-width, width]) / 2
    extended = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (extended[:-1] + extended[1:]) / 2


def _draw_dots(
    ax: Axes, longitude: np.ndarray, latitude: np.ndarray, values: np.ndarray, colours: dict[str, Any]
) -> None:
    _frame(ax, longitude, latitude, margin=0.05)
    if values.size > MOST_MARKERS:
        # Keep what would have ended up on top in each cell: the last value, or else a missing one.
        cells, _ = _cell_numbers(ax, longitude, latitude, THINNING_CELLS)
        order = np.argsort(np.isfinite(values), kind="stable")[::-1]
        shown = np.sort(order[np.unique(cells[order], return_index=True)[1]])
        longitude, latitude, values = longitude[shown], latitude[shown], values[shown]

    # Share out the area that the data occupy: a swath fills only a strip of its map.
    cells, cell_area = _cell_numbers(ax, longitude, latitude, 30)
    size = float(np.clip(1.5 * np.unique(cells).size * cell_area / values.size, 3, 80))
    style: dict[str, Any] = {"s": size, "edgecolors": "0.3", "linewidths": 0.4 if size > 40 else 0}
    style["rasterized"] = values.size > 5000
    known = np.isfinite(values)
    if not known.all():
        ax.scatter(longitude[~known], latitude[~known], color=MISSING_COLOUR, **style)
    ax.scatter(longitude[known], latitude[known], c=values[known], **style, **colours)


def _cell_numbers(
    ax: Axes, longitude: np.ndarray, latitude: np.ndarray, across: int
) -> tuple[np.ndarray, float]:
    """Rule the map into squares. Returns each point's square, and the area of one in square points."""
    ax.apply_aspect()
    pixels = ax.transData.transform(np.column_stack([longitude, latitude])) - ax.bbox.p0
    side = max(ax.bbox.size) / across
    column, row = (pixels / side).astype(int).T
    return row * (across + 1) + column, (side * 72 / ax.figure.dpi) ** 2


def _frame(ax: Axes, longitude: np.ndarray, latitude: np.ndarray, margin: float) -> None:
    """Fit limits, aspect and degree labels to the positions."""
    west, east, south, north = longitude.min(), longitude.max(), latitude.min(), latitude.max()
    # True shapes at a region's middle latitude; a plain plate carree for anything larger.
    is_region = north - south < 60 and east - west < 120
    aspect = 1 / max(np.cos(np.radians((south + north) / 2)), 0.2) if is_region else 1.0
    width, height = (east - west) * (1 + 2 * margin), (north - south) * (1 + 2 * margin)
    if width == height == 0:
        width, height = aspect, 1
    # No slivers: widen whichever side is short.
    width, height = max(width, 0.4 * height * aspect), max(height, width / aspect / 3)
    west, east = (west + east - width) / 2, (west + east + width) / 2
    if margin and width > 360:
        west, east = min(longitude.min(), max(west, -180)), max(longitude.max(), 180)
    ax.set_xlim(west, east)
    ax.set_ylim(max((south + north - height) / 2, -90), min((south + north + height) / 2, 90))
    ax.set_aspect(aspect)

    ax.apply_aspect()
    labels_across = int(np.clip(ax.bbox.width / ax.figure.dpi / 0.65, 2, 7))  # each needs about 0.65 inch
    for axis, span, most in ((ax.xaxis, width, labels_across), (ax.yaxis, height, 7)):
        steps = [1, 1.5, 3, 6, 9, 10] if span > 70 else [1, 2, 5, 10]
        axis.set_major_locator(MaxNLocator(most, steps=steps))
    ax.xaxis.set_major_formatter(lambda degrees, _: _degree_label((degrees + 180) % 360 - 180, "W", "E"))
    ax.yaxis.set_major_formatter(lambda degrees, _: _degree_label(degrees, "S", "N"))


def _degree_label(degrees: float, negative: str, positive: str) -> str:
    degrees = round(degrees, 6)
    side = "" if abs(degrees) in (0, 180) else positive if degrees > 0 else negative
    return f"{abs(degrees):.9g}°{side}"
