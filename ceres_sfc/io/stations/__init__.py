"""Ground stations and ships: many formats in, one canonical time series out."""

from ceres_sfc.io.stations.reader import group_station_files, open_station

__all__ = ["group_station_files", "open_station"]
