import numpy as np
import pytest
import xarray as xr

from ceres_sfc.errors import InputError, UnitsError
from ceres_sfc.validation.study import validate
from tests.helpers import footprints, paper_model_c, raises_advising
from tests.validation.planting import at, overall

KELVIN = np.array([270.0, 280, 290, 300])
TRUTH = paper_model_c(KELVIN, 1.0) - 5


def with_measurement(name, values=TRUTH, **attrs):
    measured = {name: (values, {"units": "W m-2"} | attrs)}
    return footprints(skin_temperature=KELVIN, precipitable_water=1, clear_fraction=1, **measured)


def test_the_southern_great_plains_days(real_data):
    scores = overall(validate(real_data / "colocated" / "ARMdiag_domain_daily_stat_v0.nc", observed="rlds"))
    assert (scores.n, scores.bias, scores.rmse) == pytest.approx((4110, 2.96, 10.12), abs=0.005)


def test_nasas_own_flux_can_stand_as_the_measurement(hdf4_sample):
    scores = overall(validate(hdf4_sample, observed="nasa_lw_down_model_c"))
    assert scores.n == 4 and scores.rmse < 0.01


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("rlds", {}),
        ("Siros_Srf_LWDN", {}),
        ("x", {"standard_name": "surface_downwelling_longwave_flux_in_air"}),
    ],
)
def test_the_quantity_is_told_from_the_names(name, attrs):
    assert overall(validate(with_measurement(name, **attrs), observed=name)).bias == pytest.approx(
        5, abs=1e-3
    )


@pytest.mark.parametrize("name", ["flux", "rlus", "lw_net_up", "toa_lw_down"])
def test_an_unknown_quantity_is_asked_for(name):
    with raises_advising(InputError, "--quantity"):
        validate(with_measurement(name), observed=name)


def test_a_net_flux_meets_the_net_fluxes():
    net = TRUTH - 5.669e-8 * KELVIN**4
    study = validate(with_measurement("x", net), observed="x", quantity="lw_net", models="lw-c")
    assert set(study.statistics.variable) == {"lw_net_model_c"}
    assert overall(study, "lw_net_model_c").bias == pytest.approx(5, abs=1e-3)


def test_an_accumulation_is_refused_and_its_cure_works():
    ds = with_measurement("strd", 3600 * TRUTH, units="J m**-2")
    with pytest.raises(UnitsError, match=r"'strd': 'J m\*\*-2 hour-1'"):
        validate(ds, observed="strd")
    study = validate(ds, observed="strd", units={"strd": "J m**-2 hour-1"})
    assert overall(study).bias == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize(("factor", "units"), [(1, ""), (1, "K"), (3600, "W m-2")])
def test_an_absent_or_false_unit_is_refused(factor, units):
    with raises_advising(UnitsError, "--units"):
        validate(with_measurement("rlds", factor * TRUTH, units=units), observed="rlds")


def test_an_undeclared_fill_is_left_out_and_counted():
    study = validate(with_measurement("rlds", np.r_[TRUTH[:3], -999]), observed="rlds")
    assert (overall(study).n, study.provenance["counts"]["impossible measurements left out"]) == (3, 1)


def test_a_table_keeps_its_sites(tmp_path):
    rows = [
        f"{site},{kelvin},1,1,{flux}"
        for site, kelvin, flux in zip("aabb", KELVIN, np.add(TRUTH, [0, 0, 2, 2]), strict=True)
    ]
    header = "station,skin_temperature [K],PWV [cm],clear_fraction,LW down [W/m2]"
    (tmp_path / "t.csv").write_text("\n".join([header, *rows]))
    study = validate(tmp_path / "t.csv", observed="LW down")
    by_site = study.statistics.query("variable == 'lw_down_model_c' and group_by == 'site'")
    assert dict(zip(by_site.group, by_site.bias.round(2), strict=True)) == {"a": 5, "b": 3}


def test_a_grid_is_aligned_by_its_dimensions():
    dims = ("time", "station")
    ds = xr.Dataset(
        {
            "skin_temperature": (dims, KELVIN.reshape(2, 2), {"units": "K"}),
            "precipitable_water": (dims, np.ones((2, 2)), {"units": "cm"}),
            "clear_fraction": (dims, np.ones((2, 2))),
            "rlds": (dims[::-1], TRUTH.reshape(2, 2).T, {"units": "W m-2"}),
        },
        {"time": at([0, 60]), "station": ["a", "b"]},
    )
    study = validate(ds.chunk(), observed="rlds")
    assert overall(study).rmse == pytest.approx(5, abs=1e-3)
    assert list(study.matchups.site) == list("abab")
