"""Fluxes under the models' names, in files that `run` did not write."""

import pandas as pd
import pytest
import xarray as xr

import ceres_sfc
from tests.helpers import paper_model_c


@pytest.fixture(params=["nc", "csv"])
def file(request, tmp_path):
    columns = {
        "lw_down_model_c": (333.0, "W m-2"),
        "rlds": (330.0, "W m-2"),
        "skin_temperature": (290.0, "K"),
        "precipitable_water": (2.0, "cm"),
        "clear_fraction": (1.0, "1"),
        "liquid_water_path": (0.0, "g m-2"),
    }
    path = tmp_path / f"own.{request.param}"
    if request.param == "nc":
        xr.Dataset({k: ("row", [v] * 3, {"units": u}) for k, (v, u) in columns.items()}).to_netcdf(path)
    else:
        pd.DataFrame({f"{k} [{u}]": [v] * 3 for k, (v, u) in columns.items()}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("models", [None, "lw-c"])
def test_they_are_scored_as_they_stand(file, models):
    assert (
        list(ceres_sfc.validate(file, observed="rlds", models=models).matchups.lw_down_model_c) == [333] * 3
    )


def test_the_models_run_if_one_is_lacking_or_the_flux_is_the_measurement(file):
    both = ceres_sfc.validate(file, observed="rlds", models=["lw-c", "lw-c2001"]).matchups
    against = ceres_sfc.validate(file, observed="lw_down_model_c", quantity="lw_down").matchups
    for found in (both, against):
        assert found.lw_down_clear_model_c[0] == pytest.approx(paper_model_c(290, 2), abs=0.01)


def test_the_command_takes_the_perfect_daily_estimate(cli, field, tmp_path):
    folder = field / "stations" / "night"
    ground = ["--ground", folder / "station.csv", "--position", "47.8,10", "--stamps", "start"]
    assert (
        cli(
            "validate", folder / "perfect_daily.nc", *ground, "--window", 1440, "-o", tmp_path / "s"
        ).exit_code
        == 0
    )
    rows = pd.read_csv(tmp_path / "s" / "matchups.csv")
    assert len(rows) == 3 and (rows.sw_down_model_b - rows.sw_down_observed).abs().max() < 1
