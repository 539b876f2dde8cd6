from math import log

import numpy as np
import pandas as pd
import pytest

import ceres_sfc
from benchmarks.model_accuracy import COLUMN_UNITS
from ceres_sfc.models import inamdar_ramanathan_1997
from tests.helpers import flagged, footprints, scores

CLEAR = {
    "skin_temperature": 300,
    "precipitable_water": 4,
    "toa_lw_up": 290,
    "toa_window_up": 90,
    "latitude": 10,
}


def test_table_1_on_both_sides_of_30_degrees():
    b, bw, w, t950 = 5.669e-8 * 300**4, 120.95, 4, 296 / 300
    g_win, f_win, g_nw, f_nw = (bw - 90) / b, 90 / b, (b - bw - 200) / b, 200 / b
    window = [
        3.2504 * g_win + (0.1377 * w + 3.46305 * log(90 / bw) + 0.13866 + 1.12813 * t950) * f_win - 0.24155,
        1.6525 * g_win + (0.15385 * w + 2.0074 * log(90 / bw) - 0.29873 + 0.52062 * t950) * f_win - 0.01875,
    ]
    rest = [
        0.25878 * g_nw + (0.07363 * log(w) - 1.09875 + 1.442 * t950) * f_nw + 0.45445,
        0.12284 * g_nw + (0.07748 * log(w) - 1.52282 + 1.81629 * t950) * f_nw + 0.52066,
    ]
    out = inamdar_ramanathan_1997(
        footprints(**CLEAR | {"latitude": [-30, -30.1]}, air_temperature_950hpa=296)
    )
    down = b * (np.array(window) + rest)
    np.testing.assert_allclose(out.window_down_model_a, b * np.array(window), atol=0.01)
    np.testing.assert_allclose(out.lw_down_model_a, down, atol=0.01)
    np.testing.assert_allclose(out.lw_net_model_a, down - b, atol=0.01)


def test_radiative_transfer_columns(real_data):
    path = real_data / "columns" / "clear_sky.csv"
    ds = ceres_sfc.open_footprints(path, units=COLUMN_UNITS)
    out, truth = inamdar_ramanathan_1997(ds).compute(), pd.read_csv(path).sfc_lw_down_clear
    assert scores(out.lw_down_model_a, truth) == pytest.approx((82, 4.9, 17.9), abs=0.05)
    cool = ~flagged(out.lw_flag_model_a, "hot_surface")
    assert scores(out.lw_down_model_a[cool], truth[cool]) == pytest.approx((74, 0.8, 8.3), abs=0.05)


@pytest.mark.parametrize(("pressure", "level"), [(1015, 950), (980, 930), (900, 850)])
def test_air_temperature_is_estimated_in_log_pressure(pressure, level):
    estimated = inamdar_ramanathan_1997(
        footprints(**CLEAR, surface_pressure=pressure, surface_minus_750hpa_temperature=15)
    )
    air = 300 - 15 * log(pressure / level) / log(pressure / 750)
    given = inamdar_ramanathan_1997(footprints(**CLEAR, air_temperature_950hpa=air))
    assert estimated.lw_down_model_a.item() == pytest.approx(given.lw_down_model_a.item())
    assert flagged(estimated.lw_flag_model_a, "air_temperature_950hpa_estimated").all()
    assert flagged(estimated.lw_flag_model_a, "level_above_ground").item() == (level != 950)


@pytest.mark.parametrize(
    ("change", "flag", "has_value"),
    [
        ({"clear_fraction": 0.9}, "cloudy", False),
        ({}, "clear_sky_assumed", True),
        ({"ocean_fraction": 0.5}, "land", True),
        ({"air_temperature_950hpa": 285}, "hot_surface", True),
        ({"air_temperature_950hpa": np.nan}, "missing_input", False),
        ({"latitude": np.nan}, "missing_input", False),
        ({"toa_window_up": 90 / 3.7}, "window_flux_too_low", False),
        ({"precipitable_water": 0}, "input_out_of_range", False),
        ({"surface_pressure": 700}, "standard_lapse_rate", True),
    ],
)
def test_flags(change, flag, has_value):
    out = inamdar_ramanathan_1997(footprints(**CLEAR | {"air_temperature_950hpa": 296} | change))
    assert flagged(out.lw_flag_model_a, flag).all()
    assert out.lw_down_model_a.notnull().item() == out.window_down_model_a.notnull().item() == has_value


def test_the_window_is_a_setting():
    ds = footprints(**CLEAR, air_temperature_950hpa=296)
    narrow = inamdar_ramanathan_1997(ds, window_band=(8.1, 11.8))
    assert narrow.window_down_model_a < inamdar_ramanathan_1997(ds).window_down_model_a - 1


def test_the_greenhouse_effects_are_optional():
    ds = footprints(**CLEAR, air_temperature_950hpa=296, clear_fraction=[1, 0.5])
    assert "greenhouse_effect_model_a" not in inamdar_ramanathan_1997(ds)
    out, emission = inamdar_ramanathan_1997(ds, greenhouse=True), 5.669e-8 * 300**4
    expected = {
        "greenhouse_effect": emission - 290,
        "window_greenhouse_effect": 120.95 - 90,
        "non_window_greenhouse_effect": emission - 120.95 - 200,
        "normalized_greenhouse_effect": 1 - 290 / emission,
        "non_window_down": (out.lw_down_model_a - out.window_down_model_a).values[0],
    }
    for name, value in expected.items():
        np.testing.assert_allclose(out[f"{name}_model_a"], [value, np.nan], rtol=5e-4)


@pytest.mark.parametrize("band", [(8, 12), (8.1, 11.8)])
def test_a_flux_per_micron_is_taken_over_the_same_window(band, tmp_path):
    ds = footprints(**CLEAR, air_temperature_950hpa=296)
    expected = inamdar_ramanathan_1997(ds, window_band=band).lw_down_model_a.item()
    ds["toa_window_up"] = (ds.toa_window_up / (band[1] - band[0])).assign_attrs(units="W m-2 um-1")
    ds.to_netcdf(tmp_path / "in.nc")
    for source in (ds, ceres_sfc.open_footprints(tmp_path / "in.nc")):
        found = inamdar_ramanathan_1997(source, window_band=band).lw_down_model_a.values
        assert found == pytest.approx(expected)
