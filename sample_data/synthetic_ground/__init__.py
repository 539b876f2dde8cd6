"""A synthetic station and ship in the real layouts. Like synthetic_ssf, independent of ceres_sfc."""

from .network import write_network
from .samos import write_ship_day
from .surfrad import write_station_days

__all__ = ["write_network", "write_ship_day", "write_station_days"]
