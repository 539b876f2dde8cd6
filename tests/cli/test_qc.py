import json

import numpy as np
import pytest

from ceres_sfc.io.netcdf import open_output, to_netcdf
from ceres_sfc.io.provenance import global_attrs
from ceres_sfc.variables import VARIABLES
from tests.ground.qcrad_station import sound_station


@pytest.fixture
def day(tmp_path):
    station = sound_station(step=3).drop_vars("mu")
    station["lw_down"][100] = 650
    for name in (*station, "latitude", "longitude"):
        station[name].attrs = VARIABLES[name].attrs
    station = station.drop_vars("altitude").assign_attrs(global_attrs("station", title="day", call="test"))
    return to_netcdf(station, tmp_path / "day.nc")


def test_writes_a_cf_file_and_prints_a_summary(cli, day, tmp_path, assert_cf_compliant):
    (limits := tmp_path / "site.toml").write_text("[qcrad]\nlw_down_max = [465, 500]\n")
    run = cli("qc", day, "-o", out := tmp_path / "out.nc", "--settings", limits)
    assert run.exit_code == 0 and "Limits: site.toml" in run.output
    assert "QC5 qc_lw_down 0 479 1 1 above level 2" in " ".join(run.output.split())
    assert_cf_compliant(out)
    with open_output(out) as result:
        assert (result.ceres_sfc_format, result.site) == ("qcrad", "Testville")
        assert result.qc_lw_down.dtype == np.int8 and np.isnan(result.lw_down[100])
        provenance = json.loads(result.provenance)
    assert provenance["call"].startswith("ceres-sfc") and provenance["inputs"][0]["name"] == "day.nc"
    assert provenance["qcrad"]["tests"]["qc_lw_down"] == {"0": 479, "4": 1}
    assert cli("plot", out, "-o", tmp_path / "out.png").exit_code == 0
    assert cli("qc", out, "-o", tmp_path / "again.nc").exit_code == 0


def test_the_offered_shift_mends_the_clock(cli, day, tmp_path):
    wrong = cli("qc", day, "-o", tmp_path / "wrong.nc", "--time-shift", "120")
    assert wrong.exit_code == 0 and "--time-shift -120" in wrong.output
    mended = cli("qc", tmp_path / "wrong.nc", "-o", tmp_path / "mended.nc", "--time-shift", "-120")
    assert "Warnings: none" in mended.output


def test_refusals_leave_no_file(cli, day, tmp_path):
    (limits := tmp_path / "site.toml").write_text("nonsense = 1\n")
    run = cli("qc", day, "-o", tmp_path / "out.nc", "--limits", limits)
    assert run.exit_code == 2 and "nonsense" in run.output and not (tmp_path / "out.nc").exists()
    run = cli("qc", day, "-o", day, "--overwrite")
    assert run.exit_code == 1 and "is an input" in run.output
