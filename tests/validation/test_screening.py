import numpy as np
import pandas as pd
import pvlib
import pytest

from ceres_sfc.errors import CeresWarning
from ceres_sfc.validation.study import validate
from tests.validation.planting import at, overall, station, swath

DAY = 1440
#: Longwave, normalized shortwave, and the latter's swing from minute to minute.
CLEAR, ERRATIC, OVERCAST = (310, 1050, 2), (310, 950, 60), (390, 300, 60)


def cosine(minutes):
    sun = pvlib.solarposition.get_solarposition(pd.DatetimeIndex(at(minutes), tz="UTC"), 0, 0)
    return np.cos(np.radians(sun["zenith"].to_numpy()))


def ship(*days):
    starts = (DAY * np.arange(len(days))[:, None] + np.arange(-360, 360)).ravel()
    longwave, level, swing = np.repeat(days, 720, axis=0).T
    noise = np.random.default_rng(5).normal(0, 1, starts.size)
    shortwave = (level + swing * (-1.0) ** starts) * np.maximum(cosine(starts + 0.5), 0)
    return station(0 * starts, 0 * starts, starts=starts, lw_down=longwave + noise, sw_down=shortwave)


def screened(*days, **options):
    footprints = swath(at((DAY + 1) * np.arange(len(days))), lw_down_model_c=350, ocean_fraction=1)
    return validate(footprints, ship(*days), preset="guo2008", **options)


def test_an_erratic_pyranometer_is_rejected_and_steady_overcast_is_kept():
    study = screened(CLEAR, ERRATIC, OVERCAST, (350, 600, 45), (350, 600, 65), (390, 400, 130))
    assert list(study.matchups.screening) == [
        "stable",
        "erratic",
        "within_limit",
        "within_limit",
        "erratic",
        "erratic",
    ]
    np.testing.assert_allclose(study.matchups.screening_limit, [10, 10, 100, 55, 55, 100], atol=1.5)
    assert not study.matchups.screening_limit_estimated.any()
    counts = study.statistics.query("group_by in ('all', 'screening')").set_index("group").n
    assert counts.to_dict() == {"all": 6, "accepted": 3, "rejected": 3}


@pytest.mark.parametrize(
    ("days", "accepted"),
    [([OVERCAST], [True]), ([ERRATIC], [False]), ([CLEAR, (314, 950, 60)], [True, False])],
)
def test_a_month_with_one_kind_of_sky_gets_an_estimated_limit(days, accepted):
    found = screened(*days, qc=False).matchups
    assert list(found.accepted) == accepted
    assert found.screening_limit_estimated.all()


def test_each_month_has_its_own_limit():
    march, april = [CLEAR] * 5 + [OVERCAST] * 6, [(390, 1000, 2), (390, 950, 60), (450, 300, 60)]
    found = screened(*march, *april, qc=False).matchups
    assert list(found.accepted[-4:]) == [True, True, False, True]


def test_the_preset_normalizes_shortwave_and_leaves_out_land_and_a_low_sun():
    minutes = np.array([-200, -200, 330])
    footprints = swath(
        at(minutes),
        [0, 0.1, 0],
        sw_down_model_b=[1070, 500, 1070] * cosine(minutes),
        ocean_fraction=[1, 0.9, 1],
    )
    study = validate(footprints, ship(CLEAR), preset="guo2008", qc=False)
    assert list(study.matchups.footprints) == [1]
    assert overall(study, "sw_down_normalized_model_b").bias == pytest.approx(20, abs=0.5)
    assert overall(study, "sw_down_model_b").bias == pytest.approx(20 * cosine([-200])[0], abs=1)


def test_a_ship_without_a_pyranometer_is_untested_and_unknown_surfaces_are_told():
    with pytest.warns(CeresWarning, match="no ocean fraction"):
        found = validate(swath(at(0), lw_down_model_c=350), station(), preset="guo2008", qc=False).matchups
    assert (found.screening[0], found.accepted[0]) == ("untested", False)


@pytest.mark.parametrize(
    ("sky", "clear_fraction", "verdict"),
    [
        (CLEAR, None, "erratic"),
        (CLEAR, 1, "erratic"),
        (CLEAR, 0.3, "within_limit"),
        ((330, 1050, 2), 1, "erratic"),
        ((390, 300, 2), None, "within_limit"),
    ],
)
def test_the_30_minute_test_is_dropped_only_under_cloud(sky, clear_fraction, verdict):
    record = ship(CLEAR, OVERCAST, sky)
    record["sw_down"].values[2 * 720 + 360 + 10 : 2 * 720 + 360 + 14] *= 0.5  # 10 to 14 minutes after
    seen = {} if clear_fraction is None else {"clear_fraction": clear_fraction}
    footprints = swath(at(2 * DAY), lw_down_model_c=350, ocean_fraction=1, **seen)
    found = validate(footprints, record, preset="guo2008", qc=False).matchups.iloc[0]
    assert found.screening_sd < 3 and found.screening_sd_30min > 40
    assert (found.screening, found.accepted) == (verdict, verdict != "erratic")
