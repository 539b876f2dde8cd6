import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ceres_sfc
from ceres_sfc.models import zhou_cess_2007
from tests.helpers import flagged, footprints, paper_model_c, scores

CLOUDY = {"skin_temperature": 290, "precipitable_water": 2, "clear_fraction": 0.4}


def test_matches_nasa_in_the_hdf4_sample(hdf4_sample):
    ds = ceres_sfc.open_footprints(hdf4_sample)
    out = zhou_cess_2007(ds)
    for name in ("lw_down_model_c", "lw_down_clear_model_c", "lw_net_model_c"):
        assert ds[f"nasa_{name}"].count() == 4
        np.testing.assert_allclose(out[name][1:], ds[f"nasa_{name}"][1:], atol=0.001, rtol=0)
    assert flagged(out.lw_flag_model_c, "constrained_temperature_missing").tolist() == [True] + [False] * 4


def test_matches_nasa_without_the_file():
    ds = footprints(
        skin_temperature=[294.203674, 294.574951],
        precipitable_water=[1.403573, 1.355904],
        clear_fraction=[0.75487411, 0.63419807],
        liquid_water_path=[18.885435, 36.305756],
    )
    out = zhou_cess_2007(ds)
    np.testing.assert_allclose(out.lw_down_model_c, [327.75134, 332.39673], atol=0.001, rtol=0)
    np.testing.assert_allclose(out.lw_net_model_c, [-96.96484, -94.46744], atol=0.001, rtol=0)
    assert flagged(out.lw_flag_model_c, "one_phase_assumed_zero").all()


def test_boston_gets_fluxes_from_optical_depth(boston):
    out = zhou_cess_2007(ceres_sfc.open_footprints(boston)).compute()
    assert out.lw_down_model_c.count() >= 13_000
    missing = out.lw_down_model_c.isnull().values
    assert (missing == flagged(out.lw_flag_model_c, "no_cloud_information")).all()


def test_southern_great_plains(real_data):
    path = real_data / "colocated" / "ARMdiag_domain_daily_stat_v0.nc"
    out = zhou_cess_2007(ceres_sfc.open_footprints(path))
    measured = xr.load_dataset(path, decode_times=False).rlds
    assert scores(out.lw_down_model_c, measured) == pytest.approx((4110, 2.96, 10.12), abs=0.005)
    assert out.time.values[0] == np.datetime64("1999-01-01T12:00")


@pytest.mark.parametrize(
    ("table", "output", "truth", "expected"),
    [
        ("clear_sky", "lw_down_clear_model_c", "sfc_lw_down_clear", (82, 13.2, 17.4)),
        ("all_sky", "lw_down_model_c", "sfc_lw_down", (32, 12.6, 18.6)),
    ],
)
@pytest.mark.filterwarnings("ignore::ceres_sfc.errors.CeresWarning")
def test_radiative_transfer_columns(real_data, table, output, truth, expected):
    path = real_data / "columns" / f"{table}.csv"
    out = zhou_cess_2007(ceres_sfc.open_footprints(path))
    assert scores(out[output], pd.read_csv(path)[truth]) == pytest.approx(expected, abs=0.05)


def test_era5_gets_clear_sky_fluxes_on_its_own_grid(real_data):
    path = real_data / "gridded" / "era5_sa_20230101_to_20230131.nc"
    era5 = xr.load_dataset(path)
    for ds in (era5, ceres_sfc.open_footprints(path)):
        out = zhou_cess_2007(ds)
        assert out.lw_down_clear_model_c.dims == era5.t2m.dims
        np.testing.assert_allclose(
            out.lw_down_clear_model_c, paper_model_c(era5.t2m, era5.tcwv.values / 10), atol=1e-3
        )
        assert (out.time.values == era5.valid_time.values).all()
        assert out.lw_down_model_c.isnull().all()


@pytest.mark.parametrize("holes", [0, 50])
def test_random_footprints_follow_the_paper(holes):
    random = np.random.default_rng(2007)
    size = 70_000
    t, pwv = random.uniform(270, 320, size), random.uniform(0.02, 6, size)
    clear = np.clip(random.uniform(-0.2, 1.2, size), 0, 1)
    lwp, iwp = random.uniform(0, 900, (2, size))
    for column in (t, pwv, clear, lwp, iwp):
        column[random.integers(0, size, holes)] = np.nan
    ds = footprints(
        skin_temperature=t,
        precipitable_water=pwv,
        cloud_fraction=1 - clear,
        liquid_water_path=lwp,
        ice_water_path=iwp,
    )
    untouched = ds.copy(deep=True)
    out = zhou_cess_2007(ds)
    np.testing.assert_allclose(out.lw_down_model_c, paper_model_c(t, pwv, clear, lwp, iwp), atol=1e-9)
    assert (out.lw_flag_model_c.values[out.lw_down_model_c.isnull().values] > 0).all()
    xr.testing.assert_identical(ds, untouched)


def test_constrained_temperature_drives_down_but_not_up():
    out = zhou_cess_2007(
        footprints(skin_temperature=330, constrained_temperature=310, precipitable_water=1, clear_fraction=1)
    )
    assert out.lw_down_model_c.item() == pytest.approx(paper_model_c(310, 1))
    assert out.lw_net_model_c.item() == pytest.approx(paper_model_c(310, 1) - 5.669e-8 * 330**4)


def test_sulw_given_directly_wins():
    out = zhou_cess_2007(footprints(SULW=(5.669e-8 * 280**4, {"units": "W/m^2"}), **CLOUDY))
    assert out.lw_down_clear_model_c.item() == pytest.approx(paper_model_c(280, 2))


def test_optical_depth_stands_in_for_a_path():
    out = zhou_cess_2007(footprints(**CLOUDY, cloud_optical_depth=[10, np.nan]))
    np.testing.assert_allclose(out.lw_down_model_c, [paper_model_c(290, 2, 0.4, 66.7), np.nan])
    assert flagged(out.lw_flag_model_c, "water_path_from_optical_depth").tolist() == [True, False]
    assert out.lw_down_clear_model_c.notnull().all()


@pytest.mark.parametrize(
    ("name", "bad"),
    [
        ("skin_temperature", 20),
        ("precipitable_water", -1),
        ("liquid_water_path", -999),
        ("clear_fraction", 7),
    ],
)
def test_one_bad_footprint_is_flagged_and_missing(name, bad):
    good = CLOUDY | {"liquid_water_path": 50, "ice_water_path": 5}
    out = zhou_cess_2007(footprints(**good | {name: [good[name], bad, good[name]]}))
    assert out.lw_down_model_c.isnull().values.tolist() == [False, True, False]
    assert flagged(out.lw_flag_model_c, "input_out_of_range").tolist() == [False, True, False]
