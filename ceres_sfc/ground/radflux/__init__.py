"""C. N. Long's Radiative Flux Analysis: clear-sky fluxes and cloud properties from surface radiometers."""

from ceres_sfc.ground.radflux.dataset import radflux
from ceres_sfc.ground.radflux.settings import Settings
from ceres_sfc.ground.radflux.summary import summarize

__all__ = ["Settings", "radflux", "summarize"]
