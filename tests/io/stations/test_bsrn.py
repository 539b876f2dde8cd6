import gzip
import warnings

import numpy as np
import pvlib
import pytest

from ceres_sfc import open_station
from ceres_sfc.errors import CeresWarning, InputError
from ceres_sfc.io.formats import bsrn
from ceres_sfc.io.stations import group_station_files
from tests.io.stations.files import PANGAEA_LINES, bsrn_lines, minutes, write

PVLIB_NAMES = {
    "sw_down": "ghi",
    "sw_direct_normal": "dni",
    "sw_diffuse": "dhi",
    "lw_down": "lwd",
    "sw_up": "gri",
    "lw_up": "lwu",
    "air_temperature": "temp_air",
    "relative_humidity": "relative_humidity",
    "surface_pressure": "pressure",
}


def test_archive_file_agrees_with_pvlib(tmp_path):
    path = tmp_path / "pay0217.dat.gz"
    path.write_bytes(gzip.compress("\n".join([*bsrn_lines(), ""]).encode()))
    ds, (frame, meta) = open_station(path), pvlib.iotools.read_bsrn(path, logical_records=("0100", "0300"))
    assert minutes(ds.time) == minutes(frame.index.tz_localize(None))
    assert minutes(ds.time_bounds[2]) == ["2017-02-01T23:59", "2017-02-02T00:00"]
    assert ds.site == "PAY"
    for name in ("latitude", "longitude", "altitude"):
        assert ds[name] == pytest.approx(meta[name])
    for name, theirs in PVLIB_NAMES.items():
        np.testing.assert_allclose(ds[name], frame[theirs] + 273.15 * (theirs == "temp_air"), rtol=1e-6)


@pytest.mark.parametrize("lost", [15, 16])
def test_lost_line_costs_one_sample(tmp_path, lost):
    lines = bsrn_lines()
    del lines[lost]
    with pytest.warns(CeresWarning, match="line 16: its other line"):
        ds = open_station(write(tmp_path / "pay0217.dat", lines))
    np.testing.assert_array_equal(ds.lw_down, [280, np.nan, 282, 283, 284, 285])
    assert ds.lw_up.count() == 6


def test_pangaea_table(tmp_path):
    ds = open_station(write(tmp_path / "PAY_radiation_2017-04.tab", PANGAEA_LINES))
    assert (ds.site, ds.latitude, ds.longitude, ds.altitude) == ("PAY", 46.815, 6.944, 491)
    assert minutes(ds.time_bounds[0]) == ["2017-04-01T10:00", "2017-04-01T10:01"]
    np.testing.assert_array_equal(ds.sw_down, [601, np.nan, 603])
    np.testing.assert_allclose(ds.air_temperature, [284.65, 284.75, np.nan])
    assert "sw_up" not in ds


def test_pangaea_damage_has_the_files_line_number(tmp_path):
    lines = [*PANGAEA_LINES, *(f"2017-04-01T11:{m:02d}\t2\t1\t1\t1\t1\t300\t1\t50\t955" for m in range(30))]
    lines[67] = lines[67].replace("302", "3x2")
    with pytest.warns(CeresWarning, match="line 68"):
        assert np.isnan(open_station(write(tmp_path / "a.tab", lines)).lw_down[1])
    with pytest.raises(InputError, match="never closes"):
        open_station(write(tmp_path / "b.tab", lines[:30]))


def test_both_forms_are_one_station(tmp_path):
    paths = [write(tmp_path / "a.tab", PANGAEA_LINES), write(tmp_path / "pay0217.dat", bsrn_lines())]
    assert group_station_files(tmp_path) == {"PAY": paths}
    assert open_station(paths).sizes["time"] == 9


def outcome(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            ds = open_station(path)
        except InputError as error:
            return str(error)
    return {name: ds[name].values for name in ds.variables}, [str(found.message) for found in caught]


def test_aligned_records_read_as_they_do_line_by_line(tmp_path, monkeypatch):
    random, path, sound = np.random.default_rng(0), tmp_path / "pay0217.dat", "\n".join([*bsrn_lines(), ""])
    aligned, taken = bsrn._Record.aligned, []

    def noted(*arguments):
        taken.append(aligned(*arguments))
        return taken[-1]

    for _ in range(150):
        at = random.integers(sound.index("0100\n"), len(sound))
        path.write_text(sound[:at] + random.choice([*"079 -.*\n", "", "\n\n"]) + sound[at + 1 :])
        monkeypatch.setattr(bsrn._Record, "aligned", noted)
        quick = outcome(path)
        monkeypatch.setattr(bsrn._Record, "aligned", lambda *_: None)
        np.testing.assert_equal(quick, outcome(path))
    assert 100 < sum(table is not None for table in taken) < len(taken)
