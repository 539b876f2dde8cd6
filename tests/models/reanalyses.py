"""Small synthetic profile files in the layouts of ERA5 and MERRA-2, from an atmosphere with known answers."""

import numpy as np
import xarray as xr

LEVELS = np.array([*range(1000, 740, -25), *range(700, 90, -50), 50, 10], float)
START = np.datetime64("2019-07-01T00", "ns")
HOUR = np.timedelta64(3600, "s")
#: K for each unit of log pressure, and the specific humidity at 1000 hPa.
SLOPE, HUMIDITY = 54.0, 0.01


def temperature(pressure, hours=0.0, latitude=0.0, longitude=0.0):
    """Linear in time, latitude and log pressure, and nearly so within a cell in longitude."""
    level = 290 + 0.5 * hours - 0.2 * latitude + 4 * np.sin(np.radians(longitude + 30))
    return level + SLOPE * np.log(np.maximum(pressure, 150) / 1000)


def vapour_between(bottom, top):
    """In cm, for a humidity that goes as the cube of pressure."""
    return HUMIDITY * 1000 / 4 * ((bottom / 1000) ** 4 - (top / 1000) ** 4) * 100 / 9.80665 / 10


def _cube(hours, levels, latitude, longitude):
    h, p, y, x = np.meshgrid(hours, levels, latitude, longitude, indexing="ij")
    return temperature(p, h, y, x).astype("f4"), (HUMIDITY * (p / 1000) ** 3).astype("f4")


def era5(hours=(0, 1, 2), latitude=None, longitude=None):
    """Levels and latitudes fall, longitudes run from 0, and levels under the ground hold numbers."""
    latitude = np.arange(90.0, -91, -10) if latitude is None else latitude
    longitude = np.arange(0.0, 360, 5) if longitude is None else longitude
    dims = ("valid_time", "pressure_level", "latitude", "longitude")
    t, q = _cube(hours, LEVELS, latitude, longitude)
    return xr.Dataset(
        {"t": (dims, t, {"units": "K"}), "q": (dims, q, {"units": "kg kg**-1"})},
        {
            "valid_time": START + np.array(hours) * HOUR,
            "pressure_level": ("pressure_level", LEVELS, {"units": "hPa"}),
            "latitude": ("latitude", latitude, {"units": "degrees_north"}),
            "longitude": ("longitude", longitude, {"units": "degrees_east"}),
            "number": 0,
        },
    )


def old_era5():
    """As downloaded before 2024: levels rise, values are packed, and two versions each hold some times."""
    ds = era5().rename(valid_time="time", pressure_level="level").isel(level=slice(None, None, -1))
    ds.level.attrs["units"] = "millibars"
    ds = xr.concat([ds.where(ds.time == START), ds.where(ds.time > START)], "expver").transpose("time", ...)
    for name, scale, offset in (("t", 0.003, 250.0), ("q", 2e-7, 0.005)):
        ds[name].encoding = {"dtype": "i2", "scale_factor": scale, "add_offset": offset, "_FillValue": -32767}
    return ds


def merra2(hours=(0, 3), ground=1013.0):
    """Latitudes rise, longitudes run from -180, and levels under the `ground` (hPa) are fill."""
    latitude, longitude = np.arange(-90.0, 91, 10), np.arange(-180.0, 180, 5)
    dims = ("time", "lev", "lat", "lon")
    t, q = _cube(hours, LEVELS, latitude, longitude)
    surface = np.broadcast_to(ground, t[:, 0].shape).astype("f4")
    buried = LEVELS[:, None, None] > surface[:, None]
    minutes = 60 * (np.array(hours, "i4") - hours[0])
    ds = xr.Dataset(
        {
            "T": (dims, np.where(buried, np.nan, t), {"units": "K", "long_name": "air_temperature"}),
            "QV": (dims, np.where(buried, np.nan, q), {"units": "kg kg-1"}),
            "PS": (("time", "lat", "lon"), 100 * surface, {"units": "Pa"}),
        },
        {
            "time": ("time", minutes, {"units": f"minutes since 2019-07-01 {hours[0]:02d}:00:00"}),
            "lev": ("lev", LEVELS, {"units": "hPa", "positive": "down"}),
            "lat": ("lat", latitude, {"units": "degrees_north"}),
            "lon": ("lon", longitude, {"units": "degrees_east"}),
        },
    )
    for variable in ds.data_vars.values():
        variable.encoding = {"_FillValue": np.float32(1e15)}
    return ds
