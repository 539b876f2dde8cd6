import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb

from ceres_sfc.ground.qcrad import qcrad
from ceres_sfc.plot.stations import station_figure
from tests.ground.qcrad_station import sound_station


@pytest.fixture(autouse=True)
def closing():
    yield
    plt.close("all")


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_flagged_and_removed_samples_are_shown():
    station = sound_station(step=5)
    station["lw_down"][[10, 20]] = [650, 280]
    axes = station_figure(qcrad(station, {"lw_down_min": [290, 100]})).axes
    assert list(lines(axes[1])["removed"].get_xdata()) == [station.time.values[10]]
    assert list(lines(axes[1])["flagged"].get_ydata()) == [280]
    row = axes[-1].images[0].get_array()[[t.get_text() for t in axes[-1].get_yticklabels()].index("lw_down")]
    np.testing.assert_allclose(row[[10, 20]], [to_rgb("tab:red"), to_rgb("tab:orange")])


def test_no_line_crosses_a_gap():
    (ax,) = station_figure(sound_station(step=60)[["lw_down"]].drop_isel(time=[5, 6])).axes
    assert np.isnan(lines(ax)["downward"].get_ydata()).sum() == 1


def test_a_long_record_is_drawn_by_day():
    station = sound_station(40, 60, start="2019-06-01T00:00")
    drawn = lines(station_figure(qcrad(station)).axes[0])["global, daily maximum"].get_ydata()
    np.testing.assert_allclose(drawn, station.sw_down.values.reshape(40, 24).max(axis=1))
