import matplotlib.pyplot as plt
import numpy as np
import pytest

from benchmarks.radflux_station import synthetic_station
from ceres_sfc import radflux
from ceres_sfc.plot.radflux import radflux_figure


@pytest.fixture(scope="module")
def result():
    yield radflux(synthetic_station(20, 5)[0])
    plt.close("all")


def curves(ax):
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_a_short_record_shows_every_sample_and_its_gaps(result):
    day = result.isel(time=np.r_[0:100, 150:288])
    _, longwave, cover = radflux_figure(day).axes
    np.testing.assert_array_equal(
        curves(longwave)["downward, clear sky"], np.insert(day.lw_down_clear.values, 100, np.nan)
    )
    assert set(curves(cover)) == {"from shortwave", "from longwave"}


def test_a_long_record_shows_the_means_of_whole_days(result):
    figure = radflux_figure(result.isel(time=slice(144, None)))
    expected = result.sw_down_clear.values.reshape(20, -1).mean(axis=1)
    np.testing.assert_allclose(
        curves(figure.axes[0])["downward, clear sky"], np.r_[np.nan, expected[1:]], rtol=1e-4
    )
    assert "Synthetic" in figure.get_supxlabel()


def test_an_empty_panel_says_so(result):
    cover = radflux_figure(result.drop_vars(["sw_sky_cover", "lw_sky_cover"])).axes[2]
    assert "not available" in cover.texts[0].get_text()
