import matplotlib.pyplot as plt
import numpy as np
import pytest

from ceres_sfc import grid_footprints
from ceres_sfc.plot.grids import grid_figure
from tests.grid.builders import NAME, START, fluxes


@pytest.fixture(autouse=True)
def without_windows():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


@pytest.mark.parametrize(("suffix", "expected"), [("", 3), ("_count", 3), ("_sd", np.std([1, 2, 6]))])
def test_periods_are_pooled_by_their_counts(suffix, expected):
    ds = fluxes([1, 2, 6], 5, -175, START + np.array([0, 0, 1], "timedelta64[D]"))
    ax = grid_figure(grid_footprints(ds, 10, "day", box=(170, -160, 0, 20)), NAME + suffix).axes[0]
    mesh = ax.collections[0]
    assert mesh.get_coordinates()[0, :, 0].tolist() == [170, 180, 190, 200]
    assert (mesh.get_array().count(), mesh.get_array()[0, 1]) == (1, pytest.approx(expected))
    assert ax.child_axes[0].lines[0].get_xdata()[0] == pytest.approx(expected)


def test_a_single_site_gets_a_map_of_its_surroundings():
    west, east = grid_figure(grid_footprints(fluxes(300, 42.3, -71.1))).axes[0].get_xlim()
    assert -80 < west < -72 < -71 < east < -60


def test_an_empty_field_says_so():
    ax = grid_figure(grid_footprints(fluxes(np.nan, 0, 0), 30)).axes[0]
    assert ax.texts[0].get_text() == "All values are missing"


def test_a_global_mean_is_drawn_against_time():
    ds = fluxes([1, 2], 0, 0, START + np.array([0, 1], "timedelta64[D]"))
    ax = grid_figure(grid_footprints(ds, 30, "day"), f"{NAME}_global_mean").axes[0]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1, 2])


def test_the_zonal_mean_has_room_beside_a_narrow_map():
    figure = grid_figure(grid_footprints(fluxes([1, 2], [-80, 80], 5), 10, box=(0, 20, -90, 90)))
    figure.canvas.draw()
    assert figure.axes[0].child_axes[-1].bbox.width / figure.dpi > 1.2
