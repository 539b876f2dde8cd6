"""matplotlib figures. The functions that draw one panel take and return axes."""

from ceres_sfc.plot.grids import grid_figure
from ceres_sfc.plot.maps import plot_field, plot_map, plot_series
from ceres_sfc.plot.results import plot_file, plot_result
from ceres_sfc.plot.ships import screening_figure
from ceres_sfc.plot.validation import plot_overpass, plot_residuals, plot_scatter, plot_sites

__all__ = [
    "grid_figure",
    "plot_field",
    "plot_file",
    "plot_map",
    "plot_overpass",
    "plot_residuals",
    "plot_result",
    "plot_scatter",
    "plot_series",
    "plot_sites",
    "screening_figure",
]
