"""matplotlib figures. The functions that draw one panel take and return axes."""

from ceres_sfc.plot.maps import plot_field, plot_map, plot_series
from ceres_sfc.plot.results import plot_file, plot_result

__all__ = ["plot_field", "plot_file", "plot_map", "plot_result", "plot_series"]
