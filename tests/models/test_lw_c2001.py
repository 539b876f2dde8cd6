from math import log

import numpy as np
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc.models import zhou_cess_2001
from tests.helpers import flagged, footprints, scores


def test_equation_1_takes_the_area_mean_path_in_cm():
    out = zhou_cess_2001(
        footprints(
            air_temperature=290,
            skin_temperature=320,
            precipitable_water=2,
            liquid_water_path=200,
            cloud_fraction=0.5,
        )
    )
    sulw = 5.669e-8 * 290**4
    expected = 123.86 + 0.444 * sulw + 56.16 * log(2) - 3.65 * log(2) ** 2 + 5.30 * log(1 + 1226 * 0.01)
    assert out.lw_down_model_c2001.item() == pytest.approx(expected)


def test_dry_air_is_flagged_and_never_negative():
    out = zhou_cess_2001(
        footprints(air_temperature=215, precipitable_water=[0.9, 0.5, 0.02, 0], clear_fraction=1)
    )
    assert flagged(out.lw_flag_model_c2001, "dry_air").tolist() == [False, True, True, True]
    assert flagged(out.lw_flag_model_c2001, "negative_flux").tolist() == [False, False, True, True]
    assert np.isnan(out.lw_down_model_c2001).values.tolist() == [False, False, True, True]


def test_skin_temperature_is_a_flagged_stand_in():
    out = zhou_cess_2001(footprints(skin_temperature=290, precipitable_water=2, clear_fraction=1))
    assert flagged(out.lw_flag_model_c2001, "skin_temperature_for_air").all()


def test_southern_great_plains(real_data):
    path = real_data / "colocated" / "ARMdiag_domain_daily_stat_v0.nc"
    out = zhou_cess_2001(ceres_sfc.open_footprints(path))
    measured = xr.load_dataset(path, decode_times=False).rlds
    assert scores(out.lw_down_model_c2001, measured) == pytest.approx((4137, 6.24, 12.71), abs=0.005)
