import numpy as np
import pytest

from ceres_sfc.errors import UsageError
from ceres_sfc.models import gupta_1992, zhou_cess_2007
from tests.helpers import footprints, paper_model_c

DRAWS = 200_000


def scene(clear=0.3, lwp=80.0):
    return footprints(
        skin_temperature=288,
        precipitable_water=2,
        clear_fraction=clear,
        liquid_water_path=lwp,
        ice_water_path=30,
    )


def test_the_papers_random_error_by_sky_condition():
    out = zhou_cess_2007(scene(clear=[1, 0.5, 0, np.nan]), uncertainty=True)
    np.testing.assert_array_equal(out.lw_down_uncertainty_model_c, [18.5, 23.6, 23.6, np.nan])
    from_inputs = out.lw_down_input_uncertainty_model_c.values
    assert (
        from_inputs[0] == 0
        and from_inputs[2] == pytest.approx(2 * from_inputs[1])
        and np.isnan(from_inputs[3])
    )
    assert "lw_down_uncertainty_model_c" not in zhou_cess_2007(scene())


def lognormal(random, mean, share):
    sigma = np.sqrt(np.log(1 + share**2))
    return random.lognormal(np.log(mean) - sigma**2 / 2, sigma, DRAWS)


@pytest.mark.parametrize("share", [0.3, 0.4, 0.5])
def test_water_paths_against_monte_carlo(share):
    random = np.random.default_rng(0)
    draws = paper_model_c(288, 2, 0.3, lognormal(random, 80, share), lognormal(random, 30, 0.3))
    out = zhou_cess_2007(
        scene(), uncertainty=True, input_errors={} if share == 0.4 else {"LWP": f"{share:.0%}"}
    )
    assert out.lw_down_input_uncertainty_model_c.item() == pytest.approx(draws.std(), rel=0.01)


@pytest.mark.parametrize(("clear", "lwp"), [(0.3, 80), (0, 80), (0.5, 1)])
def test_every_input_against_monte_carlo(clear, lwp):
    random = np.random.default_rng(1)
    draws = paper_model_c(
        random.normal(288, 1.5, DRAWS),
        lognormal(random, 2, 0.1),
        random.normal(clear, 0.1, DRAWS).clip(0, 1),
        random.normal(lwp, 20, DRAWS).clip(0),
        30,
    )
    errors = {"skin_temperature": "1.5", "pwv": "10%", "cloud_fraction": 0.1, "LWP": 20, "IWP": 0}
    out = zhou_cess_2007(scene(clear, lwp), input_errors=errors)
    assert out.lw_down_input_uncertainty_model_c.item() == pytest.approx(draws.std(), rel=0.02)


def test_an_absolute_error_larger_than_the_path():
    draws = paper_model_c(288, 2, 0, np.random.default_rng(2).normal(1, 20, DRAWS).clip(0), 30)
    out = zhou_cess_2007(scene(0, 1), input_errors={"LWP": 20, "IWP": 0})
    assert out.lw_down_input_uncertainty_model_c.item() == pytest.approx(draws.std(), rel=0.1)


@pytest.mark.parametrize(
    "errors",
    [
        {"ozone": 1},
        {"LWP": "-3"},
        {"LWP": "much"},
        {"PWV": "nan"},
        {"cloud_fraction": 10},
        {"lwp": 1, "LWP": 2},
    ],
)
def test_bad_errors_are_refused(errors):
    with pytest.raises(UsageError, match=next(iter(errors))):
        zhou_cess_2007(scene(), input_errors=errors)


def test_it_is_for_model_c():
    with pytest.raises(UsageError, match="lw-c"):
        gupta_1992(scene(), uncertainty=True)
