"""QCRad on real files: ARM's official codes, sound records, and the Healy's faults."""

import netCDF4
import numpy as np
import pytest

from ceres_sfc.io.stations import open_station
from tests.ground.qcrad_station import run_qcrad

pytestmark = pytest.mark.filterwarnings("ignore::ceres_sfc.errors.CeresWarning")

OFFICIAL = "arm/sgpqcrad1longC1.c1.20190122.000000.cdf"
ARM_FLAGS = {
    "down_short_hemisp": "sw_down",
    "down_short_diffuse_hemisp": "sw_diffuse",
    "short_direct_normal": "sw_direct_normal",
    "up_short_hemisp": "sw_up",
    "down_long_hemisp": "lw_down",
    "up_long_hemisp": "lw_up",
    "GSW2SumSW": "global_to_sum",
    "DifSW2GSW": "diffuse_to_global",
    "SWupTest": "albedo",
    "LWdn2Ta": "lw_down_to_air",
    "LWup2Ta": "lw_up_to_air",
    "LWdn2LWup": "lw_down_to_lw_up",
    "LWdnTc2Ta": "lw_down_case_to_air",
    "LWdnTd2Ta": "lw_down_dome_to_air",
    "LWupTc2Ta": "lw_up_case_to_air",
    "LWupTd2Ta": "lw_up_dome_to_air",
    "LWdnTc2Td": "lw_down_case_to_dome",
    "LWupTc2Td": "lw_up_case_to_dome",
    "Temp_Air": "air_temperature",
}


@pytest.fixture(scope="module")
def bondville(real_data):
    return open_station(real_data / "radflux" / "bondville")


def test_codes_equal_arms(real_data):
    result, _ = run_qcrad(open_station(real_data / OFFICIAL))
    with netCDF4.Dataset(real_data / OFFICIAL) as arm:
        arm.set_auto_mask(False)
        assert {f"aqc_{name}" for name in ARM_FLAGS} == {name for name in arm.variables if "aqc_" in name}
        for theirs, ours in ARM_FLAGS.items():
            official = arm[f"aqc_{theirs}"][:]
            # ARM blanks the values that it removes, so those are missing here.
            np.testing.assert_array_equal(result[f"qc_{ours}"], np.where(official >= 3, -1, official), theirs)
        source = arm["source_BestEstimate_down_short_hemisp"][:]
        np.testing.assert_array_equal(result.sw_down_best_estimate_source, -source)
        day, best = arm["zenith"][:] < 89, arm["BestEstimate_down_short_hemisp"][:]
        np.testing.assert_allclose(result.sw_down_best_estimate[day], best[day], atol=0.01)


def lost(station, result):
    """How many values were removed, other than shortwave offsets below zero."""
    return sum(int(((station[name] >= 0) & result[name].isnull()).sum()) for name in station)


@pytest.mark.parametrize(
    "pattern", ["surfrad/*", "arm/sgp[bq]*", "arm/sgpsirs*", "ship/KAQP*", "ship/NEPP_20090814*"]
)
def test_sound_days_raise_no_warning_and_lose_nothing(real_data, pattern):
    paths = sorted(real_data.glob(pattern))
    assert paths
    for path in paths:
        station = open_station(path)
        result, findings = run_qcrad(station)
        assert (findings, lost(station, result)) == ({}, 0), path.name


def test_half_a_year_raises_no_warning_whole_or_by_the_week(bondville):
    result, findings = run_qcrad(bondville)
    assert not findings and lost(bondville, result) < 10
    for start in range(0, bondville.time.size, 7 * 480):
        week = bondville.isel(time=slice(start, start + 7 * 480))
        assert not run_qcrad(week)[1] and not run_qcrad(week[["sw_down", "air_temperature"]])[1]


@pytest.mark.parametrize(("names", "minutes"), [(None, 480), (None, -120), (["sw_down", "lw_down"], -360)])
def test_real_weather_on_another_clock(bondville, names, minutes):
    station = bondville[names] if names else bondville
    station = station.assign(air_temperature=bondville.air_temperature.shift(time=-minutes // 3))
    found = run_qcrad(station)[1]["air_clock"]
    assert found["shift_minutes"] == minutes and "relative_humidity" not in found["message"]


@pytest.mark.parametrize("name", ["surfrad/bon16002.dat", "surfrad/brw21119.dat", OFFICIAL])
@pytest.mark.parametrize("minutes", [-60, -480])
def test_a_real_day_on_a_wrong_clock(real_data, name, minutes):
    findings = run_qcrad(open_station(real_data / name, time_shift=minutes))[1]
    assert findings["solar_clock"]["shift_minutes"] == -minutes


@pytest.mark.parametrize(("day", "share"), [("20090318", 0.9), ("20100523", 0.9), ("20100829", 0.25)])
def test_the_healys_bad_longwave_is_caught(real_data, day, share):
    station = open_station(real_data / "ship" / f"NEPP_{day}v30001.nc")
    result, findings = run_qcrad(station)
    assert (result.qc_lw_down_to_air > 0).sum() > share * station.lw_down.count()
    assert "QC10" in findings["much_flagged"]["message"]
    result, findings = run_qcrad(station, {"lw_down_above_air": 25})
    assert result.lw_down.count() < (1 - share) * station.lw_down.count()
    assert "'lw_down'" in findings["much_removed"]["message"]


def test_the_healys_stuck_thermometer_is_caught_without_the_producers_flag(real_data):
    station = open_station(path := real_data / "ship" / "NEPP_20100523v30001.nc")
    with netCDF4.Dataset(path) as ship:
        station["air_temperature"][:] = ship["T"][:] + 273.15
    result, findings = run_qcrad(station)
    assert (result.qc_air_temperature_stuck == 1).all() and "233.15 K" in findings["stuck"]["message"]
