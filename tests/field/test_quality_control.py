"""Records that quality control once spoiled. The right values come with them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc.ground.qcrad.flags import FLAGS

NOAA = "noaa-qcrad/Bondville_IL_1995_01_01.nc"


@pytest.fixture
def run(field, cli, tmp_path):
    def command(name, path, *options):
        result = cli(name, field / "stations" / path, *options, "-o", tmp_path / "out.nc")
        assert result.exit_code == 0, result.output
        return xr.load_dataset(tmp_path / "out.nc").assign_attrs(printed=result.output)

    return command


@pytest.fixture
def official(field):
    return xr.load_dataset(field / "stations" / NOAA, decode_times=False)


@pytest.mark.parametrize("command", ["qc", "radflux"])
def test_the_best_estimate_has_its_night(run, command):
    reading = ("--units", "MST=UTC-7", "--map", "sw_down=Global PSP", "--position", "39.91,-105.23")
    out = run(command, "night/midc_20181014.txt", *reading, "--stamps", "end")
    assert out.sw_down_best_estimate.values.mean() == pytest.approx(128.8, abs=0.05)
    assert (out.qc_sw_down == 5).sum() > 700


@pytest.mark.parametrize("night", ["offset", "blank", "absent"])
@pytest.mark.parametrize("qc", [True, False])
def test_a_perfect_daily_estimate_has_no_bias(field, tmp_path, night, qc):
    folder = field / "stations" / "night"
    ground = pd.read_csv(folder / "station.csv")
    hours = ground.time.str[11:16]
    dark = (hours >= "20:00") | (hours < "02:30")
    truth = ground.iloc[:, 1].clip(lower=0).mean()
    if night == "blank":
        ground.loc[dark, ground.columns[1]] = np.nan
    (ground[~dark] if night == "absent" else ground).to_csv(tmp_path / "station.csv", index=False)
    station = ceres_sfc.open_station(tmp_path / "station.csv", position=(47.8, 10), stamps="start")
    rows = ceres_sfc.validate(
        xr.load_dataset(folder / "perfect_daily.nc"), station, window=1440, qc=qc
    ).matchups
    assert rows.sw_down_observed.count() == 3
    # Without QCRad, the offset of 3 W m-2 stays in the mean for the third of the day that is dark.
    assert rows.sw_down_observed.mean() == pytest.approx(truth, abs=0.1 if qc else 1.1)
    assert abs((rows.sw_down_model_b - rows.sw_down_observed).mean()) < (1 if qc else 1.1)


def test_cloud_over_a_polar_inversion_is_flagged_and_kept(run):
    out = run("qc", "polar-inversion/pole.csv", "--position=-89.98,-24.8,2800", "--stamps", "start")
    assert out.lw_down.values.mean() == pytest.approx(101.07, abs=0.005)
    assert (out.qc_lw_down_to_air == 2).sum() == 171
    assert "Warnings: much flagged" in out.printed


def test_daily_means_at_a_buoy(run):
    out = run("qc", "daily-means/rad0n165e_dy.cdf", "--map", "sw_down=RD_495", "--stamps", "middle")
    assert (out.qc_sw_down == 0).sum() == 60 and "Warnings: none" in out.printed
    assert out.sw_down_best_estimate.values.mean() == pytest.approx(244.92, abs=0.005)


def test_daily_means_before_hourly_ones(run):
    out = run("qc", "daily-means/daily_then_hourly.csv", "--position", "66.5,-46.3", "--stamps", "start")
    assert (
        out.sw_down[:10].values.tolist()
        == out.sw_down_best_estimate[:10].values.tolist()
        == [*range(180, 190)]
    )
    assert (np.diff(out.time_bounds).ravel() / np.timedelta64(1, "h")).tolist() == [24] * 10 + [1] * 48


def test_very_dry_air(run):
    out = run("radflux", "dry-air/desert.csv", "--position=-30.67,23.99,1287", "--stamps", "start")
    assert out.lw_down_clear.count() == 960
    np.testing.assert_array_equal(out.dry_air_flag, out.relative_humidity < 10)


def test_case_against_dome_removes_the_flux(run, field):
    folder = field / "stations" / "case-dome"
    options = ("--limits", folder / "limits.toml", "--position", "40.05,-88.37", "--stamps", "end")
    out, codes = run("qc", folder / "bon.csv", *options), pd.read_csv(folder / "bon.csv").noaa_qc18
    np.testing.assert_array_equal(out.qc_lw_up_case_to_dome, codes)
    np.testing.assert_array_equal(out.lw_up.isnull(), codes == 3)
    assert out.lw_up_case_temperature.count() == out.lw_up_dome_temperature.count() == 9


def test_noaas_official_day(run, field, official):
    out = run("qc", NOAA, "--limits", field / "stations" / "case-dome" / "limits.toml")
    numbered = {flag.number: out[name].values for name, flag in FLAGS.items() if flag.number}
    for number in (4, 5, 9, 10, 11, 13, 14, 15, 16, 17, 18):
        np.testing.assert_array_equal(numbered[number], official[f"qc{number:02d}"], str(number))
    # NOAA rounds the values after testing them, and blanks the direct flux where the tracker was off.
    unrounded = official.total_shortwave.values != -2
    np.testing.assert_array_equal(numbered[1][unrounded], official.qc01[unrounded])
    np.testing.assert_array_equal(numbered[3], official.qc03.where(official.qc03 != 9, -1))
    assert (numbered[7] == official.qc07.values).mean() > 0.98
    np.testing.assert_array_equal(out.sw_down, official.total_shortwave)
    day = official.solar_zenith_angle.values < 90
    np.testing.assert_allclose(
        out.sw_down_best_estimate[day], official.best_estimate_shortwave[day], atol=0.11
    )
    assert "sw_down_ir_loss" not in out and "sw_down_ir_loss" not in ceres_sfc.qcrad(out)


def test_infrared_loss_is_near_noaas(field, official):
    station = ceres_sfc.open_station(field / "stations" / NOAA).drop_attrs(deep=False)
    theirs = official.ir_loss_correction_to_global_shortwave.values
    station["sw_down"] -= theirs
    ours = ceres_sfc.qcrad(station).sw_down_ir_loss.values
    day = official.solar_zenith_angle.values < 90
    assert ours[day].mean() == pytest.approx(theirs[day].mean(), abs=1.5)
