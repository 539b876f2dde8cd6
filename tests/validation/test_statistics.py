import numpy as np
import pytest
from scipy import stats

from ceres_sfc.errors import CeresWarning, InputError
from ceres_sfc.validation.statistics import scores
from ceres_sfc.validation.study import validate
from tests.validation.planting import at, station, swath


@pytest.mark.parametrize("size", [200, 20_000])
def test_scores_agree_with_numpy_and_the_interval_with_theory(size):
    random = np.random.default_rng(size)
    observed = random.uniform(-150, -50, size)
    errors = random.normal(3, 10, size)
    found = scores(observed + errors, observed)
    assert found == scores(observed + errors, observed)
    assert found["sd"] == pytest.approx(errors.std(ddof=1))
    assert found["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert found["bias_percent"] == pytest.approx(-100 * errors.mean() / observed.mean())
    assert found["correlation"] == pytest.approx(stats.pearsonr(observed + errors, observed).statistic)
    expected = stats.norm.interval(0.95, errors.mean(), stats.sem(errors))
    assert (found["bias_low"], found["bias_high"]) == pytest.approx(expected, abs=0.3 * stats.sem(errors))


def test_one_matchup_has_no_spread_correlation_or_interval():
    found = scores(np.array([305.0]), np.array([300.0]))
    assert (found["bias"], found["rmse"]) == (5, 5)
    assert np.isnan([found[name] for name in ("sd", "correlation", "bias_low", "bias_high")]).all()


def grouped(**options):
    footprints = swath(
        at([0, 100, 600, 20 * 1440]),
        [0, 0, 0, 5],
        lw_down_model_c=[301, 302, 304, 308],
        clear_fraction=[1, 0.5, 0, 0.998],
        liquid_water_path=[50, 50, 2, 0],
        ice_water_path=[0, 50, 50, 0],
    )
    ground = [station().assign_attrs(network="ARM"), station(5, site="Isle, north", starts=[20 * 1440])]
    table = validate(footprints, ground, qc=False, **options).statistics
    return {(row.group_by, row.group): round(row.n * row.bias) for row in table.itertuples()}


def test_the_papers_groups(tmp_path):
    (tmp_path / "sites.csv").write_text('Site,Scene,Network\nhere,Desert,\n"Isle, north",island,BSRN\n')
    # The errors are 1, 2, 4 and 8, so a group's sum names its members.
    assert grouped(sites=tmp_path / "sites.csv") == {
        ("all", "all"): 15,
        ("sky", "clear"): 1,
        ("sky", "cloudy"): 14,
        ("cloud_phase", "water"): 2,
        ("cloud_phase", "ice"): 4,
        ("scene", "desert"): 7,
        ("scene", "island"): 8,
        ("scene_and_sky", "desert, clear"): 1,
        ("scene_and_sky", "desert, cloudy"): 6,
        ("scene_and_sky", "island, cloudy"): 8,
        ("network", "ARM"): 7,
        ("network", "BSRN"): 8,
        ("site", "Here"): 7,
        ("site", "Isle, north"): 8,
        ("day_night", "day"): 11,
        ("day_night", "night"): 4,
        ("month", "2019-03"): 7,
        ("month", "2019-04"): 8,
    }


def test_a_site_that_the_table_lacks_is_named():
    with pytest.warns(CeresWarning, match="no row for: Isle, north"):
        assert grouped(sites={"Here": "polar"})["scene", "polar"] == 7


@pytest.mark.parametrize(
    "text", ["a,b\n1,2\n", "site,scene\nA,polar\na,desert\n", "site,scene\nA, B,polar\n", ""]
)
def test_a_faulty_table_of_sites_is_refused(tmp_path, text):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(InputError, match=r"sites\.csv"):
        grouped(sites=tmp_path / "sites.csv")
