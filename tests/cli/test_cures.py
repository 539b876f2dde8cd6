"""The option that a message names, typed as it stands, gives the right values."""

import re
import shlex

import numpy as np
import pytest
import xarray as xr

from sample_data.synthetic_ssf import make_fields, write_flat
from tests.helpers import footprints, paper_model_c
from tests.models.reanalyses import START, era5, vapour_between

KELVIN = np.linspace(280, 300, 40)
GOOD = {"skin_temperature": KELVIN, "precipitable_water": 2, "clear_fraction": 1}
FLUX = paper_model_c(KELVIN, 2)
AIR = {"units": "K", "standard_name": "air_temperature"}
PLACE = ["--position", "40,0"]


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Run a command, then again with the first `option` in its message. `blanks` fill in placeholders."""
    monkeypatch.chdir(tmp_path)

    def run(words, option, output="out.nc", **blanks):
        message = cli(*words, "-o", output, "--overwrite").output
        cure = re.search(rf"""(?:{option} (?:'[^']+'|"[^"]+"|\S*[\w=]) ?)+""", message)
        assert cure, message
        typed = re.sub("|".join(blanks) or "$^", lambda blank: blanks[blank[0]], cure[0])
        result = cli(*words, *shlex.split(typed), "-o", output, "--overwrite")
        assert result.exit_code == 0, result.output
        return xr.load_dataset(output) if output.endswith(".nc") else result.output

    return run


@pytest.mark.parametrize(
    ("change", "option", "blanks"),
    [
        ({"skin_temperature": KELVIN - 273.15}, "--units", {}),
        ({"skin_temperature": None, "Skin Temperature": (KELVIN, {})}, "--units", {}),
        ({"skin_temperature": (KELVIN, {"units": "blips"})}, "--units", {}),
        ({"skin_temperature": (KELVIN, {"units": "K", "valid_range": [-50.0, 290.0]})}, "--units", {}),
        ({"precipitable_water": 20}, "--units", {}),
        ({"clear_fraction": 100}, "--units", {}),
        ({"clear_fraction": (1, {"units": "%"})}, "--units", {}),
        ({"skin_temperature": None, "air 1": (KELVIN, AIR), "air 2": (KELVIN + 5, AIR)}, "--map", {}),
        ({"precipitable_water": None, "wet": (2, {"units": "cm"})}, "--map", {"VARIABLE": "wet"}),
        (
            {"precipitable_water": (5, {"units": "K"}), "wet": (2, {"units": "cm"})},
            "--map",
            {"VARIABLE": "wet"},
        ),
        ({"skin_temperature": 275, "rlus": (5.669e-8 * KELVIN**4, {"units": "W m-2"})}, "--map", {}),
    ],
)
def test_footprints(follow, change, option, blanks):
    footprints(**{name: values for name, values in (GOOD | change).items() if values is not None}).to_netcdf(
        "in.nc"
    )
    np.testing.assert_allclose(follow(["run", "in.nc", "-m", "lw-c"], option, **blanks).lw_down_model_c, FLUX)


def test_vapour_that_cold_air_cannot_hold(follow):
    footprints(**GOOD | {"skin_temperature": np.full(40, 250), "precipitable_water": 5}).to_netcdf("in.nc")
    np.testing.assert_allclose(follow(["run", "in.nc"], "--units").lw_down_model_c, paper_model_c(250, 0.5))


@pytest.mark.parametrize("axis", ["time", "footprint"])
def test_times_without_a_unit(follow, axis):
    footprints(**GOOD, time=(np.arange(40), {})).swap_dims(footprint=axis).to_netcdf("in.nc")
    assert follow(["run", "in.nc"], "--units").time[1] == np.datetime64("2019-01-01T01")


def test_a_granules_times_without_a_unit(follow):
    write_flat("ssf.nc", make_fields(9, np.datetime64("2019-07-01T09"), seed=3))
    ds = xr.load_dataset("ssf.nc", decode_times=False)
    ds.time.attrs["units"] = "ticks"
    ds.to_netcdf("in.nc")
    assert follow(["run", "in.nc"], "--units").time[0].dt.strftime("%F %H") == "2019-07-01 09"


def test_several_inputs_for_one_file(cli, tmp_path):
    for name, values in GOOD.items():
        footprints(**GOOD)[[name]].rename(footprint="point").to_netcdf(
            tmp_path / f"in_{name}_{np.size(values)}.nc"
        )
    assert "add --join" in cli("run", tmp_path, "-o", tmp_path / "out.nc").output
    for more in ([], ["--overwrite"]):
        assert cli("run", tmp_path, "--join", "-o", tmp_path / "out.nc", *more).exit_code == 0
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc").lw_down_model_c, FLUX)


@pytest.mark.parametrize(
    ("spoil", "option", "blanks"),
    [
        (lambda ds: ds.assign(t=(ds.t.dims, ds.t.values - 273.15, {"units": "K"})), "--units", {}),
        (lambda ds: ds.assign(t=(ds.t.dims, ds.t.values)), "--units", {}),
        (lambda ds: ds.assign(q=(ds.q.dims, ds.q.values * 1000, {"units": "1"})), "--units", {}),
        (lambda ds: ds.rename(t="warmth"), "--map", {"VARIABLE": "warmth"}),
        (lambda ds: ds.rename(q="wet"), "--map", {"VARIABLE": "wet"}),
        (lambda ds: ds.assign_coords(valid_time=[4344.0, 4345, 4346]), "--units", {}),
    ],
)
def test_profiles(follow, spoil, option, blanks):
    scene = footprints(skin_temperature=280, clear_fraction=1, latitude=0, longitude=0, surface_pressure=1000)
    scene.assign(time=("footprint", [START])).to_netcdf("in.nc")
    spoil(era5()).to_netcdf("levels.nc")
    out = follow(["run", "in.nc", "--profiles", "levels.nc", "-m", "lw-c"], option, **blanks)
    assert out.lw_down_model_c == pytest.approx(paper_model_c(280, vapour_between(1000, 100)), abs=0.2)


@pytest.mark.parametrize(
    ("header", "cells", "option", "blanks"),
    [
        ("time,lw_down", "{clock},300", "--units", {}),
        ("time,sky [W/m2]", "{clock},300", "--map", {"sw_down=VARIABLE": "lw_down=sky"}),
        ("time,Sky longwave [W/m2],ta [K]", "{clock},300,280", "--map", {}),
        ("time,lw_down [W/m2],rh [%]", "{clock},300,0.5{row}", "--units", {}),
        ("t,lw_down [W/m2]", "{days},300", "--(?:map|units)", {"COLUMN": "t"}),
        ("TIMESTAMP_START,LW_IN", "20190101000{row},300", "--units", {"UTC-6": "UTC"}),
    ],
)
def test_station_tables(follow, tmp_path, header, cells, option, blanks):
    rows = [cells.format(clock=f"2019-01-01 00:0{row}", days=43466 + row / 1440, row=row) for row in range(5)]
    (tmp_path / "in.csv").write_text("\n".join([header, *rows, ""]))
    out = follow(["qc", "in.csv", *PLACE], option, **blanks)
    assert (out.lw_down == 300).all() and out.time[1] == np.datetime64("2019-01-01T00:01")


@pytest.mark.parametrize(("name", "blanks"), [("time", {}), ("tick", {"VARIABLE": "tick"})])
def test_station_times(follow, name, blanks):
    xr.Dataset({"lw_down": ("n", [300.0] * 5, {"units": "W m-2"}), name: ("n", np.arange(5))}).to_netcdf(
        "in.nc"
    )
    assert follow(["qc", "in.nc", *PLACE], "--(?:map|units)", **blanks).time[1] == np.datetime64(
        "2019-01-01T00:01"
    )


def test_a_stations_position_and_stamps(follow, tmp_path):
    rows = [f"2019-01-01 0{hour}:00,300,99" for hour in range(5)]
    (tmp_path / "in.csv").write_text("\n".join(["time,lw_down [W/m2],lat", *rows, ""]))
    assert follow(["qc", "in.csv"], "--position", LAT="40", LON="0").latitude == 40
    assert follow(["qc", "in.csv", *PLACE], "--stamps").time_bounds[0, 0] == np.datetime64("2019-01-01T00")


@pytest.mark.parametrize(("scale", "attrs"), [(3600, {"units": "J m**-2"}), (1, {})])
def test_a_measurement_beside_the_inputs(follow, tmp_path, scale, attrs):
    footprints(**GOOD, strd=(scale * (FLUX - 7), attrs)).to_netcdf("in.nc")
    assert re.search(
        r"\b7\.0", follow(["validate", "in.nc", "--observed", "strd", "-m", "lw-c"], "--units", "study")
    )
