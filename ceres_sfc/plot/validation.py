"""Matchups: estimates against measurements, and residuals against water vapour."""

from ceres_sfc.validation.figures import plot_residuals, plot_scatter

__all__ = ["plot_residuals", "plot_scatter"]
