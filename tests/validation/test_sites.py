import numpy as np
import pytest

from ceres_sfc import validate
from ceres_sfc.errors import UsageError
from tests.validation.planting import NOON, at, clear_inputs, station


@pytest.mark.parametrize(
    ("site", "text"),
    [
        ("=A1", "site,scene\n'=A1,polar\n"),
        ("007", "site,scene\n7,polar\n"),
        ("Z\u00fcrich", "site,scene\nZu\u0308rich,polar\n"),
        ("Here", "sep=;\nSite name;Scene\nHere;polar\n"),
        ("Here", "Our sites, 2019\n\nsite,scene\nHere,polar\n"),
    ],
)
def test_a_site_is_found_as_a_spreadsheet_saves_it(tmp_path, site, text):
    (tmp_path / "sites.csv").write_text(text, "utf-8")
    study = validate(clear_inputs(NOON), station(site=site), qc=False, sites=tmp_path / "sites.csv")
    assert list(study.matchups.scene) == ["polar"]


def test_numbered_sites_keep_their_numbers():
    table = clear_inputs(at([0, 1, 2])).assign(
        site=("footprint", [7.0, 12.0, np.nan]), rlds=("footprint", [300.0] * 3, {"units": "W m-2"})
    )
    matchups = validate(table, observed="rlds", sites={7: "polar", 12: "desert"}).matchups
    assert (list(matchups.site), list(matchups.scene)) == (["7", "12", ""], ["polar", "desert", ""])


def test_options_that_cannot_reach_an_open_station_are_refused():
    with pytest.raises(UsageError, match="time_shift"):
        validate(clear_inputs(NOON), station(), ground_options={"time_shift": 60})
