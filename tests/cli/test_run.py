import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from sample_data.synthetic_ssf import make_fields, write_flat
from tests.helpers import footprints


def test_run_inspect_and_plot(cli, tmp_path, sample_granule):
    run = cli("run", sample_granule, "-o", tmp_path / "out.nc")
    assert run.exit_code == 0
    out = xr.load_dataset(tmp_path / "out.nc")
    flux, flags = out.lw_down_model_c, out.lw_flag_model_b
    numbers = [
        f"{int(flux.count()):,}",
        *(f"{float(own):.1f}" for own in (flux.mean(), flux.min(), flux.max())),
    ]
    rows = {line.split()[0]: line.split()[1:] for line in run.output.splitlines()}
    assert "7,200 footprints" in run.output and len(rows) < 20 and rows["lw-c"][1:5] == numbers
    assert rows["lw-b"][-1] == "100%" and "layer_temperatures_estimated" in flags.flag_meanings
    verbose = cli("run", sample_granule, "-o", tmp_path / "again.nc", "--verbose").output
    assert "flagged layer_temperatures_estimated" in verbose and "layer_temperatures" not in run.output
    assert "'Precipitable_water' [centimeters -> cm]" in cli("inspect", sample_granule).output
    assert cli("plot", tmp_path / "out.nc", "-o", tmp_path / "map.png").exit_code == 0
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in cli("plot", tmp_path / "out.nc", "-o", tmp_path / "map.png").output


def test_noaa20_lacks_precipitable_water(cli, tmp_path, noaa20):
    result = cli("run", noaa20, "-o", tmp_path / "out.nc")
    assert result.exit_code == 1 and "precipitable water" in result.output and not list(tmp_path.iterdir())
    assert "cannot run: lacks precipitable_water" in cli("inspect", noaa20).output


def test_a_fault_in_a_minor_input_skips_only_its_model(cli, tmp_path, real_data):
    result = cli("run", real_data / "columns" / "all_sky.csv", "-o", tmp_path / "out.nc")
    assert result.exit_code == 0 and "skipped lw-a: 'toa_lw_up' has no units" in result.output


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"\n<!DOCTYPE html>\n<html><title>Earthdata Login</title>", "login page"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "cut short"),
        (b"CDF\x01\x00\x00", "cut short"),
        (b"\x0e\x03\x13\x01\x00", "cut short"),
        (b"Unauthorized", "neither NetCDF"),
        (footprints(skin_temperature=290, PWV=([3, 8], {})), "fit both cm and mm"),
        (footprints(skin_temperature=[12, 15], precipitable_water=2), "=degC"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(cli, tmp_path, content, cause):
    source = tmp_path / "granule.nc"
    if isinstance(content, bytes):
        source.write_bytes(content)
    elif content is not None:
        content.to_netcdf(source)
    result = cli("run", source, "-o", tmp_path / "out.nc")
    assert result.exit_code == 1 and cause in result.output and "granule.nc" in result.output
    assert len(result.output.splitlines()) == 1 and set(tmp_path.iterdir()) <= {source}


@pytest.mark.parametrize(
    "option", [("--model", "lw-z"), ("--map", "PWV"), ("--map", "vapour=x"), ("--window-band", "12", "8")]
)
def test_wrong_usage_is_status_2(cli, tmp_path, sample_granule, option):
    assert cli("run", sample_granule, "-o", tmp_path / "out.nc", *option).exit_code == 2


def test_a_granule_without_footprints_gives_an_empty_result(cli, tmp_path):
    fields = make_fields(5, np.datetime64("2019-07-01T09"), seed=1)
    write_flat(tmp_path / "in.nc", {name: values[:0] for name, values in fields.items()})
    assert cli("run", tmp_path / "in.nc", "-o", tmp_path / "out.nc").exit_code == 0
    assert xr.load_dataset(tmp_path / "out.nc").lw_down_model_c.size == 0
    assert cli("plot", tmp_path / "out.nc", "-o", tmp_path / "out.png").exit_code == 0


@pytest.mark.parametrize(
    "code",
    [
        "import sys, ceres_sfc.cli; assert not {'numpy', 'xarray', 'dask', 'matplotlib'} & set(sys.modules)",
        "import ceres_sfc, xarray; xarray.Dataset().ceres",
        "import xarray, ceres_sfc; xarray.Dataset().ceres",
        "from ceres_sfc.models import zhou_cess_2007; import xarray; xarray.Dataset().ceres",
    ],
)
def test_help_needs_no_heavy_import_and_the_accessor_any_order(code):
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_help_names_every_model(cli):
    from ceres_sfc.models import MODELS

    assert set(MODELS) <= set(cli("run", "--help").output.replace(",", " ").replace(".", " ").split())


@pytest.mark.parametrize(
    ("words", "inputs", "profiles"),
    [
        ("a -o x --profiles p q -m lw-c b", ["a", "b"], ["p", "q"]),
        ("--window-band 8 12 --profiles p a -o x", ["a"], ["p"]),
    ],
)
def test_an_option_takes_every_file_after_it(words, inputs, profiles):
    from typer.main import get_command

    from ceres_sfc.cli import app

    parsed = get_command(app).commands["run"].make_context("run", words.split()).params
    assert (list(map(str, parsed["inputs"])), list(map(str, parsed["profiles"]))) == (inputs, profiles)
