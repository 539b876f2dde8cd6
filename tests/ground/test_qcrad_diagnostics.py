"""Clock faults, the sign of the longitude, and stuck sensors."""

import re

import numpy as np
import pytest
import xarray as xr

from tests.ground.qcrad_station import NOON, run_qcrad, sound_station

WEATHER = ["air_temperature", "relative_humidity"]


def restamped(station, minutes):
    late = np.timedelta64(minutes, "m")
    return station.assign_coords(time=station.time + late, time_bounds=station.time_bounds.variable + late)


@pytest.mark.parametrize("step", [1, 5])
@pytest.mark.parametrize("minutes", [-360, -60, 30, 45, 330])
def test_a_wrong_clock_is_reported_with_its_cure_and_not_mended(minutes, step):
    station = restamped(sound_station(2, step), minutes)
    result, findings = run_qcrad(station)
    assert list(findings) == ["solar_clock"]
    assert re.search(rf"--time-shift {-minutes}\b", findings["solar_clock"]["message"])
    xr.testing.assert_equal(result.time, station.time)


def test_local_time_beyond_twelve_hours_keeps_its_date():
    station = restamped(sound_station(2, 5, -45.0, 169.7), 13 * 60)
    assert run_qcrad(station)[1]["solar_clock"]["shift_minutes"] == -780


def test_a_fault_in_part_of_the_record_is_dated():
    station = sound_station(9, 5)
    summer_time = restamped(station.isel(time=slice(6 * 288, None)), 60)
    found = run_qcrad(xr.concat([station.isel(time=slice(6 * 288)), summer_time], "time"))[1]["solar_clock"]
    assert found["shift_minutes"] == -60
    assert "from 2019-06-07" in found["message"] and "those days' files alone" in found["message"]


@pytest.mark.parametrize("longitude", [-97.5, 11.0, 124.5])
def test_a_wrong_sign_of_the_longitude(longitude):
    findings = run_qcrad(sound_station(2, 5, longitude=longitude).assign_coords(longitude=-longitude))[1]
    assert list(findings) == ["longitude_sign"]
    assert f"{longitude:g} fits" in findings["longitude_sign"]["message"]


@pytest.mark.parametrize("seed", range(12))
def test_no_cloud_at_any_place_or_season_looks_like_a_clock_fault(seed):
    random = np.random.default_rng(seed)
    start = f"2019-{1 + seed:02}-10T00:00"
    station = sound_station(2, 5, random.uniform(-90, 90), random.uniform(-180, 180), start)
    cloud = np.repeat(random.uniform(0, 1.3, 12), 48)
    assert not run_qcrad((station[["sw_down"]] * cloud).assign_attrs(site="x"))[1]


def test_an_offset_at_night_is_no_clock_fault():
    offset = np.random.default_rng(0).normal(20, 1, 576)
    assert not run_qcrad(sound_station(2, 5)[["sw_down"]] + offset)[1]


def with_early_weather(station, hours):
    return station.assign(station[WEATHER].shift(time=-12 * hours))


@pytest.mark.parametrize(("hours", "days"), [(8, 1), (-6, 1), (2, 2), (1, 10)])
def test_weather_on_another_clock_is_found_from_the_pyrgeometer(hours, days):
    found = run_qcrad(with_early_weather(sound_station(days, 5), hours))[1]["air_clock"]
    for name in WEATHER:
        assert f"--time-shift {name}={60 * hours}" in found["message"]


@pytest.mark.parametrize(("hours", "expected"), [(8, 480), (-8, -480), (0, None)])
def test_weather_on_another_clock_is_found_from_sunshine_alone(hours, expected):
    station = sound_station(6, 5, 47.8, 124.5)[["sw_down", "lw_down", *WEATHER]]
    findings = run_qcrad(with_early_weather(station, hours))[1]
    assert findings.get("air_clock", {}).get("shift_minutes") == expected


@pytest.mark.parametrize(
    ("name", "value", "hours"),
    [
        ("air_temperature", 233.15, 9),
        ("relative_humidity", 108, 13),
        ("lw_down", 330, 3),
        ("lw_up", 430, 5),
        ("sw_down", 0, 2),
        ("sw_direct_normal", 700, 2),
        ("wind_speed", 3, 7),
        ("surface_pressure", 990, 13),
    ],
)
@pytest.mark.parametrize("step", [1, 5])
def test_a_stuck_sensor_is_flagged_and_removed(name, value, hours, step):
    station = sound_station(2, step)
    spell = (station.time >= NOON) & (station.time < NOON + np.timedelta64(hours, "h"))
    station[name][spell] = value
    result, findings = run_qcrad(station)
    assert list(findings) == ["stuck"] and f"'{name}' is stuck at {value}" in findings["stuck"]["message"]
    np.testing.assert_array_equal(result[f"qc_{name}_stuck"] == 1, spell)
    np.testing.assert_array_equal(result[name].isnull(), spell)
    assert "stuck" not in run_qcrad(station, {"stuck_factor": np.inf})[1]


def test_a_stuck_thermometer_does_not_condemn_the_longwave():
    station = sound_station()
    station["air_temperature"][:] = 233.15
    result, _ = run_qcrad(station)
    assert result.lw_down.notnull().all() and (result.qc_lw_down_to_air == -1).all()


def test_fog_calm_and_whole_degrees_are_not_stuck():
    station = sound_station(2, 5)[["lw_down", "sw_direct_normal", "wind_speed", *WEATHER]]
    station["air_temperature"] = station.air_temperature.round()
    for name, value in {"relative_humidity": 100, "wind_speed": 0, "sw_direct_normal": 0}.items():
        station[name][:] = value
    station["air_temperature"][:150] = 292
    assert not run_qcrad(station)[1]
