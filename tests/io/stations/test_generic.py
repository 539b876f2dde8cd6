import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ceres_sfc import open_station
from ceres_sfc.errors import CeresWarning, InputError, UnitsError
from tests.helpers import raises_advising
from tests.io.stations.files import minutes, provenance, write


def table(path, header, *rows):
    return write(path, [f"time,{header}", *(f"2019-07-01 10:{m:02d},{row}" for m, row in enumerate(rows))])


def test_mapped_csv_in_local_time(tmp_path):
    lines = [
        "Roof",
        "Stamp (UTC+2);Pyrano [W/m²];T",
        "13.07.2019 12:00;801,5;20,5",
        "13.07.2019 12:02;-9999;21",
    ]
    ds = open_station(
        write(tmp_path / "roof.csv", lines, "cp1252"),
        mapping={"sw_down": "Pyrano [W/m²]", "air_temperature": "T", "time": "Stamp"},
        units={"T": "degC"},
        position=(47, 350, 500),
        stamps="end",
    )
    assert minutes(ds.time_bounds[0]) == ["2019-07-13T09:58", "2019-07-13T10:00"]
    np.testing.assert_array_equal(ds.sw_down, [801.5, np.nan])
    assert (ds.site, ds.longitude, ds.air_temperature[0]) == ("roof", -10, np.float32(293.65))
    assert provenance(ds)["variables"]["air_temperature"] == {"source": "T", "source_units": "degC"}


def test_position_columns_are_a_place_or_a_track(tmp_path):
    header = "lat,lon,GHI [W/m2]"
    assert open_station(table(tmp_path / "a.csv", header, "10,200,1", "10,200,2")).longitude.item() == -160
    moving = open_station(table(tmp_path / "b.csv", header, "10,179.5,1", "10,180.5,2"))
    assert moving.longitude.values.tolist() == [179.5, -179.5]


@pytest.mark.parametrize(
    ("header", "rows", "error", "cure"),
    [
        ("ghi", ["1", "2"], UnitsError, "--units 'ghi=W m-2'"),
        ("temp_air [K]", ["20", "21"], UnitsError, "--units temp_air=degC"),
        ("rh [%]", ["0.5", "0.6"], UnitsError, "--units rh=1"),
        ("x [W/m2]", ["1", "2"], InputError, "--map sw_down=VARIABLE"),
        ("site,ghi [W/m2]", ["A,1", "B,2"], InputError, "stations A, B"),
    ],
)
def test_doubt_is_an_error_with_its_cure(tmp_path, header, rows, error, cure):
    with raises_advising(error, cure):
        open_station(table(tmp_path / "a.csv", header, *rows))


def test_mapping_may_span_files_but_must_be_in_one(tmp_path):
    table(tmp_path / "a.csv", "x [W/m2]", "1", "2")
    table(tmp_path / "b.csv", "y [K]", "280", "281")
    assert list(open_station(tmp_path, mapping={"lw_down": "x", "air_temperature": "y"})) == [
        "lw_down",
        "air_temperature",
    ]
    with pytest.raises(InputError, match="no variable 'z'"):
        open_station(tmp_path, mapping={"lw_down": "z"})


def test_short_row_is_left_out_with_its_line(tmp_path):
    path = table(tmp_path / "a.csv", "ghi [W/m2],dni [W/m2]", "1,1", "2,2", "3", "4,4")
    with pytest.warns(CeresWarning, match="line 4: 2 fields"):
        assert open_station(path).sw_down.values.tolist() == [1, 2, 4]


def test_logger_file(tmp_path):
    lines = [
        '"TOA5","Roof","CR1000"',
        '"TIMESTAMP","SW_Avg","AirTC"',
        '"TS","W/m^2","Deg C"',
        '"","Avg","Avg"',
    ]
    path = write(tmp_path / "a.dat", [*lines, '"2019-07-01 10:01:00",5,20', '"2019-07-01 10:02:00","NAN",20'])
    mapping = {"sw_down": "SW_Avg", "air_temperature": "AirTC"}
    with pytest.warns(CeresWarning, match="'TIMESTAMP': 'UTC-6'"):
        open_station(path, mapping=mapping)
    ds = open_station(path, mapping=mapping, units={"TIMESTAMP": "UTC-6"})
    assert minutes(ds.time_bounds[0]) == ["2019-07-01T16:00", "2019-07-01T16:01"]
    np.testing.assert_array_equal(ds.sw_down, [5, np.nan])


@pytest.mark.parametrize("column", ["TIMESTAMP_START", "TIMESTAMP_END"])
def test_either_edge_of_a_flux_tower_interval(tmp_path, column):
    lines = [
        "TIMESTAMP_START,TIMESTAMP_END,SW_IN",
        "201907010000,201907010030,1",
        "201907010030,201907010100,2",
    ]
    units = {"SW_IN": "W m-2", "time": "UTC"}
    ds = open_station(write(tmp_path / "a.csv", lines), mapping={"time": column}, units=units)
    assert minutes(ds.time_bounds[0]) == ["2019-07-01T00:00", "2019-07-01T00:30"]


def test_spreadsheet_day_numbers(tmp_path):
    path = write(tmp_path / "a.csv", ["t,ghi [W/m2]", "43647.50000000,1", "43647.50069444,2"])
    ds = open_station(path, mapping={"time": "t"}, units={"t": "days since 1899-12-30"})
    assert minutes(ds.time) == ["2019-07-01T12:00", "2019-07-01T12:01"]


def cf_station(stations=1):
    time = pd.date_range("2019-07-01", periods=3, freq="30min")
    attrs = {"standard_name": "surface_downwelling_longwave_flux_in_air", "units": "W m-2"}
    return xr.Dataset(
        {"flux": (("station", "t"), [[300, np.nan, 310.5]] * stations, attrs)},
        {"t": time, "lat": ("station", [5.0] * stations), "lon": ("station", [6.0] * stations)},
        {"station_name": "Tower"},
    )


def test_packed_cf_file_with_bounds(tmp_path):
    source = cf_station()
    source["edges"] = ("t", "two"), np.column_stack([source.t, source.t + np.timedelta64(10, "m")])
    source.t.attrs["bounds"] = "edges"
    packing = {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1}
    days = {"units": "days since 2000-01-01", "dtype": "f8"}
    source.to_netcdf(tmp_path / "a.nc", encoding={"flux": packing, "t": days, "edges": days})
    ds = open_station(tmp_path / "a.nc")
    np.testing.assert_array_equal(ds.lw_down, [300, np.nan, 310.5])
    assert minutes(ds.time_bounds[1]) == ["2019-07-01T00:30", "2019-07-01T00:40"]
    assert (ds.site, ds.latitude) == ("Tower", 5)


def test_long_intervals_need_their_stamps_and_one_station(tmp_path):
    cf_station().to_netcdf(tmp_path / "a.nc")
    with pytest.warns(CeresWarning, match="stamps="):
        assert minutes(open_station(tmp_path / "a.nc").time_bounds[1]) == [
            "2019-07-01T00:15",
            "2019-07-01T00:45",
        ]
    cf_station(stations=2).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="Select one station"):
        open_station(tmp_path / "b.nc")
