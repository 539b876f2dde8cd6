"""A day of a made-up ship, in SAMOS's layout."""

from pathlib import Path

import netCDF4
import numpy as np

from .sky import BROKEN, CLEAR, MINUTES, OVERCAST, Climate, make_day

_DATE = np.datetime64("2019-07-01")
#: The ship is under an overcast part of the sample granule at this minute of the day (09:06 UTC).
_OVERPASS, _LATITUDE, _LONGITUDE = 546, 34.72, 26.98
_NORTHWARD, _EASTWARD = 0.0004, 0.0018  # degrees a minute: under 6 knots
_CLIMATE = Climate(
    292.5, daily_range=1.5, vapour_pressure=14, pressure=1016, albedo=0.06, cloud_transmission=0.55
)
#: Minutes of the day, and the cover then: the overcast breaks up after 10:00 UTC.
_SKY = {0: BROKEN, 60: OVERCAST, 600: OVERCAST, 680: CLEAR, 1380: CLEAR, 1440: BROKEN}
#: Minutes for which the pyranometer is erratic under a clear sky, and is not flagged.
_ERRATIC = slice(790, 815)
#: Minutes for which the longwave sensor is flagged as malfunctioning.
_FAULT = slice(900, 920)


def write_ship_day(path: Path) -> Path:
    since_overpass = np.arange(MINUTES) - _OVERPASS
    latitude, longitude = _LATITUDE + _NORTHWARD * since_overpass, _LONGITUDE + _EASTWARD * since_overpass
    cover = np.interp(np.arange(MINUTES), list(_SKY), list(_SKY.values()))
    day = make_day(_DATE, latitude, longitude, _CLIMATE, cover)
    day["sw_down"][_ERRATIC] *= np.random.default_rng(0).uniform(0.7, 1, _ERRATIC.stop - _ERRATIC.start)
    day["lw_down"][_FAULT] = 0
    series = {
        "lat": ("latitude", "degrees (+N)", latitude),
        "lon": ("longitude", "degrees (+E)", longitude),
        "SPD": ("earth relative wind speed", "meter second-1", day["wind_speed"] + 3),
        "P": ("atmospheric pressure", "millibar", day["pressure"]),
        "T": ("air temperature", "celsius", day["air_temperature"] - 273.15),
        "RH": ("relative humidity", "percent", day["relative_humidity"]),
        "RAD_SW": ("shortwave atmospheric radiation", "watts meter-2", day["sw_down"]),
        "RAD_LW": ("longwave atmospheric radiation", "watts meter-2", day["lw_down"]),
    }
    flags = np.full((MINUTES, 1 + len(series)), b"Z")
    flags[_FAULT, -1] = b"M"
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts(
            {
                "title": "SYNTHETIC SHIP Meteorological Data",
                "comment": "Synthetic: made from formulas, and holds no observations.",
                "site": "SYNTHETIC SHIP",
                "ID": "SYNTH",
                "fsu_version": "300",
            }
        )
        file.createDimension("time", MINUTES)
        file.createDimension("f_string", flags.shape[1])
        time = file.createVariable("time", "i4", ("time",))
        time.setncatts({"units": "minutes since 1-1-1980 00:00 UTC", "data_interval": 60, "qcindex": 1})
        time[:] = (_DATE - np.datetime64("1980-01-01T00:00")).astype(int) + np.arange(MINUTES)
        for column, (name, (long_name, units, values)) in enumerate(series.items(), 2):
            variable = file.createVariable(name, "f4", ("time",))
            variable.setncatts({"long_name": long_name, "units": units, "qcindex": column})
            variable.setncatts({"average_center": "time at end of period", "average_length": 60})
            variable.setncatts({"missing_value": np.float32(-9999), "special_value": np.float32(-8888)})
            if name.startswith("RAD"):
                variable.rad_direction = "downwelling"
            variable[:] = values.round(4 if name in ("lat", "lon") else 2)
        flag = file.createVariable("flag", "S1", ("time", "f_string"))
        flag.setncatts(
            {"long_name": "quality control flags", "M": "Instrument malfunction", "Z": "Good data"}
        )
        flag[:] = flags
    return path
