"""Night, infrared loss, long intervals and the direct flux on the horizontal, on a sky that is known."""

import numpy as np
import pytest
import xarray as xr

from ceres_sfc.ground.qcrad import qcrad, summarize
from ceres_sfc.ground.windows import Windows
from ceres_sfc.io.intervals import spacing
from tests.ground.qcrad_station import NOON, SIGMA, run_qcrad, sound_station

SHORTWAVE = ["sw_down", "sw_diffuse", "sw_direct_normal", "sw_up"]


@pytest.mark.parametrize("offset", [1, 3, 8, 15])
@pytest.mark.parametrize("latitude", [0, 62, -60])
def test_an_offset_moves_the_mean_by_no_more_than_itself(offset, latitude):
    truth = sound_station(2, 5, latitude)[["sw_down"]]
    best = qcrad(truth - offset).sw_down_best_estimate.values
    assert truth.sw_down.mean() - offset < best.mean() < truth.sw_down.mean()


def test_blank_nights_are_dark_but_an_outage_stays_missing():
    station = sound_station(5, 5)[["sw_down", "mu"]]
    station["sw_down"] = station.sw_down.where(station.mu > 0)
    station["sw_down"][288:-288] = np.nan
    result = qcrad(station)
    assert (result.sw_down_best_estimate[:50] == 0).all() and (
        result.sw_down_best_estimate_source[:50] == 2
    ).all()
    assert result.sw_down_best_estimate[432:-432].isnull().all()


def cooled(coefficient):
    """A dry sky, and a pyranometer that loses this share of the detector's flux, or 1.4 times it by day."""
    station = sound_station(2, 3).drop_vars(["sw_diffuse", "sw_direct_normal"])
    case, dome = (SIGMA * station[f"lw_down_{part}_temperature"] ** 4 for part in ("case", "dome"))
    detector = station.lw_down - case + 4 * (dome - case)
    loss = -coefficient * detector * (1 + 0.4 * (station.mu / np.cos(np.radians(80))).clip(0, 1))
    return station.assign(sw_down=station.sw_down - loss), station.sw_down


def test_infrared_loss_is_corrected_once_and_before_the_tests():
    station, truth = cooled(0.07)
    result = qcrad(station)
    np.testing.assert_allclose(result.sw_down_best_estimate, truth, atol=0.05)
    assert station.sw_down.min() < -4 and (result.qc_sw_down == 0).all()
    xr.testing.assert_equal(result.sw_down, station.sw_down)
    xr.testing.assert_equal(qcrad(result), result)
    assert "sw_down_ir_loss" not in qcrad(station, {"correct_ir_loss": False})


def test_an_offset_too_great_for_infrared_loss_is_not_corrected():
    assert "sw_down_ir_loss" not in qcrad(cooled(0.3)[0])


@pytest.mark.parametrize("hours", [1, 3, 6, 24, 96])
@pytest.mark.parametrize(("latitude", "longitude"), [(0, 165), (66, -46), (-45, 10)])
def test_sound_means_pass_and_impossible_ones_do_not(hours, latitude, longitude):
    fine = sound_station(4, 5, latitude, longitude)
    count = 12 * hours
    means = fine[SHORTWAVE].coarsen(time=count).mean()
    edges = fine.time_bounds.values
    means.coords["time_bounds"] = ("time", "nv"), np.c_[edges[::count, 0], edges[count - 1 :: count, 1]]
    means["time"] = means.time - np.timedelta64(150, "s")
    result, findings = run_qcrad(means)
    assert not findings and all(result[name].max() <= 0 for name in result if name.startswith("qc_"))
    np.testing.assert_allclose(result.sw_down_best_estimate, means.sw_down, atol=1e-3)
    ceiling = (1.5 * 1368 / 1.014**2 * fine.mu**1.2 + 100).coarsen(time=count).mean().values
    for factor, code in ((0.97, 4), (1.03, 6)):
        bright = means.drop_vars(SHORTWAVE).assign(sw_down=("time", factor * ceiling))
        for station in (bright, bright.drop_vars("time_bounds"))[: 1 + (hours < 96)]:
            assert (run_qcrad(station, {"stuck_factor": np.inf})[0].qc_sw_down == code).all()


def test_the_direct_flux_on_the_horizontal_is_tested_and_summed():
    station = sound_station()
    station = station.assign(sw_direct=station.sw_direct_normal * station.mu).drop_vars("sw_direct_normal")
    station["sw_direct"].loc[NOON] = 1400
    result = qcrad(station)
    assert result.qc_sw_direct_normal.loc[NOON] == 6 and result.sw_direct.count() == 1439
    assert (result.sw_down_best_estimate_source == 0).sum() == 1439 and result.qc_global_to_sum.max() == 0
    np.testing.assert_allclose(result.sw_down_best_estimate, station.sw_down, atol=0.01)


def test_the_summary_tells_of_a_comparison_that_fails_often():
    station = sound_station()
    tested = np.flatnonzero(station.sw_down > 50)
    station["sw_down"][tested[::5]] *= 0.8
    assert "20% of the tested samples fail QC7" in summarize(run_qcrad(station)[0])


@pytest.mark.parametrize(("limits", "kept"), [(None, True), ({"lw_down_max": [465, 500]}, False)])
def test_an_extremely_rare_value_is_removed_only_under_a_sites_limits(limits, kept):
    station = sound_station()[["lw_down"]]
    station["lw_down"].loc[NOON] = 510
    sample = qcrad(station, limits).sel(time=NOON)
    assert sample.qc_lw_down == 4 and sample.lw_down.notnull() == kept


@pytest.mark.parametrize("absent", [False, True])
def test_a_window_must_cover_its_daylight_and_not_its_night(absent):
    """Three days with 6 hours of 400 W m-2: night is lost, then also a third of the day, then most of it."""

    def is_night(minutes):
        return abs(minutes % 1440 - 720) > 180

    start = np.arange(0, 3 * 1440, 10.0)
    lost = is_night(start + 5) | ((start >= 1440) & (start < 1440 + 660)) | (start >= 2880 + 660)
    values = np.where(lost, np.nan, 400)
    if absent:
        start, values = start[~lost], values[~lost]
    windows, night = Windows(start, start + 10, np.array([720, 2160, 3600]), 1440), is_night(start + 5)
    means = windows.shortwave_means(values, 0.5, night, windows.daylight(night, is_night))
    np.testing.assert_allclose(means.mean, [100, 100, np.nan], atol=1.5)


@pytest.mark.parametrize(
    ("gaps", "steps"),
    [
        ([1440] * 5 + [60] * 10, [1440] * 5 + [60] * 11),
        ([60] * 40 + [1440] * 5, [60] * 40 + [1440] * 6),
        ([1] * 40 + [2] * 8 + [1] * 5 + [600, 600] + [1] * 5, [1] * 61),
    ],
)
def test_a_short_run_has_its_own_step_only_if_that_is_far_from_the_usual(gaps, steps):
    times = np.cumsum([0, *gaps]).astype("datetime64[m]")
    assert spacing(times).astype(int).tolist() == steps
