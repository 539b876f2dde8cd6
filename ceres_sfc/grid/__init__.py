"""Footprints to latitude-longitude cells. `ceres_sfc.grid_footprints` makes a grid; these average one."""

from ceres_sfc.grid.means import global_mean, time_mean, zonal_mean

__all__ = ["global_mean", "time_mean", "zonal_mean"]
