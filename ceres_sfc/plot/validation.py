"""Matchups: estimates against measurements, residuals against water vapour, sites and overpasses."""

from ceres_sfc.validation.figures import plot_residuals, plot_scatter
from ceres_sfc.validation.sample_figures import plot_overpass, plot_sites

__all__ = ["plot_overpass", "plot_residuals", "plot_scatter", "plot_sites"]
