from math import log

import numpy as np
import pytest

import ceres_sfc
from ceres_sfc.models import gupta_1992
from tests.helpers import flagged, footprints, scores

KELVIN, HPA, CM = {"units": "K"}, {"units": "hPa"}, {"units": "cm"}
SIGMA_T4 = 5.669e-8 * 285**4
#: Te = 285 K and W = 25 kg m-2, for which C1 is 311.660.
AIR = {
    "skin_temperature": 285,
    "lower_layer_temperature": (285, KELVIN),
    "upper_layer_temperature": (285, KELVIN),
    "precipitable_water": 2.5,
    "surface_pressure": 1000,
    "surface_emissivity": 0.98,
}
CLOUD = {
    "cloud_fraction": 0.5,
    "cloud_base_pressure": (700, HPA),
    "cloud_base_temperature": (270, KELVIN),
    "cloud_emissivity": 0.8,
    "precipitable_water_below_cloud": (1.5, CM),
}


def c2(temperature, vapour, b0=4.990e7):
    return temperature**4 / (b0 + 2.688e6 * vapour - 6.147e3 * vapour**2 + 8.163e2 * vapour**3)


def test_two_cloud_layers():
    upper = {"cloud_base_pressure_upper": (400, HPA), "cloud_base_temperature_upper": (240, KELVIN)}
    out = gupta_1992(footprints(**AIR | CLOUD | upper, cloud_fraction_upper=0.2, cloud_emissivity_upper=0.3))
    down = 311.660 + 0.3 * 0.8 * c2(270, 15) + 0.2 * 0.3 * c2(240, 25 * (1 - 0.4**4))
    assert out.lw_down_clear_model_b.item() == pytest.approx(311.660, abs=1e-3)
    assert out.lw_down_model_b.item() == pytest.approx(down, abs=1e-3)
    assert out.lw_net_model_b.item() == pytest.approx(0.98 * (down - SIGMA_T4), abs=1e-3)


def test_low_clouds():
    low = {
        "cloud_base_pressure": ([1000, 950], HPA),
        "cloud_base_temperature": (285, KELVIN),
        "precipitable_water_below_cloud": ([0, 0.4], CM),
    }
    out = gupta_1992(footprints(**AIR | low, cloud_fraction=1, cloud_emissivity=1))
    b0 = 0.75 * 285**4 / (SIGMA_T4 - 311.660) + 0.25 * 4.990e7
    np.testing.assert_allclose(out.lw_down_model_b, [SIGMA_T4, 311.660 + c2(285, 4, b0)], atol=2e-3)
    assert (out.lw_flag_model_b == 0).all()


def test_air_is_estimated_from_the_750_hpa_difference():
    out = gupta_1992(
        footprints(
            skin_temperature=290,
            precipitable_water=2.5,
            surface_pressure=1000,
            surface_minus_750hpa_temperature=12,
        )
    )
    lower, upper = (290 - 12 * log(1000 / level) / log(1000 / 750) for level in (900, 740))
    effective = 0.6 * 290 + 0.35 * lower + 0.05 * upper
    assert out.lw_down_clear_model_b.item() == pytest.approx(311.660 * (effective / 285) ** 3.7, abs=0.01)
    assert flagged(out.lw_flag_model_b, "layer_temperatures_estimated").all()
    assert not flagged(out.lw_flag_model_b, "standard_lapse_rate").any()


@pytest.mark.parametrize(
    ("change", "flag", "has_value"),
    [
        ({"precipitable_water": 0.04}, "dry_air", True),
        ({"precipitable_water": 0.002}, "negative_flux", False),
        ({"precipitable_water": 0}, "negative_flux", False),
        ({"surface_pressure": 750}, "layers_above_ground", True),
        ({"lower_layer_temperature": (np.nan, KELVIN)}, "standard_lapse_rate", True),
        ({"cloud_base_pressure": (1020, HPA)}, "cloud_base_under_ground", True),
        ({"cloud_base_pressure": (np.nan, HPA)}, "cloud_base_estimated", True),
        ({"cloud_base_temperature": (np.nan, KELVIN)}, "cloud_base_estimated", True),
        (
            {"cloud_base_temperature": (np.nan, KELVIN), "cloud_base_pressure": (np.nan, HPA)},
            "no_cloud_information",
            False,
        ),
        ({"cloud_fraction": np.nan}, "no_cloud_information", False),
        ({"cloud_emissivity": np.nan}, "cloud_emissivity_assumed", True),
        ({"cloud_base_pressure_upper": (300, HPA)}, "layer_cover_assumed", True),
        ({"surface_emissivity": np.nan}, "surface_emissivity_assumed", True),
        ({"precipitable_water": 8, "cloud_base_pressure": (990, HPA)}, "low_cloud_limited", True),
    ],
)
def test_guards(change, flag, has_value):
    out = gupta_1992(footprints(**AIR | CLOUD | change))
    assert flagged(out.lw_flag_model_b, flag).all()
    assert out.lw_down_model_b.notnull().item() == has_value


def test_a_cloud_never_cools_and_never_blows_up():
    uniform = np.random.default_rng(0).uniform
    skin, ground = uniform(220, 320, 5000), uniform(550, 1050, 5000)
    ds = footprints(
        skin_temperature=skin,
        surface_pressure=ground,
        precipitable_water=uniform(0.01, 8, 5000),
        surface_minus_750hpa_temperature=uniform(-15, 25, 5000),
        cloud_base_pressure=(ground * uniform(0.2, 1.02, 5000), HPA),
        cloud_fraction=1,
    )
    effect = gupta_1992(ds).lw_cre_model_b
    assert (effect >= 0).all() and (effect < 1.2 * 5.669e-8 * skin**4).all()


def test_nasa_values_in_the_hdf4_sample(hdf4_sample):
    out = gupta_1992(ceres_sfc.open_footprints(hdf4_sample), keep_inputs=True).isel(footprint=slice(1, None))
    np.testing.assert_allclose(out.lw_down_clear_model_b, out.nasa_lw_down_clear_model_b, atol=2)
    np.testing.assert_allclose(out.lw_down_model_b, out.nasa_lw_down_model_b, atol=5)
    np.testing.assert_allclose(out.lw_net_model_b, out.nasa_lw_net_model_b, atol=5)


def test_clear_footprints_at_boston(boston):
    out = gupta_1992(ceres_sfc.open_footprints(boston), keep_inputs=True).compute()
    assert scores(out.lw_down_model_b, out.nasa_lw_down_model_b)[1:] == pytest.approx((-8, 11), abs=1)
