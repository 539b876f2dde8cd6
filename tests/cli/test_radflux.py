import numpy as np
import pytest

from benchmarks.radflux_station import synthetic_station
from ceres_sfc import open_output, open_station, to_netcdf
from ceres_sfc.batch.stations import file_names
from ceres_sfc.io.provenance import global_attrs, read_provenance


def write_station(path, site="Synthetic", step=5, **place):
    station, _ = synthetic_station(3, step, start="2015-04-01", cloudiness=-0.5, **place)
    return to_netcdf(station.assign_attrs(global_attrs("station", title=site, call="test"), site=site), path)


@pytest.fixture
def source(tmp_path):
    return write_station(tmp_path / "station.nc")


def test_one_station(cli, source, tmp_path, assert_cf_compliant):
    output = tmp_path / "out.nc"
    result = cli("radflux", source, "-o", output, "--text", tmp_path / "text")
    assert result.exit_code == 0, result.output
    assert "after QCRad" in result.output and "work in progress" in result.output
    assert_cf_compliant(output)
    with open_output(output) as ds:
        assert ds.attrs["ceres_sfc_format"] == "radflux" and "Long" in ds.attrs["acknowledgment"]
        assert read_provenance(ds.attrs)["inputs"][0]["name"] == "station.nc"
        assert ds.sw_sum_amplitude.dims == ("day",) and "qc_sw_down" in ds
        assert sorted(path.name for path in (tmp_path / "text").iterdir()) == [
            f"2015040{d}.lw1" for d in "123"
        ]
        text = open_station(tmp_path / "text", position=(36.6, -97.5))
        np.testing.assert_array_equal(text.time, ds.time)
        for name in ("sw_down_clear", "lw_down_clear", "sw_sky_cover", "clear_flag"):
            np.testing.assert_allclose(text[name], ds[name], atol=0.051)
    assert cli("plot", output, "-o", tmp_path / "out.png").exit_code == 0


def test_settings_reach_both_methods(cli, source, tmp_path):
    (settings := tmp_path / "site.toml").write_text(
        "[radflux]\nlw_clear_sd = 1.0\n[qcrad]\nsnow_celsius = 3\n"
    )
    assert cli("radflux", source, "-o", tmp_path / "a.nc", "--settings", settings, "--one-fit").exit_code == 0
    assert cli("radflux", source, "-o", tmp_path / "b.nc", "--no-qc").exit_code == 0
    with open_output(tmp_path / "a.nc") as ds, open_output(tmp_path / "b.nc") as unchecked:
        record = read_provenance(ds.attrs)
        assert record["radflux"]["settings"]["lw_clear_sd"] == 1 and record["radflux"]["settings"]["one_fit"]
        assert record["qcrad"]["limits"]["snow_celsius"] == 3
        assert "qc_sw_down" not in unchecked
    settings.write_text("nonsense = 1")
    assert cli("radflux", source, "-o", tmp_path / "c.nc", "--settings", settings).exit_code == 2


def test_nothing_is_written_if_something_is_in_the_way(cli, source, tmp_path):
    (taken := tmp_path / "20150402.lw1").write_text("mine")
    arguments = ("radflux", source, "-o", tmp_path / "out.nc", "--text", tmp_path)
    result = cli(*arguments)
    assert result.exit_code == 1 and "--overwrite" in result.output
    assert sorted(tmp_path.iterdir()) == [taken, source] and taken.read_text() == "mine"
    assert cli(*arguments, "--overwrite").exit_code == 0
    assert "is an input" in cli("radflux", source, "-o", source, "--overwrite").output


def test_a_failed_station_costs_only_itself(cli, tmp_path):
    folder, output = tmp_path / "in", tmp_path / "out"
    write_station(folder / "a.nc", "../Ny-Ålesund", latitude=45)
    write_station(folder / "b.nc", "Payerne", step=10, latitude=20)
    write_station(folder / "c.nc", "Hourly", step=60, latitude=-20)
    (folder / "d.nc").write_bytes((folder / "a.nc").read_bytes()[:2000])
    assert cli("radflux", folder / "a.nc", folder / "b.nc", "-o", tmp_path / "one.nc").exit_code == 2
    result = cli("radflux", folder, "-o", output, "--text", tmp_path / "text", "--workers", 1)
    assert result.exit_code == 1
    assert sorted(path.name for path in output.iterdir()) == ["ny-alesund.radflux.nc", "payerne.radflux.nc"]
    assert (tmp_path / "text" / "payerne" / "20150401.lw1").is_file()
    for words in ("c.nc: its samples are 60 minutes", "d.nc", "Warning: b.nc: Samples are 10", "Failures: 2"):
        assert words in result.output


def test_sites_never_share_a_file():
    names = file_names(["A b", "a/B", "a-b-2", "北京", ".."])
    assert sorted(names.values()) == ["a-b", "a-b-2", "a-b-3", "station", "station-2"]
