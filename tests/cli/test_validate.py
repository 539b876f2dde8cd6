import shutil

import pandas as pd
import pytest

from tests.helpers import paper_model_c


@pytest.fixture
def days(sample_granule):
    return sample_granule.parent / "synthetic_station"


def test_a_bad_granule_and_a_bad_station_cost_only_themselves(cli, sample_granule, days, tmp_path):
    (tmp_path / "cut.nc").write_bytes(sample_granule.read_bytes()[:5000])
    ground = [days, sample_granule.parent / "synthetic_ship.nc", tmp_path / "absent.dat"]
    options = ["--radius", 50, "-m", "lw-c", "--workers", 1, "-o", tmp_path / "study"]

    result = cli("validate", sample_granule, tmp_path / "cut.nc", "--ground", *ground, *options)

    assert result.exit_code == 1
    assert "cut.nc" in result.stdout and "absent.dat" in result.stdout
    assert set(pd.read_csv(tmp_path / "study" / "matchups.csv").site) == {
        "Synthetic Steppe",
        "SYNTHETIC SHIP",
    }
    page = (tmp_path / "study" / "report.html").read_text("utf-8")
    assert "cut.nc" in page and "Some inputs are synthetic" in page


def test_an_output_of_run_gives_the_granules_scores_less_the_groups_of_its_inputs(
    cli, sample_granule, days, tmp_path
):
    assert cli("run", sample_granule, "-m", "lw-c", "-o", tmp_path / "out.nc").exit_code == 0
    ground = ["--ground", days / "syn19182.dat.gz", "-m", "lw-c"]
    assert cli("validate", sample_granule, *ground, "-o", tmp_path / "a").exit_code == 0
    assert "--keep-inputs" in cli("validate", tmp_path / "out.nc", *ground, "-o", tmp_path / "b").stdout

    first, second = (pd.read_csv(tmp_path / name / "matchups.csv").iloc[0] for name in "ab")
    assert first.clear_fraction == 1
    expected = paper_model_c(first.constrained_temperature, first.precipitable_water)
    assert [first.lw_down_model_c, second.lw_down_model_c] == pytest.approx([expected] * 2, abs=0.01)


def test_a_users_table_is_read_with_the_ground_options(cli, sample_granule, tmp_path):
    (tmp_path / "mast.csv").write_text("time,pyrg\n2019-07-01 09:00,320\n2019-07-01 09:10,330\n")
    command = ["validate", sample_granule, "-m", "lw-c", "--ground", tmp_path / "mast.csv", "-o", tmp_path]
    command += ["--position", "51.44,49.25", "--stamps", "end"]
    assert "--ground-map" in cli(*command).stderr
    assert cli(*command, "--ground-map", "lw_down=pyrg", "--ground-units", "pyrg=W/m2").exit_code == 0
    assert list(pd.read_csv(tmp_path / "matchups.csv").lw_down_observed) == [330]


def test_the_output_is_checked_before_the_work_and_spares_inputs(cli, days, tmp_path):
    (tmp_path / "statistics.csv").write_text("mine")
    assert "already exists" in cli("validate", "absent.nc", "--ground", days, "-o", tmp_path).stderr
    shutil.move(tmp_path / "statistics.csv", tmp_path / "matchups.csv")
    result = cli("validate", tmp_path / "matchups.csv", "--observed", "x", "-o", tmp_path, "--overwrite")
    assert (result.exit_code, "is an input" in result.stderr) == (1, True)
    assert (
        "is not a folder"
        in cli("validate", "a.nc", "--ground", days, "-o", tmp_path / "matchups.csv" / "x").stderr
    )


def test_no_matchups_writes_nothing(cli, sample_granule, days, tmp_path):
    result = cli("validate", sample_granule, "--ground", days / "syn19177.dat.gz", "-o", tmp_path / "study")
    assert result.exit_code == 1 and "4.4 days outside its record" in result.stderr
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    "options", [[], ["--observed", "rlds", "--radius", 5], ["--ground", "x", "--window", -1]]
)
def test_wrong_usage(cli, sample_granule, tmp_path, options):
    assert cli("validate", sample_granule, *options, "-o", tmp_path).exit_code == 2
