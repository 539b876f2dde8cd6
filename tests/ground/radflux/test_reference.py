"""Against the output of the original programs, and on real 1-minute days."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ceres_sfc import open_station, radflux
from ceres_sfc.io.provenance import read_provenance
from ceres_sfc.io.radflux_text import CANONICAL_NAMES, write_radflux_text


@pytest.fixture(scope="module")
def pair(real_data, analysed):
    reference = xr.load_dataset(real_data / "radflux" / "bondville-2005-reference.nc")
    return analysed.sel(time=reference.time), reference.rename(
        {k: CANONICAL_NAMES[k.lower()] for k in reference}
    )


def rms(difference):
    return float(np.sqrt((difference**2).mean()))


def test_flags(pair):
    ours, theirs = pair
    sunlit = theirs.cos_solar_zenith > 0.2
    assert ((ours.clear_flag == 1) == (theirs.clear_flag == 1))[sunlit].mean() > 0.98
    for name in ("clear_flag", "optical_depth_flag", "ice_limit_flag"):
        assert (ours[name] == theirs[name]).mean() > 0.99


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("sw_down_clear", 6),
        ("sw_diffuse_clear", 2),
        ("sw_direct_clear", 6),
        ("sw_up_clear", 2),
        ("lw_down_clear", 3),
        ("sw_sky_cover", 0.04),
        ("lw_sky_cover", 0.07),
        ("cloud_transmissivity", 0.01),
        ("clear_sky_emissivity", 0.008),
        ("humidity_factor", 1e-4),
        ("ice_temperature_limit", 0.6),
        ("sky_brightness_temperature", 0.01),
        ("cloud_temperature", 4),
        ("cloud_height", 0.4),
        ("cos_solar_zenith", 2e-4),
    ],
)
def test_values(pair, name, limit):
    ours, theirs = pair
    where = (theirs.cos_solar_zenith > 0.2) | (not name.startswith("sw_"))
    assert rms((ours[name] - theirs[name])[where]) < limit
    assert (ours[name].isnull() == theirs[name].isnull()).mean() > 0.97


def test_twilight(pair):
    ours, theirs = pair
    low = abs(theirs.cos_solar_zenith) < 0.06
    for name in ("sw_down_clear", "sw_diffuse_clear", "sw_direct_clear"):
        assert rms((ours[name] - theirs[name])[low]) < 1


def test_optical_depth(pair):
    ours, theirs = (ds.cloud_optical_depth for ds in pair)
    assert float(ours.median()) == pytest.approx(float(theirs.median()), rel=0.02)
    assert abs(ours / theirs - 1).median() < 0.02


def test_days_beyond_the_fits_are_flagged_as_held(bondville):
    """The original was given these days, and its output runs from its first fitted day to its last."""
    analysed = radflux(bondville.sel(time=slice("2005-06-01T06:00", "2005-12-01T05:57")), qc=False)
    local_day = (analysed.time - np.timedelta64(6, "h")).dt.strftime("%m-%d")
    np.testing.assert_array_equal(analysed.sw_fit_flag == 3, (local_day < "06-13") | (local_day > "11-24"))


def test_fitted_humidity_term(real_data, bondville):
    """The sample text was made with a fitted term."""
    sample = pd.read_csv(real_data / "radflux" / "20050927.lw1", sep=r"\s+").query("RH > 60")
    result = radflux(bondville, qc=False, settings={"fit_humidity": True})
    amplitude, exponent = read_provenance(result.attrs)["radflux"]["fitted_humidity_law"]
    np.testing.assert_allclose(amplitude * sample.RH**exponent, sample.RHfac, rtol=0.1)


def test_text_is_laid_out_as_the_original(real_data, analysed, tmp_path):
    write_radflux_text(analysed.sel(time=slice("2005-09-27", "2005-09-29")), tmp_path)
    for name in ("20050927.lw1", "20050928.lw1"):
        paths = tmp_path / name, real_data / "radflux" / name
        ours, theirs = (path.read_text().splitlines() for path in paths)
        assert ours[0] == theirs[0]
        for mine, original in zip(ours, theirs, strict=True):
            assert mine[:30] == original[:30]
            assert [at for at, c in enumerate(mine) if c == "."] == [
                at for at, c in enumerate(original) if c == "."
            ]
        ours, theirs = (pd.read_csv(path, sep=r"\s+", na_values=-9999).query("CosZ > 0.1") for path in paths)
        for column in ("SWdn", "DifSW", "DirSW", "SWup", "LWdn", "LWup", "Tair", "Wspd"):
            np.testing.assert_allclose(ours[column], theirs[column], atol=0.31)
        assert (ours.CLWup.isna() == theirs.CLWup.isna()).mean() > 0.95


@pytest.mark.filterwarnings("ignore::ceres_sfc.errors.CeresWarning")
@pytest.mark.parametrize("name", ["surfrad-slv16001.dat", "bon16002.dat", "psu17001.dat"])
def test_a_single_real_day_is_its_own_clear_sky(real_data, name):
    """All three have a cloudless afternoon, at a 1-minute step."""
    result = radflux(open_station(real_data / "surfrad" / name))
    afternoon = result.isel(time=slice(18 * 60, 20 * 60 + 30))
    assert rms(afternoon.sw_down_cloud_effect) < 8
    assert rms(afternoon.lw_down_cloud_effect) < 5
    assert afternoon.sw_sky_cover.mean() < 0.03
    assert afternoon.lw_sky_cover.max() == 0
