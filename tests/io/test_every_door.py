"""One field, stored in many lawful ways, means the same as footprints, as profiles and as a station."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc.io.intervals import Intervals
from ceres_sfc.io.profiles import open_profiles
from ceres_sfc.io.profiles.parts import seconds_since_1970

STEPS = 48
START = np.datetime64("2019-07-01T06:00", "ns")
STEP = np.timedelta64(30, "m")
MIDDLES = START + STEP / 2 + STEP * np.arange(STEPS)
#: The stored type, the type that it stands for, the scale and the offset. Values are 250 to 300 K, by 0.25.
PACKINGS = [
    ("f4", "f4", None, None),
    ("f8", "f8", None, None),
    ("f4", "f4", 0.5, 100.0),
    ("i2", "i2", 0.01, 275.0),
    ("i4", "i4", 0.001, None),
    ("i2", "u2", 0.00125, 230.0),
    ("i1", "u1", 0.25, 245.0),
    ("u1", "u1", 0.25, 245.0),
]
MARKS = ["_FillValue", "missing_value", "unwritten", "valid_range", "valid_max", "flag_values", "quality"]
#: Each with the UTC time that it stands for.
ORIGINS = {
    "1970-01-01": "1970-01-01",
    "2019-7-1 0:00:00 0:00": "2019-07-01",
    "2019-07-01 1215": "2019-07-01T12:15",
    "2019-07-01T063000": "2019-07-01T06:30",
    "2019-06-30T18:00:00-06:00": "2019-07-01",
    "20190701": "2019-07-01",
    "1900-01-01 00:00:00.0 UTC": "1900-01-01",
}


def storage(random):
    """The true values with NaN for gaps; the stored ones, their attributes, and any quality flags."""
    stored_type, true_type, scale, offset = PACKINGS[random.integers(len(PACKINGS))]
    mark = MARKS[random.integers(len(MARKS))]
    if mark == "unwritten" and stored_type != true_type:
        mark = "_FillValue"  # the library has no default fill for what is only called unsigned
    truth = 250 + 0.25 * random.integers(0, 201, STEPS)
    gaps = random.choice(STEPS, 2, replace=False)

    def packed(values):
        numbers = (np.asarray(values, float) - (offset or 0)) / (scale or 1)
        return (numbers if true_type[0] == "f" else np.rint(numbers)).astype(true_type).view(stored_type)

    stored, flags = packed(truth), np.ones(STEPS, "i1")
    attrs = {"units": "K", "standard_name": "air_temperature", "scale_factor": scale, "add_offset": offset}
    attrs |= {"_Unsigned": "true"} if stored_type != true_type else {}
    stored[gaps] = packed(305)  # a possible temperature, so that only its mark can remove it
    if mark == "unwritten":
        stored[gaps] = netCDF4.default_fillvals[stored_type]
    elif mark == "quality":
        flags[gaps], attrs["ancillary_variables"] = 4, "quality_flag"
    elif mark == "flag_values":
        attrs |= {"flag_values": packed([305, 306]), "flag_meanings": "land ice"}
    else:
        attrs[mark] = packed({"valid_range": [250, 300], "valid_max": 300}.get(mark, 305))
    truth[gaps] = np.nan
    return truth, stored, {key: value for key, value in attrs.items() if value is not None}, flags


def write(path, random, stored, attrs, flags, grid):
    origin = list(ORIGINS)[random.integers(len(ORIGINS))]
    unit, step = [("seconds", "s"), ("minutes", "m"), ("hours", "h"), ("days", "D")][random.integers(4)]
    share = random.choice([0, 0.5, 1])

    def numbers(times):
        return (times - np.datetime64(ORIGINS[origin])) / np.timedelta64(1, step)

    classic = stored.dtype != "u1" and random.random() < 0.5
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC" if classic else "NETCDF4") as root:
        file = root if classic or random.random() < 0.6 else root.createGroup("science/data")
        axes = {"time": numbers(MIDDLES + (share - 0.5) * STEP.astype("m8[s]"))} | grid
        units = {
            "time": f"{unit} since {origin}",
            "level": "hPa",
            "lat": "degrees_north",
            "lon": "degrees_east",
        }
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = units[name]
        file.createDimension("two", 2)
        file["time"].bounds = "edges"
        file.createVariable("edges", "f8", ("time", "two"))[:] = numbers(
            MIDDLES[:, None] + np.array([-15, 15], "m8[m]")
        )
        meanings = {"flag_values": np.int8([1, 4]), "flag_meanings": "good_data bad_data"}
        for name, values, own in (("field", stored, dict(attrs)), ("quality_flag", flags, meanings)):
            variable = file.createVariable(
                name, values.dtype, tuple(axes), fill_value=own.pop("_FillValue", None)
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(own)
            variable[:] = np.broadcast_to(values.reshape(-1, *[1] * len(grid)), variable.shape)
    return path


@pytest.mark.parametrize("seed", range(80))
def test_the_same_values_and_intervals(tmp_path, seed):
    random = np.random.default_rng(seed)
    truth, *stored = storage(random)
    series = write(tmp_path / "series.nc", random, *stored, {"lat": [10.0], "lon": [20.0]})
    cube = write(
        tmp_path / "cube.nc", random, *stored, {"level": [900.0, 500], "lat": [10.0, 11], "lon": [20.0, 21]}
    )

    footprints, station = ceres_sfc.open_footprints(series), ceres_sfc.open_station(series)
    for ds in (footprints, station):
        np.testing.assert_allclose(ds.air_temperature.squeeze(), truth, atol=1e-3)
        np.testing.assert_array_equal(Intervals.of(ds).middle, MIDDLES)

    where = seconds_since_1970(MIDDLES), np.full(STEPS, 10.5), np.full(STEPS, 20.5)
    with xr.open_datatree(cube, decode_times=False) as tree:
        decoded_by_xarray = tree.leaves[0].to_dataset().load()
    for profiles in (cube, decoded_by_xarray):
        np.testing.assert_allclose(open_profiles(profiles).temperature.at(*where)[0], truth, atol=1e-3)


@pytest.mark.parametrize("fill", [-999, -9999, -9999.9, -7999, 1e20, 9.96921e36])
def test_undeclared_fills_in_files_and_tables(tmp_path, fill):
    frame = pd.DataFrame({"time": MIDDLES[:3], "air_temperature": [280, fill, 281]})
    frame.set_index("time").to_xarray().astype("f4").to_netcdf(tmp_path / "a.nc")
    frame.to_csv(tmp_path / "a.csv", index=False)
    for name in ("a.nc", "a.csv"):
        for door, more in ((ceres_sfc.open_footprints, {}), (ceres_sfc.open_station, {"stamps": "end"})):
            ds = door(tmp_path / name, units={"air_temperature": "K"}, **more)
            np.testing.assert_array_equal(ds.air_temperature, [280, np.nan, 281])
