import gzip

import numpy as np
import pvlib
import pytest
import xarray as xr

from ceres_sfc import open_station
from ceres_sfc.errors import CeresWarning, InputError
from tests.io.stations.files import SAMPLES, minutes, provenance, surfrad_lines, write

PVLIB_NAMES = {
    "sw_down": "ghi",
    "sw_up": "uw_solar",
    "sw_direct_normal": "dni",
    "sw_diffuse": "dhi",
    "lw_down": "dw_ir",
    "lw_up": "uw_ir",
    "air_temperature": "temp_air",
    "relative_humidity": "relative_humidity",
    "wind_speed": "wind_speed",
    "surface_pressure": "pressure",
    "lw_down_case_temperature": "dw_casetemp",
    "lw_down_dome_temperature": "dw_dometemp",
    "lw_up_case_temperature": "uw_casetemp",
    "lw_up_dome_temperature": "uw_dometemp",
}


def assert_same_as_pvlib(path):
    ds, (frame, meta) = open_station(path), pvlib.iotools.read_surfrad(path)
    assert minutes(ds.time) == minutes(frame.index.tz_localize(None))
    assert (ds.site, ds.latitude, ds.longitude) == (meta["name"], meta["latitude"], meta["longitude"])
    for name, theirs in PVLIB_NAMES.items():
        expected = frame[theirs].where(frame[f"{theirs}_flag"] == 0) + 273.15 * (theirs == "temp_air")
        np.testing.assert_allclose(ds[name], expected, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", ["bon16001.dat", "bon95001.dat", "psu17001.dat"])
def test_real_days_agree_with_pvlib(real_data, name):
    assert_same_as_pvlib(real_data / "surfrad" / name)


def sample_day():
    return gzip.decompress((SAMPLES / "synthetic_station" / "syn19182.dat.gz").read_bytes()).decode()


def test_sample_day_agrees_with_pvlib(tmp_path):
    assert_same_as_pvlib(write(tmp_path / "day.dat", sample_day().splitlines()))


def test_bondville_folder(real_data):
    ds = open_station(real_data / "radflux" / "bondville")
    assert ds.sizes["time"] == 185 * 480
    assert minutes(ds.time_bounds[0]) == ["2005-05-30T23:57", "2005-05-31T00:00"]


def test_alamosa_lies_west_and_has_celsius_thermistors(real_data):
    with pytest.warns(CeresWarning) as caught:
        ds = open_station(real_data / "surfrad" / "surfrad-slv16001.dat")
    assert len(caught) == 2
    assert ds.longitude == -105.92
    assert ds.lw_down_case_temperature[0] == pytest.approx(273.15 - 5.7)


def test_longitude_is_corrected_only_where_the_zenith_proves_it(tmp_path):
    west = write(tmp_path / "west.dat", sample_day().replace("   49.25", "  -49.25", 1).splitlines())
    with pytest.warns(CeresWarning, match="fit only 49.25"):
        ds = open_station(west)
    assert ds.longitude == 49.25
    assert any("fit only" in note for note in provenance(ds)["notes"])
    with pytest.warns(CeresWarning, match="They fit longitude 49.25"):
        assert open_station(west, position=(51.44, -49.25)).longitude == -49.25
    elsewhere = write(tmp_path / "far.dat", sample_day().replace("   49.25", "   19.25", 1).splitlines())
    with pytest.warns(CeresWarning, match="degrees off"):
        assert open_station(elsewhere).longitude == 19.25


@pytest.mark.parametrize("flag", [1, 2])
def test_flagged_values_are_missing_and_counted(tmp_path, flag):
    ds = open_station(write(tmp_path / "a.dat", surfrad_lines() + surfrad_lines([10, 11], flag=flag)[2:]))
    assert np.isnan(ds.sw_down).values.tolist() == [False] * 10 + [True] * 2
    assert provenance(ds)["flagged_by_producer"] == {"sw_down": 2}


def test_impossible_values_are_left_for_qcrad(tmp_path):
    assert open_station(write(tmp_path / "a.dat", surfrad_lines(offset=5000))).sw_down[0] == 5100


@pytest.mark.parametrize(
    "respell",
    [
        lambda lines: "\r\n".join(lines).encode("utf-16"),
        lambda lines: gzip.compress("\r".join(lines).encode() + b"\r\x1a"),
        lambda lines: "\n".join(["My export", "", *lines]).encode("utf-8-sig"),
        lambda lines: "\n\n".join(",".join(line.split()) for line in lines).encode(),
        lambda lines: "\n".join("\t".join(line.split()) for line in lines).encode(),
        lambda lines: "\n".join(";".join(line.split()) for line in lines).replace(".", ",").encode(),
        lambda lines: "\n".join(lines[:6] + lines[:2] + lines[6:]).encode(),
        lambda lines: "\n".join(lines[:2] + [f"{line} 1.0 0 2.0 0" for line in lines[2:]]).encode(),
    ],
)
def test_other_spellings_give_the_same(tmp_path, respell):
    (tmp_path / "other.dat").write_bytes(respell(surfrad_lines()))
    ds = open_station(tmp_path / "other.dat")
    xr.testing.assert_equal(ds, open_station(write(tmp_path / "plain.dat", surfrad_lines())))
    assert ds.site == "Bondville"


@pytest.mark.parametrize("row", [0, 4, 9])
@pytest.mark.parametrize(
    "harm",
    [
        lambda line: line[:100],
        lambda line: line.replace("330.5", "33O.5"),
        lambda line: line.replace("330.5", "33 0.5"),
        lambda line: line.replace("330.5 0", "0 330.5"),
        lambda line: line.replace("182  7  1", "182  7  2"),
        lambda line: line.replace("182  7  1", "182  6 31"),
    ],
)
def test_damaged_row_is_reported_by_line(tmp_path, harm, row):
    lines = surfrad_lines()
    lines[row + 2] = harm(lines[row + 2])
    with pytest.warns(CeresWarning, match=rf"a\.dat: 1 damaged row .*line {row + 3}:"):
        ds = open_station(write(tmp_path / "a.dat", lines))
    assert ds.sw_down.values.tolist() == [100 + minute for minute in range(10) if minute != row]


def test_mostly_damaged_file_is_refused(tmp_path):
    lines = surfrad_lines()
    with pytest.raises(InputError, match=r"a\.dat: 8 of 10 rows are damaged \(line 5:"):
        open_station(write(tmp_path / "a.dat", lines[:4] + [line[:80] for line in lines[4:]]))


def test_two_stations_in_one_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 13: Elsewhere follows Bondville"):
        open_station(write(tmp_path / "a.dat", surfrad_lines() + surfrad_lines(site="Elsewhere")))
