"""Windows, interpolation and settings, each against a plain calculation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ceres_sfc import open_station
from ceres_sfc.errors import UsageError
from ceres_sfc.ground.radflux.days import Days, interpolated, origins
from ceres_sfc.ground.radflux.lapse import lapse_at_samples, trimmed_means
from ceres_sfc.ground.radflux.record import make_record
from ceres_sfc.ground.radflux.settings import Settings, read_settings


def equinox_at_the_equator(step):
    time = np.arange("2015-03-20", "2015-03-22", step, dtype="datetime64[m]")
    return make_record(time, time, np.array(0.0), np.array(0.0), 0)


def test_windows_bridge_gaps_and_stop_at_midnight():
    random = np.random.default_rng(0)
    index, values = np.sort(random.choice([0, 1, 4], 300)), random.normal(400, 2, 300)
    values[random.random(300) < 0.2] = np.nan
    rolling = pd.Series(values).dropna().groupby(pd.Series(index)).rolling(7, center=True, min_periods=1)
    for ours, theirs in ((Days.running_mean, rolling.mean()), (Days.running_sd, rolling.std(ddof=0))):
        np.testing.assert_allclose(ours(Days(index, 5), values, 3), theirs.droplevel(0).reindex(range(300)))


def test_days_between_fits_are_interpolated_and_the_ends_held():
    daily = np.array([np.nan, 1, np.nan, 3, np.nan])
    np.testing.assert_array_equal(interpolated(daily), [1, 1, 2, 3, 3])
    np.testing.assert_array_equal(origins(daily), [3, 1, 2, 1, 3])


@pytest.mark.parametrize(
    ("step", "expected"), [(1, (21, 11, 110, 30)), (3, (7, 3, 37, 10)), (5, (5, 3, 22, 6))]
)
def test_windows_and_counts_scale_with_the_step(step, expected):
    record = equinox_at_the_equator(step)
    windows = [2 * record.half_width(minutes)[0] + 1 for minutes in (21, 11)]
    assert (*windows, record.samples_in(110)[0], record.samples_in(30)[0]) == expected


def test_trimmed_mean():
    values = np.random.default_rng(1).standard_cauchy(60)
    kept = values[np.abs(values - values.mean()) <= 2 * values.std()]
    kept = kept[np.abs(kept - kept.mean()) <= 1.5 * kept.std()]
    days = Days(np.r_[np.zeros(60, int), np.ones(5, int)], 2)
    means = trimmed_means(days, np.r_[values, np.ones(5)], np.ones(65, bool), np.array(30))
    np.testing.assert_allclose(means, [kept.mean(), np.nan])


def test_the_lapse_coefficient_through_a_day():
    """The sun rises at 06:07 and sets at 18:07."""
    coefficient = lapse_at_samples(equinox_at_the_equator(1), np.array([[1.1, 1.2, 1.3], [1.5, 1.2, 1.2]]))
    minutes = [0, 367, 412, 457, 1027, 1072, 1117, 1440]
    np.testing.assert_allclose(coefficient[minutes], [1.1, 1.1, 1.15, 1.2, 1.2, 1.25, 1.3, 1.4], atol=0.002)


@pytest.mark.parametrize("heading", ["", "[radflux]\n"])
def test_settings_file(tmp_path, heading):
    (path := tmp_path / "site.toml").write_text(f"{heading}lw_clear_sd = 1\n[qcrad]\nsnow_celsius = 5\n")
    settings, limits = read_settings(path)
    assert settings == Settings(lw_clear_sd=1) and limits.snow_celsius == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onefit = true", "Did you mean 'one_fit'"),
        ("[radflx]\none_fit = true", "'radflx' is not a RadFlux setting"),
        ("one_fit = 1", "true or false"),
        ("lw_clear_sd = -1", "from 0 to 50"),
        ("lw_clear_sd = nan", "from 0 to 50"),
        ("middle_passes = 1.5", "whole number"),
        ("one_fit = true\n[radflux]\none_fit = false", "both"),
        ("[qcrad]\nnonsense = 1", "nonsense"),
        ("one_fit", "not valid TOML"),
    ],
)
def test_bad_settings_name_the_file_and_the_cause(tmp_path, text, message):
    (path := tmp_path / "site.toml").write_text(text)
    with pytest.raises(UsageError, match=rf"site\.toml.*{message}"):
        read_settings(path)


def test_a_released_rfa_file_still_opens():
    (path,) = (Path(__file__).parents[2] / "released" / "0.2.0").glob("*.rfa")
    table, station = pd.read_csv(path, sep=r"\s+"), open_station(path)
    for name, header in {
        "lw_up_clear": "CLWup",
        "lw_up_clear_sw_term": "SWlw",
        "dry_air_flag": "DryF",
    }.items():
        np.testing.assert_allclose(station[name], table[header], rtol=1e-6)
