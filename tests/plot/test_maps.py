import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure

from ceres_sfc import coastlines
from ceres_sfc.plot.maps import plot_field, plot_map, plot_series

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ATTRS = {"long_name": "Downward flux", "units": "W m-2"}
HOURS = np.datetime64("2020-01-01T00", "ns") + np.arange(3) * np.timedelta64(1, "h")


def footprints(values, latitude, longitude):
    coords = {"latitude": ("footprint", latitude), "longitude": ("footprint", longitude)}
    return xr.DataArray(np.asarray(values, float), coords, ["footprint"], attrs=ATTRS)


def grid(values, latitude, longitude):
    coords = {"latitude": ("lat", latitude), "longitude": ("lon", longitude)}
    return xr.DataArray(np.asarray(values, float), coords, ["lat", "lon"], attrs=ATTRS)


def draw(field, plot=plot_field):
    ax = Figure(layout="constrained").subplots()
    assert plot(field, ax) is ax
    ax.figure.savefig(io.BytesIO())
    return ax


def artists(ax, kind):
    return [artist for artist in ax.collections if isinstance(artist, kind)]


def coast(ax):
    lines = [artist for artist in ax.collections if artist.get_gid() == "coastlines"]
    return lines[0].get_paths()[0].vertices if lines else np.empty((0, 2))


def test_footprints_are_dots_and_missing_ones_are_grey():
    ax = draw(
        footprints([300, np.nan, 320, 1], [42.2, 42.4, 42.7, np.nan], [288.6, 288.8, 289.1, 0]).chunk(2)
    )
    missing, known = artists(ax, PathCollection)
    np.testing.assert_allclose(known.get_offsets(), [[-71.4, 42.2], [-70.9, 42.7]])
    np.testing.assert_allclose(missing.get_facecolor(), [[0.8, 0.8, 0.8, 1]])
    assert known.get_clim() == (300, 320)
    np.testing.assert_allclose([ax.get_xlim(), ax.get_ylim()], [[-71.4, -70.9], [42.2, 42.7]], atol=0.05)
    assert ax.get_aspect() == pytest.approx(1.355, abs=0.001)
    assert "71.2°W" in [label.get_text() for label in ax.get_xticklabels()]
    assert (ax.get_title(), ax.figure.axes[1].get_ylabel()) == ("Downward flux", "W m-2")


def test_a_region_across_the_date_line_stays_whole():
    ax = draw(footprints([1, 2, 3], [-10, 0, 10], [170, 179, -170]))
    assert ax.get_xlim() == pytest.approx((169, 191))
    assert {"175°E", "180°", "175°W"} <= {label.get_text() for label in ax.get_xticklabels()}


def test_many_footprints_are_thinned_but_keep_their_range():
    values, y, x = np.random.default_rng(0).random((3, 600_000))
    values[0] = 7
    ax = draw(footprints(values, 180 * y - 90, 360 * x))
    (dots,) = artists(ax, PathCollection)
    assert len(dots.get_offsets()) < 200_000
    assert dots.get_clim()[1] == 7
    assert dots.get_sizes()[0] < 4
    assert (ax.get_xlim(), ax.get_ylim()) == ((-180, 180), (-90, 90))


def test_a_grid_is_sorted_and_averaged_over_time():
    field = grid([[1, 2, 3], [4, 5, 6]], [20, 10], [0, 10, 350])
    field = (field + xr.DataArray([0, 10, 20], {"time": HOURS})).assign_attrs(ATTRS)
    ax = draw(field.transpose("lon", "time", "lat").chunk(time=1))
    np.testing.assert_array_equal(artists(ax, QuadMesh)[0].get_array(), [[16, 14, 15], [13, 11, 12]])
    assert (ax.get_xlim(), ax.get_ylim()) == ((-15, 15), (5, 25))
    assert "mean over time" in ax.get_title()


def test_a_grid_of_one_row_has_square_cells():
    mesh = artists(draw(grid([[1, 2]], [10], [20, 22])), QuadMesh)[0]
    np.testing.assert_array_equal(mesh.get_coordinates()[[0, -1], [0, -1]], [[19, 9], [23, 11]])


@pytest.mark.parametrize(("east", "kind"), [(200, QuadMesh), (500, PathCollection)])
def test_two_dimensional_positions(east, kind):
    longitude, latitude = np.meshgrid(np.arange(150, east, 10), [0, 10, 20])
    coords = {"latitude": (("y", "x"), latitude), "longitude": (("x", "y"), (longitude + latitude / 5).T)}
    assert artists(draw(xr.DataArray(latitude, coords, ["y", "x"])), kind)


@pytest.mark.parametrize(
    ("values", "colours", "limits"),
    [([-2, 8], "RdBu_r", (-8, 8)), ([-8, -2], "viridis", (-8, -2)), ([0, 0], "viridis", (0, 1))],
)
def test_colours_diverge_only_with_both_signs(values, colours, limits):
    (dots,) = artists(draw(footprints(values, [0, 1], [0, 1])), PathCollection)
    assert (dots.get_cmap().name, dots.get_clim()) == (colours, limits)


@pytest.mark.parametrize("plot", [plot_field, plot_map, plot_series])
@pytest.mark.parametrize(
    ("field", "note"),
    [
        (footprints([], [], []), "No data"),
        (grid(np.empty((0, 2)), [], [0, 1]), "No data"),
        (footprints([np.nan, np.inf], [0, 1], [0, 1]), "All values are missing"),
    ],
)
def test_nothing_to_draw_gives_a_note(plot, field, note):
    assert [text.get_text() for text in draw(field, plot).texts] == [note]


@pytest.mark.parametrize("plot", [plot_map, plot_series])
def test_text_is_not_mathtext(plot):
    text = r"$\nonsense{$"
    assert draw(footprints([1], [0], [0]).assign_attrs(long_name=text, units=text), plot).get_title() == text


@pytest.mark.parametrize(
    "site",
    [
        xr.DataArray([1, 2, 3], {"time": HOURS}, ["time"]).assign_coords(latitude=36.6, longitude=-97.5),
        xr.DataArray([[[1, 2, 3]]], {"latitude": [5], "longitude": [5], "valid_time": HOURS}),
        footprints([3, 2, 1], [5, 5, 5], [7, 7, 7]).assign_coords(time=("footprint", HOURS[::-1])).chunk(),
    ],
)
def test_a_single_site_is_drawn_against_time(site):
    (line,) = draw(site).lines
    np.testing.assert_array_equal(line.get_xdata(), HOURS)
    np.testing.assert_array_equal(line.get_ydata(), [1, 2, 3])


def test_a_model_calendar_is_drawn_in_years():
    time = xr.date_range("2001-01-01", periods=2, freq="180D", calendar="360_day", use_cftime=True)
    np.testing.assert_allclose(
        draw(xr.DataArray([1, 2], {"time": time})).lines[0].get_xdata(), [2001, 2001.5]
    )


def test_without_position_rows_are_counted():
    table = xr.DataArray([5, 7], dims="row")
    assert draw(table).lines[0].get_xydata().tolist() == [[0, 5], [1, 7]]
    assert draw(footprints([5, 7], [np.nan] * 2, [np.nan] * 2)).get_xlabel() == "Row"
    with pytest.raises(ValueError, match="plot_series"):
        plot_map(table)


def test_axes_are_made_when_none_are_given():
    ax = plot_field(xr.DataArray(5.0))
    plt.close(ax.figure)
    assert ax.lines[0].get_xydata().tolist() == [[0, 5]]


def test_era5(real_data):
    with xr.open_dataset(real_data / "gridded" / "era5_sa_20230101_to_20230131.nc") as era5:
        ax = draw(era5["t2m"])
    np.testing.assert_allclose(ax.get_ylim(), (64.075, 65.825), atol=1e-4)
    assert "valid_time (744 steps)" in ax.get_title()


@pytest.mark.parametrize(
    ("longitude", "latitude"), [(20.0, -34.83), (190.3, 66.05)], ids=["Cape Agulhas", "Cape Dezhnev"]
)
def test_the_coast_passes_known_capes(longitude, latitude):
    ax = draw(footprints([1, 2], [latitude - 5, latitude + 5], [longitude - 15, longitude + 15]))
    assert np.hypot(*(coast(ax) - (longitude, latitude)).T).min() < 0.2


def test_the_edges_of_the_altitude_grid_are_not_coasts():
    assert coast(draw(footprints([1, 2], [-89, -70], [170, 190])))[:, 1].min(initial=0) > -80


def test_no_coast_on_a_small_map():
    assert not coast(draw(footprints([1, 2], [42.2, 42.7], [-71.4, -70.9]))).size


def test_no_coast_without_the_altitude_grid(monkeypatch):
    monkeypatch.setattr(coastlines, "find_spec", lambda name: None)
    monkeypatch.setattr(coastlines, "_land_mask", coastlines._land_mask.__wrapped__)
    assert not coast(draw(footprints([1, 2], [30, 60], [-10, 30]))).size
