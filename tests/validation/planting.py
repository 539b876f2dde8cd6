"""Footprints and stations with known values, and an independent great-circle distance."""

import numpy as np
import xarray as xr

NOON = np.datetime64("2019-03-21T12:00", "ns")
MINUTE = np.timedelta64(60, "s")
UNITS = {
    "latitude": "degrees_north",
    "longitude": "degrees_east",
    "skin_temperature": "K",
    "precipitable_water": "cm",
    "liquid_water_path": "g m-2",
    "ice_water_path": "g m-2",
}


def at(minutes, origin=NOON):
    return origin + (np.asarray(minutes, float) * 60e9).round().astype("timedelta64[ns]")


def swath(time, latitude=0.0, longitude=0.0, **columns):
    """Footprints. A column with `_model_` in its name makes it a Dataset of finished fluxes."""
    columns = {"time": time, "latitude": latitude, "longitude": longitude, **columns}
    arrays = dict(zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True))
    variables = {"time": ("footprint", arrays.pop("time").copy())}
    for name, values in arrays.items():
        units = "W m-2" if name.startswith(("lw_", "sw_", "nasa_")) else UNITS.get(name, "1")
        variables[name] = ("footprint", values.astype(float), {"units": units})
    return xr.Dataset(variables).set_coords(["time", "latitude", "longitude"])


def clear_inputs(time, latitude=0.0, longitude=0.0, skin_temperature=290.0):
    return swath(
        time, latitude, longitude, skin_temperature=skin_temperature, precipitable_water=1.5, clear_fraction=1
    )


def station(latitude=0.0, longitude=0.0, *, site="Here", starts=None, step=1, **fluxes):
    """Stamped at the end of each interval, as SURFRAD is. `starts` are minutes from noon."""
    starts = np.arange(-720, 720, step) if starts is None else np.asarray(starts)
    bounds = np.column_stack([at(starts), at(starts + step)])
    coords = {"time": bounds[:, 1], "time_bounds": (("time", "nv"), bounds)}
    for name, degrees in (("latitude", latitude), ("longitude", longitude)):
        coords[name] = (("time",) * np.ndim(degrees), np.asarray(degrees, float))
    variables = {
        name: ("time", np.broadcast_to(values, starts.shape).astype(float), {"units": "W m-2"})
        for name, values in (fluxes or {"lw_down": 300}).items()
    }
    return xr.Dataset(variables, coords, {"site": site})


def haversine_km(lat1, lon1, lat2, lon2):
    lat1, lon1, lat2, lon2 = map(np.radians, (lat1, lon1, lat2, lon2))
    half = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(half))


def overall(study, variable="lw_down_model_c"):
    rows = study.statistics.query("variable == @variable and group_by == 'all'")
    assert len(rows) == 1
    return rows.iloc[0]
